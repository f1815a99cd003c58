//! The public API: a graph from an iterator, and its sparsifiers as iterators.

use crate::budget::{Buffer, default_memory};
use crate::build::{Duplicates, Source, build_from};
use crate::context::Context;
use crate::durable::TemporaryFolder;
use crate::edge_spill::{Edge, EdgeSpill};
use crate::error::{Error, Result};
use crate::input::{Batch, Sink};
use crate::sample::{self, Scheme, Size};
use crate::store::{CountInfo, GraphInfo, Kind, Labels, Store, StoreLock};
use crate::{count, fit};
use std::path::PathBuf;

/// What a [`Graph`] may use.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Resources {
    /// The bytes that its work may keep resident. The default is half of what the machine or the
    /// container allows, and 4 GiB at most.
    pub memory: u64,
    /// The most threads to use. The default is all cores.
    pub threads: usize,
    /// Where its temporary store and its spills go. The default is the system's temporary folder,
    /// which is often in RAM: name a folder on disk for a large graph.
    pub folder: PathBuf,
}

impl Default for Resources {
    fn default() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self { memory: default_memory(), threads, folder: std::env::temp_dir() }
    }
}

/// What to ask of a sparsifier. Its error is how far xᵀL<sub>H</sub>x / xᵀL<sub>G</sub>x can be from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// The paper's sample, whose error is at most this with probability 1 − 1/n. On most graphs
    /// it keeps nearly every edge.
    GuaranteedError(f64),
    /// The smallest sample found whose measured error is at most this.
    MeasuredError(f64),
    /// About this many edges, or more if it takes more to keep each component connected. Nothing
    /// is promised of the error.
    Edges(u64),
}

/// An undirected graph with its common neighbours counted, on disk until it is dropped.
pub struct Graph {
    context: Context,
    store: Store,
    counts: CountInfo,
    _folder: TemporaryFolder,
}

impl Graph {
    /// Sorts and counts `edges`, dropping direction, repeats and self-loops.
    ///
    /// # Errors
    /// If no edge is left, the memory cannot hold the nodes, or the disk fails.
    pub fn from_edges(
        edges: impl IntoIterator<Item = (u64, u64)>,
        resources: &Resources,
    ) -> Result<Self> {
        Self::new(edges.into_iter().map(|(a, b)| (a, b, None)), Kind::Plain, resources)
    }

    /// As [`Self::from_edges`], with weights. The weights of a repeated pair are added up.
    ///
    /// # Errors
    /// Also if a weight is not positive and finite.
    pub fn from_weighted_edges(
        edges: impl IntoIterator<Item = (u64, u64, f64)>,
        resources: &Resources,
    ) -> Result<Self> {
        Self::new(
            edges.into_iter().map(|(a, b, weight)| (a, b, Some(weight))),
            Kind::Weighted,
            resources,
        )
    }

    fn new(
        edges: impl Iterator<Item = (u64, u64, Option<f64>)>,
        kind: Kind,
        resources: &Resources,
    ) -> Result<Self> {
        let context = Context::new(resources.memory, resources.threads, &resources.folder)?;
        let folder = TemporaryFolder::new(&resources.folder)?;
        let (path, info) =
            (folder.path().join("store"), GraphInfo { kind, ..GraphInfo::default() });
        build_from(&context, &StoreLock::acquire(&path)?, Listed(edges), info, Duplicates::Sum)?;
        let counts = count::count(&context, &path, count::Options::default())?.info;
        Ok(Self { context, store: Store::open(&path)?, counts, _folder: folder })
    }

    /// The number of nodes.
    pub fn nodes(&self) -> u64 {
        self.store.graph().nodes
    }

    /// The number of distinct edges.
    pub fn edges(&self) -> u64 {
        self.store.graph().edges
    }

    /// The number of triangles.
    pub fn triangles(&self) -> u64 {
        self.counts.triangles
    }

    /// The paper's α: the sum over the edges of 2/(t + 2), or its weighted form, for each node.
    pub fn alpha(&self) -> f64 {
        self.counts.score_sum / self.nodes() as f64
    }

    /// Samples the graph. The same graph, goal and seed give the same edges, whatever the resources.
    ///
    /// # Errors
    /// If an error is not between 0 and 1, no edges are asked for, or memory or disk fall short.
    pub fn sparsify(&self, goal: Goal, seed: u64) -> Result<Sparsifier> {
        self.sample(goal, seed, false)
    }

