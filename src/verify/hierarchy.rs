//! The strong preconditioner: ever coarser clusters of G, and a factor of the coarsest graph.
//!
//! It moves whole clusters at once, which is what thin cuts, long paths and rings need. Only the
//! coarsest level keeps edges, so it serves when G is far larger than RAM. It depends on the
//! graph alone, never on the budget.

use super::cholesky::Factor;
use crate::budget::Buffer;
use crate::components::Components;
use crate::context::{Context, Unit};
use crate::edge_spill::Edge;
use crate::error::Result;
use crate::store::{Columns, Store};
use std::ops::RangeInclusive;

const WHAT: &str = "the preconditioner";
/// The coarsest graph has no more edges than G has nodes, within these limits.
const COARSEST_EDGES: RangeInclusive<usize> = 1 << 18..=1 << 20;

/// A level between the nodes and the coarsest graph.
struct Level {
    /// The weight of the edges that leave each cluster.
    cuts: Buffer<f64>,
    /// Each cluster's cluster on the next level.
    parents: Buffer<u32>,
}

pub(super) struct Hierarchy {
    /// Each node's cluster on the first level.
    pub clusters: Buffer<u32>,
    levels: Vec<Level>,
    coarsest_size: usize,
    factor: Factor,
}

impl Hierarchy {
    pub fn new(store: &Store, context: &Context) -> Result<Self> {
        let nodes = store.graph().nodes as usize;
        let capacity = nodes.clamp(*COARSEST_EDGES.start(), *COARSEST_EDGES.end());
        let mut cluster_of = Components::new(context, nodes)?.into_roots();
        let (mut size, mut clusters, mut levels) = (nodes, None, Vec::new());
        loop {
            let hopeless = clusters.is_none() && store.graph().edges > capacity as u64;
            let table =
                (!hopeless).then(|| EdgeTable::new(context, store, capacity)).transpose()?;
            let Contraction { cuts, choices, table } =
                Contraction::new(store, context, &cluster_of, size, table)?;
            if let Some(table) = table {
                drop((cuts, choices));
                let clusters = clusters.unwrap_or(cluster_of);
                let factor = Factor::new(context, size, table.into_edges(context)?)?;
                return Ok(Self { clusters, levels, coarsest_size: size, factor });
            }
            let parents;
            (parents, size) = merge_by_choice(context, &choices)?;
            cluster_of.iter_mut().for_each(|cluster| *cluster = parents[*cluster as usize]);
            match clusters {
                None => clusters = Some(parents),
                Some(_) => levels.push(Level { cuts, parents }),
            }
        }
    }

    /// The length of what [`Self::solve`] works on.
    pub fn workspace_len(&self) -> usize {
        self.levels.iter().map(|level| level.cuts.len()).sum::<usize>() + self.coarsest_size
    }

    /// Turns the currents into the first level's clusters, followed by zeros, into potentials.
    pub fn solve(&self, values: &mut [f64]) {
        self.solve_from(0, values);
    }

    fn solve_from(&self, depth: usize, values: &mut [f64]) {
        let Some(Level { cuts, parents }) = self.levels.get(depth) else {
            return self.factor.solve(values);
        };
        let (values, coarser) = values.split_at_mut(cuts.len());
        for (value, &parent) in values.iter().zip(parents.iter()) {
            coarser[parent as usize] += value;
        }
        self.solve_from(depth + 1, coarser);
        for ((value, &cut), &parent) in values.iter_mut().zip(cuts.iter()).zip(parents.iter()) {
            *value = if cut > 0.0 { *value / cut + coarser[parent as usize] } else { 0.0 };
        }
    }
}

/// What one pass learns about the graph between clusters.
struct Contraction {
    cuts: Buffer<f64>,
    /// For each cluster its best [`offer`], or zero if no edge leaves it.
    choices: Buffer<u64>,
    /// That graph itself, unless it has too many edges.
    table: Option<EdgeTable>,
}

