//! How a positive figure is spread over the edges that are not pinned, to within 0.1%.

use super::scorer::Scorer;
use crate::base::error::Result;
use crate::graph::EdgeBlock;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items, per_thread};
use crate::runtime::progress::Unit;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A bucket is the floats that share their exponent and this many leading bits.
const PRECISION: u32 = 9;
const SHIFT: u32 = 52 - PRECISION;
/// Figures from 2⁻⁶⁴ to 2⁶⁴ have buckets of their own.
const FIRST: u64 = (1023 - 64) << PRECISION;
const BUCKETS: usize = 128 << PRECISION;

/// How many terms of a sum are worked out together, in vector instructions.
const TERMS_AT_ONCE: usize = 64;

/// Fractions are summed in this unit. Integers add up the same in any order.
const SUM_UNIT: f64 = (1u64 << 24) as f64;

/// The buckets that are not empty, rising. Whole counts make it the same on any threads.
#[derive(Clone)]
pub struct Histogram {
    /// The middle and the count of each, ready for the hundreds of sums that a search takes.
    middles: Vec<f64>,
    counts: Vec<f64>,
    /// For each, the mean root of a figure times its edge's relative weight, which is 1 unless it is known.
    roots: Vec<f64>,
    /// The number of pinned edges, and the sum of their figures.
    pinned: f64,
    pinned_total: f64,
}

/// The edges in a bucket, and the sum of the roots of their relative weights.
type Bucket = [u64; 2];

#[inline]
fn bucket_of(figure: f64) -> usize {
    ((figure.to_bits() >> SHIFT).saturating_sub(FIRST) as usize).min(BUCKETS - 1)
}

fn floor_of(bucket: usize) -> f64 {
    f64::from_bits((FIRST + bucket as u64) << SHIFT)
}

impl Histogram {
    /// Scans the graph. `figures` may turn each block's scores into other figures.
    pub fn of(
        context: &Context,
        scorer: &Scorer,
        figures: &(dyn Fn(&EdgeBlock, &mut [f64]) + Sync),
    ) -> Result<Self> {
        let (graph, pinned_total) = (scorer.graph, AtomicU64::new(0));
        context.progress.start("choosing the rate", Some(graph.edge_count()), Unit::Edges);
        let mut workers = per_thread(context, || {
            Ok((scorer.reader(context)?, context.budget.buffer::<Bucket>(BUCKETS, "sampling")?))
        })?;
        for_each(context, &mut workers, items(0..graph.blocks()), |(reader, counts), index| {
            let ((block, scores), counts) = (reader.read(index)?, &mut counts[..]);
            figures(block, scores);
            context.progress.advance(scores.len() as u64);
            let (figures, relative) = (reader.latest().1, reader.relative_weights());
            let root = |edge: usize| {
                (relative.get(edge).map_or(1.0, |it| it.sqrt()) * SUM_UNIT as f32) as i64 as u64
            };
            for (edge, &figure) in figures.iter().enumerate() {
                let [count, roots] = &mut counts[bucket_of(figure)];
                (*count, *roots) = (*count + 1, *roots + root(edge));
            }
            let mut total = 0;
            for edge in reader.pinned() {
                let [count, roots] = &mut counts[bucket_of(figures[edge])];
                (*count, *roots) = (*count - 1, *roots - root(edge));
                total += (figures[edge] * SUM_UNIT).round() as u64;
            }
            pinned_total.fetch_add(total, Relaxed);
            Ok(())
        })?;
        let totals = (0..BUCKETS).map(|bucket| {
            (bucket, [0, 1].map(|of| workers.iter().map(|(_, counts)| counts[bucket][of]).sum()))
        });
        Ok(Self {
            pinned: scorer.pinned() as f64,
            pinned_total: pinned_total.into_inner() as f64 / SUM_UNIT,
            ..Self::of_buckets(totals.filter(|&(_, [count, _])| count > 0))
        })
    }

    fn of_buckets(buckets: impl Iterator<Item = (usize, Bucket)>) -> Self {
        let entry = |(bucket, [count, roots]): (usize, Bucket)| {
            let middle = (floor_of(bucket) + floor_of(bucket + 1)) / 2.0;
            (middle, count as f64, middle.sqrt() * roots as f64 / SUM_UNIT / count as f64)
        };
        let (middles, counts, roots) = buckets.map(entry).collect();
        Self { middles, counts, roots, pinned: 0.0, pinned_total: 0.0 }
    }

    #[cfg(test)]
    pub fn of_equal(figure: f64, edges: u64) -> Self {
        Self::of_buckets(std::iter::once((bucket_of(figure), [edges, edges * SUM_UNIT as u64])))
    }

    /// The number of pinned edges.
    pub fn pinned(&self) -> f64 {
        self.pinned
    }

    /// The sum of the figures of all edges, pinned or not.
    pub fn total(&self) -> f64 {
        self.sum(|figure| figure) + self.pinned_total
    }

    /// The sum of `term` over the figures of the edges that are not pinned.
    pub fn sum(&self, term: impl Fn(f64) -> f64) -> f64 {
        self.sum_with_roots(|figure, _| term(figure))
    }

    /// The same for a `term` that also takes the mean root of the edges with that figure.
    pub fn sum_with_roots(&self, term: impl Fn(f64, f64) -> f64) -> f64 {
        let (mut sum, mut terms) = (0.0, [0.0; TERMS_AT_ONCE]);
        let chunks = self.middles.chunks(TERMS_AT_ONCE).zip(self.counts.chunks(TERMS_AT_ONCE));
        for ((middles, counts), roots) in chunks.zip(self.roots.chunks(TERMS_AT_ONCE)) {
            for (((slot, &middle), count), &root) in
                terms.iter_mut().zip(middles).zip(counts).zip(roots)
            {
                *slot = count * term(middle, root);
            }
            // One by one, since the bytes of a sample depend on the rounding.
            sum = terms[..counts.len()].iter().fold(sum, |sum, term| sum + term);
        }
        sum
    }

    /// A value that about `edges` of the figures lie below.
    pub fn value_above(&self, mut edges: u64) -> f64 {
        for (&middle, &count) in self.middles.iter().zip(&self.counts) {
            let (bucket, count) = (bucket_of(middle), count as u64);
            if edges <= count {
                return floor_of(bucket)
                    + (floor_of(bucket + 1) - floor_of(bucket)) * edges as f64 / count as f64;
            }
            edges -= count;
        }
        floor_of(BUCKETS)
    }
}

/// Where the rising function `rising` reaches `goal`, between two positive bounds.
pub fn solve(rising: impl Fn(f64) -> f64, goal: f64, mut low: f64, mut high: f64) -> f64 {
    for _ in 0..60 {
        let middle = (low * high).sqrt();
        *(if rising(middle) < goal { &mut low } else { &mut high }) = middle;
    }
    high
}
