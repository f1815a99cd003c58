//! Counts the triangles that the core leaves, by probing or merging.
//!
//! A triangle w < v < u is found once, from the edge (u, v): w is in the row of the pivot v, and
//! before v in the row of u. Such an edge is a *visit* to v. Visits are sorted by pivot, so that
//! a pivot's row is fetched and marked once for all of them. A task is a range of pivots and owns
//! their counters. What it finds for the load's edges goes into counters of its thread's own.

use super::buckets::{Bucketed, Buckets, Regrouping};
use super::core::Core;
use super::dense::Places;
use super::kernel::Kernel;
use super::rows::{Rows, places_of};
use super::tallies::TalliesMut;
use super::visits::{LOAD_BITS, Packing, Pivot, Visitors, Visits};
use super::worker::Worker;
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch_far;
use crate::runtime::parallel::{for_each, items};
use crate::sort::radix;
use std::ops::Range;

/// One load against one range of pivots.
#[derive(Clone, Copy)]
pub struct Sparse<'a> {
    pub pivots: Rows<'a>,
    pub load: Rows<'a>,
    /// What bitmaps or strips have counted.
    pub core: Core,
    /// See [`super::dense::Dense::skipped`]. Empty in a weighted graph.
    pub skipped: &'a [Places],
    pub kernel: Kernel,
    pub length_bits: u32,
}

impl Sparse<'_> {
    /// `room` holds a visit for each edge of the load.
    pub fn count(
        self,
        context: &Context,
        mut pivot_tallies: TalliesMut,
        workers: &mut [Worker],
        scratch: &mut [Buffer<u64>],
        room: &mut [u64],
    ) -> Result<()> {
        let buckets = Buckets::new(self.pivots.count());
        let regrouping = Regrouping {
            load: self.load,
            rows: self.load.count(),
            buckets,
            pivot_shift: LOAD_BITS + self.length_bits,
            gather: |row, visits: &mut [u64]| self.gather(row, visits),
            narrow: |visit| visit,
        };
        let visits = Bucketed::new(context, scratch, room, regrouping)?;
        let tasks = buckets.iter().map(|(bucket, pivots)| {
            (bucket, pivot_tallies.split_off(self.pivots.edges(pivots.clone()).len()), pivots)
        });
        let mut states: Vec<_> = workers.iter_mut().zip(scratch).collect();
        for_each(context, &mut states, items(tasks), |(worker, scratch), task| {
            let (bucket, mut tallies, pivots) = task;
            let half = scratch.len() / 2;
            let (batch, spare) = scratch.split_at_mut(half);
            let mut visit = |visits: &mut [u64]| {
                let bits = pivots.len().next_power_of_two().ilog2();
                let key = |&visit: &u64| (self.packing().pivot(visit) - pivots.start) as u64;
                radix::sort_by_key(visits, spare, bits, key);
                self.visit(visits, worker, pivots.start, tallies.reborrow());
            };
            let mut len = 0;
            for segment in visits.segments(bucket).flat_map(|segment| segment.chunks(half)) {
                if len + segment.len() > half {
                    visit(&mut batch[..std::mem::take(&mut len)]);
                }
                batch[len..len + segment.len()].copy_from_slice(segment);
                len += segment.len();
            }
            visit(&mut batch[..len]);
            Ok(())
        })
    }

    fn packing(&self) -> Packing {
        Packing { length_bits: self.length_bits }
    }

    /// Writes the visits of one row, and says how many there are.
    #[inline]
    fn gather(&self, index: usize, visits: &mut [u64]) -> usize {
        let (row, nodes, core) = (self.load.row(index), self.pivots.nodes(), self.core);
        if row.len() < 2 {
            return 0;
        }
        let (visited, first_edge, mut len) =
            (places_of(row, &nodes), self.load.offsets[index] as usize, 0);
        // The visits at `places` look at the targets from `first` on.
        let mut gather = |places: Range<usize>, first: usize| {
            for (place, node) in
                row[..places.end].iter().enumerate().skip(places.start.max(first + 1))
            {
                let pivot = node - nodes.start;
                visits[len] = self.packing().visit(pivot, first_edge + place, place - first);
                len += 1;
            }
        };
        if index < core.rows {
            let in_core = places_of(row, &(nodes.start..nodes.start + core.pivots as u32)).end;
            gather(visited.start..in_core, places_of(row, &(0..core.columns)).end);
            gather(in_core..visited.end, 0);
        } else {
            gather(visited, 0);
        }
        len
    }

    /// Makes visits that are grouped by pivot. `tallies` are those of the pivots from `first_pivot` on.
    fn visit(&self, visits: &[u64], worker: &mut Worker, first_pivot: usize, tallies: TalliesMut) {
        let (packing, rows) = (self.packing(), self.pivots);
        let base = rows.offsets[first_pivot] as usize;
        let mut visitors =
            Visitors { rows: self.load, sums: worker.sums.as_mut(), kernel: self.kernel, packing };
        // Rows of the core come first, and look only at the targets past its columns.
        let core_edges = self.load.offsets[self.core.rows] as usize;
        let mut rest = visits;
        while let Some(&first) = rest.first() {
            let pivot = packing.pivot(first);
            let len = rest.iter().take_while(|&&visit| packing.pivot(visit) == pivot).count();
            let visits = Visits { all: rest, len };
            let only_core =
                pivot < self.core.pivots && packing.prefix(rest[len - 1]).end < core_edges;
            rest = &rest[len..];
            if let Some(&later) = rest.get(8) {
                prefetch_far(rows.offsets, packing.pivot(later));
            }
            if let Some(&later) = rest.get(3) {
                let later = packing.pivot(later);
                let Range { start, end } = rows.edges(later..later + 1);
                for edge in [0, 16, 32, 48, 64].map(|ahead| end.min(start + ahead)) {
                    prefetch_far(rows.targets, edge);
                    prefetch_far(tallies.counts, edge - base);
                }
            }
            let mut edges = rows.edges(pivot..pivot + 1);
            if only_core {
                edges.start += match self.skipped.get(pivot) {
                    Some(places) => places.sifted(),
                    None => places_of(rows.row(pivot), &(0..self.core.columns)).end,
                };
            }
            if edges.is_empty() {
                continue;
            }
            let first = edges.start - base;
            let tallies = TalliesMut {
                counts: &mut tallies.counts[first..],
                support: tallies.support.get_mut(first..).unwrap_or_default(),
            };
            visitors.count(visits, Pivot { rows, edges, tallies }, &mut worker.table);
        }
    }
}
