//! How the support of a weighted graph's edges is worked out and added up.
//!
//! An edge's **support** is the conductance of its two-step paths over its own weight, and takes
//! the place of t/2. Each triangle adds a whole number that depends only on its weights, so the
//! sums are the same for every kernel, order and division of the work. The graph alone decides the
//! arithmetic.

use super::kernel::gain::QUANTUM_BITS;
use super::kernel::narrow;
use crate::base::error::Result;
use crate::graph::EdgeBlock;
use crate::graph::weight_range::WeightRange;
use crate::runtime::context::Context;
use crate::store::{Kind, StoredGraph};

/// Up to this many wedges, double precision takes no time worth saving.
const FEW_WEDGES: u64 = 1 << 22;
/// An `f64` adds whole numbers exactly up to here, and a sum that has passed it stays past it.
/// So sums that stop here are the same in any order.
const MAX_QUANTA: u64 = 1 << 53;
/// A quantum in the store's units.
const QUANTUM: u64 = EdgeBlock::SUPPORT_UNIT as u64 >> QUANTUM_BITS;
/// [`MAX_QUANTA`] in the store's units.
pub const MAX_SUPPORT: u64 = MAX_QUANTA * QUANTUM;

/// The arithmetic of support. It depends on the graph alone, so that shards agree.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    /// Gains come from [`precise_gain`].
    Double,
    /// Gains come from [`super::kernel::gain`], and a thread adds them up as `f64`.
    Single,
    /// Gains come from [`narrow`], and a thread's sums hold its counts too.
    Narrow { heaviest: f64 },
}

impl Precision {
    /// `None` if edges have no support. Takes a pass over the weights of a large graph.
    pub fn of(context: &Context, store: &StoredGraph) -> Result<Option<Self>> {
        let graph = store.graph();
        if graph.kind != Kind::Weighted {
            return Ok(None);
        }
        if has_few_wedges(store) {
            return Ok(Some(Self::Double));
        }
        let WeightRange { lightest, heaviest, .. } = WeightRange::of(context, store)?;
        let is_narrow =
            heaviest / lightest <= narrow::SPAN && store.largest_block() <= narrow::LONGEST_ROW;
        Ok(Some(if is_narrow { Self::Narrow { heaviest } } else { Self::Single }))
    }

    pub fn is_narrow(self) -> bool {
        matches!(self, Self::Narrow { .. })
    }
}

/// Whether edges have support beside their counts.
pub fn is_weighted(store: &StoredGraph) -> bool {
    store.graph().kind == Kind::Weighted
}

fn has_few_wedges(store: &StoredGraph) -> bool {
    store.graph().wedges <= FEW_WEDGES
}

/// Where the support of an edge of `store` stops growing.
pub fn max_support(store: &StoredGraph) -> u64 {
    if has_few_wedges(store) { u64::MAX } else { MAX_SUPPORT }
}

/// Turns a sum of quanta into the store's units.
#[inline]
pub fn quanta_to_units(quanta: f64) -> u64 {
    quanta.min(MAX_QUANTA as f64) as i64 as u64 * QUANTUM
}

/// What an edge gains from a path of two edges. Rounding down keeps its score an upper bound.
#[inline]
pub fn precise_gain(weight: f64, [first, second]: [f64; 2]) -> u64 {
    (EdgeBlock::SUPPORT_UNIT / (weight / first + weight / second)) as u64
}
