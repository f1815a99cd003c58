//! Which files in a store's folder are provably ours. A name alone proves nothing.

use super::block_file::MAGIC as BLOCK_MAGIC;
use super::manifest::{MAGIC as DOCUMENT_MAGIC, MANIFEST};
use crate::base::error::{Error, IoContext, Result};
use crate::runtime::durable::{Lock, PARTIAL_SUFFIX, Partial, head_of};
use crate::runtime::system::folded;
use std::fs;
use std::path::Path;

pub(super) const LOCK: &str = "lock";
/// The folder of an unfinished count.
pub(super) const COUNTING: &str = "counting";
pub(super) const DATA_FILES: [&str; 8] =
    ["labels", "degrees", "adjacency", "weights", "counts", "sides", "members", "norms"];

/// The N of a name `STEM.N`, if its stem is one of `stems`.
pub(super) fn number_in(name: &str, stems: &[&str]) -> Option<u64> {
    let (stem, digits) = name.split_once('.')?;
    digits.parse().ok().filter(|number: &u64| stems.contains(&stem) && number.to_string() == digits)
}

/// Whether `path` is a regular file that starts as our data files do.
pub(super) fn is_block_file(path: &Path) -> bool {
    head_of(path, BLOCK_MAGIC.len()).is_some_and(|head| head == BLOCK_MAGIC)
}

/// Whether `path` leads to a manifest or a checkpoint's state, even one with some damage.
pub(super) fn is_document(path: &Path) -> bool {
    let head = path.canonicalize().ok().and_then(|path| head_of(&path, 1 << 20));
    head.is_some_and(|head| {
        head.starts_with(format!("{DOCUMENT_MAGIC} ").as_bytes())
            || memchr::memmem::find(&head, b"\"index_crc32\": ").is_some()
    })
}

/// Whether a document of ours can take the name `path` with nothing of anyone else's lost.
pub(super) fn is_free_for_document(path: &Path) -> bool {
    path.symlink_metadata().is_err() || is_document(path) || is_cut_within_magic(path)
}

fn is_cut_within_magic(path: &Path) -> bool {
    head_of(path, DOCUMENT_MAGIC.len())
        .is_some_and(|head| DOCUMENT_MAGIC.as_bytes().starts_with(&head))
}

/// Whether `name` is ours, and is a data file with one of `stems` or a partial file that nobody is
/// known to be writing.
pub(super) fn is_removable(folder: &Path, name: &str, stems: &[&str]) -> bool {
    let path = folder.join(name);
    number_in(name, stems).is_some() && is_block_file(&path)
        || Partial::at(&path).is_some_and(|partial| !partial.is_being_written())
}

/// Refuses a folder that is neither a store, nor what is left of one, nor empty.
pub(super) fn expect_store(folder: &Path) -> Result<()> {
    let names = names_in(folder)?;
    let is_data =
        |name: &String| number_in(name, &DATA_FILES).is_some() && is_block_file(&folder.join(name));
    let is_left_by_a_first_build = |name: &String| {
        name == LOCK && Lock::could_be(&folder.join(name))
            || Partial::at(&folder.join(name)).is_some()
    };
    // A lone data file may be a copy that someone keeps.
    let has_lock_or_manifest = names.iter().any(|name| name == LOCK || name == MANIFEST);
    if is_document(&folder.join(MANIFEST))
        || has_lock_or_manifest && names.iter().any(is_data)
        || names.iter().all(is_left_by_a_first_build)
    {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "{} holds other files and is not a store; give ⟨store⟩ a new or empty folder",
        folder.display()
    )))
}

/// Whether the store with the canonical path `store` could keep a file of its own at `path`.
pub fn is_name_of_store(store: &Path, path: &Path) -> bool {
    let Ok(path) = path.canonicalize() else { return false };
    let Some(name) = path.strip_prefix(store).ok().and_then(|within| within.iter().next()) else {
        return false;
    };
    let name = folded(&name.to_string_lossy());
    [MANIFEST, LOCK, COUNTING].contains(&&*name)
        || number_in(&name, &DATA_FILES).is_some()
        || name.ends_with(PARTIAL_SUFFIX)
}

pub(super) fn names_in(folder: &Path) -> Result<Vec<String>> {
    let names = fs::read_dir(folder).and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    });
    names.or_cannot("read", folder)
}
