//! Who may change a store, and the clearing of what earlier writers left.

use super::block_file::{BlockWriter, FileRef};
use super::manifest::{MANIFEST, Manifest, publish_document};
use super::ownership::{
    DATA_FILES, LOCK, expect_store, is_block_file, is_free_for_document, is_removable, names_in,
    number_in,
};
use super::{checkpoint, note};
use crate::base::error::{Error, IoContext, Result};
use crate::runtime::context::Context;
use crate::runtime::durable::{
    Audience, Lock, Partial, PendingFile, Sharing, create_folder, set_aside,
};
use crate::runtime::parallel::lock;
use crate::runtime::progress::Progress;
use crate::runtime::system::{folded, sync_folder};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

/// The sole right to change a store, for one commit.
///
/// `flock` may be missing, or local to each machine, so the partial file of the next manifest is a
/// claim too. A rival that cannot tell that we are alive removes it before it touches anything
/// else, and without it we can neither commit nor clear.
pub struct StoreLock {
    path: PathBuf,
    next_manifest: Mutex<Option<PendingFile>>,
    lock: Lock,
    audience: Audience,
    progress: Arc<dyn Progress>,
    made_folder: bool,
    has_committed: AtomicBool,
}

impl StoreLock {
    /// Locks the store at `path`, making its folder if need be, and clears what a kill left. Its new
    /// files will have no more readers than `audience`.
    pub fn acquire(context: &Context, path: &Path, audience: Audience) -> Result<Self> {
        let made_folder = create_folder(path, audience).or_cannot("create the store", path)?;
        expect_store(path)?;
        let lock = Lock::acquire(&path.join(LOCK), Sharing::Exclusive, path)?;
        context.note_lock(path, lock.is_locked());
        let mut this = Self {
            path: path.into(),
            next_manifest: None.into(),
            lock,
            audience,
            progress: context.progress.clone(),
            made_folder,
            has_committed: false.into(),
        };
        this.next_manifest = Some(this.claim()?).into();
        this.clear_unused(false);
        Ok(this)
    }

    /// Locks the store, unless it is read-only or may be in use, even on another machine.
    pub fn acquire_if_idle(context: &Context, path: &Path) -> Option<Self> {
        let is_idle = Partial::all_in(path).iter().all(Partial::is_abandoned);
        is_idle.then(|| Self::acquire(context, path, Audience::Anyone).ok()).flatten()
    }

    fn claim(&self) -> Result<PendingFile> {
        let manifest = self.path.join(MANIFEST);
        PendingFile::create_like(&manifest, &manifest, self.audience).map_err(|error| match error {
            Error::Locked { .. } => self.taken(),
            other => other,
        })
    }

    fn taken(&self) -> Error {
        Error::Locked { path: self.path.clone() }
    }

    fn has_claim(&self) -> bool {
        lock(&self.next_manifest).as_ref().is_some_and(|claim| !claim.is_superseded())
    }

    /// Removes our own files that the manifest does not name. A failure only wastes space.
    fn clear_unused(&self, has_committed: bool) {
        // Listed first, so that nothing is taken from a rival that claims the store meanwhile.
        let mut unused = names_in(&self.path).unwrap_or_default();
        let manifest = match Manifest::read(&self.path) {
            Ok(manifest) => Some(manifest),
            Err(Error::NoStore { .. }) => None,
            Err(_) => return,
        };
        let used: Vec<FileRef> = manifest.iter().flat_map(|it| it.files.all().cloned()).collect();
        unused.retain(|name| {
            used.iter().all(|file| file.name != *name)
                && is_removable(&self.path, name, &DATA_FILES)
                || note::is_outdated(&self.path, name, &used)
        });
        let spent = checkpoint::spent_folders(&self.path, manifest.as_ref(), has_committed);
        // Until the manifest's name is durable, a power cut could bring back the one before it.
        if unused.len() + spent.len() > 0 && self.has_claim() && sync_folder(&self.path).is_ok() {
            unused.iter().for_each(|name| drop(fs::remove_file(self.path.join(name))));
            spent.iter().for_each(|folder| checkpoint::remove_folder(folder));
        }
    }

    /// A number above all of ours, none of whose names is taken.
    pub(super) fn next_generation(&self) -> Result<u64> {
        let names = names_in(&self.path)?;
        let generation = |name: &String| number_in(name, &DATA_FILES);
        let named = Manifest::read(&self.path).ok();
        let named = named.iter().flat_map(|it| it.files.all()).map(|file| &file.name);
        let ours = names.iter().filter(|name| is_block_file(&self.path.join(name))).chain(named);
        let mut next = ours.filter_map(generation).max().unwrap_or(0).wrapping_add(1);
        while names.iter().any(|name| generation(&folded(name)) == Some(next)) {
            next = next.wrapping_add(1);
        }
        Ok(next)
    }

    pub(super) fn create(&self, file: &str, generation: u64) -> Result<BlockWriter> {
        // In this order, a rival has either taken the claim already or will remove the new file.
        let name = format!("{file}.{generation}");
        let writer =
            BlockWriter::create(&self.path, name, &self.path.join(MANIFEST), self.audience)?;
        if self.has_claim() { Ok(writer) } else { Err(self.taken()) }
    }

    pub(super) fn commit(&self, manifest: &Manifest) -> Result<()> {
        let (path, before) = (self.path.join(MANIFEST), Manifest::read(&self.path).ok());
        if !is_free_for_document(&path) {
            set_aside(&path, &*self.progress)?;
        }
        let claim = lock(&self.next_manifest).take().ok_or_else(|| self.taken())?;
        let published = publish_document(claim, manifest.version(), manifest);
        if matches!(published, Err(Error::Locked { .. })) {
            return Err(self.taken());
        }
        // The claim went with the attempt, and the clearing that follows needs one.
        *lock(&self.next_manifest) = self.claim().ok();
        published?;
        self.has_committed.store(true, Relaxed);
        // The old manifest is the proof for files too damaged to show whose they are.
        for old in before.iter().flat_map(|it| it.files.all()) {
            let path = self.path.join(&old.name);
            if manifest.files.all().all(|file| file.name != old.name)
                && number_in(&old.name, &DATA_FILES).is_some()
                && !path.is_symlink()
            {
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }
}

impl Drop for StoreLock {
    fn drop(&mut self) {
        self.clear_unused(self.has_committed.load(Relaxed));
        self.next_manifest = None.into();
        // A first build that failed leaves nothing that it made.
        if names_in(&self.path).is_ok_and(|names| names == [LOCK]) {
            self.lock.remove_if_new();
            if self.made_folder {
                let _ = fs::remove_dir(&self.path);
            }
        }
    }
}

/// Keeps a store as it is, while shards count it side by side.
pub struct SharedLock {
    _lock: Lock,
}

impl SharedLock {
    /// Locks the store at `path` against any [`StoreLock`].
    pub fn acquire(context: &Context, path: &Path) -> Result<Self> {
        let _lock = Lock::acquire(&path.join(LOCK), Sharing::Shared, path)?;
        context.note_lock(path, _lock.is_locked());
        Ok(Self { _lock })
    }
}
