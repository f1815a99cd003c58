//! Advisory locks on files, where the file system has them.

use super::{head_of, unfinished};
use crate::base::error::{Error, IoContext, Result};
use crate::runtime::system::{
    Sharing, identity_at, identity_of, is_unsupported, try_lock, unlock, wait_for_lock,
};
use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// A lock on an empty file, held until it is dropped.
pub struct Lock {
    file: Option<LockedFile>,
    path: PathBuf,
    is_new: bool,
}

/// A file whose lock ends when it is dropped.
pub(super) struct LockedFile {
    pub file: File,
    /// False on a file system that has no locks.
    pub is_locked: bool,
    /// The process that took the lock. A child that was forked has a copy, and must not let go.
    process: u32,
}

impl LockedFile {
    fn new(file: File, is_locked: bool) -> Self {
        Self { file, is_locked, process: std::process::id() }
    }
}

impl Drop for LockedFile {
    fn drop(&mut self) {
        if self.process == std::process::id() {
            unlock(&self.file);
        }
    }
}

impl Lock {
    /// Opens or creates `path`, and locks it. Errors name `guarded`.
    pub fn acquire(path: &Path, sharing: Sharing, guarded: &Path) -> Result<Self> {
        let open = |new| File::options().read(true).write(true).create_new(new).open(path);
        let unfinished = unfinished();
        let (file, is_new) = match open(true) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => (open(false), false),
            created => (created, true),
        };
        drop(unfinished);
        let file = file.or_cannot("write to", guarded)?;
        let is_locked = match try_lock(&file, sharing) {
            Ok(()) => true,
            Err(TryLockError::WouldBlock) => return Err(Error::Locked { path: guarded.into() }),
            Err(TryLockError::Error(error)) if is_unsupported(&error) => false,
            Err(TryLockError::Error(error)) => return Err(error).or_cannot("lock", guarded),
        };
        // The holder before us may have removed the file between our open and our lock.
        if identity_of(&file) != identity_at(path) {
            return Err(Error::Locked { path: guarded.into() });
        }
        Ok(Self { file: Some(LockedFile::new(file, is_locked)), path: path.into(), is_new })
    }

    /// False on a file system that has no locks.
    pub fn is_locked(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.is_locked)
    }

    /// Removes the file if this lock made it, and lets go: Windows may keep the name until then.
    pub fn remove_if_new(&mut self) {
        if self.is_new && Self::could_be(&self.path) {
            let _ = fs::remove_file(&self.path);
        }
        self.file = None;
    }

    /// Whether `path` is an empty regular file, as a lock's is.
    pub fn could_be(path: &Path) -> bool {
        head_of(path, 1).is_some_and(|head| head.is_empty())
    }
}

/// Locks a file that we have just made, to show others that it is in use. Errors name `guarded`.
pub(super) fn mark_in_use(file: File, guarded: &Path) -> Result<LockedFile> {
    // Only `is_in_use` can be in the way, and only for a moment.
    match wait_for_lock(&file) {
        Err(error) if is_unsupported(&error) => Ok(LockedFile::new(file, false)),
        outcome => outcome.or_cannot("lock", guarded).map(|()| LockedFile::new(file, true)),
    }
}

/// Whether a process holds a lock on `path`, if that can be asked.
pub(super) fn is_in_use(path: &Path) -> Option<bool> {
    path.symlink_metadata().ok().filter(fs::Metadata::is_file)?;
    match try_lock(&LockedFile::new(File::open(path).ok()?, true).file, Sharing::Shared) {
        Ok(()) => Some(false),
        Err(TryLockError::WouldBlock) => Some(true),
        Err(TryLockError::Error(_)) => None,
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_lock_ends_when_its_taker_drops_it_though_a_child_has_the_file_open() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lock");
        let acquire = || Lock::acquire(&path, Sharing::Exclusive, &path);
        let held = acquire().unwrap();
        // A duplicate shares the lock, as the descriptor of a forked child does.
        let inherited = || held.file.as_ref().unwrap().file.try_clone().unwrap();
        let _running_child = inherited();
        drop(LockedFile { file: inherited(), is_locked: true, process: 0 });
        assert!(matches!(acquire(), Err(Error::Locked { .. })));
        drop(held);
        acquire().unwrap();
    }
}
