//! Files that are still being written, as `.NAME.TAG.cn-ooc-partial` beside their destination.

use super::locks::{LockedFile, mark_in_use};
use super::owner::{Life, Owner};
use super::{Audience, folder_of, step, unfinished};
use crate::base::error::{Error, IoContext, Result};
use crate::runtime::system::{
    FinalAccess, create_private, folded, replace, sync_file, sync_folder, write_back,
};
use std::ffi::OsStr;
use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

/// How the name of a file that is still being written ends.
pub const PARTIAL_SUFFIX: &str = ".cn-ooc-partial";
/// The disk is set to work after this many bytes, so that the last sync has little left to do.
const WRITE_BACK_BYTES: usize = 8 << 20;
/// A longer name is abridged, to leave room for the tag.
const LONGEST_SUBJECT: usize = 64;

/// A file that gets its name only once it is whole. Until then only its owner can read it, and
/// if it is dropped it leaves nothing.
pub struct PendingFile {
    locked: LockedFile,
    access: FinalAccess,
    partial: Hidden,
    destination: PathBuf,
    unsynced: usize,
    write_back: Option<(SyncSender<()>, JoinHandle<io::Result<()>>)>,
}

impl PendingFile {
    /// Starts a file beside `destination`. It will have the permissions of `model`, if there is such
    /// a file, but no reader outside the `audience`.
    ///
    /// A writer of the same destination that is known to be alive is an error. Any other loses
    /// its partial file: it is dead, or on another machine and will fail to publish.
    pub fn create_like(destination: &Path, model: &Path, audience: Audience) -> Result<Self> {
        let name = destination.file_name().filter(|_| !destination.is_dir()).ok_or_else(|| {
            Error::Invalid(format!("{} is a folder; name a file", destination.display()))
        })?;
        let (folder, subject) = (folder_of(destination), subject_of(name));
        let taken = || Error::Locked { path: destination.into() };
        let create = |path: &Path| create_private(path, model, audience);
        let (partial, (file, access)) = match Hidden::make(destination, "", create) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => return Err(taken()),
            created => created.or_cannot("write to", destination)?,
        };
        let locked = mark_in_use(file, destination)?;
        // Ours is there before we look, so two writers cannot both miss the other.
        let mut rivals = Partial::all_in(folder);
        rivals.retain(|it| {
            folded(&it.subject) == folded(&subject) && it.path.file_name() != partial.0.file_name()
        });
        if rivals.iter().any(Partial::is_being_written) {
            return Err(taken());
        }
        rivals.iter().for_each(Partial::remove);
        Ok(Self {
            locked,
            access,
            partial,
            destination: destination.into(),
            unsynced: 0,
            write_back: None,
        })
    }

    /// False on a file system that has no locks.
    pub fn is_locked(&self) -> bool {
        self.locked.is_locked
    }

    /// The name that the file will have.
    pub fn destination(&self) -> &Path {
        &self.destination
    }

    /// Whether a later writer of the destination has taken over.
    pub fn is_superseded(&self) -> bool {
        self.partial.0.symlink_metadata().is_err_and(|error| error.kind() == ErrorKind::NotFound)
    }

    /// Appends `bytes`, unbuffered.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).or_cannot("write", &self.destination)
    }

    /// Makes the contents durable, then the name.
    pub fn publish(mut self) -> Result<()> {
        self.sync()?;
        let names = unfinished();
        self.rename()?;
        drop(names);
        self.sync_name()
    }

    /// Publishes this file and a `companion` without which it cannot be read.
    ///
    /// Two names cannot change in one step. The old companion goes first and the new one comes
    /// last, so a kill may leave a file with no companion, but never with the wrong one. A
    /// failure puts the old pair back, and a signal that is handled waits for the new pair.
    pub fn publish_with(mut self, mut companion: Self) -> Result<()> {
        self.sync()?;
        companion.sync()?;
        if !self.destination.exists() && !companion.destination.exists() {
            // With no old pair to spoil, the companion can come first.
            let _unfinished = unfinished();
            companion.rename()?;
            let renamed = companion.sync_name().and_then(|()| self.rename());
            renamed.inspect_err(|_| drop(fs::remove_file(&companion.destination)))?;
            return self.sync_name();
        }
        // Without hard links there is no way back, but still no wrong pair.
        let keep = |file: &Self| {
            let link = |path: &Path| fs::hard_link(&file.destination, path);
            Hidden::make(&file.destination, OLD, link).ok().map(|(kept, ())| kept)
        };
        let (old, old_companion) = (keep(&self), keep(&companion));
        let restore = |kept: &Option<Hidden>, file: &Self| {
            kept.as_ref().is_some_and(|kept| replace(&kept.0, &file.destination).is_ok())
        };
        let _unfinished = unfinished();
        match fs::remove_file(&companion.destination) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            removed => removed.or_cannot("replace", &companion.destination)?,
        }
        let mut has_moved = false;
        let mut exchange = || {
            companion.sync_name()?;
            self.rename()?;
            has_moved = true;
            self.sync_name()?;
            companion.rename()
        };
        if let Err(error) = exchange() {
            if !has_moved || restore(&old, &self) {
                restore(&old_companion, &companion);
            }
            return Err(error);
        }
        companion.sync_name()
    }

    fn sync(&mut self) -> Result<()> {
        let mut sync = || {
            if let Some((wake, thread)) = self.write_back.take() {
                drop(wake);
                thread.join().map_err(|_| io::Error::other("the sync thread failed"))??;
            }
            self.access.grant(&self.locked.file);
            step(|| sync_file(&self.locked.file))
        };
        sync().or_cannot("write", &self.destination)
    }

    fn rename(&self) -> Result<()> {
        match step(|| replace(&self.partial.0, &self.destination)) {
            Err(_) if self.is_superseded() && folder_of(&self.destination).is_dir() => {
                Err(Error::Locked { path: self.destination.clone() })
            }
            outcome => outcome.or_cannot("write", &self.destination),
        }
    }

    fn sync_name(&self) -> Result<()> {
        step(|| sync_folder(folder_of(&self.destination))).or_cannot("write", &self.destination)
    }

    fn start_write_back(&mut self) -> io::Result<()> {
        if self.write_back.is_none() {
            let (file, (wake, woken)) = (self.locked.file.try_clone()?, sync_channel(1));
            let sync = move || woken.iter().try_for_each(|()| write_back(&file));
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
        let written = step(|| self.locked.file.write(bytes))?;
        self.unsynced += written;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Marks a second name of the file that is being replaced.
const OLD: &str = "~old";

/// A tagged name of this process, which is removed when this is dropped.
struct Hidden(PathBuf);

impl Hidden {
    fn make<T>(
        destination: &Path,
        role: &str,
        create: impl FnOnce(&Path) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let subject = subject_of(destination.file_name().unwrap_or_default());
        let tag = Owner::this_process().tag(&subject);
        // One spelling for each file, so that two threads of ours see each other.
        let folder = folder_of(destination);
        let folder = folder.canonicalize().unwrap_or(folder.into());
        let path = folder.join(format!(".{subject}.{tag}{role}{PARTIAL_SUFFIX}"));
        let mut unfinished = unfinished();
        if !unfinished.contains(&path) && path.symlink_metadata().is_ok() {
            // We failed to remove it the last time.
            fs::remove_file(&path)?;
        }
        let created = create(&path)?;
        unfinished.push(path.clone());
        Ok((Self(path), created))
    }
}

impl Drop for Hidden {
    fn drop(&mut self) {
        let mut unfinished = unfinished();
        let _ = fs::remove_file(&self.0);
        unfinished.retain(|path| *path != self.0);
    }
}

/// A file whose tag proves that some [`PendingFile`] made it.
pub struct Partial {
    path: PathBuf,
    subject: String,
    owner: Owner,
}

impl Partial {
    /// `None` for any other file.
    pub fn at(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_str()?.strip_prefix('.')?.strip_suffix(PARTIAL_SUFFIX)?;
        let (subject, tag) = name.strip_suffix(OLD).unwrap_or(name).rsplit_once('.')?;
        let owner = Owner::of_tag(tag, subject)?;
        Some(Self { path: path.into(), subject: subject.into(), owner })
    }

    /// Removes what dead writers of `destination` left.
    pub fn clear_for(destination: &Path) {
        let subject = subject_of(destination.file_name().unwrap_or_default());
        let all = Self::all_in(folder_of(destination));
        all.iter()
            .filter(|it| folded(&it.subject) == folded(&subject) && it.is_abandoned())
            .for_each(Self::remove);
    }

    /// Those in `folder`.
    pub fn all_in(folder: &Path) -> Vec<Self> {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        entries.filter_map(|entry| Self::at(&entry.path())).collect()
    }

    /// Whether its writer is known to be alive.
    pub fn is_being_written(&self) -> bool {
        self.owner.life(&self.path) == Life::Alive
    }

    /// Whether its writer is known to be dead.
    pub fn is_abandoned(&self) -> bool {
        self.owner.life(&self.path) == Life::Dead
    }

    /// A failure only wastes space.
    fn remove(&self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// The name of a destination, as it stands in the names of its partial files.
fn subject_of(name: &OsStr) -> String {
    match name.to_str() {
        Some(name) if name.len() <= LONGEST_SUBJECT => name.into(),
        _ => {
            let start: String = name.to_string_lossy().chars().take(LONGEST_SUBJECT / 4).collect();
            format!("{start}~{:08x}", crc32fast::hash(name.as_encoded_bytes()))
        }
    }
}
