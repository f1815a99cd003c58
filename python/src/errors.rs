//! The library's errors as Python's ordinary exceptions.

use cn_ooc::{Error, Setting, SettingValue};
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
        let message = error.message().spelled(as_keyword);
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

/// An option that the library names in a message, as Python takes it.
pub fn as_keyword(Setting { option, value, .. }: &Setting) -> String {
    let is_literal = |text: &str| {
        text.parse::<f64>().is_ok()
            || text.starts_with('\'')
            || text.bytes().all(|it| it.is_ascii_uppercase())
    };
    match value {
        SettingValue::Unsaid => format!("`{option}`"),
        SettingValue::Switch(true) => format!("`{option}=True`"),
        SettingValue::Switch(false) => format!("`{option}=False`"),
        SettingValue::Text(text) if is_literal(text) => format!("`{option}={text}`"),
        SettingValue::Text(text) => format!("`{option}={text:?}`"),
    }
}
