//! Readies one graph for any number of measurements against it.

use crate::base::error::{Error, Result};
use crate::base::names::choices;
use crate::base::units::MIB;
use crate::graph::weight_range::WeightRange;
use crate::graph::{Adjacency, EdgeSource};
use crate::linalg::eigen::{EigenOptions, Eigensolver, Pencil, RandomVectors};
use crate::linalg::operator::LaplacianOp;
use crate::linalg::prepared::{Preparation, PreparedGraph, ample_bytes, certain_bytes};
use crate::linalg::vector::VECTORS;
use crate::projection::Star;
use crate::runtime::context::Context;
use crate::store::{Memberships, StoredGraph};

/// Star weights may span 2 to this power. More can take supernodes, which need the pairs.
const MAX_STAR_SPAN_BITS: i32 = 48;

choices! {
    /// What speeds the solvers up. The choice decides whether they converge, not what they may claim.
    #[derive(Default)]
    Preconditioner for "preconditioner" {
        /// `Multilevel` if the budget allows, else `Diagonal`.
        #[default]
        Auto = "auto",
        /// Clusters of nodes at every scale, which thin cuts and long paths need.
        Multilevel = "multilevel",
        /// The degrees alone.
        Diagonal = "diagonal",
    }
}

/// Measures sparsifiers against one graph.
pub struct Verifier<'a> {
    pub(crate) prepared: PreparedGraph<'a>,
    /// L_G.
    pub(crate) laplacian: Box<dyn LaplacianOp + 'a>,
    /// The one in use, which is never `Auto`.
    pub preconditioner: Preconditioner,
    pub options: EigenOptions,
    pub random: RandomVectors,
}

impl<'a> Verifier<'a> {
    /// Less than any measurement needs, and what is enough for one, in bytes.
    pub fn bytes(graph: &dyn Adjacency, context: &Context) -> [u64; 2] {
        [certain_bytes(graph, context), ample_bytes(graph, context)]
    }

    /// Builds the preconditioner, or refuses a budget that could not hold a measurement.
    pub fn new(
        graph: &'a dyn Adjacency,
        context: &'a Context,
        choice: Preconditioner,
    ) -> Result<Self> {
        Self::leaving(graph, context, choice, Preparation::default(), &|_| 0)
    }

    /// As [`Self::new`], but leaves as many bytes as `room` says for other work on the graph.
    pub(crate) fn leaving(
        graph: &'a dyn Adjacency,
        context: &'a Context,
        choice: Preconditioner,
        how: Preparation,
        room: &dyn Fn(&PreparedGraph) -> u64,
    ) -> Result<Self> {
        let prepare = |multilevel| PreparedGraph::new(graph, context, multilevel, how);
        Self::preparing(&prepare, context, choice, room)
    }

    /// As [`Self::new`] for a projection, without its pairs. `None` if its weights span too much for that.
    pub(crate) fn of_stars(
        star: &'a Star,
        context: &'a Context,
        choice: Preconditioner,
    ) -> Result<Option<Self>> {
        let weights = WeightRange::of(context, star)?;
        if weights.spans_more_than(MAX_STAR_SPAN_BITS) {
            return Ok(None);
        }
        let prepare = |multilevel| {
            PreparedGraph::of_stars(star, star.members(), weights, context, multilevel)
        };
        Self::preparing(&prepare, context, choice, &|_| 0).map(Some)
    }

    /// As [`Self::bytes`], for [`Self::of_stars`] on the projection in `store`, with its norms.
    pub(crate) fn bytes_of_stars(
        store: &StoredGraph,
        memberships: &Memberships,
        context: &Context,
    ) -> [u64; 2] {
        let (nodes, groups) = (store.graph().nodes, memberships.info.stored_groups);
        let readers = 200 * (memberships.largest_block() * context.threads()) as u64;
        let least = certain_bytes(store, context) + 24 * nodes;
        let coarsest = 128 * memberships.info.stored_memberships.min(1 << 20);
        [
            least,
            least
                + 64 * nodes
                + 48 * groups
                + readers
                + coarsest
                + 16 * MIB * context.threads() as u64,
        ]
    }

    fn preparing(
        prepare: &dyn Fn(bool) -> Result<PreparedGraph<'a>>,
        context: &'a Context,
        choice: Preconditioner,
        room: &dyn Fn(&PreparedGraph) -> u64,
    ) -> Result<Self> {
        use Preconditioner::*;
        let prepare = |used| Ok((prepare(used == Multilevel)?, used));
        let (prepared, preconditioner) =
            match prepare(if choice == Auto { Multilevel } else { choice }) {
                Err(Error::Memory { .. }) if choice == Auto => prepare(Diagonal),
                prepared => prepared,
            }?;
        let _room = context.budget.reserve(room(&prepared), VECTORS)?;
        context.budget.require(prepared.min_bytes(), VECTORS)?;
        let laplacian = prepared.laplacian()?;
        Ok(Self {
            prepared,
            laplacian,
            preconditioner,
            options: EigenOptions::default(),
            random: RandomVectors::default(),
        })
    }

    /// Readies the measurement of one sparsifier.
    pub fn start<'s>(&'s self, edges: &'s dyn EdgeSource) -> Result<Eigensolver<'s>> {
        self.start_among(edges, None)
    }

    /// The same for a sample of `candidates`. They stand in for the edges of a projection where a
    /// failure is traced to edges, but never in the measurement.
    pub(crate) fn start_among<'s>(
        &'s self,
        edges: &'s dyn EdgeSource,
        candidates: Option<&'s dyn EdgeSource>,
    ) -> Result<Eigensolver<'s>> {
        let Self { prepared, laplacian, options, .. } = self;
        let sparsifier = prepared.laplacian_of(edges, Some("arranging the sample"))?;
        let graph_edges =
            if prepared.is_schur { candidates } else { Some(prepared.graph as &dyn EdgeSource) };
        Eigensolver::new(
            Pencil {
                prepared,
                graph: &**laplacian,
                sparsifier,
                edges,
                graph_edges,
                random: self.random,
            },
            *options,
        )
    }
}
