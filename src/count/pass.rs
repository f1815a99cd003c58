//! One pass: holds a range of pivots in memory and streams every row that can point into it.

use super::chunk::Chunk;
use super::kernel::Kernel;
use super::pivots::{Pivots, columns, edges_in, edges_of};
use super::plan::Plan;
use super::tallies::Tallies;
use crate::context::Context;
use crate::error::Result;
use crate::mapping::Window;
use crate::parallel::{for_each, items, lock, per_thread};
use crate::store::{BlockFile, BlockWriter, Store};
use std::ops::Range;
use std::sync::Mutex;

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
        let spans = store.spans();
        let pivots = Pivots::load(context, store, range.clone())?;
        let mut tallies = Tallies::new(context, store, edges_in(&spans[range.clone()]))?;
        let (shared, next_carry) = (tallies.share(), Mutex::new(next_carry));
        let mut workers = per_thread(context, || {
            let reader = store.reader(context, columns(store))?;
            Ok((Chunk::new(context, store, plan, *kernel)?, reader, Window::default(), Vec::new()))
        })?;
        let chunks = items(plan.chunks(spans, range.start..spans.len()).into_iter());
        for_each(context, &mut workers, chunks, |(chunk, reader, window, bytes), blocks| {
            let edges_at = |index: usize| edges_of(spans[index], spans[blocks.start]);
            for index in blocks.clone() {
                match &carry {
                    Some(carry) => {
                        chunk.tallies.read(edges_at(index), carry, index - range.start, window)?
                    }
                    None => chunk.tallies.clear(edges_at(index)),
                }
                chunk.add(reader.read(index)?, edges_at(index).start, &pivots, &shared);
            }
            chunk.visit_all(&pivots, &shared);
            for index in blocks.clone() {
                let span = spans[index];
                if range.contains(&index) {
                    shared.add(
                        edges_of(span, spans[range.start]).start,
                        &chunk.tallies,
                        edges_at(index),
                    );
                } else {
                    chunk.tallies.encode(edges_at(index), bytes);
                    lock(&next_carry).put(index - range.end, span.rows, span.edges, bytes)?;
                }
            }
            context.progress.advance(edges_in(&spans[blocks]) as u64);
            Ok(())
        })?;
        drop(shared);
        Ok(tallies)
    }

    /// Writes the counts of a finished range as a part.
    pub fn write(
        &self,
        range: Range<usize>,
        tallies: &Tallies,
        part: &mut BlockWriter,
    ) -> Result<()> {
        let (spans, part) = (&self.store.spans()[range], Mutex::new(part));
        let mut buffers = vec![Vec::new(); self.context.threads()];
        for_each(
            self.context,
            &mut buffers,
            items(spans.iter().enumerate()),
            |bytes, (index, &span)| {
                tallies.encode(edges_of(span, spans[0]), bytes);
                lock(&part).put(index, span.rows, span.edges, bytes)
            },
        )
    }
}
