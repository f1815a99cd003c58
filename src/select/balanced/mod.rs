//! The balanced scheme: keeps each node's weighted degree close to its own while it samples.
//!
//! No theorem covers it, so its error has to be measured. `docs/fit.md` has the rule.

mod bottlenecks;
mod probability;
mod reconnect;
mod scaling;
mod stages;
mod terms;
mod walk;

pub use scaling::match_degrees;

use super::population::Population;
use super::sampler::{Request, Sampled, Sampler, SchemeKind};
use super::sink::EdgeSink;
use crate::base::error::Result;
use crate::graph::components::Components;
use crate::graph::edge_spill::EdgeSpill;
use crate::runtime::context::Context;
use crate::score::{Histogram, InverseDegrees, Score, Scorer};
use probability::KeepProbability;
use stages::StageRanges;
use std::sync::{Arc, OnceLock};

pub const KIND: SchemeKind = SchemeKind {
    default_score: Score::Blend,
    balances_degrees: true,
    prepare: |population| Ok(Box::new(Balancer::new(population)?)),
};

/// What it takes for each node while it draws, besides the inverse degree.
const BYTES_PER_NODE: u64 = 16;
/// A sample may miss the size asked by one part in this many before it is drawn again.
const SIZE_PRECISION: u64 = 160;
const MAX_ATTEMPTS: usize = 10;
/// No edge is inflated so far that its score, scaled to a sum of 1 for each node, exceeds this.
const MAX_INFLATED_SCORE: f64 = 2.0;
/// An edge matters to its ends in full if their degrees explain this share of its score.
const FULL_RELEVANCE: f64 = 0.25;

/// Draws balanced samples of any size from one graph.
struct Balancer<'a> {
    population: &'a Population<'a>,
    context: &'a Context,
    scorer: &'a Scorer<'a>,
    scores: &'a Histogram,
    /// The sum of the scores for each node, but at least 1, which is that of the degree score.
    mass: f64,
    degrees: Arc<InverseDegrees>,
    stage_ranges: StageRanges,
    /// The number of the graph's components, once a sample has shown it.
    components: OnceLock<u64>,
    /// The size of [`Self::forest`], once that has been needed.
    pinned_forest_edges: OnceLock<u64>,
}

impl Sampler for Balancer<'_> {
    fn draw(&self, Request { size, seed, pinned }: Request, sink: EdgeSink) -> Result<Sampled> {
        let wanted = match size.edges_wanted(self.scorer.graph.edge_count()) {
            Some(wanted) => wanted,
            // Any other size stands for the edges that the independent scheme would keep.
            None => {
                let rate = self.population.independent_rate(size)?;
                self.scores.sum(|score| (rate * score).min(1.0)).ceil() as u64
            }
        };
        let edges = self.draw_about(wanted, seed, pinned)?;
        let min_edges = self.min_edges(wanted)?;
        let edges_kept = edges.edges();
        sink.take(self.context, edges)?;
        let too_small = wanted < min_edges;
        Ok(Sampled { edges_kept, min_edges, too_small, ..Sampled::default() })
    }
}

impl<'a> Balancer<'a> {
    fn new(population: &'a Population<'a>) -> Result<Self> {
        let Population { context, scorer, .. } = population;
        let (graph, degrees) = (scorer.graph, population.inverse_degrees()?);
        context.budget.require(BYTES_PER_NODE * graph.node_count(), "balanced sampling")?;
        let scores = population.histogram()?;
        let mass = (scores.total() / graph.node_count() as f64).max(1.0);
        let stage_ranges = StageRanges::of(graph)?;
        Ok(Self {
            population,
            context,
            scorer,
            scores,
            mass,
            degrees,
            stage_ranges,
            components: OnceLock::new(),
            pinned_forest_edges: OnceLock::new(),
        })
    }

