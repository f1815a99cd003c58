//! A sample that is kept on disk for the caller.

use super::figures::{Figures, SampleFigures};
use super::resources::Resources;
use super::store::Store;
use super::summary::Summary;
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::graph::Edge;
use crate::graph::edge_spill::EdgeSpill;
use crate::output::{Destination, EdgeWriter, Guard, Value};
use crate::runtime::durable::Audience;
use crate::select::EdgeSink;
use crate::store::{GraphInfo, Nodes, Sides};
use std::path::PathBuf;

/// A weighted sample of a graph, on disk until it is dropped. Each edge of a bipartite graph has
/// its ends in the order of the input. A `directed` one holds arcs, each from a node to its neighbour.
pub struct Sparsifier {
    pub(super) kept: EdgeSpill,
    pub(super) nodes: Nodes,
    pub(super) summary: Summary,
    pub(super) origin: Origin,
}

/// What an output must know of the store that was sampled.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Origin {
    /// No output may replace the store's files, or the graph's.
    store: PathBuf,
    pub graph: GraphInfo,
    audience: Audience,
}

impl Sparsifier {
    pub(super) fn new(store: &Store, kept: EdgeSpill, summary: Summary) -> Result<Self> {
        let opened = store.opened()?;
        let origin = Origin {
            store: store.path().into(),
            graph: opened.graph().clone(),
            audience: store.audience()?,
        };
        let nodes = opened.nodes(&store.context)?;
        Ok(Self { kept, nodes, summary, origin })
    }

    /// The number of edges kept.
    pub fn edges_kept(&self) -> u64 {
        self.kept.edges()
    }

    /// The error that a theorem promises with probability 1 − 1/n, if one applies. From estimated
    /// counts, that is 1 − 2/n.
    pub fn guaranteed_error(&self) -> Option<f64> {
        self.figures().guaranteed_eps
    }

    /// The error that was measured, if it was.
    pub fn measured_error(&self) -> Option<f64> {
        self.figures().measured_error
    }

    /// How it was drawn, and what is known of its error.
    pub fn figures(&self) -> &SampleFigures {
        let Some(Figures::Sample(figures)) = self.summary.typed() else {
            unreachable!("its summary is that of a sample")
        };
        figures
    }

    /// The same as the command's text and JSON.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// Each kept edge once, as `(u, v, weight)`. An item is an error if the disk fails, or if a
    /// label is text: [`Self::scan`] serves any graph.
    pub fn edges(&self) -> impl Iterator<Item = Result<(u64, u64, f64)>> {
        let integer = |node: u32| match self.label(node) {
            Label::Integer(value) => Ok(value),
            Label::Text(text) => {
                Err(Error::Invalid(format!("the label {text:?} is not an integer")))
            }
        };
        (0..self.kept.chunks()).flat_map(move |chunk| {
            let mut edges = Vec::new();
            let failure = self.kept.read(chunk, &mut edges).inspect_err(|_| edges.clear()).err();
            let labelled = move |edge: Edge| {
                let [u, v] = self.ends(&edge);
                Ok((integer(u)?, integer(v)?, edge.weight))
            };
            edges.into_iter().map(labelled).chain(failure.map(Err))
        })
    }

    /// Shows `visit` each kept edge once: the [numbers](Store::scan_labels) of its ends, and its weight.
    ///
    /// # Errors
    /// If the disk fails, or `visit` does.
    pub fn scan(&self, mut visit: impl FnMut([u32; 2], f64) -> Result<()>) -> Result<()> {
        let mut edges = Vec::new();
        (0..self.kept.chunks()).try_for_each(|chunk| {
            self.kept.read(chunk, &mut edges)?;
            edges.iter().try_for_each(|edge| visit(self.ends(edge), edge.weight))
        })
    }

    #[inline]
    fn ends(&self, edge: &Edge) -> [u32; 2] {
        let sides = self.nodes.sides.as_ref().filter(|_| !self.figures().directed);
        Sides::orient(sides, [edge.row, edge.target])
    }

    /// The label of the node with this number.
    ///
    /// # Panics
    /// If the graph has no such node.
    pub fn label(&self, node: u32) -> Label<'_> {
        self.nodes.labels.get(node)
    }

    /// Writes it, as [`Store::sample_to`] would have.
    ///
    /// # Errors
    /// If the name or the labels do not suit the format, the path is an input's, or the disk fails.
    pub fn write(&self, destination: &Destination, resources: &Resources) -> Result<()> {
        let (context, Origin { store, graph, audience }) = (resources.context()?, &self.origin);
        Guard::of_graph(store, graph).check_edges(destination)?;
        let destination = &Destination { audience: *audience, ..destination.clone() };
        let value = if self.figures().directed { Value::ArcWeight } else { Value::Weight };
        let mut writer = EdgeWriter::of_stored(destination, value, &self.nodes, &context)?;
        EdgeSink::Output(&mut writer).copy(&context, &self.kept)?;
        writer.finish().map(drop)
    }
}
