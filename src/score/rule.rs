//! What every score provides.

use super::inverse_degrees::InverseDegrees;
use crate::base::error::Result;
use crate::graph::{Columns, EdgeBlock};
use crate::runtime::context::Context;
use crate::store::StoredGraph;
use std::sync::Arc;

/// A score, before it has seen a graph.
pub struct ScoreKind {
    /// Whether the common neighbours must be counted first.
    pub needs_counts: bool,
    pub prepare: fn(RuleInputs) -> Result<Box<dyn Rule>>,
}

/// What a score is prepared from.
#[derive(Clone, Copy)]
pub struct RuleInputs<'a> {
    pub context: &'a Context,
    pub store: &'a StoredGraph,
    /// The t past which more common neighbours lower the score no further.
    pub cap: Option<u32>,
    /// Whether the scheme will balance the weighted degrees itself.
    pub is_for_balancing: bool,
}

impl RuleInputs<'_> {
    /// The lowest common-neighbour score that the cap allows.
    pub(super) fn floor(&self) -> f64 {
        self.cap.map_or(0.0, EdgeBlock::plain_score)
    }
}

/// A score, prepared for one graph.
pub trait Rule: Send + Sync {
    /// What it needs to know of each edge.
    fn columns(&self) -> Columns;

    /// Appends a positive score for each edge of `block`.
    fn scores(&self, block: &EdgeBlock, scores: &mut Vec<f64>);

    /// Appends each edge's weight over the typical one at its ends, if it knows that of a weighted graph.
    fn relative_weights(&self, _block: &EdgeBlock, _relative: &mut Vec<f32>) {}

    /// Whether every score is at least the edge's weight times its effective resistance, given
    /// exact counts. The theorems need that.
    fn is_a_bound(&self) -> bool {
        false
    }

    /// From 0 for a clustered graph to 1 for one with few triangles, if the score depends on that.
    fn triangle_scarcity(&self) -> f64 {
        0.0
    }

    /// The inverse degrees, if it holds them anyway.
    fn inverse_degrees(&self) -> Option<Arc<InverseDegrees>> {
        None
    }
}
