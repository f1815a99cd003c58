//! The visits to one pivot: its row is intersected with each row that points to it.

use super::kernel::gain::SharedEdge;
use super::kernel::narrow::Sum;
use super::kernel::{
    Kernel, MARK_COST, Marks, PROBE_COST, Row, Slots, WeightedMarks, common_places,
};
use super::rows::Rows;
use super::support::{Precision, precise_gain};
use super::tallies::TalliesMut;
use super::weighing::{Gain, Probe, Quanta};
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch_far;
use std::ops::Range;

/// A load's edges are numbered in this many bits.
pub const LOAD_BITS: u32 = 25;
/// How many visits ahead to ask for memory.
const LOOK_AHEAD: usize = 6;

/// Packs a visit into 64 bits: its pivot, its edge, and how many edges before that to look at.
#[derive(Clone, Copy)]
pub struct Packing {
    pub length_bits: u32,
}

impl Packing {
    pub fn visit(self, pivot: u32, edge: usize, before: usize) -> u64 {
        (u64::from(pivot) << LOAD_BITS | edge as u64) << self.length_bits | before as u64
    }

    pub fn pivot(self, visit: u64) -> usize {
        (visit >> (LOAD_BITS + self.length_bits)) as usize
    }

    /// The edges to look at. The visit's own edge is the range's end.
    pub fn prefix(self, visit: u64) -> Range<usize> {
        let edge = (visit >> self.length_bits) as usize & ((1 << LOAD_BITS) - 1);
        edge - (visit & ((1 << self.length_bits) - 1)) as usize..edge
    }

    /// How many edges `visits` look at in all.
    #[inline]
    pub fn probes(self, visits: &[u64]) -> usize {
        visits.iter().map(|&visit| self.prefix(visit).len()).sum()
    }
}

/// The visits to one pivot: the first `len` of `all`. The rest are there to be fetched early.
#[derive(Clone, Copy, Default)]
pub struct Visits<'a> {
    pub all: &'a [u64],
    pub len: usize,
}

/// The edges of a pivot that its visits can meet, and the counters from the first of them on.
pub struct Pivot<'a> {
    pub rows: Rows<'a>,
    pub edges: Range<usize>,
    pub tallies: TalliesMut<'a>,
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
                WeightedMarks::clear(&mut cells);
                let is_narrow = precision.is_narrow();
                Self::Weighted { cells, slots: budget.buffer(1, "counting")?, is_narrow }
            }
        })
    }
}

/// The rows of a load, with one thread's sums for their edges.
pub struct Visitors<'a> {
    pub rows: Rows<'a>,
    pub sums: TalliesMut<'a>,
    pub kernel: Kernel,
    pub packing: Packing,
}

impl Visitors<'_> {
    /// Counts the triangles that `visits` close.
    #[inline(always)]
    pub fn count(&mut self, visits: Visits, pivot: Pivot, table: &mut Table) {
        match table {
            Table::Plain(cells) => self.count_plain(visits, pivot, cells),
            Table::Weighted { cells, slots, is_narrow } => {
                let marks = WeightedMarks::new(cells, &mut slots[0]);
                match is_narrow {
                    true => self.count_weighted::<Sum>(visits, pivot, marks),
                    false => self.count_weighted::<Quanta>(visits, pivot, marks),
                }
            }
            Table::None => self.count_precisely(visits, pivot),
        }
    }

    /// The prefix of the visit at `index`. Asks for the memory of a later one.
    #[inline(always)]
    fn prefix(&self, visits: Visits, index: usize, weighted: bool) -> Range<usize> {
        if let Some(&later) = visits.all.get(index + LOOK_AHEAD) {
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
        self.packing.prefix(visits.all[index])
    }

    #[inline(always)]
    fn count_plain(&mut self, visits: Visits, pivot: Pivot, cells: &mut [u8]) {
        let (kernel, targets, gained) = (self.kernel, self.rows.targets, pivot.tallies.counts);
        let (row, len) = (&pivot.rows.targets[pivot.edges.start..], pivot.edges.len());
        let probes = self.packing.probes(&visits.all[..visits.len]);
        let merging = (probes + visits.len * len) * kernel.merge_cost();
        let table_end = cells.len() as u32;
        let probing = probes * PROBE_COST + len * MARK_COST;
        let marked = if merging < probing { 0 } else { below(&row[..len], table_end) };
        // The first of these counters were asked for a few visits ago.
        (80..marked).step_by(16).for_each(|place| prefetch_far(gained, place));
        for first in (0..visits.len).step_by(Marks::MOST_PROBES) {
            let mut marks = Marks::set(cells, &row[..marked]);
            for index in first..visits.len.min(first + Marks::MOST_PROBES) {
                let Range { mut start, end } = self.prefix(visits, index, false);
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

    fn count_weighted<G: Gain>(&mut self, visits: Visits, pivot: Pivot, mut marks: WeightedMarks) {
        let (rows, Pivot { rows: pivots, edges, mut tallies }) = (self.rows, pivot);
        let Rows { targets, resistances, .. } = rows;
        let all_moderate = rows.all_moderate && pivots.all_moderate;
        let (row, row_resistances) = (&pivots.targets[edges.clone()], &pivots.resistances[edges]);
        let mut credit_pivot = |place: usize, gain: G| {
            gain.add_to_tallies(&mut tallies, place, row_resistances[place])
        };
        let table_end =
            marks.nodes().min(*row.get(WeightedMarks::LONGEST_ROW).unwrap_or(&u32::MAX));
        let marked = below(row, table_end);
        marks.set(&row[..marked], row_resistances);
        for index in 0..visits.len {
            let Range { start, end } = self.prefix(visits, index, true);
            let next =
                visits.all.get(index + 1).map_or(start, |&next| self.packing.prefix(next).start);
            let split = start + below(&targets[start..end], table_end);
            let head = Probe { rows, sums: self.sums.reborrow(), edges: start..split, next };
            let own = SharedEdge { resistance: resistances[end], all_moderate };
            let mut gained = G::probe(self.kernel, &mut marks, head, own);
            common_places(&targets[split..end], &row[marked..], |i, j| {
                let (edge, place) = (split + i, marked + j);
                let [for_own, for_row, for_pivot] =
                    G::of([resistances[end], resistances[edge], row_resistances[place]]);
                gained += for_own;
                for_row.add_to_sums(&mut self.sums, edge);
                credit_pivot(place, for_pivot);
            });
            gained.add_to_sums(&mut self.sums, end);
        }
        G::collect_marks(&mut marks, &row[..marked], credit_pivot);
    }

    fn count_precisely(&mut self, visits: Visits, pivot: Pivot) {
        let Pivot { rows, edges, mut tallies } = pivot;
        let (row, row_weights) = (&rows.targets[edges.clone()], &rows.weights[edges]);
        let credit = |tallies: &mut TalliesMut, edge: usize, gain: u64| {
            tallies.add(edge, (1, gain), u64::MAX)
        };
        for index in 0..visits.len {
            let Range { start, end } = self.prefix(visits, index, false);
            let Rows { targets, weights, .. } = self.rows;
            common_places(&targets[start..end], row, |i, j| {
                let [a, b, c] = [weights[end], weights[start + i], row_weights[j]];
                credit(&mut self.sums, end, precise_gain(a, [b, c]));
                credit(&mut self.sums, start + i, precise_gain(b, [a, c]));
                credit(&mut tallies, j, precise_gain(c, [a, b]));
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
