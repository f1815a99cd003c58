//! The share that an edge has of each end's weighted degree, for weights of any range.

use crate::base::error::Result;
use crate::graph::weight_range::WeightRange;
use crate::graph::{Columns, EdgeBlock, RowScan};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::{as_atomic_u64, prefetch_far};
use crate::runtime::parallel::{for_each, items, per_thread};
use crate::store::{Kind, StoredGraph};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// A smaller share counts as this one.
pub const MIN_SHARE: f64 = 1e-18;
/// A neighbour of a higher degree than this counts in full towards an effective degree.
const MAX_DISCOUNTED: usize = 16;
/// Discounts are summed in parts of this. Integers add up the same in any order.
const DISCOUNT_UNIT: u64 = 1 << 20;

/// One over each node's weighted degree, in the unit of `weights`.
pub struct InverseDegrees {
    pub weights: WeightRange,
    pub values: Buffer<f64>,
    pub are_effective: bool,
}

impl InverseDegrees {
    pub fn of(context: &Context, store: &StoredGraph) -> Result<Arc<Self>> {
        let (weights, nodes) = (WeightRange::of(context, store)?, store.graph().nodes as usize);
        if store.graph().kind != Kind::Plain {
            return Self::by_summing(context, store, nodes, weights);
        }
        let mut values = context.budget.buffer(nodes, "the degrees")?;
        store.set_by_degree(context, &mut values, |slot, degree| *slot = invert(degree.into()))?;
        Ok(Arc::new(Self { weights, values, are_effective: false }))
    }

    /// From weighted degrees that are in the unit of `weights`.
    pub fn inverting(mut values: Buffer<f64>, weights: WeightRange) -> Arc<Self> {
        values.iter_mut().for_each(|value| *value = invert(*value));
        Arc::new(Self { weights, values, are_effective: false })
    }

    /// Each node's sum goes by rising neighbour, on which the bytes of a sample depend.
    pub fn by_summing(
        context: &Context,
        graph: &dyn RowScan,
        nodes: usize,
        weights: WeightRange,
    ) -> Result<Arc<Self>> {
        let mut values = context.budget.buffer(nodes, "the degrees")?;
        let (sums, states) = (&mut *values, &mut vec![(); context.threads()]);
        graph.for_each_part(context, "summing the weights", Columns::Weights, &mut |part| {
            part.in_order(
                context,
                states,
                |(), _| (),
                |(), block| {
                    add_up(block, &weights, sums);
                    Ok(())
                },
            )
        })?;
        Ok(Self::inverting(values, weights))
    }

    /// For a plain graph, the inverses of **effective** degrees. A neighbour of degree d counts for
    /// 1 − 1/d, which is what it conducts if its own neighbours are grounded: a leaf for nothing.
    pub fn effective(context: &Context, store: &StoredGraph) -> Result<Arc<Self>> {
        // The nodes from `firsts[d]` on have a degree of at most d.
        let mut firsts = [0; 1 + MAX_DISCOUNTED];
        store.scan_degrees(|degrees| {
            for (most, first) in (0..).zip(&mut firsts) {
                *first += degrees.partition_point(|&degree| degree > most) as u32;
            }
        })?;
        let discount = |node: u32| {
            if node >= firsts[MAX_DISCOUNTED] {
                DISCOUNT_UNIT / firsts.partition_point(|&first| first > node).max(1) as u64
            } else {
                0
            }
        };
        let mut values =
            context.budget.buffer::<f64>(store.graph().nodes as usize, "the degrees")?;
        let discounts = as_atomic_u64(bytemuck::cast_slice_mut(&mut values));
        let spans = store.spans();
        let first =
            spans.partition_point(|span| span.first_row + span.rows <= firsts[MAX_DISCOUNTED]);
        let mut readers = per_thread(context, || store.reader(context, Columns::Ends))?;
        for_each(context, &mut readers, items(first..spans.len()), |reader, index| {
            let block = reader.read(index)?;
            for (row, edges) in block.rows() {
                let (of_row, mut of_targets) = (discount(row), 0);
                for edge in edges {
                    prefetch_far(discounts, block.target_ahead(edge));
                    discounts[block.targets[edge] as usize].fetch_add(of_row, Relaxed);
                    of_targets += discount(block.targets[edge]);
                }
                discounts[row as usize].fetch_add(of_targets, Relaxed);
            }
            Ok(())
        })?;
        drop(readers);
        store.set_by_degree(context, &mut values, |slot, degree| {
            let discount = slot.to_bits() as f64 / DISCOUNT_UNIT as f64;
            *slot = 1.0 / (f64::from(degree) - discount).max(1.0);
        })?;
        let weights = WeightRange::of(context, store)?;
        Ok(Arc::new(Self { weights, values, are_effective: true }))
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

fn add_up(block: &EdgeBlock, weights: &WeightRange, sums: &mut [f64]) {
    for (row, edges) in block.rows() {
        let mut here = sums[row as usize];
        for edge in edges {
            prefetch_far(sums, block.target_ahead(edge));
            let weight = weights.normal(block.weights[edge]);
            here += weight;
            sums[block.targets[edge] as usize] += weight;
        }
        sums[row as usize] = here;
    }
}
