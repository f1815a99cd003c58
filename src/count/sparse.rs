//! Counts the triangles that the core leaves, with a marker array or by merging.
//!
//! An edge (u, v) of the batch is an **in-edge** of the pivot v. In-edges are sorted by pivot, so
//! that a pivot's row is fetched and marked once for all of them. A task is a range of pivots and
//! owns their counters. What it finds for the batch's edges goes into counters of its thread's own,
//! so nothing is locked in an inner loop.

use super::buckets::{Bucketed, Buckets, Regrouping};
use super::core::Core;
use super::counters::CountersMut;
use super::dense::RowRanges;
use super::in_edges::{BATCH_BITS, InEdges, InNeighbours, Packing, Pivot};
use super::kernel::Kernel;
use super::rows::{Rows, index_range};
use super::worker::Worker;
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch_far;
use crate::runtime::parallel::{for_each, items};
use crate::sort::radix;
use std::ops::Range;

/// One batch against one range of pivots.
#[derive(Clone, Copy)]
pub struct Sparse<'a> {
    pub pivots: Rows<'a>,
    pub batch: Rows<'a>,
    /// What bitmaps or strips have counted.
    pub core: Core,
    /// See [`super::dense::Dense::skipped`]. Empty in a weighted graph.
    pub skipped: &'a [RowRanges],
    pub kernel: Kernel,
    pub length_bits: u32,
}

impl Sparse<'_> {
    /// `room` holds an in-edge for each edge of the batch.
    pub fn count(
        self,
        context: &Context,
        mut pivot_counters: CountersMut,
        workers: &mut [Worker],
        scratch: &mut [Buffer<u64>],
        room: &mut [u64],
    ) -> Result<()> {
        let buckets = Buckets::new(self.pivots.count());
        let regrouping = Regrouping {
            batch: self.batch,
            rows: self.batch.count(),
            buckets,
            pivot_shift: BATCH_BITS + self.length_bits,
            gather: |row, in_edges: &mut [u64]| self.gather(row, in_edges),
            narrow: |in_edge| in_edge,
        };
        let in_edges = Bucketed::new(context, scratch, room, regrouping)?;
        let tasks = buckets.iter().map(|(bucket, pivots)| {
            (bucket, pivot_counters.split_off(self.pivots.edges(pivots.clone()).len()), pivots)
        });
        let mut states: Vec<_> = workers.iter_mut().zip(scratch).collect();
        for_each(context, &mut states, items(tasks), |(worker, scratch), task| {
            let (bucket, mut counters, pivots) = task;
            let half = scratch.len() / 2;
            let (gathered, spare) = scratch.split_at_mut(half);
            let mut intersect = |in_edges: &mut [u64]| {
                let bits = pivots.len().next_power_of_two().ilog2();
                let key = |&in_edge: &u64| (self.packing().pivot(in_edge) - pivots.start) as u64;
                radix::sort_by_key(in_edges, spare, bits, key);
                self.intersect(in_edges, worker, pivots.start, counters.reborrow());
            };
            let mut len = 0;
            for segment in in_edges.segments(bucket).flat_map(|segment| segment.chunks(half)) {
                if len + segment.len() > half {
                    intersect(&mut gathered[..std::mem::take(&mut len)]);
                }
                gathered[len..len + segment.len()].copy_from_slice(segment);
                len += segment.len();
            }
            intersect(&mut gathered[..len]);
            Ok(())
        })
    }

    fn packing(&self) -> Packing {
        Packing { length_bits: self.length_bits }
    }

    /// Writes the in-edges of one row, and says how many there are.
    #[inline]
    fn gather(&self, index: usize, in_edges: &mut [u64]) -> usize {
        let (row, nodes, core) = (self.batch.row(index), self.pivots.nodes(), self.core);
        if row.len() < 2 {
            return 0;
        }
        let (to_pivots, first_edge, mut len) =
            (index_range(row, &nodes), self.batch.offsets[index] as usize, 0);
        // The in-edges at `positions` look at the targets from `first` on.
        let mut gather = |positions: Range<usize>, first: usize| {
            for (position, node) in
                row[..positions.end].iter().enumerate().skip(positions.start.max(first + 1))
            {
                let pivot = node - nodes.start;
                in_edges[len] =
                    self.packing().in_edge(pivot, first_edge + position, position - first);
                len += 1;
            }
        };
        if index < core.rows {
            let in_core = index_range(row, &(nodes.start..nodes.start + core.pivots as u32)).end;
            gather(to_pivots.start..in_core, index_range(row, &(0..core.columns)).end);
            gather(in_core..to_pivots.end, 0);
        } else {
            gather(to_pivots, 0);
        }
        len
    }

    /// Counts the triangles on in-edges that are grouped by pivot. `counters` are those of the pivots from `first_pivot` on.
    fn intersect(
        &self,
        in_edges: &[u64],
        worker: &mut Worker,
        first_pivot: usize,
        counters: CountersMut,
    ) {
        let (packing, rows) = (self.packing(), self.pivots);
        let base = rows.offsets[first_pivot] as usize;
        let mut in_neighbours = InNeighbours {
            rows: self.batch,
            sums: worker.sums.as_mut(),
            kernel: self.kernel,
            packing,
        };
        // Rows of the core come first, and look only at the targets past its columns.
        let core_edges = self.batch.offsets[self.core.rows] as usize;
        let mut rest = in_edges;
        while let Some(&first) = rest.first() {
            let pivot = packing.pivot(first);
            let len = rest.iter().take_while(|&&in_edge| packing.pivot(in_edge) == pivot).count();
            let in_edges = InEdges { all: rest, len };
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
                    prefetch_far(counters.counts, edge - base);
                }
            }
            let mut edges = rows.edges(pivot..pivot + 1);
            if only_core {
                edges.start += match self.skipped.get(pivot) {
                    Some(positions) => positions.tested(),
                    None => index_range(rows.row(pivot), &(0..self.core.columns)).end,
                };
            }
            if edges.is_empty() {
                continue;
            }
            let first = edges.start - base;
            let counters = CountersMut {
                counts: &mut counters.counts[first..],
                support: counters.support.get_mut(first..).unwrap_or_default(),
            };
            in_neighbours.count(in_edges, Pivot { rows, edges, counters }, &mut worker.table);
        }
    }
}
