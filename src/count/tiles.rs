//! Counts and weighs the triangles of a weighted graph where its rows are dense.
//!
//! A task holds a few pivots, spread out as strips of the same columns. Each row that points to
//! them is spread out too, once for all of them. Two strips then meet without any look-up.

use super::core::Core;
use super::counters::CountersMut;
use super::kernel::{Kernel, Strip};
use super::rows::{Rows, index_range};
use super::weighing::Gain;
use super::worker::Worker;
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::{CACHE_LINE, prefetch_far};
use crate::runtime::parallel::{TASKS, for_each, items};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// The core of one batch against one range of pivots.
#[derive(Clone, Copy)]
pub struct Tiles<'a> {
    pub pivots: Rows<'a>,
    pub batch: Rows<'a>,
    pub core: Core,
    pub kernel: Kernel,
}

/// A row that points to the pivots of a task, as edges of the batch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct InNeighbour {
    /// Its first edge that has not been in a strip.
    next: u32,
    /// The start and end of its edges to the pivots.
    in_edges: [u32; 2],
}

impl Tiles<'_> {
    /// Each thread's `scratch` has two items for each row of the core.
    pub fn count<G: Gain>(
        self,
        context: &Context,
        mut pivot_counters: CountersMut,
        workers: &mut [Worker],
        scratch: &mut [Buffer<u64>],
    ) -> Result<()> {
        if self.core.columns == 0 {
            return Ok(());
        }
        let size = (self.core.pivots / TASKS).clamp(1, G::TILE_PIVOTS);
        let tasks = (0..self.core.pivots).step_by(size).map(|first| {
            let pivots = first..self.core.pivots.min(first + size);
            (pivot_counters.split_off(self.pivots.edges(pivots.clone()).len()), pivots)
        });
        let mut states: Vec<_> = workers.iter_mut().zip(scratch).collect();
        for_each(context, &mut states, items(tasks), |(worker, scratch), (counters, pivots)| {
            let room = bytemuck::cast_slice_mut::<_, u32>(scratch).as_chunks_mut::<3>().0;
            let in_neighbours = self.find_in_neighbours(&pivots, bytemuck::cast_slice_mut(room));
            if !in_neighbours.is_empty() {
                self.count_tile::<G>(pivots, counters, in_neighbours, worker);
            }
            Ok(())
        })
    }

    fn nodes(&self, pivots: &Range<usize>) -> Range<u32> {
        self.pivots.first_node + pivots.start as u32..self.pivots.first_node + pivots.end as u32
    }

    fn find_in_neighbours<'v>(
        &self,
        pivots: &Range<usize>,
        room: &'v mut [InNeighbour],
    ) -> &'v mut [InNeighbour] {
        let (nodes, mut len) = (self.nodes(pivots), 0);
        for row in 0..self.core.rows {
            let (Range { start, end }, next) =
                (index_range(self.batch.row(row), &nodes), self.batch.offsets[row]);
            if start < end {
                room[len] = InNeighbour {
                    next,
                    in_edges: [start, end].map(|position| next + position as u32),
                };
                len += 1;
            }
        }
        &mut room[..len]
    }

    fn count_tile<G: Gain>(
        &self,
        pivots: Range<usize>,
        mut counters: CountersMut,
        in_neighbours: &mut [InNeighbour],
        worker: &mut Worker,
    ) {
        let Rows { targets, resistances, .. } = self.batch;
        let (nodes, base) = (self.nodes(&pivots), self.pivots.offsets[pivots.start] as usize);
        let (row_strip, strips) = bytemuck::cast_slice_mut(&mut worker.strips).split_at_mut(1);
        let (row_strip, mut sums) = (&mut row_strip[0], worker.sums.as_mut());
        for first_column in (0..self.core.columns.min(nodes.end)).step_by(Strip::COLUMNS) {
            let columns = first_column..first_column + Strip::COLUMNS as u32;
            let edges_of = |pivot: usize| {
                let (positions, first) = (
                    index_range(self.pivots.row(pivot), &columns),
                    self.pivots.offsets[pivot] as usize,
                );
                first + positions.start..first + positions.end
            };
            for (edges, strip) in pivots.clone().map(edges_of).zip(&mut *strips) {
                G::spread(
                    strip,
                    &self.pivots.targets[edges.clone()],
                    &self.pivots.resistances[edges],
                );
            }
            for index in 0..in_neighbours.len() {
                let upcoming = in_neighbours
                    .get(index + 1)
                    .map_or(0, |in_neighbour| in_neighbour.next as usize);
                let InNeighbour { next, in_edges: [start, end] } = &mut in_neighbours[index];
                let (first, in_edges) = (*next as usize, *start as usize..*end as usize);
                let row = &targets[first..in_edges.end.min(first + Strip::COLUMNS)];
                let row = &row[..row.iter().filter(|&&node| node < columns.end).count()];
                if row.is_empty() {
                    continue;
                }
                *next += row.len() as u32;
                G::spread(row_strip, row, &resistances[first..]);
                // Each in-edge asks for a piece of the next row, which is likely about as long.
                let mut pieces = (upcoming..=upcoming + row.len()).step_by(CACHE_LINE / 4);
                for edge in in_edges {
                    if let Some(ahead) = pieces.next() {
                        prefetch_far(targets, ahead);
                        prefetch_far(resistances, ahead);
                        sums.expect(ahead);
                        prefetch_far(sums.support, ahead + CACHE_LINE / 8);
                    }
                    let strip = &mut strips[(targets[edge] - nodes.start) as usize];
                    let len = targets[edge].saturating_sub(first_column) as usize;
                    let own = resistances[edge];
                    G::meet(self.kernel, [row_strip, strip], len, own).add_to_sums(&mut sums, edge);
                }
                G::collect_strip(row_strip, row, |position, gain| {
                    gain.add_to_sums(&mut sums, first + position)
                });
            }
            for (edges, strip) in pivots.clone().map(edges_of).zip(&mut *strips) {
                let (targets, first) = (&self.pivots.targets[edges.clone()], edges.start - base);
                let resistances = &self.pivots.resistances[edges];
                G::collect_strip(strip, targets, |position, gain| {
                    gain.add_to_counters(&mut counters, first + position, resistances[position])
                });
            }
        }
    }
}
