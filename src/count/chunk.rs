//! One thread's stretch of streamed rows, and the triangles that they close with the pivots.
//!
//! A triangle w < v < u is found once, from the edge (u, v): w is in the row of the pivot v, and
//! before v in the row of u. Such an edge is a *visit* to v. Visits are sorted by pivot, so that
//! a pivot's row is fetched and marked once for all of them.

use super::kernel::{Kernel, MARK_COST, Marks, PADDING, PROBE_COST, Row, common_places};
use super::pivots::Pivots;
use super::plan::{CHUNK_BITS, Plan};
use super::tallies::{SharedTallies, Tallies, is_weighted};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::mapping::prefetch;
use crate::sort::radix;
use crate::store::{EdgeBlock, Store};
use std::ops::Range;

/// How many visits ahead to ask for memory.
const LOOK_AHEAD: usize = 6;

/// Packs a visit into 64 bits: its pivot, its edge in the chunk, and the edges before it in its row.
#[derive(Clone, Copy)]
struct Packing {
    length_bits: u32,
}

impl Packing {
    fn visit(self, pivot: u32, edge: usize, before: usize) -> u64 {
        (u64::from(pivot) << CHUNK_BITS | edge as u64) << self.length_bits | before as u64
    }

    fn pivot(self, visit: u64) -> u64 {
        visit >> (CHUNK_BITS + self.length_bits)
    }

    /// The edges before the visit in its row. The visit's own edge is the range's end.
    fn prefix(self, visit: u64) -> Range<usize> {
        let edge = (visit >> self.length_bits) as usize % (1 << CHUNK_BITS);
        edge - (visit & ((1 << self.length_bits) - 1)) as usize..edge
    }
}

/// Streamed rows with their counters.
pub struct Chunk {
    pub tallies: Tallies,
    targets: Buffer<u32>,
    weights: Buffer<f64>,
    visits: Buffer<u64>,
    spare: Buffer<u64>,
    gathered: usize,
    cells: Buffer<u32>,
    /// What the current pivot's row has gained.
    gained: Tallies,
    packing: Packing,
    kernel: Kernel,
}

impl Chunk {
    pub fn new(context: &Context, store: &Store, plan: &Plan, kernel: Kernel) -> Result<Self> {
        let (budget, edges) = (&context.budget, plan.chunk_edges);
        Ok(Self {
            tallies: Tallies::new(context, store, edges)?,
            targets: budget.buffer(edges + PADDING, "counting")?,
            weights: budget.buffer(if is_weighted(store) { edges } else { 0 }, "counting")?,
            visits: budget.buffer(plan.visits, "counting")?,
            spare: budget.buffer(plan.visits, "counting")?,
            gathered: 0,
            cells: budget.buffer(plan.cells, "counting")?,
            gained: Tallies::new(context, store, store.largest_block())?,
            packing: Packing { length_bits: plan.length_bits },
            kernel,
        })
    }

    /// Takes in a block as the chunk's edges from `first` on, whose tallies the caller has set.
    pub fn add(
        &mut self,
        block: &EdgeBlock,
        first: usize,
        pivots: &Pivots,
        shared: &SharedTallies,
    ) {
        if self.gathered + block.targets.len() > self.visits.len() {
            self.visit_all(pivots, shared);
        }
        self.targets[first..][..block.targets.len()].copy_from_slice(&block.targets);
        if !block.weights.is_empty() {
            self.weights[first..][..block.weights.len()].copy_from_slice(&block.weights);
        }
        let (visits, nodes) = (&mut self.visits[..], &pivots.nodes);
        for (_, edges) in block.rows().filter(|(_, edges)| edges.len() > 1) {
            let row = &block.targets[edges.clone()];
            let from = if row[1] >= nodes.start {
                1
            } else {
                row.partition_point(|&node| node < nodes.start)
            };
            for (before, &pivot) in
                (from..).zip(&row[from..]).take_while(|(_, node)| **node < nodes.end)
            {
                let edge = first + edges.start + before;
                visits[self.gathered] = self.packing.visit(pivot - nodes.start, edge, before);
                self.gathered += 1;
            }
        }
    }

    /// Counts the triangles of the visits gathered so far.
    pub fn visit_all(&mut self, pivots: &Pivots, shared: &SharedTallies) {
        let (visits, packing) =
            (&mut self.visits[..std::mem::take(&mut self.gathered)], self.packing);
        let pivot_bits = usize::BITS - pivots.nodes.len().leading_zeros();
        radix::sort_by_key(visits, &mut self.spare, pivot_bits, |&visit| packing.pivot(visit));

        let (offsets, pivot_targets, mut rest) =
            (&pivots.offsets[..], &pivots.targets[..], &visits[..]);
        let mut rows = Rows { targets: &self.targets, counts: &mut self.tallies.counts, packing };
        let cells = &mut self.cells[..];
        while let Some(&first) = rest.first() {
            let pivot = packing.pivot(first) as usize;
            let len =
                rest.iter().take_while(|&&visit| packing.pivot(visit) == pivot as u64).count();
            let group = Group { visits: rest, len };
            rest = &rest[len..];
            if let Some(&later) = rest.get(2) {
                prefetch(pivot_targets, offsets[packing.pivot(later) as usize] as usize);
            }
            let edges = offsets[pivot] as usize..offsets[pivot + 1] as usize;
            if edges.is_empty() {
                continue;
            }
            let (row, gained) = (&pivot_targets[edges.start..], &mut self.gained.counts[..]);
            let found = if self.weights.is_empty() {
                rows.count(group, &row[..edges.len() + PADDING], gained, cells, self.kernel)
            } else {
                let pivot = Weighted {
                    weights: &pivots.weights[edges.clone()],
                    support: &mut self.gained.support,
                };
                let own = Weighted { weights: &self.weights, support: &mut self.tallies.support };
                rows.count_weighted(group, &row[..edges.len()], gained, cells, own, pivot)
            };
            if found {
                shared.add(edges.start, &self.gained, 0..edges.len());
                self.gained.clear(0..edges.len());
            }
        }
    }
}

