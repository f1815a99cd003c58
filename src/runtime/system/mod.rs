//! The only module that knows the operating system. Each platform offers the same names.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

use std::path::Path;

/// Whether names that differ only in case are one file, as they are by default on these systems.
const IGNORES_CASE: bool = cfg!(any(windows, target_os = "macos"));

/// Whether others may hold a lock at the same time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    Exclusive,
    Shared,
}

/// What tells a file from every other, whatever its names: its volume, and its number there.
pub type FileIdentity = (u64, u64);

/// What became of a process id.
pub enum Process {
    Gone,
    /// With its time of start, if the system tells. An id may have been given out again.
    Running(Option<u64>),
}

/// Whether two paths lead to one file.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    identity_at(one).is_some_and(|one| Some(one) == identity_at(other))
}

/// One spelling for all the names that the system may take for one.
pub fn folded(name: &str) -> String {
    if IGNORES_CASE { name.to_lowercase() } else { name.into() }
}

/// A path as text, with `/` between its parts on any system.
pub fn with_slashes(path: &Path) -> String {
    path.display().to_string().replace(std::path::MAIN_SEPARATOR, "/")
}
