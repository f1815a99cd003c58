//! Uniform points on a torus, sorted into cells so that those near a point are found quickly.
//!
//! Cells halve along one axis after another. The points of any cell are consecutive, so a search
//! can stop at a cell of any size and treat it as one range with one bound on the distance.

use super::require;
use crate::base::error::Result;
use crate::base::names::choices;
use crate::base::random::Random;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use std::ops::Range;

const MAX_DIMENSIONS: usize = 16;
/// A coordinate is a `u32`, so that differences wrap around as the torus does.
const STEP: f64 = 1.0 / (1u64 << 32) as f64;
const POINTS: &str = "the positions of the nodes";

choices! {
    /// How distances along the axes combine.
    Norm for "norm" {
        /// The largest of them.
        Max = "max",
        /// The root of the sum of their squares.
        Euclidean = "euclidean",
    }
}

/// The unit cube with opposite faces joined.
#[derive(Clone, Copy, Debug)]
pub struct Torus {
    pub dimensions: usize,
    pub norm: Norm,
}

impl Torus {
    pub(super) fn check(self) -> Result<()> {
        let fits = (1..=MAX_DIMENSIONS).contains(&self.dimensions);
        require(fits, "⟨dimensions⟩ must be from 1 to 16")
    }

    /// The volume of a ball of radius one in flat space.
    pub(super) fn unit_ball(self) -> f64 {
        let half = self.dimensions as f64 / 2.0;
        match self.norm {
            Norm::Max => libm::exp2(self.dimensions as f64),
            Norm::Euclidean => libm::pow(std::f64::consts::PI, half) / libm::tgamma(half + 1.0),
        }
    }

    /// The distance to the power of the dimensions, from its square.
    #[inline]
    pub(super) fn volume(self, squared: f64) -> f64 {
        let odd = if self.dimensions % 2 == 1 { squared.sqrt() } else { 1.0 };
        (0..self.dimensions / 2).fold(odd, |product, _| product * squared)
    }

    #[inline]
    pub(super) fn squared_distance(self, a: &[u32], b: &[u32]) -> f64 {
        let gaps = a.iter().zip(b).map(|(a, b)| (a.wrapping_sub(*b) as i32).unsigned_abs());
        match self.norm {
            Norm::Max => square(gaps.max().unwrap_or(0)),
            Norm::Euclidean => gaps.map(square).sum(),
        }
    }
}

#[inline]
fn square(gap: u32) -> f64 {
    (f64::from(gap) * STEP) * (f64::from(gap) * STEP)
}

/// Points in the order of their cells. A point is known by its place in that order.
pub(super) struct Cloud {
    torus: Torus,
    /// How often the torus is halved to reach the smallest cells.
    depth: usize,
    /// The first point of each of the smallest cells, and the number of points.
    starts: Buffer<u32>,
    coordinates: Buffer<u32>,
    /// The points' numbers, which are independent of their positions.
    numbers: Buffer<u32>,
}

impl Cloud {
    /// The memory that each point takes, at most.
    pub fn bytes_per_point(torus: Torus) -> u64 {
        4 * torus.dimensions as u64 + 6
    }

    pub fn new(torus: Torus, len: usize, random: &mut Random, context: &Context) -> Result<Self> {
        let depth = (len / 2).max(1).ilog2() as usize;
        let mut starts = context.budget.buffer::<u32>((1 << depth) + 1, POINTS)?;
        let mut coordinates = context.budget.buffer(len * torus.dimensions, POINTS)?;
        let mut numbers = context.budget.buffer(len, POINTS)?;
        for _ in 0..len {
            starts[random.below(1 << depth) as usize + 1] += 1;
        }
        let mut points = coordinates.chunks_exact_mut(torus.dimensions);
        for cell in 0..1usize << depth {
            // The cell gives the high bits of each coordinate, and the rest are random.
            let mut corner = [(0u32, 0); MAX_DIMENSIONS];
            for level in 0..depth {
                let (low, bits) = &mut corner[level % torus.dimensions];
                *low |= ((cell >> (depth - 1 - level) & 1) as u32) << (31 - *bits);
                *bits += 1;
            }
            for point in points.by_ref().take(starts[cell + 1] as usize) {
                for (coordinate, (low, bits)) in point.iter_mut().zip(corner) {
                    *coordinate = low | random.bits() as u32 >> bits;
                }
            }
            starts[cell + 1] += starts[cell];
        }
        for point in 0..len {
            numbers[point] = point as u32;
            numbers.swap(point, random.below(point as u64 + 1) as usize);
        }
        Ok(Self { torus, depth, starts, coordinates, numbers })
    }

    pub fn len(&self) -> u64 {
        self.numbers.len() as u64
    }

    #[inline]
    pub fn position(&self, point: u64) -> &[u32] {
        &self.coordinates[point as usize * self.torus.dimensions..][..self.torus.dimensions]
    }

    #[inline]
    pub fn number(&self, point: u64) -> u32 {
        self.numbers[point as usize]
    }

    /// Covers the points before `limit` with cells, each shown to `visit` with a lower bound on
    /// its squared distance from `centre`. `visit` may return false to be shown the cell's halves
    /// instead, unless it is told that the cell has none.
    pub fn search(
        &self,
        centre: &[u32],
        limit: u64,
        visit: impl FnMut(Range<u64>, f64, bool) -> bool,
    ) {
        let (torus, depth, starts) = (self.torus, self.depth, &self.starts[..]);
        let sides = [Side { low: 0, last: u32::MAX, squared_gap: 0.0 }; MAX_DIMENSIONS];
        Search { torus, starts, centre, limit, sides, visit }.descend(0, depth, 0, 0.0);
    }
}

/// A cell's extent along one axis: `low` and the `last` steps after it.
#[derive(Clone, Copy)]
struct Side {
    low: u32,
    last: u32,
    squared_gap: f64,
}

struct Search<'a, V> {
    torus: Torus,
    starts: &'a [u32],
    centre: &'a [u32],
    limit: u64,
    sides: [Side; MAX_DIMENSIONS],
    visit: V,
}

impl<V: FnMut(Range<u64>, f64, bool) -> bool> Search<'_, V> {
    /// The cell holds 2^`height` of the smallest cells from `first` on, and splits along `axis`.
    fn descend(&mut self, first: usize, height: usize, axis: usize, squared: f64) {
        let end = self.limit.min(self.starts[first + (1 << height)].into());
        let points = self.starts[first].into()..end;
        if points.is_empty() || (self.visit)(points, squared, height == 0) || height == 0 {
            return;
        }
        let (whole, centre) = (self.sides[axis], self.centre[axis]);
        let next_axis = if axis + 1 == self.torus.dimensions { 0 } else { axis + 1 };
        let last = whole.last / 2;
        for (half, low) in [whole.low, whole.low + last + 1].into_iter().enumerate() {
            let past_end = centre.wrapping_sub(low).saturating_sub(last);
            let squared_gap = square(past_end.min(low.wrapping_sub(centre)));
            let squared = match self.torus.norm {
                Norm::Max => squared.max(squared_gap),
                Norm::Euclidean => squared + (squared_gap - whole.squared_gap),
            };
            self.sides[axis] = Side { low, last, squared_gap };
            self.descend(first + (half << (height - 1)), height - 1, next_axis, squared);
        }
        self.sides[axis] = whole;
    }
}
