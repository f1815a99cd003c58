//! Degrees in which a neighbour counts only for what it conducts if its own neighbours are grounded.
//!
//! An edge of weight w to a node of weighted degree d conducts w (1 − w/d), so one to a leaf conducts nothing.

use super::inverse_degrees::{DegreeKind, InverseDegrees, MIN_SHARE, Profile};
use crate::base::error::Result;
use crate::graph::weight_range::WeightRange;
use crate::graph::{Adjacency, Columns, EdgeBlock, RowScan};
use crate::runtime::context::Context;
use crate::runtime::mapping::{as_atomic_u64, prefetch_far};
use crate::runtime::parallel::{for_each, items, per_thread};
use crate::store::{Kind, StoredGraph};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// In a plain graph, a neighbour of a higher degree than this counts in full.
const MAX_DISCOUNTED: usize = 16;
/// Discounts are summed in parts of this. Integers add up the same in any order.
const DISCOUNT_UNIT: u64 = 1 << 20;
/// A whole weighted degree is at most this many times the effective one, so that single precision can
/// tell them apart.
pub const MAX_WHOLE: f32 = 4096.0;

impl InverseDegrees {
    pub fn effective(context: &Context, store: &StoredGraph) -> Result<Arc<Self>> {
        let is_plain = store.graph().kind == Kind::Plain;
        if is_plain { of_plain(context, store) } else { of_weighted(context, store) }.map(Arc::new)
    }

    /// Appends each edge's weight over the typical weight at its ends, if the degrees come with that. The
    /// end of lower degree has the larger say.
    pub fn relative_weights(&self, block: &EdgeBlock, relative: &mut Vec<f32>) {
        let DegreeKind::EffectiveWeighted(profiles) = &self.kind else { return };
        let (inverse, profiles) = (&*self.values, &**profiles);
        for (row, edges) in block.rows() {
            let (here, neighbours) =
                (inverse[row as usize], f64::from(profiles[row as usize].neighbours));
            relative.extend(edges.map(|edge| {
                prefetch_far(profiles, block.target_ahead(edge));
                let (target, weight) =
                    (block.targets[edge] as usize, self.weights.normal(block.weights[edge]));
                let (here, there) = (weight * here, weight * inverse[target]);
                let squares = here * here * neighbours
                    + there * there * f64::from(profiles[target].neighbours);
                (squares / (here + there + MIN_SHARE)) as f32
            }));
        }
    }
}

fn of_plain(context: &Context, store: &StoredGraph) -> Result<InverseDegrees> {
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
    let mut values = context.budget.buffer::<f64>(store.graph().nodes as usize, "the degrees")?;
    let discounts = as_atomic_u64(bytemuck::cast_slice_mut(&mut values));
    let spans = store.spans();
    let first = spans.partition_point(|span| span.first_row + span.rows <= firsts[MAX_DISCOUNTED]);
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
    Ok(InverseDegrees { weights, values, kind: DegreeKind::Effective })
}

fn of_weighted(context: &Context, graph: &impl Adjacency) -> Result<InverseDegrees> {
    let (nodes, weights) = (graph.node_count() as usize, WeightRange::of(context, graph)?);
    let whole = InverseDegrees::by_summing(context, graph, nodes, weights)?;
    let mut degrees = Arc::into_inner(whole).expect("nothing shares them yet");
    let mut profiles = context.budget.buffer::<Profile>(degrees.values.len(), "the degrees")?;
    let sums = bytemuck::cast_slice_mut(&mut profiles);
    let bytes = 4 * size_of::<f32>() * graph.largest_block() * context.threads();
    let _memory = context.budget.reserve(bytes as u64, "the degrees")?;
    let lists = &mut vec![Conductances::default(); context.threads()];
    graph.for_each_part(context, "summing the weights", Columns::Weights, &mut |part| {
        part.in_order(
            context,
            lists,
            |list, block| list.find(block, &degrees),
            |list, block| {
                list.add_to(sums, block);
                Ok(())
            },
        )
    })?;
    for (inverse, profile) in degrees.values.iter_mut().zip(&mut *profiles) {
        let [conducted, weighed]: [f32; 2] = bytemuck::cast(*profile);
        let effective = conducted.clamp(1.0 / MAX_WHOLE, 1.0);
        let neighbours = if weighed > 0.0 { conducted * conducted / weighed } else { 1.0 };
        *profile = Profile { neighbours: neighbours.max(1.0), whole: 1.0 / effective };
        *inverse = (*inverse / f64::from(effective)).min(f64::MAX);
    }
    Ok(InverseDegrees { kind: DegreeKind::EffectiveWeighted(profiles), ..degrees })
}

