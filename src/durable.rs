//! Publishes files by write, sync, rename, so that a final name never holds half a file.

use crate::error::{Error, IoContext, Result};
use crate::parallel::lock;
use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

/// How the name of a file that is still being written ends.
pub const PARTIAL_SUFFIX: &str = ".cn-ooc-partial";
/// The disk is set to work after this many bytes, so that the last sync has little left to do.
const WRITE_BACK_BYTES: usize = 8 << 20;

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes this process's partial files and temporary folders, for a program that is about to die of a signal.
pub fn discard_unfinished() {
    for path in lock(&UNFINISHED).drain(..) {
        let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
    }
}

/// A file that gets its name only once it is whole. Dropped before that, it leaves nothing.
pub struct PendingFile {
    file: File,
    partial: PathBuf,
    destination: PathBuf,
    unsynced: usize,
    write_back: Option<(SyncSender<()>, JoinHandle<io::Result<()>>)>,
}

impl PendingFile {
    /// Starts a file beside `destination`. Its name is fixed, so it takes over what a kill left.
    pub fn create(destination: &Path) -> Result<Self> {
        let name = destination.file_name().filter(|_| !destination.is_dir()).ok_or_else(|| {
            Error::Invalid(format!("{} is a folder; name a file", destination.display()))
        })?;
        let mut hidden = OsString::from(".");
        hidden.extend([name, PARTIAL_SUFFIX.as_ref()]);
        let partial = destination.with_file_name(hidden);
        let file = lock_file(&partial, Sharing::Exclusive, destination)?;
        // Another writer may have published this very file between our open and our lock.
        let inode = |metadata: io::Result<fs::Metadata>| metadata.ok().map(|found| found.ino());
        if inode(file.metadata()) != inode(fs::symlink_metadata(&partial)) {
            return Err(Error::Locked { path: destination.into() });
        }
        lock(&UNFINISHED).push(partial.clone());
        let pending =
            Self { file, partial, destination: destination.into(), unsynced: 0, write_back: None };
        step(|| pending.file.set_len(0)).or_cannot("write", destination)?;
        Ok(pending)
    }

    /// The name that the file will have.
    pub fn destination(&self) -> &Path {
        &self.destination
    }

    /// Appends `bytes`, unbuffered.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).or_cannot("write", &self.destination)
    }

    /// Makes the contents durable, then the name.
    pub fn publish(mut self) -> Result<()> {
        let finish = |this: &mut Self| {
            if let Some((wake, thread)) = this.write_back.take() {
                drop(wake);
                thread.join().map_err(|_| io::Error::other("the sync thread failed"))??;
            }
            step(|| this.file.sync_all())?;
            step(|| fs::rename(&this.partial, &this.destination))?;
            lock(&UNFINISHED).retain(|path| *path != this.partial);
            step(|| sync_folder(folder_of(&this.destination)))
        };
        finish(&mut self).or_cannot("write", &self.destination)
    }

    fn start_write_back(&mut self) -> io::Result<()> {
        if self.write_back.is_none() {
            let (file, (wake, woken)) = (self.file.try_clone()?, sync_channel(1));
            let sync = move || woken.iter().try_for_each(|()| file.sync_data());
            self.write_back = Some((wake, std::thread::Builder::new().spawn(sync)?));
        }
        if let Some((wake, _)) = &self.write_back {
            // A full channel means a sync is due anyway; a closed one reports in `publish`.
            let _ = wake.try_send(());
        }
        Ok(())
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.unsynced >= WRITE_BACK_BYTES {
            self.unsynced = 0;
            self.start_write_back()?;
        }
        let written = step(|| self.file.write(bytes))?;
        self.unsynced += written;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for PendingFile {
    fn drop(&mut self) {
        let mut unfinished = lock(&UNFINISHED);
        if let Some(index) = unfinished.iter().position(|path| *path == self.partial) {
            let _ = fs::remove_file(unfinished.swap_remove(index));
        }
    }
}

/// A folder that goes when it is dropped. One that a kill left goes when the next is made.
pub struct TemporaryFolder {
    folder: tempfile::TempDir,
    _in_use: File,
}

impl TemporaryFolder {
    const PREFIX: &str = ".cn-ooc-temporary-";
    const IN_USE: &str = "in-use";

    /// Makes a folder inside `parent`.
    pub fn new(parent: &Path) -> Result<Self> {
        for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
            let is_ours = entry.file_name().to_string_lossy().starts_with(Self::PREFIX);
            if is_ours
                && File::open(entry.path().join(Self::IN_USE))
                    .is_ok_and(|file| file.try_lock().is_ok())
            {
                let _ = fs::remove_dir_all(entry.path());
            }
        }
        let folder = tempfile::Builder::new().prefix(Self::PREFIX).tempdir_in(parent);
        let folder = folder.or_cannot("make a temporary store in", parent)?;
        // The mark gets its name only once it is locked, or another process could take it for stale.
        let unnamed = folder.path().join("starting");
        let _in_use = lock_file(&unnamed, Sharing::Exclusive, parent)?;
        fs::rename(unnamed, folder.path().join(Self::IN_USE)).or_cannot("write to", parent)?;
        lock(&UNFINISHED).push(folder.path().into());
        Ok(Self { folder, _in_use })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

impl Drop for TemporaryFolder {
    fn drop(&mut self) {
        lock(&UNFINISHED).retain(|path| path != self.folder.path());
    }
}

/// Publishes `bytes` as the whole of `destination`.
pub fn write_whole(destination: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = PendingFile::create(destination)?;
    file.append(bytes)?;
    file.publish()
}

/// Whether others may hold a lock at the same time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    Exclusive,
    Shared,
}

/// Opens or creates `path` and locks it until it is closed. Errors name `guarded`.
pub fn lock_file(path: &Path, sharing: Sharing, guarded: &Path) -> Result<File> {
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(false);
    let file = options.open(path).or_cannot("write to", guarded)?;
    let locked = match sharing {
        Sharing::Exclusive => file.try_lock(),
        Sharing::Shared => file.try_lock_shared(),
    };
    match locked {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Error::Locked { path: guarded.into() }),
        Err(TryLockError::Error(error)) => Err(error).or_cannot("lock", guarded),
    }
}

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The bytes that may still be written in `folder`, if the file system tells.
pub fn free_space(folder: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(folder).ok().filter(|disk| disk.f_blocks > 0)?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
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

fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder)?.sync_all() {
        // Some network file systems cannot sync a folder, and need not.
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => Ok(()),
        outcome => outcome,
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
