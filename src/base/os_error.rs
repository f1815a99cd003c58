//! The errors of each operating system that `std` has no portable kind for.

use std::io;

/// What to do about such an error.
#[cfg(unix)]
pub fn advice_on(error: &io::Error) -> Option<&'static str> {
    let advice = "; raise the limit on open files (`ulimit -n 64` is enough)";
    (error.raw_os_error() == Some(libc::EMFILE)).then_some(advice)
}

/// The error, with a portable kind if it has one.
#[cfg(unix)]
pub fn with_kind(error: io::Error) -> io::Error {
    error
}

#[cfg(windows)]
pub use windows::*;

#[cfg(windows)]
mod windows {
    use super::io;
    use windows_sys::Win32::Foundation::{
        ERROR_ACCESS_DENIED, ERROR_PIPE_NOT_CONNECTED, ERROR_SHARING_VIOLATION,
        ERROR_USER_MAPPED_FILE,
    };

    /// What a file gives while another program has it open.
    pub const IN_USE: [u32; 3] =
        [ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, ERROR_USER_MAPPED_FILE];

    pub fn is_one_of(error: &io::Error, codes: &[u32]) -> bool {
        error.raw_os_error().is_some_and(|code| codes.contains(&(code as u32)))
    }

    pub fn advice_on(error: &io::Error) -> Option<&'static str> {
        is_one_of(error, &IN_USE)
            .then_some("; close any program that has it open, or check the permissions")
    }

    pub fn with_kind(error: io::Error) -> io::Error {
        let is_closed_pipe = is_one_of(&error, &[ERROR_PIPE_NOT_CONNECTED]);
        if is_closed_pipe { io::Error::new(io::ErrorKind::BrokenPipe, error) } else { error }
    }
}
