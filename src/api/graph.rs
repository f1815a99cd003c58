//! The short way: a graph that is built and counted, and three goals for its sparsifier.

use super::input::Input;
use super::reading::BuildOptions;
use super::resources::Resources;
use super::sample_options::SampleOptions;
use super::sparsifier::Sparsifier;
use super::store::Store;
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::input::Duplicates;
use crate::select::Size;
use crate::store::{CountInfo, GraphInfo};

/// The edges between two questions whether the job has been cancelled.
const EDGES_AT_A_TIME: u64 = 1 << 16;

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

/// An undirected graph on disk, with its common neighbours counted.
pub struct Graph {
    store: Store,
    sizes: GraphInfo,
    counts: CountInfo,
}

impl Graph {
    /// The graph in `store`, which is counted first if it has no counts.
    ///
    /// # Errors
    /// If the store is empty or damaged, or counting fails.
    pub fn open(mut store: Store) -> Result<Self> {
        if store.opened()?.counts().is_err() {
            store.count(&Default::default())?;
        }
        let opened = store.opened()?;
        Ok(Self { sizes: opened.graph().clone(), counts: opened.counts()?.clone(), store })
    }

    /// Sorts and counts `edges` in a temporary store, dropping direction, repeats and self-loops.
    ///
    /// # Errors
    /// If no edge is left, the memory cannot hold the nodes, or the disk fails.
    pub fn from_edges(
        edges: impl IntoIterator<Item = (u64, u64)>,
        resources: &Resources,
    ) -> Result<Self> {
        let options = BuildOptions { no_weights: true, ..Default::default() };
        Self::new(edges.into_iter().map(|(a, b)| (a, b, 1.0)), &options, resources)
    }

    /// As [`Self::from_edges`], with weights. The weights of a repeated pair are added up.
    ///
    /// # Errors
    /// Also if a weight is not positive and finite.
    pub fn from_weighted_edges(
        edges: impl IntoIterator<Item = (u64, u64, f64)>,
        resources: &Resources,
    ) -> Result<Self> {
        let options =
            BuildOptions { weights: true, duplicates: Duplicates::Sum, ..Default::default() };
        Self::new(edges.into_iter(), &options, resources)
    }

    /// The iterator stays on the caller's thread.
    fn new(
        edges: impl Iterator<Item = (u64, u64, f64)>,
        options: &BuildOptions,
        resources: &Resources,
    ) -> Result<Self> {
        let input = Input::filled_by(Box::new(|context, lists| {
            for (number, (a, b, weight)) in (1u64..).zip(edges) {
                if !(weight > 0.0 && weight.is_finite()) {
                    return Err(Error::Invalid(format!(
                        "the edge {a}, {b} has weight {weight}; weights must be positive and finite"
                    )));
                }
                lists[0].add(Label::Integer(a), Label::Integer(b), weight)?;
                if number.is_multiple_of(EDGES_AT_A_TIME) {
                    context.progress.advance(EDGES_AT_A_TIME);
                    context.check_cancelled()?;
                }
            }
            Ok(())
        }));
        let mut store = Store::temporary(resources)?;
        store.build(input, options)?;
        Self::open(store)
    }

    /// Its store, which offers every other job.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// The number of nodes.
    pub fn nodes(&self) -> u64 {
        self.sizes.nodes
    }

    /// The number of distinct edges.
    pub fn edges(&self) -> u64 {
        self.sizes.edges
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
        let (size, fit) = match goal {
            Goal::GuaranteedError(eps) => (Size::Eps(eps), false),
            Goal::MeasuredError(eps) => (Size::Eps(eps), true),
            Goal::Edges(edges) => (Size::Edges(edges), false),
        };
        self.store.sample(&SampleOptions { fit, refine, seed, ..SampleOptions::new(size) })
    }
}