    /// Draws about `wanted` edges, or a heaviest spanning forest if that is larger. The `pinned`
    /// edges, which are sorted `(row, target)` pairs, are sure to be among them.
    fn draw_about(&self, wanted: u64, seed: u64, pinned: &[(u32, u32)]) -> Result<EdgeSpill> {
        // Reconnecting adds edges that cannot be foreseen, which in a thin sample are many.
        let mut expected = wanted as f64;
        let mut best = self.choose(expected, seed, pinned)?;
        if wanted <= self.min_edges(wanted)? {
            return self.forest();
        }
        let (mut kept, mut slope) = (best.edges() as f64, 1.0);
        let pins = self.scores.pinned();
        let miss = |sample: &EdgeSpill| sample.edges().abs_diff(wanted);
        for _ in 1..MAX_ATTEMPTS {
            if miss(&best) <= wanted / SIZE_PRECISION {
                break;
            }
            let next =
                (expected + (wanted as f64 - kept) / slope).max(pins + (expected - pins) / 4.0);
            let sample = self.choose(next, seed, pinned)?;
            let rise = sample.edges() as f64 - kept;
            // A step this small shows only noise.
            if (next - expected).abs() > wanted as f64 / 50.0 {
                slope = (rise / (next - expected)).clamp(0.05, 1.0);
            }
            (expected, kept) = (next, kept + rise);
            if miss(&sample) < miss(&best) {
                best = sample;
            }
        }
        match_degrees(self.context, Some(self.scorer.graph), &self.degrees, &mut best)?;
        Ok(best)
    }

    /// A heaviest spanning forest beside any pins, at their own weights. No weights could match its degrees.
    fn forest(&self) -> Result<EdgeSpill> {
        let mut forest = self.choose(0.0, 0, &[])?;
        forest.rewrite(self.context, |edges| {
            edges.iter_mut().for_each(|edge| edge.weight = edge.weight.abs());
            Ok(())
        })?;
        Ok(forest)
    }

    /// The edges of a sample, with the marks of [`walk::walk`] on their weights.
    fn choose(&self, expected: f64, seed: u64, pinned: &[(u32, u32)]) -> Result<EdgeSpill> {
        let (context, graph) = (self.context, self.scorer.graph);
        let probability = KeepProbability::keeping(self, expected);
        let (mut edges, components);
        if graph.is_plain() {
            let mut parts = Components::new(context, graph.node_count() as usize)?;
            edges = walk::walk(self, probability, (seed, pinned), Some(parts.joiner()))?;
            let fewest = self.components.get().copied().unwrap_or(1);
            components = if parts.count() == fewest {
                fewest
            } else {
                reconnect::reconnect_plain(context, graph, parts, &mut edges)?
            };
        } else {
            edges = walk::walk(self, probability, (seed, pinned), None)?;
            components = reconnect::reconnect_weighted(self, &mut edges)?;
        }
        self.components.get_or_init(|| components);
        Ok(edges)
    }

    /// The fewest edges that hold the pins and keep every component whole, or a lower bound on that if
    /// `wanted` is surely more. A sample must have been chosen before.
    fn min_edges(&self, wanted: u64) -> Result<u64> {
        let forest = self.scorer.graph.node_count() - self.components.get().unwrap_or(&1);
        let pinned = self.scorer.pinned();
        if pinned == 0 || wanted > pinned + forest {
            return Ok(forest.max(pinned));
        }
        if let Some(&edges) = self.pinned_forest_edges.get() {
            return Ok(edges);
        }
        let edges = self.forest()?.edges();
        Ok(*self.pinned_forest_edges.get_or_init(|| edges))
    }

    /// The most by which the weight of an edge with `score` is multiplied. It binds in very thin
    /// samples, where one light edge could otherwise swamp a cut.
    #[inline]
    fn largest_factor(&self, score: f64) -> f32 {
        (MAX_INFLATED_SCORE * self.mass / score).max(1.0) as f32
    }

    /// How much an edge that holds `shares` of its ends' degrees has to do with those, from 0 to 1.
    /// A light edge with a high score is there for a cut, which steering it by degrees would skew.
    #[inline]
    fn relevance(&self, shares: f64, score: f64) -> f64 {
        (shares * self.mass / (FULL_RELEVANCE * score)).min(1.0)
    }

    /// Whether an edge of a weighted graph is left out of matching the degrees.
    #[inline]
    fn is_light(&self, shares: f64, score: f64) -> bool {
        self.relevance(shares, score) < 0.5
    }
}