/// The visits to one pivot: the first `len` of `visits`. The rest are there to be fetched early.
#[derive(Clone, Copy)]
struct Group<'a> {
    visits: &'a [u64],
    len: usize,
}

struct Weighted<'a> {
    weights: &'a [f64],
    support: &'a mut [u64],
}

impl Weighted<'_> {
    /// Credits `edge` with a path of two edges. Rounding down keeps the score an upper bound.
    fn add_path(&mut self, edge: usize, first: f64, second: f64) {
        let own = self.weights[edge];
        let gain = EdgeBlock::SUPPORT_UNIT / (own / first + own / second);
        self.support[edge] = self.support[edge].saturating_add(gain as u64);
    }
}

struct Rows<'a> {
    targets: &'a [u32],
    counts: &'a mut [u32],
    packing: Packing,
}

impl Rows<'_> {
    /// Calls `meet` on the prefix of each visit, and credits the visit's edge with what it found.
    #[inline(always)]
    fn for_each(
        &mut self,
        group: Group,
        mut meet: impl FnMut(&[u32], &mut [u32], Range<usize>) -> u32,
    ) -> bool {
        let mut any = 0;
        for (index, &visit) in group.visits[..group.len].iter().enumerate() {
            if let Some(&later) = group.visits.get(index + LOOK_AHEAD) {
                let prefix = self.packing.prefix(later);
                for edge in [prefix.start, prefix.start + 16, prefix.start + 32, prefix.start + 48]
                {
                    prefetch(self.targets, edge.min(prefix.end));
                    prefetch(self.counts, edge.min(prefix.end));
                }
            }
            let prefix = self.packing.prefix(visit);
            let common = meet(self.targets, self.counts, prefix.clone());
            self.counts[prefix.end] += common;
            any |= common;
        }
        any != 0
    }

    /// Counts the triangles at one pivot, whose `row` ends in padding, and says if there were any.
    #[inline(always)]
    fn count(
        &mut self,
        group: Group,
        row: &[u32],
        gained: &mut [u32],
        cells: &mut [u32],
        kernel: Kernel,
    ) -> bool {
        let len = row.len() - PADDING;
        let probes: usize =
            group.visits[..group.len].iter().map(|&visit| self.packing.prefix(visit).len()).sum();
        let merging = (probes + group.len * len) * kernel.merge_cost();
        // The table covers the first nodes, and whatever lies past it is merged.
        let table_end = cells.len() as u32;
        let below = |row: &[u32]| match row.last() {
            Some(&last) if last >= table_end => row.partition_point(|&node| node < table_end),
            _ => row.len(),
        };
        let marked =
            if merging < probes * PROBE_COST + len * MARK_COST { 0 } else { below(&row[..len]) };
        if marked == 0 {
            return self.for_each(group, |targets, counts, Range { start, end }| {
                kernel.merge(
                    Row::new(&targets[start..], &mut counts[start..], end - start),
                    Row::new(row, gained, len),
                )
            });
        }
        let mut marks = Marks::set(cells, &row[..marked]);
        let found = self.for_each(group, |targets, counts, Range { start, end }| {
            let split = start + below(&targets[start..end]);
            let mut common =
                marks.probe(Row::new(&targets[start..], &mut counts[start..], split - start));
            if split < end && marked < len {
                let tail = Row::new(&targets[split..], &mut counts[split..], end - split);
                common += kernel
                    .merge(tail, Row::new(&row[marked..], &mut gained[marked..], len - marked));
            }
            common
        });
        marks.collect(gained);
        found
    }

    /// As [`Self::count`], with support. Here a cell holds a node's place in `row`, plus one.
    fn count_weighted(
        &mut self,
        group: Group,
        row: &[u32],
        gained: &mut [u32],
        cells: &mut [u32],
        mut own: Weighted,
        mut pivot: Weighted,
    ) -> bool {
        let marked = row.partition_point(|&node| (node as usize) < cells.len());
        row[..marked].iter().zip(1..).for_each(|(&node, place)| cells[node as usize] = place);
        let found = self.for_each(group, |targets, counts, prefix| {
            let (uv, mut common) = (prefix.end, 0);
            let mut close = |uw: usize, vw: usize| {
                let weights = [own.weights[uv], own.weights[uw], pivot.weights[vw]];
                own.add_path(uv, weights[1], weights[2]);
                own.add_path(uw, weights[0], weights[2]);
                pivot.add_path(vw, weights[0], weights[1]);
                counts[uw] += 1;
                gained[vw] += 1;
                common += 1;
            };
            let mut split = prefix.start;
            while let Some(&cell) = cells.get(targets[split] as usize).filter(|_| split < uv) {
                if cell != 0 {
                    close(split, cell as usize - 1);
                }
                split += 1;
            }
            common_places(&targets[split..uv], &row[marked..], |i, j| close(split + i, marked + j));
            common
        });
        row[..marked].iter().for_each(|&node| cells[node as usize] = 0);
        found
    }
}
