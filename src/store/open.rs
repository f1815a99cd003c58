//! Opens a store for reading.

use super::block_file::{BlockFile, FileRef};
use super::manifest::{CountInfo, GraphInfo, Manifest};
use super::memberships::Memberships;
use super::spans::{Span, spans};
use crate::base::error::{Error, Result};
use crate::runtime::durable::Audience;
use std::path::{Path, PathBuf};

/// An open store. It keeps reading the graph it opened, even if a later build replaces it.
pub struct StoredGraph {
    pub(super) path: PathBuf,
    pub(super) manifest: Manifest,
    audience: Audience,
    pub(super) spans: Vec<Span>,
    pub(super) labels: BlockFile,
    pub(super) degrees: BlockFile,
    pub(super) adjacency: Option<BlockFile>,
    pub(super) weights: Option<BlockFile>,
    pub(super) counts: Option<BlockFile>,
    pub(super) sides: Option<BlockFile>,
    pub(super) memberships: Option<Memberships>,
}

impl StoredGraph {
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
        let (graph, files) = (&manifest.graph, &manifest.files);
        let adjacency = files.adjacency.as_ref().map(open).transpose()?;
        let memberships = match (&graph.projection, &files.members, &files.norms) {
            (Some(info), Some(members), Some(norms)) => {
                Some(Memberships::new(open(members)?, open(norms)?, graph.nodes, info)?)
            }
            _ => None,
        };
        let store = Self {
            path: path.into(),
            audience: Audience::of(&path.join(&files.rows().name)),
            spans: adjacency.as_ref().map_or(Ok(Vec::new()), |file| spans(file, graph))?,
            adjacency,
            memberships,
            labels: open(&manifest.files.labels)?,
            degrees: open(&manifest.files.degrees)?,
            weights: manifest.files.weights.as_ref().map(open).transpose()?,
            counts: manifest.files.counts.as_ref().map(open).transpose()?,
            sides: manifest.files.sides.as_ref().map(open).transpose()?,
            manifest,
        };
        Ok(store)
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Those who may read the store, and so whatever is made from it.
    pub fn audience(&self) -> Audience {
        self.audience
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

    /// Those of a projection.
    pub fn memberships(&self) -> Option<&Memberships> {
        self.memberships.as_ref()
    }

    /// Whether its edges are stored, which those of a projection are only once something has needed them.
    pub fn has_pairs(&self) -> bool {
        self.adjacency.is_some()
    }

    /// The file of the rows, or else of the memberships. It also tells this graph from any other.
    pub fn adjacency_file(&self) -> &FileRef {
        self.manifest.files.rows()
    }

    /// Every data file.
    pub fn files(&self) -> impl Iterator<Item = &FileRef> {
        self.manifest.files.all()
    }
}
