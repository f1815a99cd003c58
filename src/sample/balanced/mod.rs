//! The balanced scheme: keeps each node's weighted degree close to its own while it samples.
//!
//! No theorem covers it, so its error has to be measured. `docs/verify.md` has the rule.

mod chance;
mod mend;
mod walk;

use super::histogram::Histogram;
use super::score::{Scorer, weighted_degrees};
use crate::budget::Buffer;
use crate::context::Context;
use crate::edge_spill::EdgeSpill;
use crate::error::{Error, Result};
use chance::Chance;

/// A sample may miss the size asked by one part in this many before it is drawn again.
const SIZE_PRECISION: u64 = 160;
const MOST_ATTEMPTS: usize = 10;

/// A balanced sample.
pub struct Balanced {
    pub edges: EdgeSpill,
    /// The fewest edges that keep every component whole, and so the smallest possible sample.
    pub forest_edges: u64,
}

/// Draws balanced samples of any size from one store.
pub struct Balancer<'a> {
    context: &'a Context,
    scorer: Scorer<'a>,
    scores: Histogram,
    /// The square root of each node's weighted degree.
    root_degrees: Buffer<f64>,
}

impl<'a> Balancer<'a> {
    pub fn new(context: &'a Context, scorer: Scorer<'a>) -> Result<Self> {
        let nodes = scorer.store().graph().nodes;
        context.budget.require(24 * nodes, "balanced sampling")?;
        let mut root_degrees = weighted_degrees(context, scorer.store())?;
        if root_degrees.iter().any(|degree| degree.is_infinite()) {
            return Err(too_heavy());
        }
        root_degrees.iter_mut().for_each(|degree| *degree = degree.sqrt());
        let scores = Histogram::of(context, &scorer, |_, _| ())?;
        Ok(Self { context, scorer, scores, root_degrees })
    }

    /// The edges that the independent scheme would keep at `rate`.
    pub fn edges_at(&self, rate: f64) -> u64 {
        self.scores.sum(|score| (rate * score).min(1.0)).ceil() as u64
    }

    /// Draws about `wanted` edges, or a spanning forest if that is larger. The `pinned` edges,
    /// which are sorted `(row, target)` pairs, are sure to be among them.
    pub fn draw(&self, wanted: u64, seed: u64, pinned: &[(u32, u32)]) -> Result<Balanced> {
        let (context, store) = (self.context, self.scorer.store());
        let attempt = |expected: f64| {
            let chance = Chance::keeping(&self.scores, expected, store.graph());
            let (mut edges, components) = walk::walk(self, chance, seed, pinned)?;
            let forest_edges = mend::reconnect(context, store, components, &mut edges)?;
            Ok(Balanced { edges, forest_edges })
        };

        // Reconnecting adds edges that cannot be foreseen, which in a thin sample are many.
        let mut expected = wanted as f64;
        let mut best: Balanced = attempt(expected)?;
        let (mut kept, mut slope) = (best.edges.edges() as f64, 1.0);
        let miss = |sample: &Balanced| sample.edges.edges().abs_diff(wanted);
        for _ in 1..MOST_ATTEMPTS {
            if wanted <= best.forest_edges {
                best = attempt(0.0)?;
                break;
            }
            if miss(&best) <= wanted / SIZE_PRECISION {
                break;
            }
            let next = (expected + (wanted as f64 - kept) / slope).max(expected / 4.0);
            let sample = attempt(next)?;
            let rise = sample.edges.edges() as f64 - kept;
            // A step this small shows only noise.
            if (next - expected).abs() > wanted as f64 / 50.0 {
                slope = (rise / (next - expected)).clamp(0.05, 1.0);
            }
            (expected, kept) = (next, kept + rise);
            if miss(&sample) < miss(&best) {
                best = sample;
            }
        }
        mend::match_degrees(context, &self.root_degrees, &mut best.edges)?;
        Ok(best)
    }
}

fn too_heavy() -> Error {
    Error::Invalid("a sampled weight is too large for a float; scale the weights down".into())
}
