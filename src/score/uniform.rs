//! One score for all edges: the largest of their common-neighbour scores, so that it is still a bound.

use super::rule::{Rule, RuleInputs, ScoreKind};
use crate::base::error::Result;
use crate::graph::{Columns, EdgeBlock, scan};
use crate::runtime::progress::Unit;
use crate::store::Kind;

pub const KIND: ScoreKind = ScoreKind { needs_counts: true, prepare };

struct Uniform(f64);

fn prepare(inputs: RuleInputs) -> Result<Box<dyn Rule>> {
    let RuleInputs { context, store, .. } = inputs;
    let mut largest = inputs.floor();
    if store.graph().kind == Kind::Plain {
        largest = largest.max(EdgeBlock::plain_score(store.counts()?.min_count));
    } else {
        context.progress.start("finding the largest score", Some(store.graph().edges), Unit::Edges);
        let in_block = |block: &EdgeBlock| {
            (0..block.targets.len()).map(|edge| block.score(edge)).fold(0.0, f64::max)
        };
        scan(context, store, Columns::All, in_block, |score| largest = largest.max(score))?;
    }
    Ok(Box::new(Uniform(largest)))
}

impl Rule for Uniform {
    fn columns(&self) -> Columns {
        Columns::Weights
    }

    fn scores(&self, block: &EdgeBlock, scores: &mut Vec<f64>) {
        scores.resize(block.targets.len(), self.0);
    }

    fn is_a_bound(&self) -> bool {
        true
    }
}
