//! The only module that knows the operating system. Each platform offers the same names.

#[cfg(unix)]
mod unix;

#[cfg(unix)]
pub use unix::*;

use std::path::Path;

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
