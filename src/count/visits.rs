//! The visits to one pivot: where its row meets the rows that point to it.

use super::kernel::{Kernel, MARK_COST, Marks, PROBE_COST, Row, common_places};
use super::tallies::TalliesMut;
use crate::mapping::prefetch;
use crate::store::EdgeBlock;
use std::ops::Range;

/// How many visits ahead to ask for memory.
const LOOK_AHEAD: usize = 6;

/// Packs a visit into 64 bits: its pivot, its edge, and how many edges before that to look at.
#[derive(Clone, Copy)]
pub struct Packing {
    pub edge_bits: u32,
    pub length_bits: u32,
}

impl Packing {
    pub fn visit(self, pivot: u32, edge: usize, before: usize) -> u64 {
        (u64::from(pivot) << self.edge_bits | edge as u64) << self.length_bits | before as u64
    }

    pub fn pivot(self, visit: u64) -> usize {
        (visit >> (self.edge_bits + self.length_bits)) as usize
    }

    /// The edges to look at. The visit's own edge is the range's end.
    fn prefix(self, visit: u64) -> Range<usize> {
        let edge = (visit >> self.length_bits) as usize & ((1 << self.edge_bits) - 1);
        edge - (visit & ((1 << self.length_bits) - 1)) as usize..edge
    }
}

/// The visits to one pivot: the first `len` of `visits`. The rest are there to be fetched early.
#[derive(Clone, Copy)]
pub struct Group<'a> {
    pub visits: &'a [u64],
    pub len: usize,
}

impl Group<'_> {
    /// Calls `meet` on the prefix of each visit, and credits the visit's edge with what it found.
    #[inline(always)]
    fn for_each(
        self,
        packing: Packing,
        (targets, counts): (&[u32], &mut [u32]),
        mut meet: impl FnMut(&mut [u32], Range<usize>) -> u32,
    ) -> bool {
        let mut any = 0;
        for (index, &visit) in self.visits[..self.len].iter().enumerate() {
            if let Some(&later) = self.visits.get(index + LOOK_AHEAD) {
                let Range { start, end } = packing.prefix(later);
                for edge in [start, start + 16, start + 32, start + 48, end] {
                    prefetch(targets, edge.min(end));
                    prefetch(counts, edge.min(end));
                }
            }
            let prefix = packing.prefix(visit);
            let common = meet(counts, prefix.clone());
            counts[prefix.end] += common;
            any |= common;
        }
        any != 0
    }
}

/// The streamed rows of one thread, and its room for one pivot.
pub struct Meeting<'a> {
    pub targets: &'a [u32],
    pub weights: &'a [f64],
    pub tallies: TalliesMut<'a>,
    pub gained: TalliesMut<'a>,
    pub cells: &'a mut [u32],
    pub packing: Packing,
}

impl Meeting<'_> {
    /// Counts the triangles at the pivot whose targets are the first `len` of `row`, and says if
    /// there were any.
    #[inline(always)]
    pub fn count(&mut self, group: Group, row: &[u32], len: usize, kernel: Kernel) -> bool {
        let (targets, packing, gained) = (self.targets, self.packing, &mut *self.gained.counts);
        let probes: usize =
            group.visits[..group.len].iter().map(|&visit| packing.prefix(visit).len()).sum();
        let merging = (probes + group.len * len) * kernel.merge_cost();
        // The table covers the first nodes, and whatever lies past it is merged.
        let table_end = self.cells.len() as u32;
        let below = |row: &[u32]| match row.last() {
            Some(&last) if last >= table_end => row.partition_point(|&node| node < table_end),
            _ => row.len(),
        };
        let marked =
            if merging < probes * PROBE_COST + len * MARK_COST { 0 } else { below(&row[..len]) };
        if marked == 0 {
            return group.for_each(
                packing,
                (targets, self.tallies.counts),
                |counts, Range { start, end }| {
                    kernel.merge(
                        Row::new(&targets[start..], &mut counts[start..], end - start),
                        Row::new(row, gained, len),
                    )
                },
            );
        }
        let mut marks = Marks::set(self.cells, &row[..marked]);
        let found = group.for_each(
            packing,
            (targets, self.tallies.counts),
            |counts, Range { start, end }| {
                let split = start + below(&targets[start..end]);
                let mut common =
                    marks.probe(Row::new(&targets[start..], &mut counts[start..], split - start));
                if split < end && marked < len {
                    let tail = Row::new(&targets[split..], &mut counts[split..], end - split);
                    common += kernel
                        .merge(tail, Row::new(&row[marked..], &mut gained[marked..], len - marked));
                }
                common
            },
        );
        marks.collect(gained);
        found
    }

    /// As [`Self::count`], with support. Here a cell holds a node's place in `row`, plus one.
    pub fn count_weighted(&mut self, group: Group, row: &[u32], row_weights: &[f64]) -> bool {
        let Self { targets, weights, tallies, gained, cells, packing } = self;
        let marked = row.partition_point(|&node| (node as usize) < cells.len());
        row[..marked].iter().zip(1..).for_each(|(&node, place)| cells[node as usize] = place);
        let found = group.for_each(*packing, (targets, tallies.counts), |counts, prefix| {
            let (uv, mut common) = (prefix.end, 0);
            let mut close = |uw: usize, vw: usize| {
                let [a, b, c] = [weights[uv], weights[uw], row_weights[vw]];
                add_path(&mut tallies.support[uv], a, [b, c]);
                add_path(&mut tallies.support[uw], b, [a, c]);
                add_path(&mut gained.support[vw], c, [a, b]);
                counts[uw] += 1;
                gained.counts[vw] += 1;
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

/// Credits an edge with a path of two edges. Rounding down keeps its score an upper bound.
#[inline]
fn add_path(support: &mut u64, weight: f64, [first, second]: [f64; 2]) {
    let gain = EdgeBlock::SUPPORT_UNIT / (weight / first + weight / second);
    *support = support.saturating_add(gain as u64);
}
