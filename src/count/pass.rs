//! One pass: holds a range of pivots in memory, and streams past it, a batch at a time, every row
//! that can point into it. All threads work on the same batch.

use super::bit_matrix::{bit_matrix_blocks, count_bit_matrix};
use super::core::{Core, Method};
use super::counters::{Counters, CountersMut};
use super::dense::Dense;
use super::kernel::Kernel;
use super::kernel::narrow::Sum;
use super::plan::MemoryPlan;
use super::rows::{RowBuffer, Rows, edges_in, edges_of, in_groups, nodes_in};
use super::sparse::Sparse;
use super::support::{Precision, is_weighted};
use super::tiles::Tiles;
use super::weighing::Quanta;
use super::worker::Worker;
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::runtime::mapping::Window;
use crate::runtime::parallel::{for_each, items, lock, per_thread};
use crate::store::{BlockFile, BlockWriter, StoredGraph};
use std::ops::Range;
use std::sync::Mutex;

/// What stays the same from pass to pass.
pub struct Passes<'a> {
    pub context: &'a Context,
    pub store: &'a StoredGraph,
    pub plan: MemoryPlan,
    pub kernel: Kernel,
}

impl Passes<'_> {
    /// Returns the counts of the blocks in `range`, to which no later pass adds. `carry` has what
    /// earlier passes found from `range.start` on, and `next_carry` gets it from `range.end` on.
    pub fn run(
        &self,
        range: Range<usize>,
        carry: Option<BlockFile>,
        next_carry: &mut BlockWriter,
    ) -> Result<Counters> {
        let Self { context, store, plan, kernel } = self;
        let (spans, next_carry) = (store.spans(), Mutex::new(next_carry));
        let held = &spans[range.clone()];
        let mut pivots =
            RowBuffer::new(context, plan.precision, nodes_in(held).len(), edges_in(held))?;
        let pivots = pivots.decode(context, store, range.clone())?;
        let mut pivot_counters = Counters::new(context, store, edges_in(held))?;
        let mut batch_buffer =
            RowBuffer::new(context, plan.precision, plan.batch_rows, plan.batch_edges)?;
        let weighted = is_weighted(store);
        let mut dense = Dense::new(context, *kernel, if weighted { 0 } else { plan.core_rows })?;
        let mut room = context.budget.buffer::<u64>(plan.batch_edges, "counting")?;
        let mut scratch = per_thread(context, || context.budget.buffer(plan.scratch, "counting"))?;
        let mut workers = per_thread(context, || {
            Worker::new(context, store, plan.precision, plan.cells, plan.batch_edges)
        })?;

        let is_narrow = plan.precision.is_some_and(Precision::is_narrow);
        let method = match (weighted, is_narrow) {
            (false, _) => Method::Bitmaps(*kernel),
            (true, false) => Method::strips::<Quanta>(),
            (true, true) => Method::strips::<Sum>(),
        };

        let bit_matrix =
            if range.start == 0 && !weighted { bit_matrix_blocks(held, room.len()) } else { 0 };
        if bit_matrix > 0 {
            let (top, bit_matrix) = ((pivots, &mut pivot_counters.counts[..]), &held[..bit_matrix]);
            count_bit_matrix(context, *kernel, top, nodes_in(bit_matrix).len(), &mut room)?;
            context.progress.advance(edges_in(bit_matrix) as u64);
        }
        let streamed = [range.start + bit_matrix..range.end, range.end..spans.len()];
        let batches = streamed.map(|blocks| plan.batches(spans, blocks));
        for blocks in batches.into_iter().flatten() {
            let is_held = range.contains(&blocks.start);
            let batch = batch_buffer.decode(context, store, blocks.clone())?;
            let core = Core::choose(method, pivots, batch, plan.core_rows);
            if weighted {
                let tiles = Tiles { pivots, batch, core, kernel: *kernel };
                let count = if is_narrow { Tiles::count::<Sum> } else { Tiles::count::<Quanta> };
                count(tiles, context, pivot_counters.as_mut(), &mut workers, &mut scratch)?;
            } else {
                // With bitmaps a row adds only to its own counters, so one set serves all threads.
                let pivot_side = (pivots, &mut pivot_counters.counts[..]);
                let batch_side = (batch, &mut workers[0].sums.counts[..]);
                dense.count(context, core, pivot_side, batch_side, &mut scratch, &mut room)?;
            }
            let (skipped, length_bits) = (dense.skipped(), plan.length_bits);
            let sparse = Sparse { pivots, batch, core, skipped, kernel: *kernel, length_bits };
            sparse.count(
                context,
                pivot_counters.as_mut(),
                &mut workers,
                &mut scratch,
                &mut room,
            )?;

            let carry = carry.as_ref().map(|file| (file, range.start));
            let shared = is_held.then(|| pivot_counters.share());
            self.add_up((blocks.clone(), batch), carry, &mut workers, |index, counters, bytes| {
                let span = spans[index];
                if let Some(shared) = &shared {
                    shared.take(edges_of(span, held[0]).start, counters);
                    return Ok(());
                }
                counters.take_encoded(bytes);
                lock(&next_carry).put(index - range.end, span.rows, span.edges, bytes)
            })?;
            context.progress.advance(edges_in(&spans[blocks]) as u64);
        }
        Ok(pivot_counters)
    }

    /// Gives `take` each block of a batch with the total of the threads' sums and of the carry, which
    /// comes with its first block. `take` must leave zeros, and gets a buffer for bytes.
    fn add_up(
        &self,
        (blocks, batch): (Range<usize>, Rows),
        carry: Option<(&BlockFile, usize)>,
        workers: &mut [Worker],
        take: impl Fn(usize, CountersMut, &mut Vec<u8>) -> Result<()> + Sync,
    ) -> Result<()> {
        let Self { context, store, plan, .. } = self;
        let first = store.spans()[blocks.start];
        let edges = |index: usize| store.spans()[index].edges as usize;
        let mut rests: Vec<_> = workers.iter_mut().map(|worker| worker.sums.as_mut()).collect();
        let groups = in_groups(blocks).map(|blocks| {
            let edges = blocks.iter().copied().map(edges).sum();
            (blocks, rests.iter_mut().map(|rest| rest.split_off(edges)).collect::<Vec<_>>())
        });
        let largest = store.largest_block();
        let mut states = per_thread(context, || {
            Ok((Counters::new(context, store, largest)?, Window::default(), Vec::new()))
        })?;
        for_each(
            context,
            &mut states,
            items(groups),
            |(room, window, bytes), (blocks, mut sums)| {
                blocks.into_iter().try_for_each(|index| {
                    let mut total = room.as_mut().split_off(edges(index));
                    if let Some((file, first_block)) = carry {
                        total.read(file, index - first_block, window)?;
                    }
                    let resistances = batch.resistances.get(edges_of(store.spans()[index], first));
                    for sums in &mut sums {
                        let sums = sums.split_off(edges(index));
                        total.take_from(sums, resistances.unwrap_or_default(), plan.precision);
                    }
                    take(index, total, bytes)
                })
            },
        )
    }

    /// Writes the counts of a finished range as a part.
    pub fn write(
        &self,
        range: Range<usize>,
        counters: Counters,
        part: &mut BlockWriter,
    ) -> Result<()> {
        let (spans, part) = (self.store.spans(), Mutex::new(part));
        let mut buffers = vec![Vec::new(); self.context.threads()];
        for_each(self.context, &mut buffers, items(range.clone()), |bytes, index| {
            let span = spans[index];
            counters.encode(edges_of(span, spans[range.start]), bytes);
            lock(&part).put(index - range.start, span.rows, span.edges, bytes)
        })
    }
}
