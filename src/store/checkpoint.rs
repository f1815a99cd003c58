//! An unfinished count on disk: for each shard a folder of partial counts, and how far it got.

use super::Store;
use super::block_file::{BlockFile, BlockWriter, FileRef};
use super::lock::{COUNTING, LOCK, names_in};
use super::manifest::{read_document, write_document};
use crate::durable::{Sharing, lock_file};
use crate::error::{Error, IoContext, Result};
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::ops::Range;
use std::path::{Path, PathBuf};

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
    pub fn discard(self, store: &Store) {
        let _ = fs::remove_dir_all(self.folder(store));
        let _ = fs::remove_dir(store.path.join(COUNTING));
    }

    fn folder(self, store: &Store) -> PathBuf {
        store.path.join(COUNTING).join(format!("{}-of-{}", self.index, self.count))
    }

    fn of_folder(name: &str) -> Option<Self> {
        let (index, count) = name.split_once("-of-")?;
        Some(Self { index: index.parse().ok()?, count: count.parse().ok()? })
            .filter(|shard| shard.index < shard.count)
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
    pub fn new(store: &Store, share: Range<usize>, kernel: &str) -> Self {
        let (graph, next_block) = (store.adjacency_file().clone(), share.start);
        Self { graph, share, next_block, finished: Vec::new(), carry: None, kernel: kernel.into() }
    }

    /// Whether the whole share has been counted.
    pub fn is_done(&self) -> bool {
        self.next_block >= self.share.end
    }

    /// Every part.
    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        self.finished.iter().chain(&self.carry)
    }

    fn read(store: &Store, folder: &Path) -> Result<Option<Self>> {
        let state = read_document::<Self>(&folder.join(STATE)).map_err(in_checkpoint)?;
        Ok(state.filter(|state| state.graph == *store.adjacency_file()))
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
    pub fn all(store: &Store) -> Result<Vec<Self>> {
        let names = names_in(&store.path.join(COUNTING)).unwrap_or_default();
        let mut states = Vec::new();
        for shard in names.iter().filter_map(|name| Shard::of_folder(name)) {
            let folder = shard.folder(store);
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
    _lock: File,
}

impl Workspace {
    /// Goes on from the shard's checkpoint, or from `start` if it has none or `afresh` is set.
    pub fn open(
        store: &Store,
        shard: Shard,
        afresh: bool,
        start: impl FnOnce() -> Result<Checkpoint>,
    ) -> Result<Self> {
        let folder = shard.folder(store);
        fs::create_dir_all(&folder).or_cannot("create", &folder)?;
        let _lock = lock_file(&folder.join(LOCK), Sharing::Exclusive, &folder)?;
        let saved = if afresh { None } else { Checkpoint::read(store, &folder)? };
        if saved.is_none() {
            // It must not outlive the parts that it names.
            let _ = fs::remove_file(folder.join(STATE));
        }
        let checkpoint = saved.map_or_else(start, Ok)?;
        let workspace = Self { state: ShardState { shard, checkpoint, folder }, _lock };
        workspace.clear_unused();
        Ok(workspace)
    }

    /// Starts a part, which `role` and its first block name.
    pub fn create(&self, role: &str, first_block: usize) -> Result<BlockWriter> {
        BlockWriter::create(&self.state.folder, format!("{role}.{first_block}"))
    }

    /// Makes the checkpoint durable, and removes the parts that it no longer names.
    pub fn save(&self) -> Result<()> {
        write_document(&self.state.folder.join(STATE), &self.state.checkpoint)?;
        self.clear_unused();
        Ok(())
    }

    fn clear_unused(&self) {
        let ShardState { checkpoint, folder, .. } = &self.state;
        for name in names_in(folder).unwrap_or_default() {
            if name != LOCK
                && name != STATE
                && checkpoint.parts().all(|part| part.file.name != name)
            {
                let _ = fs::remove_file(folder.join(name));
            }
        }
    }
}

/// Damage here costs only the count so far, so the advice differs from the store's.
pub fn in_checkpoint(error: Error) -> Error {
    match error {
        Error::Damaged { path, cause } => Error::Invalid(format!(
            "the checkpoint {} is damaged: {cause}; run that count again with --force",
            path.display()
        )),
        other => other,
    }
}
