//! Every way the library fails. Each message names the cause and what to do next.

use crate::base::units::{bytes, memory_flag};
use crate::runtime::system::{advice_on, with_kind};
use std::io;
use std::path::{Path, PathBuf};

/// The result of any operation of this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation stopped. Whatever was on disk before it started is still whole.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum Error {
    /// The operating system refused a read or a write.
    #[error("cannot {action} {}: {source}{}", path.display(), advice(source))]
    Io { action: &'static str, path: PathBuf, source: io::Error },

    /// An input is broken or ambiguous.
    #[error("{file}{}: {cause}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    Input { file: String, line: Option<u64>, cause: String },

    /// The memory budget cannot hold what has to stay in RAM.
    #[error(
        "a memory budget of {} is too small for {what}; give --memory {} or more",
        bytes(*budget), memory_flag(*needed)
    )]
    Memory { what: String, needed: u64, budget: u64 },

    /// The job would not fit on the disk.
    #[error(
        "{what} needs about {} in {}, which has {} free; free some space or use another disk",
        bytes(*needed), path.display(), bytes(*free)
    )]
    Disk { what: String, path: PathBuf, needed: u64, free: u64 },

    /// No graph has been built at this path.
    #[error(
        "no store at {}; run `cn-ooc build FILE` first, or name a store with --store",
        path.display()
    )]
    NoStore { path: PathBuf },

    /// The graph's common neighbours have not been counted.
    #[error("the store at {} has no counts yet; run `cn-ooc count` first", path.display())]
    NotCounted { path: PathBuf },

    /// A file of the store is missing, cut short or altered.
    #[error(
        "{} is damaged: {cause}; restore it, or make it again with `cn-ooc {} --force`",
        path.display(), stage_that_writes(path)
    )]
    Damaged { path: PathBuf, cause: String },

    /// A later release wrote the store.
    #[error(
        "{} has store format {found}, and this cn-ooc reads up to {supported}; upgrade cn-ooc",
        path.display()
    )]
    NewerStore { path: PathBuf, found: u32, supported: u32 },

    /// Another process is writing there.
    #[error("another process is writing to {}; wait for it, or use another path", path.display())]
    Locked { path: PathBuf },

    /// [`crate::Progress::is_cancelled`] said to stop.
    #[error("the work was cancelled")]
    Cancelled,

    /// The request makes no sense as given.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    pub(crate) fn damaged(path: &Path, cause: impl Into<String>) -> Self {
        Self::Damaged { path: path.into(), cause: cause.into() }
    }
}

fn stage_that_writes(file: &Path) -> &'static str {
    if file.file_stem().is_some_and(|stem| stem == "counts") { "count" } else { "build" }
}

fn advice(error: &io::Error) -> &'static str {
    use io::ErrorKind::*;
    advice_on(error).unwrap_or(match error.kind() {
        StorageFull | QuotaExceeded => "; free some space or use another disk, then run it again",
        FileTooLarge => "; raise the limit on file size (`ulimit -f`) or use another disk",
        PermissionDenied | ReadOnlyFilesystem => "; check the permissions, or use another path",
        OutOfMemory => "; lower --memory, or raise the limit on memory (`ulimit -v`)",
        NotFound => "; check the path",
        _ => "",
    })
}

/// Names the action and the path of a failed I/O call.
pub(crate) trait IoContext<T> {
    fn or_cannot(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn or_cannot(self, action: &'static str, path: &Path) -> Result<T> {
        // Our own errors travel through readers and writers inside `io::Error`.
        let of_system = |source| Error::Io { action, path: path.into(), source: with_kind(source) };
        self.map_err(|error| error.downcast().unwrap_or_else(of_system))
    }
}
