//! The share that an edge has of each end's weighted degree, for weights of any range.

use crate::base::error::Result;
use crate::graph::weight_range::WeightRange;
use crate::graph::{EdgeBlock, RowScan, weighted_degrees};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch_far;
use crate::store::{Kind, StoredGraph};
use bytemuck::{Pod, Zeroable};
use std::sync::Arc;

/// A smaller share counts as this one.
pub const MIN_SHARE: f64 = 1e-18;

/// One over each node's weighted degree, in the unit of `weights`.
pub struct InverseDegrees {
    pub weights: WeightRange,
    pub values: Buffer<f64>,
    pub kind: DegreeKind,
}

pub enum DegreeKind {
    Whole,
    /// [Effective](super::effective_degrees) ones, of a plain graph.
    Effective,
    /// The same for a weighted graph.
    EffectiveWeighted(Buffer<Profile>),
}

/// What a node of a weighted graph has besides its effective degree.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Profile {
    /// The effective degree over the node's typical weight, which is the mean by conductance.
    pub(super) neighbours: f32,
    /// The whole degree over the effective one.
    pub whole: f32,
}

impl InverseDegrees {
    pub fn of(context: &Context, store: &StoredGraph) -> Result<Arc<Self>> {
        let (weights, nodes) = (WeightRange::of(context, store)?, store.graph().nodes as usize);
        if store.graph().kind != Kind::Plain {
            return Self::by_summing(context, store, nodes, weights);
        }
        let mut values = context.budget.buffer(nodes, "the degrees")?;
        store.set_by_degree(context, &mut values, |slot, degree| *slot = invert(degree.into()))?;
        Ok(Arc::new(Self { weights, values, kind: DegreeKind::Whole }))
    }

    /// From weighted degrees that are in the unit of `weights`.
    pub fn inverting(mut values: Buffer<f64>, weights: WeightRange) -> Arc<Self> {
        values.iter_mut().for_each(|value| *value = invert(*value));
        Arc::new(Self { weights, values, kind: DegreeKind::Whole })
    }

    /// Takes one pass over `graph`.
    pub fn by_summing(
        context: &Context,
        graph: &dyn RowScan,
        nodes: usize,
        weights: WeightRange,
    ) -> Result<Arc<Self>> {
        Ok(Self::inverting(weighted_degrees(context, graph, nodes, &weights)?, weights))
    }

    /// Appends w/d_u + w/d_v for each edge of `block`.
    pub fn scores(&self, block: &EdgeBlock, scores: &mut Vec<f64>) {
        let (inverse, first) = (&*self.values, scores.len());
        for (row, edges) in block.rows() {
            let here = inverse[row as usize];
            scores.extend(edges.map(|edge| {
                prefetch_far(inverse, block.target_ahead(edge));
                here + inverse[block.targets[edge] as usize]
            }));
        }
        let scores = &mut scores[first..];
        for (score, &weight) in scores.iter_mut().zip(&block.weights) {
            *score *= self.weights.normal(weight);
        }
        scores.iter_mut().for_each(|score| *score = score.clamp(MIN_SHARE, 2.0));
    }

    /// The share of the degree of `node` that `weight` makes up.
    #[inline]
    pub fn share(&self, node: u32, weight: f64) -> f64 {
        self.weights.normal(weight) * self.values[node as usize]
    }
}

fn invert(degree: f64) -> f64 {
    1.0 / degree.max(f64::MIN_POSITIVE)
}
