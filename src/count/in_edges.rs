//! Intersects the row of one pivot with the row of each in-neighbour: each row that points to it.

use super::counters::CountersMut;
use super::kernel::narrow::Sum;
use super::kernel::{
    Kernel, MARK_COST, MarkerArray, PROBE_COST, Row, Slots, WeightedMarkerArray, common_positions,
};
use super::rows::Rows;
use super::support::{Precision, precise_gain};
use super::weighing::{Gain, Probe, Quanta};
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch_far;
use std::ops::Range;

/// A batch's edges are numbered in this many bits.
pub const BATCH_BITS: u32 = 25;
/// How many in-edges ahead to ask for memory.
const LOOK_AHEAD: usize = 6;

/// Packs an in-edge into 64 bits: its pivot, its edge, and how many edges before that to look at.
#[derive(Clone, Copy)]
pub struct Packing {
    pub length_bits: u32,
}

impl Packing {
    pub fn in_edge(self, pivot: u32, edge: usize, before: usize) -> u64 {
        (u64::from(pivot) << BATCH_BITS | edge as u64) << self.length_bits | before as u64
    }

    pub fn pivot(self, in_edge: u64) -> usize {
        (in_edge >> (BATCH_BITS + self.length_bits)) as usize
    }

    /// The edges to look at. The range ends at the in-edge itself.
    pub fn prefix(self, in_edge: u64) -> Range<usize> {
        let edge = (in_edge >> self.length_bits) as usize & ((1 << BATCH_BITS) - 1);
        edge - (in_edge & ((1 << self.length_bits) - 1)) as usize..edge
    }

    /// How many edges `in_edges` look at in all.
    #[inline]
    pub fn probes(self, in_edges: &[u64]) -> usize {
        in_edges.iter().map(|&in_edge| self.prefix(in_edge).len()).sum()
    }
}

/// The in-edges to one pivot: the first `len` of `all`. The rest are there to be fetched early.
#[derive(Clone, Copy, Default)]
pub struct InEdges<'a> {
    pub all: &'a [u64],
    pub len: usize,
}

/// The edges of a pivot that its in-edges can meet, and the counters from the first of them on.
pub struct Pivot<'a> {
    pub rows: Rows<'a>,
    pub edges: Range<usize>,
    pub counters: CountersMut<'a>,
}

/// Where a thread marks a pivot's row. It covers the first nodes, and the rest are merged.
pub enum Table {
    Plain(Buffer<u8>),
    Weighted {
        cells: Buffer<u16>,
        slots: Buffer<Slots>,
        is_narrow: bool,
    },
    /// In double precision all is merged.
    None,
}

impl Table {
    pub fn new(context: &Context, precision: Option<Precision>, nodes: usize) -> Result<Self> {
        let budget = &context.budget;
        Ok(match precision {
            None => Self::Plain(budget.buffer(nodes, "counting")?),
            Some(Precision::Double) => Self::None,
            Some(precision) => {
                let mut cells = budget.buffer(nodes, "counting")?;
                WeightedMarkerArray::clear(&mut cells);
                let is_narrow = precision.is_narrow();
                Self::Weighted { cells, slots: budget.buffer(1, "counting")?, is_narrow }
            }
        })
    }
}

/// The rows of a batch, with one thread's sums for their edges.
pub struct InNeighbours<'a> {
    pub rows: Rows<'a>,
    pub sums: CountersMut<'a>,
    pub kernel: Kernel,
    pub packing: Packing,
}