    /// As [`Self::sparsify`], but spends more time and about 80 more bytes for each node. That buys
    /// fewer edges for a [`Goal::MeasuredError`], and a lower error, which is then measured, for
    /// [`Goal::Edges`]. Where it does not, the edges are those of [`Self::sparsify`].
    ///
    /// # Errors
    /// Also for a [`Goal::GuaranteedError`], since no theorem covers refinement.
    pub fn sparsify_refined(&self, goal: Goal, seed: u64) -> Result<Sparsifier> {
        if let Goal::GuaranteedError(_) = goal {
            let message = "a refined sample has no guarantee; ask for a measured error or a size";
            return Err(Error::Invalid(message.into()));
        }
        self.sample(goal, seed, true)
    }

    fn sample(&self, goal: Goal, seed: u64, refine: bool) -> Result<Sparsifier> {
        let (context, store) = (&self.context, &self.store);
        let (size, scheme) = match goal {
            Goal::GuaranteedError(eps) => (Size::Eps(eps), Scheme::Multinomial),
            Goal::MeasuredError(eps) => (Size::Eps(eps), Scheme::Balanced),
            Goal::Edges(edges) => (Size::Edges(edges), Scheme::Balanced),
        };
        size.check()?;
        let options = sample::Options {
            size,
            scheme,
            score: scheme.default_score(),
            cap: None,
            seed,
            refine,
        };
        let (kept, guaranteed_error, measured_error) = if let Goal::MeasuredError(_) = goal {
            let fitted = fit::fit(context, store, &options)?;
            (fitted.edges, None, Some(fitted.outcome.error()))
        } else if refine {
            let fit::Improved { edges, measurement, .. } =
                fit::improve(context, store, &options, None)?;
            (edges, None, measurement.converged().then(|| measurement.error()))
        } else {
            let mut kept = EdgeSpill::new(context)?;
            let guarantee = sample::sample(context, store, &options, &mut kept)?.guarantee;
            (kept, guarantee.map(|guarantee| guarantee.eps), None)
        };
        let Labels::Integers(labels) = store.labels(context)? else {
            return Err(Error::damaged(store.path(), "its labels are not integers"));
        };
        Ok(Sparsifier { kept, labels, guaranteed_error, measured_error })
    }
}

/// A weighted sample of a [`Graph`], on disk until it is dropped.
pub struct Sparsifier {
    kept: EdgeSpill,
    labels: Buffer<u64>,
    guaranteed_error: Option<f64>,
    measured_error: Option<f64>,
}

impl Sparsifier {
    /// The number of edges kept.
    pub fn edges_kept(&self) -> u64 {
        self.kept.edges()
    }

    /// The error that a theorem promises with probability 1 − 1/n, if one applies.
    pub fn guaranteed_error(&self) -> Option<f64> {
        self.guaranteed_error
    }

    /// The error that was measured, if it was.
    pub fn measured_error(&self) -> Option<f64> {
        self.measured_error
    }

    /// Each kept edge once, as `(u, v, weight)`. An item is an error if the disk fails.
    pub fn edges(&self) -> impl Iterator<Item = Result<(u64, u64, f64)>> {
        (0..self.kept.chunks()).flat_map(|chunk| {
            let mut edges = Vec::new();
            let failure = self.kept.read(chunk, &mut edges).inspect_err(|_| edges.clear()).err();
            let label = |node: u32| self.labels[node as usize];
            let labelled =
                move |Edge { row, target, weight }| Ok((label(row), label(target), weight));
            edges.into_iter().map(labelled).chain(failure.map(Err))
        })
    }
}

/// Edges from an iterator, which stays on the caller's thread.
struct Listed<I>(I);

impl<I: Iterator<Item = (u64, u64, Option<f64>)>> Source for Listed<I> {
    type Report = ();

    fn read<S: Sink>(self, _: &Context, sinks: &mut [S]) -> Result<()> {
        let mut batch = Batch::default();
        for (a, b, weight) in self.0 {
            if let Some(weight) = weight.filter(|weight| !(*weight > 0.0 && weight.is_finite())) {
                let message = format!(
                    "the edge {a}, {b} has weight {weight}; weights must be positive and finite"
                );
                return Err(Error::Invalid(message));
            }
            batch.labels.extend([a, b]);
            batch.weights.extend(weight);
            if batch.is_full() {
                sinks[0].accept(&mut batch)?;
                batch.clear();
            }
        }
        sinks[0].accept(&mut batch)
    }
}
