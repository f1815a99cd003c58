//! One round of coarsening: every cluster chooses a heavy neighbour, and merges with it.

use crate::base::error::Result;
use crate::base::random::scramble;
use crate::graph::components::Components;
use crate::graph::weight_range::WeightRange;
use crate::graph::{Adjacency, Columns, Edge, EdgeBlock, RowReader};
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use crate::runtime::mapping::{as_atomic_u64, prefetch, prefetch_far};
use crate::runtime::parallel::{Stages, for_each_range, in_stages, items, with_spares};
use crate::runtime::progress::Unit;
use bytemuck::Zeroable;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const WHAT: &str = "the preconditioner";
/// The blocks in one task.
const TASK_BLOCKS: usize = 4;
/// The pairs of clusters that a thread remembers, to add up their edges before it hands them on.
const RECENT_PAIRS: usize = 1 << 12;
const LOOKAHEAD: usize = 24;

type Worker<'a> = (Box<dyn RowReader + 'a>, Crossings, Reservation);

/// What one pass learns about the graph between clusters.
pub(super) struct Contraction {
    /// The weight that leaves each cluster. Empty if the clusters are the nodes.
    pub cuts: Buffer<f64>,
    pub choices: Choices,
    /// That graph itself, unless it has too many edges.
    pub edges: Option<Buffer<Edge>>,
    /// How many edges of G lie within a cluster.
    pub inner_edges: u64,
}

impl Contraction {
    /// `clusters` gives each node's cluster and their number, unless the clusters are the nodes.
    pub fn of(
        context: &Context,
        graph: &dyn Adjacency,
        weights: &WeightRange,
        clusters: Option<(&[u32], usize)>,
        max_edges: usize,
    ) -> Result<Self> {
        context.progress.start("coarsening", Some(graph.edge_count()), Unit::Edges);
        let size = clusters.map_or(graph.node_count() as usize, |clusters| clusters.1);
        let mut cuts = context.budget.buffer::<f64>(clusters.map_or(0, |_| size), WHAT)?;
        let mut choices = Choices(context.budget.buffer(size, WHAT)?);
        let lists_edges = clusters.is_some() || graph.edge_count() <= max_edges as u64;
        let capacity = graph.edge_count().min(max_edges as u64) as usize;
        let mut table = lists_edges.then(|| EdgeTable::new(context, capacity)).transpose()?;

        let listed = (TASK_BLOCKS + 1) * graph.largest_block() + RECENT_PAIRS;
        let mut workers = with_spares(context, || {
            let memory = context.budget.reserve((listed * size_of::<Edge>()) as u64, WHAT)?;
            Ok((graph.row_reader(context, Columns::Weights)?, Crossings::new(), memory))
        })?;
        let (offers, blocks) = (as_atomic_u64(&mut choices.0), graph.blocks());
        let read = |(reader, crossings, _): &mut Worker, first: usize| {
            crossings.listed.clear();
            for index in first..blocks.min(first + TASK_BLOCKS) {
                let block = reader.read(index)?;
                match clusters {
                    Some((of, _)) => crossings.add(block, weights, offers, of),
                    None if lists_edges => crossings.add(block, weights, offers, &[]),
                    None => offer_all(block, weights, offers),
                }
                context.progress.advance(block.targets.len() as u64);
            }
            crossings.flush();
            Ok(())
        };
        let tasks = items((0..blocks).step_by(TASK_BLOCKS));
        // Sums of floats must keep their order, but these two need not wait for each other.
        let stages = Stages::<Worker, ()>::new()
            .then_in_order(|(_, crossings, _), ()| {
                add_to_cuts(&crossings.listed, &mut cuts);
                Ok(())
            })
            .then_in_order(|(_, crossings, _), ()| {
                table.take_if(|table| !table.add_all(&crossings.listed));
                Ok(())
            });
        in_stages(context, &mut workers, tasks, read, stages)?;
        let edges = table.map(|table| table.into_edges(context)).transpose()?;
        let inner_edges = workers.iter().map(|(_, crossings, _)| crossings.inner_edges).sum();
        Ok(Self { cuts, choices, edges, inner_edges })
    }
}

/// Adds each edge to the cuts of both its ends, unless there are no `cuts`.
fn add_to_cuts(edges: &[Edge], cuts: &mut [f64]) {
    if cuts.is_empty() {
        return;
    }
    for (index, edge) in edges.iter().enumerate() {
        if let Some(ahead) = edges.get(index + LOOKAHEAD) {
            prefetch(cuts, ahead.row as usize);
            prefetch(cuts, ahead.target as usize);
        }
        cuts[edge.row as usize] += edge.weight;
        cuts[edge.target as usize] += edge.weight;
    }
}

/// For each cluster its best [`offer`], or zero if no edge leaves it.
pub(super) struct Choices(Buffer<u64>);

impl Choices {
    /// The choices of `size` clusters of the nodes of a small graph.
    pub fn among(context: &Context, edges: &[Edge], clusters: &[u32], size: usize) -> Result<Self> {
        let mut choices = context.budget.buffer(size, WHAT)?;
        let offers = as_atomic_u64(&mut choices);
        for edge in edges {
            let [here, there] = [edge.row, edge.target].map(|node| clusters[node as usize]);
            if here != there {
                raise(offers, here, offer(there, edge.weight));
                raise(offers, there, offer(here, edge.weight));
            }
        }
        Ok(Self(choices))
    }

