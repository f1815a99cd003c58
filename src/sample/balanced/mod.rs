//! The balanced scheme: keeps each node's weighted degree close to its own while it samples.
//!
//! No theorem covers it, so its error has to be measured. `docs/fit.md` has the rule.

mod bottlenecks;
mod chance;
mod reconnect;
mod scaling;
mod stages;
mod terms;
mod walk;

use super::degrees::InverseDegrees;
use super::histogram::Histogram;
use super::score::Scorer;
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::store::{Kind, Store};
use crate::structures::components::Components;
use crate::structures::edge_spill::EdgeSpill;
use chance::Chance;
use stages::StageRanges;
use std::sync::{Arc, OnceLock};

/// A sample may miss the size asked by one part in this many before it is drawn again.
const SIZE_PRECISION: u64 = 160;
const MOST_ATTEMPTS: usize = 10;
/// No edge is inflated so far that its score, scaled to a sum of 1 for each node, exceeds this.
const MOST_INFLATED_SCORE: f64 = 2.0;
/// An edge matters to its ends in full if their degrees explain this share of its score.
const FULL_HEFT: f64 = 0.25;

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
    pub(crate) scores: Histogram,
    /// The sum of the scores for each node, but at least 1, which is that of the degree score.
    mass: f64,
    degrees: Arc<InverseDegrees>,
    stage_ranges: StageRanges,
    /// The number of the graph's components, once a sample has shown it.
    components: OnceLock<u64>,
}

impl<'a> Balancer<'a> {
    /// What it keeps for the nodes, and what it takes for them besides while it draws.
    pub fn bytes(store: &Store) -> [u64; 2] {
        [8, 16].map(|bytes| bytes * store.graph().nodes)
    }

    pub fn new(context: &'a Context, scorer: Scorer<'a>) -> Result<Self> {
        let (store, degrees) = (scorer.store(), scorer.inverse_degrees(context)?);
        context.budget.require(Self::bytes(store)[1], "balanced sampling")?;
        let scores = Histogram::of(context, &scorer, |_, _| ())?;
        let mass = (scores.sum(|score| score) / store.graph().nodes as f64).max(1.0);
        let stage_ranges = StageRanges::of(store)?;
        Ok(Self {
            context,
            scorer,
            scores,
            mass,
            degrees,
            stage_ranges,
            components: OnceLock::new(),
        })
    }

    /// The share of the degree of `node` that `weight` makes up.
    #[inline]
    pub fn share(&self, node: u32, weight: f64) -> f64 {
        self.degrees.share(node, weight)
    }

    /// The edges that the independent scheme would keep at `rate`.
    pub fn edges_at(&self, rate: f64) -> u64 {
        self.scores.sum(|score| (rate * score).min(1.0)).ceil() as u64
    }

    /// Draws about `wanted` edges, or a heaviest spanning forest if that is larger. The `pinned`
    /// edges, which are sorted `(row, target)` pairs, are sure to be among them.
    pub fn draw(&self, wanted: u64, seed: u64, pinned: &[(u32, u32)]) -> Result<Balanced> {
        // Reconnecting adds edges that cannot be foreseen, which in a thin sample are many.
        let mut expected = wanted as f64;
        let mut best = self.choose(expected, seed, pinned)?;
        if wanted <= best.forest_edges {
            return self.forest();
        }
        let (mut kept, mut slope) = (best.edges.edges() as f64, 1.0);
        let miss = |sample: &Balanced| sample.edges.edges().abs_diff(wanted);
        for _ in 1..MOST_ATTEMPTS {
            if miss(&best) <= wanted / SIZE_PRECISION {
                break;
            }
            let next = (expected + (wanted as f64 - kept) / slope).max(expected / 4.0);
            let sample = self.choose(next, seed, pinned)?;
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
        self.scale(best)
    }

    /// A heaviest spanning forest at its own weights. No weights could match its degrees.
    fn forest(&self) -> Result<Balanced> {
        let mut forest = self.choose(0.0, 0, &[])?;
        forest.edges.rewrite(self.context, |edges| {
            edges.iter_mut().for_each(|edge| edge.weight = edge.weight.abs());
            Ok(())
        })?;
        Ok(forest)
    }

    /// The edges of a sample, with the marks of [`walk::walk`] on their weights.
    fn choose(&self, expected: f64, seed: u64, pinned: &[(u32, u32)]) -> Result<Balanced> {
        let (context, store) = (self.context, self.scorer.store());
        let (graph, chance) =
            (store.graph(), Chance::keeping(&self.scorer, &self.scores, expected));
        let (mut edges, components);
        if graph.kind == Kind::Plain {
            let mut parts = Components::new(context, graph.nodes as usize)?;
            edges = walk::walk(self, chance, (seed, pinned), Some(parts.joiner()))?;
            let fewest = self.components.get().copied().unwrap_or(1);
            components = match parts.count() == fewest {
                true => fewest,
                false => reconnect::reconnect_plain(context, store, parts, &mut edges)?,
            };
        } else {
            edges = walk::walk(self, chance, (seed, pinned), None)?;
            components = reconnect::reconnect_weighted(self, &mut edges)?;
        }
        Ok(Balanced {
            edges,
            forest_edges: graph.nodes - self.components.get_or_init(|| components),
        })
    }

    fn scale(&self, mut sample: Balanced) -> Result<Balanced> {
        scaling::match_degrees(
            self.context,
            (self.scorer.store(), &self.degrees),
            &mut sample.edges,
        )
        .map(|()| sample)
    }

    /// The most by which the weight of an edge with `score` is multiplied. It binds in very thin
    /// samples, where one light edge could otherwise swamp a cut.
    #[inline]
    fn largest_factor(&self, score: f64) -> f32 {
        (MOST_INFLATED_SCORE * self.mass / score).max(1.0) as f32
    }

    /// How much an edge that holds `shares` of its ends' degrees has to do with those, from 0 to 1.
    /// A light edge with a high score is there for a cut, which steering it by degrees would skew.
    #[inline]
    fn heft(&self, shares: f64, score: f64) -> f64 {
        (shares * self.mass / (FULL_HEFT * score)).min(1.0)
    }

    /// Whether an edge of a weighted graph is left out of matching the degrees.
    #[inline]
    fn is_light(&self, shares: f64, score: f64) -> bool {
        self.heft(shares, score) < 0.5
    }
}
