//! What edges are compared by: a measure, and a hash of their labels for ties.

use super::graph::{Selectable, WHAT};
use crate::base::error::Result;
use crate::base::label::Label;
use crate::base::random::Random;
use crate::graph::{Columns, EdgeBlock};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch_far;
use crate::score::InverseDegrees;
use std::sync::Arc;
use twox_hash::XxHash64;

/// A figure of an edge that is not negative. Higher is better.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Weight,
    Triangles,
    Jaccard,
    /// Minus the logarithm of the disparity filter's p-value. Its score, 1 − p, rounds to 1 on all
    /// the strongest edges.
    Disparity,
    /// The degree of the other end, which alone depends on the end from which the edge is seen.
    OtherDegree,
}

impl Measure {
    pub fn columns(self) -> Columns {
        if matches!(self, Self::Triangles | Self::Jaccard) {
            Columns::All
        } else {
            Columns::Weights
        }
    }

    /// The score that users see for a `figure`.
    pub fn score(self, figure: f64) -> f64 {
        if self == Self::Disparity { -libm::expm1(-figure) } else { figure }
    }
}

/// A measure, prepared for one graph.
pub struct Ranking<'a> {
    pub context: &'a Context,
    pub graph: &'a dyn Selectable,
    pub measure: Measure,
    /// Empty unless the measure needs them.
    pub degrees: Buffer<u32>,
    strengths: Option<Arc<InverseDegrees>>,
    /// An odd hash of each label.
    pub hashes: Buffer<u32>,
}

/// The tie-breaker of an edge whose ends have these hashes. For each end it is multiplicative hashing
/// of the other, so no two nodes share their preferences.
#[inline(always)]
pub fn tie(one: u32, other: u32) -> u32 {
    one.wrapping_mul(other)
}

impl<'a> Ranking<'a> {
    pub fn new(
        context: &'a Context,
        graph: &'a dyn Selectable,
        measure: Measure,
        seed: u64,
    ) -> Result<Self> {
        let degrees = match measure {
            Measure::Weight | Measure::Triangles => context.budget.buffer(0, WHAT)?,
            _ => graph.degrees(context)?,
        };
        let strengths = (measure == Measure::Disparity).then(|| graph.inverse_strengths(context));
        let strengths = strengths.transpose()?;
        let mut hashes = context.budget.buffer(graph.nodes(), WHAT)?;
        let (mut slots, key) = (hashes.iter_mut(), Random::new(seed, "ties", 0).bits());
        graph.store().scan_labels(|label| {
            let hash = match label {
                Label::Integer(value) => XxHash64::oneshot(key, &value.to_le_bytes()),
                Label::Text(text) => XxHash64::oneshot(!key, text.as_bytes()),
            };
            slots.next().into_iter().for_each(|slot| *slot = hash as u32 | 1);
            Ok(())
        })?;
        Ok(Self { context, graph, measure, degrees, strengths, hashes })
    }

    /// Replaces `figures` with those of the edges of `block`, as seen from their rows.
    pub fn figures(&self, block: &EdgeBlock, figures: &mut Vec<f64>) {
        let degrees = &*self.degrees;
        let of_target = |edge: usize| {
            prefetch_far(degrees, block.target_ahead(edge));
            f64::from(degrees[block.targets[edge] as usize])
        };
        let all = 0..block.targets.len();
        figures.clear();
        match (self.measure, &self.strengths) {
            (Measure::Triangles, _) => figures.extend(block.counts.iter().map(|&t| f64::from(t))),
            (Measure::OtherDegree, _) => figures.extend(all.map(of_target)),
            (Measure::Jaccard, _) => {
                for (row, edges) in block.rows() {
                    let here = f64::from(degrees[row as usize]);
                    figures.extend(edges.map(|edge| {
                        let common = f64::from(block.counts[edge]);
                        common / (here + of_target(edge) - common)
                    }));
                }
            }
            (_, Some(strengths)) => {
                let at_end = |node: u32, weight: f64| match degrees[node as usize] {
                    0 | 1 => 0.0,
                    degree => {
                        let share = strengths.share(node, weight).min(1.0);
                        f64::from(degree - 1) * libm::log1p(-share).abs()
                    }
                };
                let edges = block.edges();
                figures.extend(
                    edges.map(|it| at_end(it.row, it.weight).max(at_end(it.target, it.weight))),
                );
            }
            _ => figures.extend(all.map(|edge| block.weight(edge))),
        }
    }

    /// The figure of an edge of `row` as seen from its target, given that from the row.
    #[inline]
    pub fn seen_from_target(&self, row: u32, figure: f64) -> f64 {
        if self.measure == Measure::OtherDegree {
            self.degrees[row as usize].into()
        } else {
            figure
        }
    }

    /// Replaces `ties` with the tie-breakers of the edges of `block`.
    pub fn ties(&self, block: &EdgeBlock, ties: &mut Vec<u32>) {
        let hashes = &*self.hashes;
        ties.clear();
        for (row, edges) in block.rows() {
            let here = hashes[row as usize];
            ties.extend(edges.map(|edge| {
                prefetch_far(hashes, block.target_ahead(edge));
                tie(here, hashes[block.targets[edge] as usize])
            }));
        }
    }
}
