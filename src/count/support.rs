//! How the support of a weighted graph's edges is worked out and added up.

use super::kernel::gain::QUANTUM_BITS;
use crate::store::{EdgeBlock, Kind, Store};

/// Up to this many wedges, double precision takes no time worth saving.
const FEW_WEDGES: u64 = 1 << 22;
/// An `f64` adds whole numbers exactly up to here, and a sum that has passed it stays past it.
/// So sums that stop here are the same in any order.
const MOST_QUANTA: u64 = 1 << 53;
/// A quantum in the store's units.
const QUANTUM: u64 = EdgeBlock::SUPPORT_UNIT as u64 >> QUANTUM_BITS;

/// The arithmetic of support. It depends on the graph alone, so that shards agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// Gains come from [`precise_gain`].
    Double,
    /// Gains come from [`super::kernel::gain`], and a thread adds them up as `f64`.
    Single,
}

impl Precision {
    /// `None` if edges have no support.
    pub fn of(store: &Store) -> Option<Self> {
        let graph = store.graph();
        let precision = if graph.wedges <= FEW_WEDGES { Self::Double } else { Self::Single };
        (graph.kind == Kind::Weighted).then_some(precision)
    }

    /// Adds two supports in the store's units.
    #[inline]
    pub fn add(self, a: u64, b: u64) -> u64 {
        match self {
            Self::Double => a.saturating_add(b),
            Self::Single => a.saturating_add(b).min(MOST_QUANTA * QUANTUM),
        }
    }

    /// Turns the bits of a thread's sum into the store's units.
    #[inline]
    pub fn units_of(self, bits: u64) -> u64 {
        match self {
            Self::Double => bits,
            Self::Single => quanta_to_units(f64::from_bits(bits)),
        }
    }
}

/// Turns a sum of quanta into the store's units.
#[inline]
pub fn quanta_to_units(quanta: f64) -> u64 {
    quanta.min(MOST_QUANTA as f64) as i64 as u64 * QUANTUM
}

/// What an edge gains from a path of two edges. Rounding down keeps its score an upper bound.
#[inline]
pub fn precise_gain(weight: f64, [first, second]: [f64; 2]) -> u64 {
    (EdgeBlock::SUPPORT_UNIT / (weight / first + weight / second)) as u64
}
