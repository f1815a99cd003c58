//! Every way the library fails. Each message names the cause and what to do next.

use super::message::Message;
use super::os_error::{advice_on, with_kind};
use crate::base::units::{bytes, memory_flag};
use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The result of any operation of this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation stopped. Whatever was on disk before it started is still whole.
///
/// [`Error::message`] has the text, with the options that would help.
#[derive(Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "`message` explains the fields")]
pub enum Error {
    /// The operating system refused a read or a write.
    Io { action: &'static str, path: PathBuf, source: io::Error },

    /// An input is broken or ambiguous.
    Input { file: String, line: Option<u64>, cause: String },

    /// The memory budget cannot hold what has to stay in RAM.
    Memory { what: String, needed: u64, budget: u64 },

    /// The job would not fit on the disk.
    Disk { what: String, path: PathBuf, needed: u64, free: u64 },

    /// No graph has been built at this path.
    NoStore { path: PathBuf },

    /// The graph's common neighbours have not been counted.
    NotCounted { path: PathBuf },

    /// A file of the store is missing, cut short or altered.
    Damaged { path: PathBuf, cause: String },

    /// A later release wrote the store.
    NewerStore { path: PathBuf, found: u32, supported: u32 },

    /// Another process is writing there.
    Locked { path: PathBuf },

    /// [`crate::Progress::is_cancelled`] said to stop.
    Cancelled,

    /// The request makes no sense as given.
    Invalid(String),
}

impl Error {
    /// The cause, and what to do next.
    pub fn message(&self) -> Message {
        let (subject, template) = match self {
            Self::Io { action, path, source } => {
                (format!("cannot {action} {}: {source}", path.display()), advice(source).into())
            }
            Self::Input { file, line: Some(line), cause } => {
                (format!("{file}, line {line}: "), cause.clone())
            }
            Self::Input { file, line: None, cause } => (format!("{file}: "), cause.clone()),
            Self::Memory { what, needed, budget } => (
                format!("a memory budget of {} is too small for ", bytes(*budget)),
                format!("{what}; give ⟨memory={}⟩ or more", memory_flag(*needed)),
            ),
            Self::Disk { what, path, needed, free } => (
                String::new(),
                format!(
                    "{what} needs about {} in {}, which has {} free; free some space or use another disk",
                    bytes(*needed),
                    path.display(),
                    bytes(*free)
                ),
            ),
            Self::NoStore { path } => (
                format!("no store at {}", path.display()),
                "; run `cn-ooc build FILE` first, or name a store with ⟨store⟩".into(),
            ),
            Self::NotCounted { path } => (
                format!("the store at {} has no counts yet", path.display()),
                "; run `cn-ooc count` first".into(),
            ),
            Self::Damaged { path, cause } => (
                format!("{} is damaged: {cause}", path.display()),
                format!(
                    "; restore it, or make it again with `cn-ooc {} --force`",
                    stage_that_writes(path)
                ),
            ),
            Self::NewerStore { path, found, supported } => (
                format!("{} has store format {found}", path.display()),
                format!(", and this cn-ooc reads up to {supported}; upgrade cn-ooc"),
            ),
            Self::Locked { path } => (
                format!("another process is writing to {}", path.display()),
                "; wait for it, or use another path".into(),
            ),
            Self::Cancelled => return Message::new("the work was cancelled"),
            Self::Invalid(template) => return Message::new(template),
        };
        Message::new(&template).after(subject)
    }

    pub(crate) fn damaged(path: &Path, cause: impl Into<String>) -> Self {
        Self::Damaged { path: path.into(), cause: cause.into() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.message().fmt(formatter)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        let Self::Io { source, .. } = self else { return None };
        Some(source)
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
        OutOfMemory => "; lower ⟨memory⟩, or raise the limit on memory (`ulimit -v`)",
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