impl InNeighbours<'_> {
    /// Counts the triangles that `in_edges` close.
    #[inline(always)]
    pub fn count(&mut self, in_edges: InEdges, pivot: Pivot, table: &mut Table) {
        match table {
            Table::Plain(cells) => self.count_plain(in_edges, pivot, cells),
            Table::Weighted { cells, slots, is_narrow } => {
                let marks = WeightedMarkerArray::new(cells, &mut slots[0]);
                if *is_narrow {
                    self.count_weighted::<Sum>(in_edges, pivot, marks)
                } else {
                    self.count_weighted::<Quanta>(in_edges, pivot, marks)
                }
            }
            Table::None => self.count_precisely(in_edges, pivot),
        }
    }

    /// The prefix of the in-edge at `index`. Asks for the memory of a later one.
    #[inline(always)]
    fn prefix(&self, in_edges: InEdges, index: usize, weighted: bool) -> Range<usize> {
        if let Some(&later) = in_edges.all.get(index + LOOK_AHEAD) {
            let Range { start, end } = self.packing.prefix(later);
            // The weighted kernel fetches most of the next row itself.
            let edges = [start, end, start + 16, start + 32, start + 48];
            for edge in
                edges.into_iter().take(if weighted { 2 } else { 5 }).map(|edge| edge.min(end))
            {
                prefetch_far(self.rows.targets, edge);
                if weighted {
                    prefetch_far(self.rows.resistances, edge);
                    self.sums.expect(edge);
                } else {
                    prefetch_far(self.sums.counts, edge);
                }
            }
        }
        self.packing.prefix(in_edges.all[index])
    }

    #[inline(always)]
    fn count_plain(&mut self, in_edges: InEdges, pivot: Pivot, cells: &mut [u8]) {
        let (kernel, targets, gained) = (self.kernel, self.rows.targets, pivot.counters.counts);
        let (row, len) = (&pivot.rows.targets[pivot.edges.start..], pivot.edges.len());
        let probes = self.packing.probes(&in_edges.all[..in_edges.len]);
        let merging = (probes + in_edges.len * len) * kernel.merge_cost();
        let table_end = cells.len() as u32;
        let probing = probes * PROBE_COST + len * MARK_COST;
        let marked = if merging < probing { 0 } else { below(&row[..len], table_end) };
        // The first of these counters were asked for a few in-edges ago.
        (80..marked).step_by(16).for_each(|position| prefetch_far(gained, position));
        for first in (0..in_edges.len).step_by(MarkerArray::MAX_PROBES) {
            let mut marks = MarkerArray::set(cells, &row[..marked]);
            for index in first..in_edges.len.min(first + MarkerArray::MAX_PROBES) {
                let Range { mut start, end } = self.prefix(in_edges, index, false);
                let (counts, mut common) = (&mut *self.sums.counts, 0);
                if marked > 0 {
                    let probed = below(&targets[start..end], table_end);
                    let head = Row::new(&targets[start..], &mut counts[start..], probed);
                    common = marks.probe(head);
                    start += probed;
                }
                if start < end && marked < len {
                    let tail = Row::new(&targets[start..], &mut counts[start..], end - start);
                    common += kernel
                        .merge(tail, Row::new(&row[marked..], &mut gained[marked..], len - marked));
                }
                counts[end] += common;
            }
            marks.collect(gained);
        }
    }

    fn count_weighted<G: Gain>(
        &mut self,
        in_edges: InEdges,
        pivot: Pivot,
        mut marks: WeightedMarkerArray,
    ) {
        let (rows, Pivot { rows: pivots, edges, mut counters }) = (self.rows, pivot);
        let Rows { targets, resistances, .. } = rows;
        let (row, row_resistances) = (&pivots.targets[edges.clone()], &pivots.resistances[edges]);
        let mut credit_pivot = |position: usize, gain: G| {
            gain.add_to_counters(&mut counters, position, row_resistances[position])
        };
        let table_end =
            marks.nodes().min(*row.get(WeightedMarkerArray::LONGEST_ROW).unwrap_or(&u32::MAX));
        let marked = below(row, table_end);
        marks.set(&row[..marked], row_resistances);
        for index in 0..in_edges.len {
            let Range { start, end } = self.prefix(in_edges, index, true);
            let next =
                in_edges.all.get(index + 1).map_or(start, |&next| self.packing.prefix(next).start);
            let split = start + below(&targets[start..end], table_end);
            let head = Probe { rows, sums: self.sums.reborrow(), edges: start..split, next };
            let own = resistances[end];
            let mut gained = G::probe(self.kernel, &mut marks, head, own);
            common_positions(&targets[split..end], &row[marked..], |i, j| {
                let (edge, position) = (split + i, marked + j);
                let [for_own, for_row, for_pivot] =
                    G::of([resistances[end], resistances[edge], row_resistances[position]]);
                gained += for_own;
                for_row.add_to_sums(&mut self.sums, edge);
                credit_pivot(position, for_pivot);
            });
            gained.add_to_sums(&mut self.sums, end);
        }
        G::collect_marks(&mut marks, &row[..marked], credit_pivot);
    }

    fn count_precisely(&mut self, in_edges: InEdges, pivot: Pivot) {
        let Pivot { rows, edges, mut counters } = pivot;
        let (row, row_weights) = (&rows.targets[edges.clone()], &rows.weights[edges]);
        let credit = |counters: &mut CountersMut, edge: usize, gain: u64| {
            counters.add(edge, (1, gain), u64::MAX)
        };
        for index in 0..in_edges.len {
            let Range { start, end } = self.prefix(in_edges, index, false);
            let Rows { targets, weights, .. } = self.rows;
            common_positions(&targets[start..end], row, |i, j| {
                let [a, b, c] = [weights[end], weights[start + i], row_weights[j]];
                credit(&mut self.sums, end, precise_gain(a, [b, c]));
                credit(&mut self.sums, start + i, precise_gain(b, [a, c]));
                credit(&mut counters, j, precise_gain(c, [a, b]));
            });
        }
    }
}

/// How many targets of a sorted row are below `end`. Mostly all are.
#[inline(always)]
fn below(row: &[u32], end: u32) -> usize {
    match row.last() {
        Some(&last) if last >= end => row.partition_point(|&node| node < end),
        _ => row.len(),
    }
}
