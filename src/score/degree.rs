//! w (1/d_u + 1/d_v), which is close to the leverage score in a well-connected graph (von Luxburg,
//! Radl and Hein, 2014). It cannot see a bridge.

use super::inverse_degrees::InverseDegrees;
use super::rule::{Rule, RuleInputs, ScoreKind};
use crate::base::error::{Error, Result};
use crate::graph::{Columns, EdgeBlock};
use std::sync::Arc;

pub const KIND: ScoreKind = ScoreKind { needs_counts: false, prepare };

struct Degree(Arc<InverseDegrees>);

fn prepare(inputs: RuleInputs) -> Result<Box<dyn Rule>> {
    if inputs.cap.is_some() {
        return Err(Error::Invalid(
            "⟨cap⟩ limits t, which ⟨score=degree⟩ does not use; drop one".into(),
        ));
    }
    Ok(Box::new(Degree(InverseDegrees::of(inputs.context, inputs.store)?)))
}

impl Rule for Degree {
    fn columns(&self) -> Columns {
        Columns::Weights
    }

    fn scores(&self, block: &EdgeBlock, scores: &mut Vec<f64>) {
        self.0.scores(block, scores);
    }

    fn inverse_degrees(&self) -> Option<Arc<InverseDegrees>> {
        Some(self.0.clone())
    }
}
