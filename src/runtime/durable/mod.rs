//! Publishes files by write, sync, rename, so that a final name never holds half a file.

mod locks;
mod owner;
mod pending;
mod temporary;

pub use crate::runtime::system::{Audience, Sharing};
pub use locks::Lock;
pub use pending::{PARTIAL_SUFFIX, Partial, PendingFile};
pub use temporary::TemporaryFolder;

use crate::base::error::{Error, IoContext, Result};
use crate::runtime::parallel::lock;
use crate::runtime::progress::Progress;
use crate::runtime::system::{create_folder_for, free_space, sync_folder};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock};

/// What the threads of one process share.
#[derive(Default)]
struct Shared {
    process: u32,
    unfinished: Mutex<Vec<PathBuf>>,
    /// That of a child. It must not touch its parent's mutexes, which a thread that was not forked
    /// along may hold for ever.
    forked: OnceLock<Box<Shared>>,
}

fn shared() -> &'static Shared {
    static FIRST: OnceLock<Box<Shared>> = OnceLock::new();
    let (mut slot, process) = (&FIRST, std::process::id());
    loop {
        match slot.get() {
            Some(shared) if shared.process == process => return shared,
            Some(parent) => slot = &parent.forked,
            None => drop(slot.set(Shared { process, ..Shared::default() }.into())),
        }
    }
}

/// This process's partial files and temporary folders. Whoever makes or moves a name holds the
/// mutex, so that nothing appears behind the back of [`discard_unfinished`].
fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    lock(&shared().unfinished)
}

/// Removes this process's partial files and temporary folders, for a program that is about to die
/// of a signal. From then on, a thread that would make or publish a file waits for ever.
pub fn discard_unfinished() {
    let unfinished = unfinished();
    for path in unfinished.iter() {
        let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
    }
    std::mem::forget(unfinished);
}

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Durably makes `folder` for an `audience`, and any folders above it. Says whether it was missing.
pub fn create_folder(folder: &Path, audience: Audience) -> io::Result<bool> {
    let is_missing = |path: &&Path| !path.as_os_str().is_empty() && !path.is_dir();
    let missing: Vec<_> = folder.ancestors().take_while(is_missing).collect();
    let unfinished = unfinished();
    fs::create_dir_all(folder_of(folder))?;
    create_folder_for(folder, audience)
        .or_else(|error| if folder.is_dir() { Ok(()) } else { Err(error) })?;
    drop(unfinished);
    missing.iter().try_for_each(|made| sync_folder(folder_of(made)))?;
    Ok(!missing.is_empty())
}

/// Up to `limit` bytes from the start of a regular file. `None` for a link, or anything else.
pub fn head_of(path: &Path, limit: usize) -> Option<Vec<u8>> {
    path.symlink_metadata().ok().filter(fs::Metadata::is_file)?;
    let mut head = Vec::new();
    File::open(path).ok()?.take(limit as u64).read_to_end(&mut head).ok()?;
    Some(head)
}

/// Frees a name that the store needs, and keeps what had it under another.
pub fn set_aside(path: &Path, progress: &dyn Progress) -> Result<()> {
    let mut names = (1..).map(|number| {
        let mut name = path.to_path_buf();
        name.as_mut_os_string().push(format!(".kept-{number}"));
        name
    });
    let kept = names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
    fs::rename(path, &kept).or_cannot("move", path)?;
    progress.notice(&format!(
        "{} does not look like cn-ooc's own, so it is kept as {}.",
        path.display(),
        kept.display()
    ));
    Ok(())
}

/// Refuses a job that would clearly not fit in `folder`.
pub fn require_disk(folder: &Path, needed: u64, what: &str) -> Result<()> {
    match free_space(folder) {
        Some(free) if free < needed => {
            Err(Error::Disk { what: what.into(), path: folder.into(), needed, free })
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
thread_local! {
    /// In tests, the disk is full for this thread after so many more steps.
    pub(crate) static STEPS_LEFT: std::cell::Cell<u64> = const { std::cell::Cell::new(u64::MAX) };
}

fn step<T>(action: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    #[cfg(test)]
    STEPS_LEFT.set(STEPS_LEFT.get().checked_sub(1).ok_or(io::ErrorKind::StorageFull)?);
    action()
}
