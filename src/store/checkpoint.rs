//! An unfinished count on disk: for each shard a folder of partial counts, and how far it got.

use super::block_file::{BlockFile, BlockWriter, FileRef};
use super::manifest::{MANIFEST, Manifest, read_document, write_document};
use super::open::StoredGraph;
use super::ownership::{
    COUNTING, LOCK, is_block_file, is_free_for_document, is_removable, names_in, number_in,
};
use crate::base::error::{Error, IoContext, Result};
use crate::runtime::context::Context;
use crate::runtime::durable::{Audience, Lock, Sharing, create_folder, folder_of, set_aside};
use serde::{Deserialize, Serialize};
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

const PARTS: [&str; 2] = ["range", "carry"];
const STATE: &str = "state";

/// Share `index` of `count`, from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

impl Shard {
    /// All of the work.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Removes its checkpoint. The caller holds the store's lock, and a failure only wastes space.
    pub fn discard(self, store: &StoredGraph) {
        remove_folder(&self.folder(&store.path));
    }

    fn folder(self, store: &Path) -> PathBuf {
        store.join(COUNTING).join(self.name())
    }

    fn name(self) -> String {
        format!("{}-of-{}", self.index, self.count)
    }

    /// Those that have a folder in `store`.
    fn all_in(store: &Path) -> Vec<Self> {
        let names = names_in(&store.join(COUNTING)).unwrap_or_default();
        let shards = names.iter().filter_map(|name| Self::of_folder(name));
        shards.filter(|shard| shard.folder(store).is_dir()).collect()
    }

    fn of_folder(name: &str) -> Option<Self> {
        let (index, count) = name.split_once("-of-")?;
        Some(Self { index: index.parse().ok()?, count: count.parse().ok()? })
            .filter(|shard| shard.index < shard.count && shard.name() == name)
    }
}

/// Partial counts for consecutive blocks. An edge's count is its sum over all parts of all shards.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Part {
    pub first_block: usize,
    pub file: FileRef,
}

impl Part {
    /// The blocks that it covers.
    pub fn blocks(&self) -> Range<usize> {
        self.first_block..self.first_block.saturating_add(self.file.blocks as usize)
    }
}

/// How far a shard has got.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoint {
    /// The graph that these counts belong to.
    graph: FileRef,
    /// The manifest's, when this count began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    count_stamp: Option<u64>,
    /// The blocks whose rows are the shard's pivots.
    pub share: Range<usize>,
    /// The first block of the share that has not been in memory yet.
    pub next_block: usize,
    /// One part for each finished range.
    pub finished: Vec<Part>,
    /// What those ranges added to the blocks from `next_block` on.
    pub carry: Option<Part>,
    pub kernel: String,
}

impl Checkpoint {
    /// The start of a share.
    pub fn new(store: &StoredGraph, share: Range<usize>, kernel: &str) -> Self {
        let (graph, next_block) = (store.adjacency_file().clone(), share.start);
        let (count_stamp, kernel) = (store.manifest.count_stamp, kernel.into());
        Self { graph, count_stamp, share, next_block, finished: Vec::new(), carry: None, kernel }
    }

    /// Whether the whole share has been counted.
    pub fn is_done(&self) -> bool {
        self.next_block >= self.share.end
    }

    /// Every part.
    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        self.finished.iter().chain(&self.carry)
    }

    fn read(store: &StoredGraph, folder: &Path) -> Result<Option<Self>> {
        let state = read_document::<Self>(&folder.join(STATE)).map_err(in_checkpoint)?;
        Ok(state.filter(|state| state.belongs_to(&store.manifest)))
    }

    fn belongs_to(&self, manifest: &Manifest) -> bool {
        Some(&self.graph) == manifest.files.adjacency.as_ref()
            && self.count_stamp == manifest.count_stamp
    }
}

/// A shard's saved progress.
pub struct ShardState {
    pub shard: Shard,
    pub checkpoint: Checkpoint,
    folder: PathBuf,
}

impl ShardState {
    /// Every shard that has saved progress on this graph.
    pub fn all(store: &StoredGraph) -> Result<Vec<Self>> {
        let mut states = Vec::new();
        for shard in Shard::all_in(&store.path) {
            let folder = shard.folder(&store.path);
            let checkpoint = Checkpoint::read(store, &folder)?;
            states.extend(checkpoint.map(|checkpoint| Self { shard, checkpoint, folder }));
        }
        states.sort_by_key(|state| (state.shard.count, state.shard.index));
        Ok(states)
    }

    /// Opens one of its parts.
    pub fn open(&self, part: &Part) -> Result<BlockFile> {
        BlockFile::open(&self.folder, &part.file).map_err(in_checkpoint)
    }
}

/// One shard's folder, locked for writing.
pub struct Workspace {
    pub state: ShardState,
    /// New parts take its permissions.
    manifest: PathBuf,
    _lock: Lock,
}