    /// For each cluster the logarithm to base four of its heaviest edge, plus a constant that keeps
    /// it positive; or zero if it has none.
    pub fn magnitudes(&self) -> impl ExactSizeIterator<Item = u32> {
        self.0.iter().map(|choice| (choice >> 52) as u32)
    }

    /// Merges every cluster with its choice, which at least halves their number. Returns the new
    /// cluster of each, and their number. Whole components need no more work, and all go to zero.
    pub fn merge(&self, context: &Context) -> Result<(Buffer<u32>, usize)> {
        let mut merged = Components::new(context, self.0.len())?;
        let joiner = merged.joiner();
        let choices = &*self.0;
        for_each_range(context, choices.len(), |clusters| {
            for cluster in clusters.filter(|&cluster| choices[cluster] > 0) {
                joiner.join(cluster as u32, choices[cluster] as u32);
            }
        })?;
        let (mut buffer, mut size) = (merged.into_roots(), 1);
        let parents = &mut *buffer;
        for (cluster, &choice) in self.0.iter().enumerate() {
            parents[cluster] = match parents[cluster] as usize {
                _ if choice == 0 => 0,
                root if root < cluster => parents[root],
                _ => {
                    size += 1;
                    size - 1
                }
            };
        }
        Ok((buffer, size as usize))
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
fn raise(offers: &[AtomicU64], cluster: u32, offer: u64) {
    // Nearly every offer loses, and a load is far cheaper than a locked update.
    if offers[cluster as usize].load(Relaxed) < offer {
        offers[cluster as usize].fetch_max(offer, Relaxed);
    }
}

fn offer_all(block: &EdgeBlock, weights: &WeightRange, offers: &[AtomicU64]) {
    for (row, edges) in block.rows() {
        let mut best = 0;
        for edge in edges {
            prefetch_far(offers, block.target_ahead(edge));
            let (target, weight) = (block.targets[edge], weights.normal(block.weight(edge)));
            best = best.max(offer(target, weight));
            raise(offers, target, offer(row, weight));
        }
        raise(offers, row, best);
    }
}

/// The edges of one task that join two clusters.
struct Crossings {
    /// A slot of weight zero is free.
    recent: Box<[Edge; RECENT_PAIRS]>,
    listed: Vec<Edge>,
    /// The cluster of each target of a block.
    targets: Vec<u32>,
    inner_edges: u64,
}

impl Crossings {
    fn new() -> Self {
        Self {
            recent: Box::new([Edge::zeroed(); RECENT_PAIRS]),
            listed: Vec::new(),
            targets: Vec::new(),
            inner_edges: 0,
        }
    }

    /// Without `clusters`, each node is one.
    fn add(
        &mut self,
        block: &EdgeBlock,
        weights: &WeightRange,
        offers: &[AtomicU64],
        clusters: &[u32],
    ) {
        let cluster_of = |node: u32| clusters.get(node as usize).copied().unwrap_or(node);
        self.targets.clear();
        self.targets.extend(block.targets.iter().enumerate().map(|(edge, &target)| {
            prefetch_far(clusters, block.target_ahead(edge));
            cluster_of(target)
        }));
        for (row, edges) in block.rows() {
            let (here, mut best) = (cluster_of(row), 0);
            for edge in edges {
                let there = self.targets[edge];
                prefetch(
                    offers,
                    self.targets.get(edge + LOOKAHEAD).map_or(0, |&ahead| ahead as usize),
                );
                if here == there {
                    self.inner_edges += 1;
                    continue;
                }
                let (row, target) = (here.max(there), here.min(there));
                let weight = weights.normal(block.weight(edge));
                let slot = &mut self.recent[hash(row, target) as usize % RECENT_PAIRS];
                let is_known = (slot.row, slot.target) == (row, target);
                // In a plain graph a pair that is known has made its offers.
                if !is_known || !block.weights.is_empty() {
                    best = best.max(offer(there, weight));
                    raise(offers, there, offer(here, weight));
                }
                if is_known {
                    slot.weight += weight;
                } else {
                    let old = std::mem::replace(slot, Edge { row, target, weight });
                    self.listed.extend((old.weight > 0.0).then_some(old));
                }
            }
            raise(offers, here, best);
        }
    }

    fn flush(&mut self) {
        self.listed.extend(self.recent.iter().filter(|slot| slot.weight > 0.0));
        self.recent.fill(Edge::zeroed());
    }
}

#[inline]
fn hash(row: u32, target: u32) -> u64 {
    scramble(u64::from(row) << 32 | u64::from(target)) >> 32
}

/// Sums the weights between pairs of clusters. A slot of weight zero is free.
struct EdgeTable {
    slots: Buffer<Edge>,
    used: usize,
    capacity: usize,
}

impl EdgeTable {
    fn new(context: &Context, capacity: usize) -> Result<Self> {
        Ok(Self { slots: context.budget.buffer(capacity * 3 / 2 + 2, WHAT)?, used: 0, capacity })
    }

    #[inline]
    fn first_slot(&self, row: u32, target: u32) -> usize {
        ((hash(row, target) * self.slots.len() as u64) >> 32) as usize
    }

    /// Says whether there was room.
    fn add_all(&mut self, edges: &[Edge]) -> bool {
        edges.iter().enumerate().all(|(index, &edge)| {
            if let Some(ahead) = edges.get(index + LOOKAHEAD) {
                prefetch(&self.slots, self.first_slot(ahead.row, ahead.target));
            }
            self.add(edge)
        })
    }

    #[inline]
    fn add(&mut self, Edge { row, target, weight }: Edge) -> bool {
        let (mut index, slots) = (self.first_slot(row, target), &mut *self.slots);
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
