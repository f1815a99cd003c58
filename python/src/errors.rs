//! The library's errors as Python's ordinary exceptions.

use cn_ooc::Error;
use pyo3::PyErr;
use pyo3::exceptions::*;

/// Why a job failed: the library said so, or Python did.
pub struct Failure(pub PyErr);

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let message = with_keywords(&error.to_string());
        Self(match error {
            // The kind chooses the class, such as `FileNotFoundError`.
            Error::Io { source, .. } => std::io::Error::new(source.kind(), message).into(),
            Error::NoStore { .. } => PyFileNotFoundError::new_err(message),
            Error::Memory { .. } => PyMemoryError::new_err(message),
            Error::Input { .. } | Error::Invalid(_) => PyValueError::new_err(message),
            Error::Cancelled => PyKeyboardInterrupt::new_err(()),
            _ => PyOSError::new_err(message),
        })
    }
}

/// Turns each flag into its keyword: `--group-by` into `` `group_by` ``. What stands in backticks
/// already is a command or the user's own text, and stays.
pub fn with_keywords(message: &str) -> String {
    let respell = |word: &str| {
        let Some(rest) = word.strip_prefix("--") else { return word.to_owned() };
        let len = rest.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(rest.len());
        match rest.split_at(len) {
            ("", _) => word.to_owned(),
            ("no-header", after) => format!("`header=False`{after}"),
            ("no-formula-guard", after) => format!("`formula_guard=False`{after}"),
            (flag, after) => format!("`{}`{after}", flag.replace('-', "_")),
        }
    };
    let piece = |(index, text): (usize, &str)| match index % 2 {
        0 => text.split_inclusive([' ', '\n']).map(respell).collect(),
        _ => text.to_owned(),
    };
    message.split('`').enumerate().map(piece).collect::<Vec<String>>().join("`")
}
