//! How much each edge matters: what a scheme samples in proportion to.

use super::degrees::InverseDegrees;
use super::{Options, Scheme};
use crate::base::error::{Error, Result};
use crate::base::names::named;
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::runtime::parallel::{in_order, items, per_thread};
use crate::runtime::progress::Unit;
use crate::store::{Columns, EdgeBlock, EdgeReader, Kind, Store};
use std::sync::Arc;

/// What edges are sampled in proportion to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Score {
    /// 2/(t + 2), or its form for weights and hyperedges. It bounds the effective resistance.
    Cn,
    /// w (1/d_u + 1/d_v), with weighted degrees. It bounds nothing.
    Degree,
    /// The largest `Cn` score for every edge, so still a bound.
    Uniform,
    /// The larger of `Degree`, which is close inside a dense part, and a fraction of `Cn`, which
    /// sees a bridge between two such parts. It bounds nothing.
    Blend,
}

/// The most of the `Cn` score that `Blend` takes.
const BLEND_FRACTION: f64 = 0.25;
/// It takes less if that would add up to more than this for each node, against 1 for `Degree`:
/// where triangles are few, `Cn` is high on every edge and tells nothing.
const BLEND_MASS: f64 = 0.6;
/// Between these values of α, a graph goes from clustered to having few triangles.
const FEW_TRIANGLES: [f64; 2] = [3.5, 6.0];

named!(Score, "--score", Cn => "cn", Degree => "degree", Uniform => "uniform", Blend => "blend");

enum Rule {
    /// The stored score, but at least this.
    Stored(f64),
    Degree(Arc<InverseDegrees>),
    Constant(f64),
    /// The larger of the degree score and `fraction` of the stored one, which is at least `floor`.
    Blend {
        inverse: Arc<InverseDegrees>,
        fraction: f64,
        floor: f64,
        alpha: f64,
    },
}

/// A score, ready to be applied to the blocks of a store.
pub struct Scorer<'a> {
    store: &'a Store,
    rule: Rule,
}

impl<'a> Scorer<'a> {
    /// The score of `options`. Its `cap` is the t past which more common neighbours lower the
    /// score no further.
    pub fn new(context: &Context, store: &'a Store, options: &Options) -> Result<Self> {
        let Options { scheme, score, cap, .. } = *options;
        let floor = cap.map_or(0.0, EdgeBlock::plain_score);
        let rule = match score {
            Score::Cn => store.counts().map(|_| Rule::Stored(floor))?,
            Score::Degree if cap.is_some() => {
                return Err(Error::Invalid(
                    "--cap limits t, which --score degree does not use; drop one".into(),
                ));
            }
            Score::Degree => Rule::Degree(InverseDegrees::of(context, store)?),
            Score::Blend => {
                let alpha = store.counts()?.score_sum / store.graph().nodes as f64;
                let fraction = BLEND_FRACTION.min(BLEND_MASS / alpha);
                let inverse = match (scheme, store.graph().kind) {
                    (Scheme::Balanced, Kind::Plain) => InverseDegrees::effective(context, store)?,
                    _ => InverseDegrees::of(context, store)?,
                };
                Rule::Blend { inverse, fraction, floor, alpha }
            }
            Score::Uniform if store.graph().kind == Kind::Plain => {
                Rule::Constant(EdgeBlock::plain_score(store.counts()?.min_count).max(floor))
            }
            Score::Uniform => {
                let mut largest = floor;
                context.progress.start(
                    "finding the largest score",
                    Some(store.graph().edges),
                    Unit::Edges,
                );
                let in_block = |block: &EdgeBlock| {
                    (0..block.targets.len()).map(|edge| block.score(edge)).fold(0.0, f64::max)
                };
                store
                    .scan(context, Columns::All, in_block, |score| largest = largest.max(score))?;
                Rule::Constant(largest)
            }
        };
        Ok(Self { store, rule })
    }

    pub fn store(&self) -> &'a Store {
        self.store
    }

    /// From 0 for a clustered graph to 1 for one with few triangles. Only `Blend` looks at that.
    pub fn triangle_scarcity(&self) -> f64 {
        let (Rule::Blend { alpha, .. }, [low, high]) = (&self.rule, FEW_TRIANGLES) else {
            return 0.0;
        };
        ((alpha - low) / (high - low)).clamp(0.0, 1.0)
    }

    /// Whether every score is at least the edge's weight times its effective resistance, given
    /// exact counts. The theorems need that.
    pub fn is_a_bound(&self) -> bool {
        matches!(self.rule, Rule::Stored(_) | Rule::Constant(_))
    }

    /// The inverse degrees, which are worked out only if the score does not hold them already.
    pub(super) fn inverse_degrees(&self, context: &Context) -> Result<Arc<InverseDegrees>> {
        match &self.rule {
            Rule::Degree(inverse) | Rule::Blend { inverse, .. } => Ok(inverse.clone()),
            _ => InverseDegrees::of(context, self.store),
        }
    }

    /// A reader for one thread.
    pub fn reader(&self, context: &Context) -> Result<ScoreReader<'_>> {
        let columns = match self.rule {
            Rule::Stored(_) | Rule::Blend { .. } => Columns::All,
            _ => Columns::Weights,
        };
        let _memory = context.budget.reserve(8 * self.store.largest_block() as u64, "sampling")?;
        Ok(ScoreReader {
            rule: &self.rule,
            edges: self.store.reader(context, columns)?,
            scores: Vec::new(),
            _memory,
        })
    }

    /// Each block's sum of scores.
    pub fn masses(&self, context: &Context) -> Result<Vec<f64>> {
        let (spans, mut masses) = (self.store.spans(), Vec::new());
        context.progress.start("summing the scores", Some(self.store.graph().edges), Unit::Edges);
        let sum = |reader: &mut ScoreReader, index: usize| {
            context.progress.advance(spans[index].edges.into());
            Ok(reader.read(index)?.1.iter().sum())
        };
        let mut readers = per_thread(context, || self.reader(context))?;
        in_order(context, &mut readers, items(0..spans.len()), sum, |_, mass| {
            masses.push(mass);
            Ok(())
        })?;
        Ok(masses)
    }
}

/// Reads blocks with their scores.
pub struct ScoreReader<'a> {
    rule: &'a Rule,
    edges: EdgeReader<'a>,
    scores: Vec<f64>,
    _memory: Reservation,
}

impl ScoreReader<'_> {
    /// Block `index`, and a positive score for each of its edges.
    pub fn read(&mut self, index: usize) -> Result<(&EdgeBlock, &mut [f64])> {
        let (block, scores) = (self.edges.read(index)?, &mut self.scores);
        scores.clear();
        match self.rule {
            Rule::Stored(floor) => {
                scores.extend((0..block.targets.len()).map(|edge| block.score(edge).max(*floor)))
            }
            Rule::Constant(score) => scores.resize(block.targets.len(), *score),
            Rule::Degree(inverse) => inverse.scores(block, scores),
            Rule::Blend { inverse, fraction, floor, .. } => {
                inverse.scores(block, scores);
                for (edge, score) in scores.iter_mut().enumerate() {
                    *score = score.max(fraction * block.score(edge).max(*floor));
                }
            }
        }
        Ok((block, scores))
    }

    /// What [`Self::read`] last gave.
    pub fn latest(&self) -> (&EdgeBlock, &[f64]) {
        (&self.edges.block, &self.scores)
    }
}
