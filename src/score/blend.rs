//! The larger of the degree score, which is close inside a dense part of the graph, and a fraction of
//! the common-neighbour score, which sees a bridge between two such parts.

use super::inverse_degrees::InverseDegrees;
use super::rule::{Rule, RuleInputs, ScoreKind};
use crate::base::error::Result;
use crate::graph::{Columns, EdgeBlock};
use std::sync::Arc;

pub const KIND: ScoreKind = ScoreKind { needs_counts: true, prepare };

/// The largest fraction of the common-neighbour score that is used.
const MAX_FRACTION: f64 = 0.25;
/// The fraction is lowered until those scores add up to at most this for each node, against 1 for the
/// degree score. Where triangles are few they are high on every edge, and tell nothing.
const MAX_MASS: f64 = 0.6;
/// Between these values of α, a graph goes from clustered to having few triangles.
const FEW_TRIANGLES: [f64; 2] = [3.5, 6.0];

struct Blend {
    inverse: Arc<InverseDegrees>,
    floor: f64,
    fraction: f64,
    triangle_scarcity: f64,
}

/// For a graph whose own scores are estimates of leverage, and so count in full.
pub fn with_leverages(inverse: Arc<InverseDegrees>) -> Box<dyn Rule> {
    Box::new(Blend { inverse, floor: 0.0, fraction: 1.0, triangle_scarcity: 0.0 })
}

fn prepare(inputs: RuleInputs) -> Result<Box<dyn Rule>> {
    let RuleInputs { context, store, .. } = inputs;
    let alpha = store.counts()?.score_sum / store.graph().nodes as f64;
    let inverse = if inputs.is_for_balancing {
        InverseDegrees::effective(context, store)?
    } else {
        InverseDegrees::of(context, store)?
    };
    let ([low, high], fraction) = (FEW_TRIANGLES, MAX_FRACTION.min(MAX_MASS / alpha));
    let triangle_scarcity = ((alpha - low) / (high - low)).clamp(0.0, 1.0);
    Ok(Box::new(Blend { inverse, floor: inputs.floor(), fraction, triangle_scarcity }))
}

impl Rule for Blend {
    fn columns(&self) -> Columns {
        Columns::All
    }

    fn scores(&self, block: &EdgeBlock, scores: &mut Vec<f64>) {
        self.inverse.scores(block, scores);
        for (edge, score) in scores.iter_mut().enumerate() {
            *score = score.max(self.fraction * block.score(edge).max(self.floor));
        }
    }

    fn relative_weights(&self, block: &EdgeBlock, relative: &mut Vec<f32>) {
        self.inverse.relative_weights(block, relative);
    }

    fn triangle_scarcity(&self) -> f64 {
        self.triangle_scarcity
    }

    fn inverse_degrees(&self) -> Option<Arc<InverseDegrees>> {
        Some(self.inverse.clone())
    }
}
