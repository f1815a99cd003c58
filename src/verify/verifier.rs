//! Readies one graph for any number of measurements against it.

use crate::base::error::{Error, Result};
use crate::base::names::choices;
use crate::graph::{Adjacency, EdgeSource};
use crate::linalg::eigen::{EigenOptions, Eigensolver, Pencil};
use crate::linalg::operator::LaplacianOp;
use crate::linalg::prepared::{PreparedGraph, ample_bytes, certain_bytes};
use crate::linalg::vector::VECTORS;
use crate::runtime::context::Context;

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
    pub(crate) laplacian: Box<dyn LaplacianOp>,
    /// The one in use, which is never `Auto`.
    pub preconditioner: Preconditioner,
    pub options: EigenOptions,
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
        Self::leaving(graph, context, choice, &|_| 0)
    }

    /// As [`Self::new`], but leaves as many bytes as `room` says for other work on the graph.
    pub(crate) fn leaving(
        graph: &'a dyn Adjacency,
        context: &'a Context,
        choice: Preconditioner,
        room: &dyn Fn(&PreparedGraph) -> u64,
    ) -> Result<Self> {
        use Preconditioner::*;
        let prepare = |used| Ok((PreparedGraph::new(graph, context, used == Multilevel)?, used));
        let (prepared, preconditioner) =
            match prepare(if choice == Auto { Multilevel } else { choice }) {
                Err(Error::Memory { .. }) if choice == Auto => prepare(Diagonal),
                prepared => prepared,
            }?;
        let _room = context.budget.reserve(room(&prepared), VECTORS)?;
        context.budget.require(prepared.min_bytes(), VECTORS)?;
        let laplacian = prepared.laplacian()?;
        Ok(Self { prepared, laplacian, preconditioner, options: EigenOptions::default() })
    }

    /// Readies the measurement of one sparsifier.
    pub fn start<'s>(&'s self, edges: &'s dyn EdgeSource) -> Result<Eigensolver<'s>> {
        let Self { prepared, laplacian, options, .. } = self;
        let sparsifier = prepared.laplacian_of(edges, Some("arranging the sample"))?;
        Eigensolver::new(Pencil { prepared, graph: &**laplacian, sparsifier, edges }, *options)
    }
}
