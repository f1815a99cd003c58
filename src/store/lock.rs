//! Who may change a store, and the clearing of what earlier writers left.

use super::block_file::BlockWriter;
use super::manifest::{MANIFEST, Manifest, write_document};
use crate::durable::{PARTIAL_SUFFIX, Sharing, lock_file};
use crate::error::{Error, IoContext, Result};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

pub(super) const LOCK: &str = "lock";
/// The folder of an unfinished count.
pub(super) const COUNTING: &str = "counting";
const DATA_FILES: [&str; 5] = ["labels", "degrees", "adjacency", "weights", "counts"];

/// The sole right to change a store.
pub struct StoreLock {
    path: PathBuf,
    _lock: File,
}

impl StoreLock {
    /// Locks the store at `path`, making its folder if need be, and clears what a kill left.
    pub fn acquire(path: &Path) -> Result<Self> {
        fs::create_dir_all(path).or_cannot("create the store", path)?;
        let names = names_in(path)?;
        if !names.is_empty() && !names.iter().any(|name| name == LOCK || name == MANIFEST) {
            return Err(Error::Invalid(format!(
                "{} holds other files and is not a store; give --store a new or empty folder",
                path.display()
            )));
        }
        let _lock = lock_file(&path.join(LOCK), Sharing::Exclusive, path)?;
        let lock = Self { path: path.into(), _lock };
        lock.clear_unused();
        Ok(lock)
    }

    /// Removes our own files that the manifest does not name. A failure only wastes space.
    fn clear_unused(&self) {
        let used: Vec<_> = match Manifest::read(&self.path) {
            Ok(manifest) => manifest.files.all().cloned().collect(),
            Err(Error::NoStore { .. }) => Vec::new(),
            Err(_) => return,
        };
        for name in names_in(&self.path).unwrap_or_default() {
            let partial = name.strip_prefix('.').and_then(|name| name.strip_suffix(PARTIAL_SUFFIX));
            let ours = generation(partial.unwrap_or(&name)).is_some() || partial == Some(MANIFEST);
            if ours && used.iter().all(|file| file.name != name)
                || super::note::is_outdated(&self.path, &name, &used)
            {
                let _ = fs::remove_file(self.path.join(name));
            }
        }
    }

    pub(super) fn next_generation(&self) -> Result<u64> {
        let newest = names_in(&self.path)?.iter().filter_map(|name| generation(name)).max();
        Ok(newest.map_or(1, |newest| u64::from(newest) + 1))
    }

    pub(super) fn create(&self, file: &str, generation: u64) -> Result<BlockWriter> {
        BlockWriter::create(&self.path, format!("{file}.{generation}"))
    }

    pub(super) fn commit(&self, manifest: &Manifest) -> Result<()> {
        write_document(&self.path.join(MANIFEST), manifest)?;
        let _ = fs::remove_dir_all(self.path.join(COUNTING));
        Ok(())
    }
}

impl Drop for StoreLock {
    fn drop(&mut self) {
        self.clear_unused();
        // A first build that failed leaves no folder behind.
        if names_in(&self.path).is_ok_and(|names| names == [LOCK]) {
            let _ = fs::remove_file(self.path.join(LOCK));
            let _ = fs::remove_dir(&self.path);
        }
    }
}

/// Keeps a store as it is, while shards count it side by side.
pub struct SharedLock {
    _lock: File,
}

impl SharedLock {
    /// Locks the store at `path` against any [`StoreLock`].
    pub fn acquire(path: &Path) -> Result<Self> {
        lock_file(&path.join(LOCK), Sharing::Shared, path).map(|_lock| Self { _lock })
    }
}

pub(super) fn names_in(folder: &Path) -> Result<Vec<String>> {
    let names = fs::read_dir(folder).and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    });
    names.or_cannot("read", folder)
}

fn generation(name: &str) -> Option<u32> {
    let (file, generation) = name.split_once('.')?;
    generation.parse().ok().filter(|_| DATA_FILES.contains(&file))
}
