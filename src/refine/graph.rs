//! What refinement needs of the graph.

use crate::graph::sorted::BlockLists;
use crate::linalg::operator::LaplacianOp;
use crate::linalg::prepared::PreparedGraph;
use crate::score::InverseDegrees;
use std::sync::Arc;

/// What a refusal calls the memory of refinement.
pub(super) const WHAT: &str = "⟨refine=true⟩";

/// One graph in the forms that refinement reads.
pub struct RefinedGraph<'a> {
    pub prepared: &'a PreparedGraph<'a>,
    pub laplacian: &'a dyn LaplacianOp,
    pub degrees: Arc<InverseDegrees>,
    /// The edges that stay as they are, which any sample to refine must hold.
    pub pins: Option<&'a BlockLists<'a>>,
}
