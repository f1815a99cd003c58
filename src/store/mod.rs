//! The store: a folder with one graph and its counts. Only this module knows the format, which
//! `docs/store-format.md` specifies.
//!
//! Nodes are ranks: by degree, highest first, ties by label. Each edge stands once, in the row of
//! its larger rank, and a row's targets ascend. Whole rows are grouped in blocks, which depend on
//! the graph alone, so a block is also the chunk of every seeded random stream.

mod block_file;
mod checkpoint;
mod codec;
mod cutter;
mod edges;
mod lock;
mod manifest;
mod nodes;
mod note;
mod ownership;
mod writer;

pub use block_file::{BlockFile, BlockWriter, FileRef};
pub use checkpoint::{Checkpoint, Part, Shard, ShardState, Workspace, in_checkpoint};
pub use cutter::{BlockCutter, Cut, EncodedBlock, NewEdge};
pub use edges::{BLOCK_EDGES, Columns, EdgeBlock, EdgeReader, Span, encode_tally};
pub use lock::{SharedLock, StoreLock};
pub use manifest::{CountInfo, Estimate, FORMAT_VERSION, GraphInfo, Kind, abridged};
pub use nodes::Labels;
pub use note::Note;
pub use ownership::is_name_of_store;
pub use writer::{CountsWriter, GraphWriter};

use crate::context::{Context, Unit};
use crate::error::{Error, Result};
use manifest::Manifest;
use std::path::{Path, PathBuf};

/// An open store. It keeps reading the graph it opened, even if a later build replaces it.
pub struct Store {
    path: PathBuf,
    manifest: Manifest,
    spans: Vec<Span>,
    labels: BlockFile,
    degrees: BlockFile,
    adjacency: BlockFile,
    weights: Option<BlockFile>,
    counts: Option<BlockFile>,
}

impl Store {
    /// Opens the store for reading, which needs no lock and no write permission.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_current(path, |_| ())
    }

    /// Opens the graph as if it had no counts, so that even damaged ones can be replaced.
    pub fn open_uncounted(path: &Path) -> Result<Self> {
        Self::open_current(path, |manifest| (manifest.counts, manifest.files.counts) = (None, None))
    }

    /// A writer may commit, and remove the old files, after the manifest was read. So a file is
    /// damaged only if the manifest still names it afterwards.
    fn open_current(path: &Path, adjust: impl Fn(&mut Manifest)) -> Result<Self> {
        let mut manifest = Manifest::read(path)?;
        loop {
            let named = manifest.files.clone();
            adjust(&mut manifest);
            let error = match Self::open_as(path, manifest) {
                Ok(store) => return Ok(store),
                Err(error) => error,
            };
            manifest = Manifest::read(path)?;
            if manifest.files == named {
                return Err(error);
            }
        }
    }

    fn open_as(path: &Path, manifest: Manifest) -> Result<Self> {
        let open = |file: &FileRef| BlockFile::open(path, file);
        let adjacency = open(&manifest.files.adjacency)?;
        let store = Self {
            path: path.into(),
            spans: edges::spans(&adjacency, &manifest.graph)?,
            adjacency,
            labels: open(&manifest.files.labels)?,
            degrees: open(&manifest.files.degrees)?,
            weights: manifest.files.weights.as_ref().map(open).transpose()?,
            counts: manifest.files.counts.as_ref().map(open).transpose()?,
            manifest,
        };
        Ok(store)
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The graph's sizes.
    pub fn graph(&self) -> &GraphInfo {
        &self.manifest.graph
    }

    /// What `count` found, or the error that says to run it.
    pub fn counts(&self) -> Result<&CountInfo> {
        self.manifest.counts.as_ref().ok_or_else(|| Error::NotCounted { path: self.path.clone() })
    }

    /// The rows and edges of each block.
    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// The file of the rows, which also tells this graph from any other.
    pub fn adjacency_file(&self) -> &FileRef {
        &self.manifest.files.adjacency
    }

    /// Every data file.
    pub fn files(&self) -> impl Iterator<Item = &FileRef> {
        self.manifest.files.all()
    }

    /// Reads and decodes the whole store, which tests every checksum.
    pub fn check(&self, context: &Context) -> Result<()> {
        context.progress.start("checking", Some(self.graph().edges), Unit::Edges);
        self.scan_degrees(|_| ())?;
        self.scan_labels(|_| Ok(()))?;
        let columns = if self.counts.is_some() { Columns::All } else { Columns::Weights };
        self.scan(context, columns, |_| (), |()| ())
    }
}
