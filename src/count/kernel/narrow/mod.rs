//! The support of edges whose weights lie within a factor of [`SPAN`], in fixed-point arithmetic.
//!
//! An edge's support is its resistance times the conductances of its paths. So only those are added
//! up, and the product is taken afterwards. The sum is exact, so the work may be divided in any
//! way. The loops here are the definition, which every kernel must match bit for bit.

mod probe;
mod strip;
#[cfg(test)]
mod tests;

pub use probe::{Row, collect};
pub use strip::Strip;
pub(super) use {probe::*, strip::*};

use super::gain::Resistance;
use bytemuck::{Pod, Zeroable};

/// The heaviest weight is at most this many times the lightest. A path then has 256 units at least.
pub const SPAN: f64 = 4096.0;
/// A [`Sum`] can count the triangles of rows this long, and of as many in-edges as a task makes.
pub const LONGEST_ROW: usize = 1 << 21;
/// What the heaviest weight conducts.
pub(super) const UNITS: f32 = (1 << 21) as f32;
/// The resistance of no edge. A path through it conducts less than a unit.
pub(super) const OPEN: f32 = (1u64 << 32) as f32;
/// Added to the bits of an `f32`, this raises it by 16 parts in 2²⁴ at least. Half of that, for a path
/// whose other edge is exact, outweighs the seven roundings from a weight to a conductance.
const MARGIN: u32 = 16;

/// One over a weight, in units of one over the `heaviest`, and a little more unless that is 1.
/// Zero stands for no edge.
#[inline]
pub fn resistance(weight: f64, heaviest: f64) -> Resistance {
    let margin = if weight == heaviest { 0 } else { MARGIN };
    OPEN.to_bits() - (((heaviest / weight) as f32).to_bits() + margin)
}

#[inline(always)]
fn ohms(code: Resistance) -> f32 {
    f32::from_bits(OPEN.to_bits().wrapping_sub(code))
}

/// For each edge of a triangle, the whole units that the other two conduct. It is zero just if one
/// of those is [`OPEN`]. One division serves all three.
#[inline(always)]
fn conductances([a, b, c]: [f32; 3]) -> [u32; 3] {
    let paths = [b + c, a + c, a + b];
    let first_two = paths[0] * paths[1];
    let all = UNITS / (first_two * paths[2]);
    let by_first_two = all * paths[2];
    [by_first_two * paths[1], by_first_two * paths[0], all * first_two]
        .map(|units| units as i32 as u32)
}

/// The triangles of an edge and its [`conductances`] in them, in one number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Sum(pub u64);

impl Sum {
    /// The bits below the triangles.
    pub(super) const BITS: u32 = 42;

    #[inline(always)]
    pub(super) fn new(triangles: u32, conductances: u64) -> Self {
        Self(u64::from(triangles) << Self::BITS | conductances)
    }

    /// What one triangle gives each of its edges.
    #[inline]
    pub fn of(triangle: [Resistance; 3]) -> [Self; 3] {
        conductances(triangle.map(ohms)).map(|units| Self::new(1, units.into()))
    }

    #[inline]
    pub fn triangles(self) -> u32 {
        (self.0 >> Self::BITS) as u32
    }

    /// The support of an edge of this resistance in units of 2⁻³², never more than the true one.
    #[inline]
    pub fn support(self, own: Resistance) -> u64 {
        let units = self.0 & ((1 << Self::BITS) - 1);
        let least = if ohms(own) == 1.0 { 1.0 } else { ohms(own + 2 * MARGIN) };
        units.saturating_mul((least * ((1u64 << 32) as f32 / UNITS)) as i32 as u64)
    }
}

impl std::ops::AddAssign for Sum {
    /// It wraps only where it takes the misses of a probe.
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.0 = self.0.wrapping_add(other.0);
    }
}
