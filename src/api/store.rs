//! A folder that holds one graph, and the jobs that only read it as it is.

use super::input::Input;
use super::resources::Resources;
use super::summary::Summary;
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::base::units::{bytes, counted};
use crate::output::{Destination, Guard};
use crate::runtime::context::Context;
use crate::runtime::durable::{Audience, TemporaryFolder};
use crate::select::Pins;
use crate::store::StoredGraph;
use serde_json::json;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// A folder on disk that holds one graph, with a method for each of the command's subcommands.
///
/// It goes on reading the graph that it first read, even if another program replaces it. Any
/// method fails if the store is missing or damaged, memory or disk fall short, or it is cancelled.
/// A clone is another handle on the same graph.
#[derive(Clone)]
pub struct Store {
    pub(super) context: Context,
    path: PathBuf,
    opened: OnceLock<Arc<StoredGraph>>,
    pub(super) pins: Option<GivenPins>,
    /// Those who may read the input of a temporary store, whose own files are private.
    input_audience: Audience,
    /// It comes last, so that the files are closed before it is removed.
    temporary: Option<Arc<TemporaryFolder>>,
}

/// Pins, and the files and folders that they were read from.
#[derive(Clone)]
pub(super) struct GivenPins {
    pub pins: Arc<Pins>,
    pub files: Vec<PathBuf>,
    pub folders: Vec<PathBuf>,
}

impl Store {
    /// The store at `path`, which need not exist until it is read.
    pub fn at(path: impl AsRef<Path>, resources: &Resources) -> Result<Self> {
        let (context, path) = (resources.context()?, path.as_ref().into());
        Ok(Self {
            context,
            path,
            opened: OnceLock::new(),
            pins: None,
            input_audience: Audience::Anyone,
            temporary: None,
        })
    }

    /// An empty store in a new folder of its own, which goes when its last handle is dropped.
    pub fn temporary(resources: &Resources) -> Result<Self> {
        let mut store = Self::at("", resources)?;
        let folder = TemporaryFolder::new(&store.context)?;
        store.path = folder.path().join("store");
        store.temporary = Some(folder.into());
        Ok(store)
    }

    /// Another handle on the same graph, which works with other resources.
    pub fn using(&self, resources: &Resources) -> Result<Self> {
        Ok(Self { context: resources.context()?, ..self.clone() })
    }

    /// For tests: takes a small graph through the branches for one that is `factor` times as large.
    #[doc(hidden)]
    pub fn magnified(mut self, factor: u64) -> Self {
        self.context.magnification = factor;
        self
    }

    /// Its folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn opened(&self) -> Result<&StoredGraph> {
        if let Some(opened) = self.opened.get() {
            return Ok(opened);
        }
        let opened = StoredGraph::open(&self.path)?;
        Ok(self.opened.get_or_init(|| opened.into()))
    }

    /// Lets go of the files, before a job that replaces some.
    pub(super) fn close(&mut self) {
        self.opened.take();
    }

    pub(super) fn is_temporary(&self) -> bool {
        self.temporary.is_some()
    }

    /// Takes note of who may read a new input, and says who may read the files made from it.
    pub(super) fn keep_private(&mut self, input_audience: Audience) -> Audience {
        self.input_audience = input_audience;
        if self.is_temporary() { Audience::Nobody } else { input_audience }
    }

    /// Those who may read the graph.
    pub(super) fn audience(&self) -> Result<Audience> {
        Ok(if self.is_temporary() { self.input_audience } else { self.opened()?.audience() })
    }

    /// What an output must leave alone.
    pub(super) fn guard(&self) -> Result<Guard<'_>> {
        Ok(Guard::of_graph(&self.path, self.opened()?.graph()))
    }

    /// `destination` for no more readers than the graph has.
    pub(super) fn restricted(&self, destination: &Destination) -> Result<Destination> {
        Ok(Destination { audience: self.audience()?, ..destination.clone() })
    }

    /// Refuses, before `input` is built, an output that could not or must not be written afterwards.
    pub fn check_destination(&self, input: &Input, destination: &Destination) -> Result<()> {
        let inputs = input.resolve()?;
        let (files, folders) =
            inputs.as_ref().map(|it| (it.files(), it.folders())).unwrap_or_default();
        Guard::new(&self.path, files, folders).check_edges(destination)
    }

    /// Reads everything and tests every checksum. Damage is no error here, but does not pass.
    pub fn check(&self) -> Result<Summary> {
        let (text, figures) =
            match self.opened().and_then(|it| it.check(&self.context).map(|()| it)) {
                Ok(store) => {
                    let size = store.files().map(|file| file.bytes).sum();
                    let files = counted(store.files().count() as u64, "data file");
                    let text = format!("The store is whole: {files}, {}.", bytes(size));
                    (text, json!({ "ok": true, "bytes": size }))
                }
                Err(error @ Error::Damaged { .. }) => {
                    (error.to_string(), json!({ "ok": false, "problem": error.to_string() }))
                }
                Err(error) => return Err(error),
            };
        Ok(Summary { passed: figures["ok"].as_bool(), ..Summary::new(text, figures) })
    }

    /// Shows `visit` each node's label, and whether it is of the second column of a bipartite graph.
    /// The order gives the nodes their **numbers**, from 0.
    pub fn scan_labels(&self, mut visit: impl FnMut(Label, bool)) -> Result<()> {
        let (store, mut node) = (self.opened()?, 0);
        let sides = store.sides(&self.context)?;
        store.scan_labels(|label| {
            visit(label, sides.as_ref().is_some_and(|sides| sides.is_right(node)));
            node += 1;
            self.context.check_cancelled()
        })
    }

    /// The number of nodes, and of edges unless it is a projection with too many pairs to count those.
    pub fn sizes(&self) -> Result<(u64, Option<u64>)> {
        self.opened().map(|store| (store.graph().nodes, store.graph().known_edges()))
    }

    /// Whether it holds the memberships of a projection.
    pub fn is_projection(&self) -> Result<bool> {
        Ok(self.opened()?.memberships().is_some())
    }

    /// Whether the input numbered its nodes from 1, so that label i is row i − 1 of a matrix.
    pub fn counts_from_one(&self) -> Result<bool> {
        Ok(self.opened()?.graph().counts_from_one)
    }
}
