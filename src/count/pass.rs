//! One pass: holds a range of pivots in memory, and streams past it, a load at a time, every row
//! that can point into it. All threads work on the same load.

use super::dense::{Core, Dense};
use super::kernel::Kernel;
use super::plan::Plan;
use super::rows::{RowBuffer, Rows, edges_in, edges_of, in_batches, nodes_in};
use super::sparse::{Piece, Pivots, Sparse};
use super::tallies::{Tallies, TalliesMut};
use crate::context::Context;
use crate::error::Result;
use crate::mapping::Window;
use crate::parallel::{for_each, items, lock, per_thread};
use crate::store::{BlockFile, BlockWriter, Store};
use std::ops::Range;
use std::sync::Mutex;

/// What an edge costs beside its probes, in probes.
const EDGE_WORK: usize = 16;

/// What stays the same from pass to pass.
pub struct Passes<'a> {
    pub context: &'a Context,
    pub store: &'a Store,
    pub plan: Plan,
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
    ) -> Result<Tallies> {
        let Self { context, store, plan, kernel } = self;
        let (spans, next_carry) = (store.spans(), Mutex::new(next_carry));
        let held = &spans[range.clone()];
        let mut pivots = RowBuffer::new(context, store, nodes_in(held).len(), edges_in(held))?;
        let pivots = pivots.load(context, store, range.clone())?;
        let mut pivot_tallies = Tallies::new(context, store, edges_in(held))?;
        let mut load_buffer = RowBuffer::new(context, store, plan.load_rows, plan.load_edges)?;
        let mut load_tallies = Tallies::new(context, store, plan.load_edges)?;
        let mut dense = Dense::new(context, *kernel, plan.bitmap_rows)?;
        let mut room =
            context.budget.buffer::<u64>(2 * plan.visits * context.threads(), "counting")?;
        let mut workers = per_thread(context, || Sparse::new(context, store, plan, *kernel))?;

        for blocks in plan.loads(spans, range.start..spans.len()) {
            let load = load_buffer.load(context, store, blocks.clone())?;
            if let Some(carry) = &carry {
                self.for_blocks(
                    blocks.clone(),
                    &mut load_tallies,
                    |window: &mut Window, index, mut tallies| {
                        tallies.read(carry, index - range.start, window)
                    },
                )?;
            }
            let core = dense.choose(pivots, load);
            let (pivot_side, load_side) =
                ((pivots, &mut pivot_tallies.counts[..]), (load, &mut load_tallies.counts[..]));
            dense.count(
                context,
                core,
                pivot_side,
                load_side,
                bytemuck::cast_slice_mut(&mut room),
            )?;

            let shared = pivot_tallies.share();
            let pivots = Pivots { rows: pivots, tallies: &shared, skipped: dense.skipped() };
            // Fewer pieces share each pivot among more visits. But among the pivots themselves the
            // work is hard to foresee, and more pieces even it out.
            let count = context.threads() * if blocks.start < range.end { 2 } else { 1 };
            let pieces = items(pieces(load, load_tallies.as_mut(), core, count).into_iter());
            let mut workers: Vec<_> =
                workers.iter_mut().zip(room.chunks_mut(2 * plan.visits)).collect();
            for_each(context, &mut workers, pieces, |(worker, room), piece| {
                worker.count(piece, pivots, room);
                Ok(())
            })?;

            self.for_blocks(
                blocks.clone(),
                &mut load_tallies,
                |bytes: &mut Vec<u8>, index, tallies| {
                    let span = spans[index];
                    if range.contains(&index) {
                        shared.take(edges_of(span, held[0]).start, tallies);
                        return Ok(());
                    }
                    tallies.take_encoded(bytes);
                    lock(&next_carry).put(index - range.end, span.rows, span.edges, bytes)
                },
            )?;
            context.progress.advance(edges_in(&spans[blocks]) as u64);
        }
        Ok(pivot_tallies)
    }

    /// Writes the counts of a finished range as a part.
    pub fn write(
        &self,
        range: Range<usize>,
        mut tallies: Tallies,
        part: &mut BlockWriter,
    ) -> Result<()> {
        let (spans, part) = (self.store.spans(), Mutex::new(part));
        self.for_blocks(range.clone(), &mut tallies, |bytes: &mut Vec<u8>, index, tallies| {
            tallies.take_encoded(bytes);
            lock(&part).put(index - range.start, spans[index].rows, spans[index].edges, bytes)
        })
    }

    /// Hands each of `blocks` its counters, in parallel.
    fn for_blocks<S: Default + Send>(
        &self,
        blocks: Range<usize>,
        tallies: &mut Tallies,
        work: impl Fn(&mut S, usize, TalliesMut) -> Result<()> + Sync,
    ) -> Result<()> {
        let (spans, mut rest) = (self.store.spans(), tallies.as_mut());
        let blocks =
            in_batches(blocks.map(|index| (index, rest.split_off(spans[index].edges as usize))));
        let mut states = per_thread(self.context, || Ok(S::default()))?;
        for_each(self.context, &mut states, items(blocks), |state, blocks| {
            blocks.into_iter().try_for_each(|(index, tallies)| work(state, index, tallies))
        })
    }
}

/// Cuts a load into about `count` pieces of equal work, each wholly inside or outside the core.
fn pieces<'a>(
    load: Rows<'a>,
    mut tallies: TalliesMut<'a>,
    core: Core,
    count: usize,
) -> Vec<Piece<'a>> {
    let work = |row: usize| {
        let edges = load.edges(row..row + 1).len();
        edges * (edges / 2 + EDGE_WORK)
    };
    let mut pieces = Vec::new();
    for (rows, core) in [(0..core.rows, core), (core.rows..load.count(), Core::default())] {
        let share = rows.clone().map(work).sum::<usize>() / count + 1;
        let (mut start, mut done) = (rows.start, 0);
        for row in rows.clone() {
            done += work(row);
            if done >= share || row + 1 == rows.end {
                let rows = std::mem::replace(&mut start, row + 1)..row + 1;
                pieces.push(Piece {
                    load,
                    tallies: tallies.split_off(load.edges(rows.clone()).len()),
                    rows,
                    core,
                });
                done = 0;
            }
        }
    }
    pieces
}
