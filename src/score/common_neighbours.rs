//! Le's score, 2/(t + 2) for an edge with t common neighbours. The edge and its t two-step paths are
//! disjoint, so by Rayleigh's monotonicity law this bounds the effective resistance.

use super::rule::{Rule, RuleInputs, ScoreKind};
use crate::base::error::Result;
use crate::graph::{Columns, EdgeBlock};

pub const KIND: ScoreKind = ScoreKind { needs_counts: true, prepare };

struct CommonNeighbours {
    floor: f64,
}

fn prepare(inputs: RuleInputs) -> Result<Box<dyn Rule>> {
    inputs.store.counts()?;
    Ok(Box::new(CommonNeighbours { floor: inputs.floor() }))
}

impl Rule for CommonNeighbours {
    fn columns(&self) -> Columns {
        Columns::All
    }

    fn scores(&self, block: &EdgeBlock, scores: &mut Vec<f64>) {
        scores.extend((0..block.targets.len()).map(|edge| block.score(edge).max(self.floor)));
    }

    fn is_a_bound(&self) -> bool {
        true
    }
}
