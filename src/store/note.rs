//! Small records that a long command keeps in the store's folder, to go on after a kill.

use super::block_file::FileRef;
use super::manifest::{MANIFEST, read_document, write_document};
use super::open::StoredGraph;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use std::fs;
use std::path::{Path, PathBuf};
use twox_hash::XxHash64;

const PREFIX: &str = "note.";

/// A value of a few kilobytes, kept under a key until the store's graph or counts change.
///
/// It takes no lock on the store, and notes under different keys do not disturb each other.
/// Nothing may depend on it: in a read-only store it is never there.
pub struct Note {
    path: PathBuf,
    key: String,
    files: Vec<FileRef>,
}

#[derive(Serialize, Deserialize)]
struct Record<T> {
    key: String,
    /// The data files of the store that it speaks of.
    files: Vec<FileRef>,
    value: T,
}

impl StoredGraph {
    /// The note under `key`, which should hold all that the value depends on, apart from the store.
    pub fn note(&self, key: &str) -> Note {
        let name = format!("{PREFIX}{:016x}", XxHash64::oneshot(0, key.as_bytes()));
        Note { path: self.path.join(name), key: key.into(), files: self.files().cloned().collect() }
    }
}

impl Note {
    /// The value last written, if it is whole and of this type.
    pub fn read<T: DeserializeOwned>(&self) -> Option<T> {
        let record = read_record::<T>(&self.path)?;
        (record.key == self.key && record.files == self.files).then_some(record.value)
    }

    /// Replaces the value durably, and says whether it could. JSON has no infinity or NaN.
    pub fn write(&self, value: &impl Serialize) -> bool {
        let is_free = self.path.symlink_metadata().is_err()
            || read_record::<IgnoredAny>(&self.path).is_some();
        let record = Record { key: self.key.clone(), files: self.files.clone(), value };
        is_free && write_document(&self.path, &self.path.with_file_name(MANIFEST), &record).is_ok()
    }

    /// Removes the value, if there is one.
    pub fn remove(&self) {
        if self.read::<IgnoredAny>().is_some() {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Whether `name` in `store` is a note on other data files than `current`.
pub(super) fn is_outdated(store: &Path, name: &str, current: &[FileRef]) -> bool {
    name.starts_with(PREFIX)
        && read_record::<IgnoredAny>(&store.join(name)).is_some_and(|it| it.files != current)
}

fn read_record<T: DeserializeOwned>(path: &Path) -> Option<Record<T>> {
    path.symlink_metadata().ok().filter(fs::Metadata::is_file)?;
    read_document(path).ok()?
}
