//! The range of a graph's weights, and a unit that makes their scale irrelevant.

use super::block::{Columns, EdgeBlock};
use super::source::{Adjacency, scan};
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;

/// In the new unit no weight is above 2 to this power, which leaves room for sums.
const LARGEST_EXPONENT: i32 = 900;

/// The lightest and the heaviest weight.
#[derive(Clone, Copy, Debug)]
pub struct WeightRange {
    pub lightest: f64,
    pub heaviest: f64,
    /// Powers of two whose product is one over the unit, which itself may be too small for that.
    factors: [f64; 2],
}

impl WeightRange {
    /// Takes one pass over a weighted graph.
    pub fn of(context: &Context, graph: &dyn Adjacency) -> Result<Self> {
        if graph.is_plain() || graph.edge_count() == 0 {
            return Ok(Self::between(1.0, 1.0));
        }
        context.progress.start("reading the weights", Some(graph.edge_count()), Unit::Edges);
        // Positive floats are in the order of their bits.
        let in_block = |block: &EdgeBlock| {
            let bits = || block.weights.iter().map(|weight| weight.to_bits());
            (bits().min().unwrap_or(u64::MAX), bits().max().unwrap_or(0))
        };
        let (mut lightest, mut heaviest) = (u64::MAX, 0);
        scan(context, graph, Columns::Weights, in_block, |(least, most)| {
            (lightest, heaviest) = (lightest.min(least), heaviest.max(most));
        })?;
        Ok(Self::between(f64::from_bits(lightest), f64::from_bits(heaviest)))
    }

    /// The range from `lightest` to `heaviest`, which are positive and finite.
    pub fn between(lightest: f64, heaviest: f64) -> Self {
        let [low, high] = [lightest, heaviest].map(libm::ilogb);
        let unit = (low + high).div_euclid(2).max(high - LARGEST_EXPONENT);
        let factors = [unit / 2, unit - unit / 2].map(|exponent| libm::scalbn(1.0, -exponent));
        Self { lightest, heaviest, factors }
    }

    /// `weight` in a unit in the middle of the range. The unit is a power of two, so this is exact,
    /// and gives the same for a graph whose weights were all multiplied by one.
    #[inline]
    pub fn normal(&self, weight: f64) -> f64 {
        weight * self.factors[0] * self.factors[1]
    }

    /// Whether the heaviest weight is more than 2 to the power `bits` times the lightest.
    pub fn spans_more_than(&self, bits: i32) -> bool {
        libm::ilogb(self.heaviest) - libm::ilogb(self.lightest) > bits
    }

    /// Whether floats can hold every weight in the new unit, and sums of them.
    pub fn fits_one_unit(&self) -> bool {
        !self.spans_more_than(2 * LARGEST_EXPONENT)
    }
}
