//! The library's errors as Python's ordinary exceptions.

use crate::wording::with_keywords;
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
