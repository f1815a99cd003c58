//! What refinement needs of the graph.

use crate::linalg::operator::LaplacianOp;
use crate::linalg::prepared::PreparedGraph;
use crate::score::InverseDegrees;
use crate::store::StoredGraph;
use std::sync::Arc;

/// What a refusal calls the memory of refinement.
pub(super) const WHAT: &str = "⟨refine=true⟩";

/// One graph in the forms that refinement reads.
pub struct RefinedGraph<'a> {
    pub store: &'a StoredGraph,
    pub prepared: &'a PreparedGraph<'a>,
    pub laplacian: &'a dyn LaplacianOp,
    pub degrees: Arc<InverseDegrees>,
}