/// What the edges of a block conduct, and that times their weights, both as shares of an end's whole degree.
#[derive(Clone, Default)]
struct Conductances {
    of_rows: Vec<[f32; 2]>,
    of_targets: Vec<[f32; 2]>,
}

impl Conductances {
    fn find(&mut self, block: &EdgeBlock, whole: &InverseDegrees) {
        let terms = |own: f64, other: f64| [own * (1.0 - other), own * own * (1.0 - other)];
        let inverse = &*whole.values;
        self.of_rows.clear();
        self.of_targets.resize(block.targets.len(), [0.0; 2]);
        for (row, edges) in block.rows() {
            let mut of_row = [0.0; 2];
            for edge in edges {
                prefetch_far(inverse, block.target_ahead(edge));
                let weight = whole.weights.normal(block.weights[edge]);
                let here = weight * inverse[row as usize];
                let there = weight * inverse[block.targets[edge] as usize];
                let (near, far) = (terms(here, there), terms(there, here));
                of_row = [of_row[0] + near[0], of_row[1] + near[1]];
                self.of_targets[edge] = [far[0] as f32, far[1] as f32];
            }
            self.of_rows.push([of_row[0] as f32, of_row[1] as f32]);
        }
    }

    fn add_to(&self, sums: &mut [[f32; 2]], block: &EdgeBlock) {
        // No earlier row has these nodes as targets.
        sums[block.first_row as usize..][..self.of_rows.len()].copy_from_slice(&self.of_rows);
        for (edge, (&target, terms)) in block.targets.iter().zip(&self.of_targets).enumerate() {
            prefetch_far(sums, block.target_ahead(edge));
            let sum = &mut sums[target as usize];
            *sum = [sum[0] + terms[0], sum[1] + terms[1]];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;
    use crate::graph::InMemory;

    #[test]
    fn weighted_ones_follow_their_definition() {
        for seed in 0..20 {
            let mut random = Random::new(seed, "effective", 0);
            let (nodes, decades) = (5 + random.below(3000), 0.5 + (seed % 4) as f64);
            let line = |_| {
                let hub = (random.unit().powi(3) * nodes as f64) as u64;
                (hub, random.below(nodes), 10f64.powf(decades * random.unit()))
            };
            let graph = InMemory::new((0..nodes * (1 + seed % 5)).map(line).collect::<Vec<_>>());
            let context = Context::new(1 << 28, 2, &std::env::temp_dir()).unwrap();
            let found = of_weighted(&context, &graph).unwrap();

            let both_ways = graph.edges().into_iter().flat_map(|edge| {
                let (row, target) = (edge.row as usize, edge.target as usize);
                [(row, target, edge.weight), (target, row, edge.weight)]
            });
            let [mut whole, mut effective] = [(); 2].map(|()| vec![0.0; found.values.len()]);
            both_ways.clone().for_each(|(node, _, weight)| whole[node] += weight);
            for (node, neighbour, weight) in both_ways {
                effective[node] += weight * (1.0 - weight / whole[neighbour]);
            }
            for (node, (whole, effective)) in (0..).zip(whole.into_iter().zip(effective)) {
                let share = found.share(node, effective.max(whole / f64::from(MAX_WHOLE)));
                assert!((share - 1.0).abs() < 1e-3, "seed {seed}, node {node}: {share}");
            }
        }
    }
}