impl Contraction {
    fn new(
        store: &Store,
        context: &Context,
        cluster_of: &[u32],
        size: usize,
        mut table: Option<EdgeTable>,
    ) -> Result<Self> {
        context.progress.start("coarsening", Some(store.graph().edges), Unit::Edges);
        let mut cut_buffer = context.budget.buffer::<f64>(size, WHAT)?;
        let mut choice_buffer = context.budget.buffer::<u64>(size, WHAT)?;
        let (cuts, choices) = (&mut *cut_buffer, &mut *choice_buffer);
        let mut reader = store.reader(context, Columns::Weights)?;
        for index in 0..store.spans().len() {
            let block = reader.read(index)?;
            for (row, edges) in block.rows() {
                let here = cluster_of[row as usize];
                let (mut cut, mut choice) = (0.0, choices[here as usize]);
                for edge in edges {
                    let (there, weight) =
                        (cluster_of[block.targets[edge] as usize], block.weight(edge));
                    if here == there {
                        continue;
                    }
                    cut += weight;
                    choice = choice.max(offer(there, weight));
                    cuts[there as usize] += weight;
                    choices[there as usize] = choices[there as usize].max(offer(here, weight));
                    if table.as_mut().is_some_and(|table| !table.add(here, there, weight)) {
                        table = None;
                    }
                }
                cuts[here as usize] += cut;
                choices[here as usize] = choice;
            }
            context.progress.advance(block.targets.len() as u64);
        }
        Ok(Self { cuts: cut_buffer, choices: choice_buffer, table })
    }
}

/// Ranks neighbours by weight to within a factor of four, then in one scrambled order. As all
/// agree on that order, a dense neighbourhood gathers round a single member.
#[inline]
fn offer(neighbour: u32, weight: f64) -> u64 {
    let magnitude = (weight.to_bits() >> 53) + 1;
    magnitude << 52 | scramble(neighbour.into()) >> 44 << 32 | u64::from(neighbour)
}

#[inline]
fn scramble(key: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let product = key.wrapping_mul(ODD);
    (product ^ product >> 32).wrapping_mul(ODD)
}

/// Merges every cluster with its choice, which at least halves their number. Clusters that are
/// whole components need no correction, and all go to number zero.
fn merge_by_choice(context: &Context, choices: &[u64]) -> Result<(Buffer<u32>, usize)> {
    let mut merged = Components::new(context, choices.len())?;
    for (cluster, &choice) in (0..=u32::MAX).zip(choices).filter(|(_, choice)| **choice > 0) {
        merged.join(cluster, choice as u32);
    }
    let (mut parents, mut size) = (merged.into_roots(), 1);
    for (cluster, &choice) in choices.iter().enumerate() {
        parents[cluster] = match parents[cluster] as usize {
            _ if choice == 0 => 0,
            root if root < cluster => parents[root],
            _ => {
                size += 1;
                size - 1
            }
        };
    }
    Ok((parents, size as usize))
}

/// Sums the weights between pairs of clusters. A slot of weight zero is free.
struct EdgeTable {
    slots: Buffer<Edge>,
    used: usize,
    capacity: usize,
}

impl EdgeTable {
    fn new(context: &Context, store: &Store, capacity: usize) -> Result<Self> {
        let capacity = store.graph().edges.min(capacity as u64) as usize;
        Ok(Self { slots: context.budget.buffer(capacity * 3 / 2 + 1, WHAT)?, used: 0, capacity })
    }

    /// Says whether there was room.
    #[inline]
    fn add(&mut self, one: u32, other: u32, weight: f64) -> bool {
        let (row, target, slots) = (one.max(other), one.min(other), &mut *self.slots);
        let hash = scramble(u64::from(row) << 32 | u64::from(target)) >> 32;
        let mut index = ((hash * slots.len() as u64) >> 32) as usize;
        while slots[index].weight > 0.0 && (slots[index].row, slots[index].target) != (row, target)
        {
            index = if index + 1 == slots.len() { 0 } else { index + 1 };
        }
        self.used += usize::from(slots[index].weight == 0.0);
        slots[index] = Edge { row, target, weight: slots[index].weight + weight };
        self.used <= self.capacity
    }

    fn into_edges(self, context: &Context) -> Result<Buffer<Edge>> {
        let mut edges = context.budget.buffer(self.used, WHAT)?;
        let filled = self.slots.iter().filter(|slot| slot.weight > 0.0);
        edges.iter_mut().zip(filled).for_each(|(edge, slot)| *edge = *slot);
        Ok(edges)
    }
}