impl Workspace {
    /// Goes on from the shard's checkpoint, or from `start` if it has none or `afresh` is set.
    pub fn open(
        context: &Context,
        store: &StoredGraph,
        shard: Shard,
        afresh: bool,
        start: impl FnOnce() -> Result<Checkpoint>,
    ) -> Result<Self> {
        let folder = shard.folder(&store.path);
        create_folder(&folder, Audience::Anyone).or_cannot("create", &folder)?;
        let _lock = Lock::acquire(&folder.join(LOCK), Sharing::Exclusive, &folder)?;
        let saved = if afresh { None } else { Checkpoint::read(store, &folder)? };
        if saved.is_none() {
            if !is_free_for_document(&folder.join(STATE)) {
                set_aside(&folder.join(STATE), &*context.progress)?;
            }
            remove_checkpoint(&folder).or_cannot("replace", &folder.join(STATE))?;
        }
        let checkpoint = saved.map_or_else(start, Ok)?;
        let manifest = store.path.join(MANIFEST);
        let workspace = Self { state: ShardState { shard, checkpoint, folder }, manifest, _lock };
        workspace.clear_unused();
        Ok(workspace)
    }

    /// Starts a part, which `role` and its first block name.
    pub fn create(&self, context: &Context, role: &str, first_block: usize) -> Result<BlockWriter> {
        let name = format!("{role}.{first_block}");
        let path = self.state.folder.join(&name);
        if path.symlink_metadata().is_ok() && !is_block_file(&path) {
            set_aside(&path, &*context.progress)?;
        }
        BlockWriter::create(&self.state.folder, name, &self.manifest, Audience::Anyone)
    }

    /// Makes the checkpoint durable, and removes the parts that it no longer names.
    pub fn save(&self) -> Result<()> {
        write_document(&self.state.folder.join(STATE), &self.manifest, &self.state.checkpoint)?;
        self.clear_unused();
        Ok(())
    }

    fn clear_unused(&self) {
        let ShardState { checkpoint, folder, .. } = &self.state;
        remove_parts(folder, |name| checkpoint.parts().all(|part| part.file.name != name));
    }
}

/// The shards' folders that hold nothing of use to `manifest`. Damaged work is kept, for the
/// message that it earns, until the store's next commit.
pub(super) fn spent_folders(
    store: &Path,
    manifest: Option<&Manifest>,
    has_committed: bool,
) -> Vec<PathBuf> {
    let is_spent = |folder: &PathBuf| match read_document::<Checkpoint>(&folder.join(STATE)) {
        Ok(Some(state)) => !manifest.is_some_and(|manifest| state.belongs_to(manifest)),
        // Without working locks, this may be a live shard in its first pass.
        Ok(None) => has_committed || manifest.is_none_or(|it| it.counts.is_some()),
        Err(_) => has_committed,
    };
    Shard::all_in(store).into_iter().map(|shard| shard.folder(store)).filter(is_spent).collect()
}

/// Removes what is ours from a shard's folder, and then the folders that this leaves empty.
pub(super) fn remove_folder(folder: &Path) {
    if remove_checkpoint(folder).is_ok() {
        remove_parts(folder, |_| true);
        if names_in(folder).is_ok_and(|names| names == [LOCK]) && Lock::could_be(&folder.join(LOCK))
        {
            let _ = fs::remove_file(folder.join(LOCK));
        }
        let _ = fs::remove_dir(folder);
        let _ = fs::remove_dir(folder_of(folder));
    }
}

/// Removes the state if it is ours, and then the parts that it named, however damaged they are.
fn remove_checkpoint(folder: &Path) -> std::io::Result<()> {
    let state = folder.join(STATE);
    if !state.is_file() || !is_free_for_document(&state) {
        return Ok(());
    }
    let saved = read_document::<Checkpoint>(&state).ok().flatten();
    fs::remove_file(state)?;
    for name in saved.iter().flat_map(Checkpoint::parts).map(|part| &part.file.name) {
        if number_in(name, &PARTS).is_some() {
            let _ = fs::remove_file(folder.join(name));
        }
    }
    Ok(())
}

fn remove_parts(folder: &Path, is_unused: impl Fn(&str) -> bool) {
    for name in names_in(folder).unwrap_or_default() {
        if is_unused(&name) && is_removable(folder, &name, &PARTS) {
            let _ = fs::remove_file(folder.join(name));
        }
    }
}

/// Damage here costs only the count so far, so the advice differs from the store's.
pub fn in_checkpoint(error: Error) -> Error {
    match error {
        Error::Damaged { path, cause } => Error::Invalid(format!(
            "the checkpoint {} is damaged: {cause}; run that count again with ⟨force=true⟩",
            path.display()
        )),
        other => other,
    }
}
