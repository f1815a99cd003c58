//! Merges runs in parallel, by cutting them into batches of one key range each.
//!
//! One thread at a time copies out compressed blocks, in the order of their first keys, until it
//! has a batch. It then decodes and radix-sorts that batch on its own, which is faster than a heap
//! of records and needs no index in memory.

use super::block::{BLOCK_RECORDS, Header};
use super::record::{Order, Record};
use super::spill::{EXTENT_BYTES, Extent, Run, Spill};
use crate::base::error::Result;
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use crate::runtime::parallel::{Stages, TASKS, in_order, in_stages, per_thread};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const MAX_RUNS: usize = 256;
/// A batch should be much longer than the blocks that straddle its ends, one for each run.
const BLOCKS_PER_RUN: usize = 6;
/// It may have half as many, if there would otherwise be too few batches for the threads.
const FEWEST_BLOCKS_PER_RUN: usize = BLOCKS_PER_RUN / 2;
const SHORTEST_BATCH: usize = 16 * BLOCK_RECORDS;

fn batch_records(runs: usize) -> usize {
    (runs * BLOCKS_PER_RUN * BLOCK_RECORDS).max(SHORTEST_BATCH)
}

/// The records of a batch and of the blocks that stick out of it.
fn room_records(runs: usize) -> usize {
    batch_records(runs) + (runs + 1) * BLOCK_RECORDS
}

/// What cursors and compressed blocks take, beside the batches' own buffers.
fn compressed_bytes<R>(runs: usize, threads: usize) -> usize {
    let packed_record = size_of::<R>() * 9 / 8;
    runs * (EXTENT_BYTES + BLOCK_RECORDS * packed_record)
        + threads * room_records(runs) * packed_record
}

/// The most runs that can be merged at once in `memory`.
pub fn fan_in<R>(memory: u64, threads: usize) -> usize {
    let bytes = |runs| {
        compressed_bytes::<R>(runs, threads) + 2 * threads * room_records(runs) * size_of::<R>()
    };
    (2..=MAX_RUNS).take_while(|&runs| bytes(runs) as u64 <= memory).last().unwrap_or(2)
}

/// The batches of a merge, before any is cut.
pub struct Merge<'a, R> {
    context: &'a Context,
    cutter: Cutter<'a, R>,
    batches: Vec<Batch<R>>,
    _memory: Reservation,
}

impl<'a, R: Record> Merge<'a, R> {
    pub fn new(context: &'a Context, spill: &'a Spill<R>, runs: &'a [Run]) -> Result<Self> {
        let compressed = compressed_bytes::<R>(runs.len(), context.threads());
        let _memory = context.budget.reserve(compressed as u64, "merging")?;
        let room = || context.budget.buffer(room_records(runs.len()), "merging");
        let batches = per_thread(context, || {
            Ok(Batch { blocks: Vec::new(), records: room()?, len: 0, spare: room()? })
        })?;
        Ok(Self { context, cutter: Cutter::new(spill, runs)?, batches, _memory })
    }

    /// Cuts runs of this many `records` into enough batches for a large machine, if it can.
    pub fn for_all_threads(mut self, records: usize) -> Self {
        let Cutter { cursors, batch_records, .. } = &mut self.cutter;
        let least = (cursors.len() * FEWEST_BLOCKS_PER_RUN * BLOCK_RECORDS).max(SHORTEST_BATCH);
        // A batch ends with the block that fills it.
        *batch_records =
            (records / TASKS).saturating_sub(BLOCK_RECORDS).clamp(least, *batch_records);
        self
    }

    /// Runs `work` on each batch in parallel, then `finish` on each in order.
    #[track_caller]
    pub fn run<T: Send>(
        mut self,
        work: impl Fn(&mut [R]) -> Result<T> + Sync,
        mut finish: impl FnMut(&mut [R], T) -> Result<()> + Send,
    ) -> Result<()> {
        let spill = self.cutter.spill;
        in_order(
            self.context,
            &mut self.batches,
            |batch| self.cutter.cut(&mut batch.blocks),
            |batch, keys| batch.sort(spill, keys).and_then(|()| work(batch.sorted())),
            |batch, result| finish(batch.sorted(), result),
        )
    }

    /// See [`super::Sorter::merge_into_bytes`].
    #[track_caller]
    pub fn into_bytes<T: Send, U: Send>(
        mut self,
        mut plan: impl FnMut(&[R]) -> T + Send,
        encode: impl Fn(&[R], T, &mut Vec<u8>) -> U + Sync,
        mut write: impl FnMut(U, &[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        let spill = self.cutter.spill;
        let cut = |batch: &mut Batch<R>| self.cutter.cut(&mut batch.blocks);
        let sort = |batch: &mut Batch<R>, keys| batch.sort(spill, keys).map(|()| (None, None));
        let stages = Stages::<Batch<R>, (Option<T>, Option<U>)>::new()
            .then_in_order(|batch, (planned, _)| {
                *planned = Some(plan(batch.sorted()));
                Ok(())
            })
            .then(|Batch { records, len, blocks, .. }, (planned, encoded)| {
                // The compressed blocks have been decoded, so their room is free.
                *encoded = planned.take().map(|plan| encode(&records[..*len], plan, blocks));
                Ok(())
            })
            .then_in_order(|batch, (_, encoded)| {
                encoded.take().map_or(Ok(()), |encoded| write(encoded, &batch.blocks))
            });
        in_stages(self.context, &mut self.batches, cut, sort, stages)
    }
}

struct Batch<R> {
    blocks: Vec<u8>,
    records: Buffer<R>,
    /// How many of the records are the sorted batch.
    len: usize,
    spare: Buffer<R>,
}

impl<R: Record> Batch<R> {
    fn sorted(&mut self) -> &mut [R] {
        &mut self.records[..self.len]
    }

    fn sort(&mut self, spill: &Spill<R>, (from, to): (Order, Option<Order>)) -> Result<()> {
        let (mut blocks, mut len) = (&self.blocks[..], 0);
        while !blocks.is_empty() {
            let (header, block) = spill.decode_next(&mut blocks, &mut self.records[len..])?;
            let is_inside = |order: Order| from <= order && to.is_none_or(|to| order < to);
            if is_inside(header.first) && is_inside(header.last) {
                len += block.len();
                continue;
            }
            // Only at the keys of the bounds does the rest of the order matter.
            let (keys, mut kept) = ([from[0], to.map_or(u64::MAX, |to| to[0])], 0);
            for index in 0..block.len() {
                let (record, key) = (block[index], block[index].key());
                block[kept] = record;
                kept += usize::from(if keys.contains(&key) {
                    is_inside(record.order())
                } else {
                    key.wrapping_sub(keys[0]) < keys[1] - keys[0]
                });
            }
            len += kept;
        }
        self.len = R::sort(&mut self.records[..len], &mut self.spare);
        Ok(())
    }
}

struct Cursor<'a> {
    extents: &'a [Extent],
    loaded: Vec<u8>,
    position: usize,
    /// The block last handed out, which may reach into later batches.
    latest: Vec<u8>,
}

impl Cursor<'_> {
    fn peek<R: Record>(&mut self, spill: &Spill<R>) -> Result<Option<Header>> {
        if self.position == self.loaded.len()
            && let Some(&extent) = self.extents.split_off_first()
        {
            self.extents.iter().take(2).for_each(|&next| spill.load_soon(next));
            spill.load(extent, &mut self.loaded)?;
            self.position = 0;
        }
        Ok(Header::of(&self.loaded[self.position..]))
    }
}

struct Cutter<'a, R> {
    spill: &'a Spill<R>,
    cursors: Vec<Cursor<'a>>,
    /// The first record of each run's next block.
    upcoming: BinaryHeap<Reverse<(Order, usize)>>,
    batch_records: usize,
}

impl<'a, R: Record> Cutter<'a, R> {
    fn new(spill: &'a Spill<R>, runs: &'a [Run]) -> Result<Self> {
        let (upcoming, batch_records) = (BinaryHeap::new(), batch_records(runs.len()));
        let mut cutter = Self { spill, cursors: Vec::new(), upcoming, batch_records };
        for (run, extents) in runs.iter().enumerate() {
            let loaded = Vec::with_capacity(EXTENT_BYTES);
            cutter.cursors.push(Cursor { extents, loaded, position: 0, latest: Vec::new() });
            cutter.enqueue(run)?;
        }
        Ok(cutter)
    }

    fn enqueue(&mut self, run: usize) -> Result<()> {
        let header = self.cursors[run].peek(self.spill)?;
        self.upcoming.extend(header.map(|header| Reverse((header.first, run))));
        Ok(())
    }

    fn next_bound(&self) -> Option<Order> {
        self.upcoming.peek().map(|Reverse((bound, _))| *bound)
    }

    /// Fills `blocks` with every block that meets the next key range, and returns that range.
    fn cut(&mut self, blocks: &mut Vec<u8>) -> Result<Option<(Order, Option<Order>)>> {
        let Some(from) = self.next_bound() else { return Ok(None) };
        blocks.clear();
        for Cursor { latest, .. } in &self.cursors {
            if Header::of(latest).is_some_and(|header| header.last >= from) {
                blocks.extend_from_slice(latest);
            }
        }
        let mut records = 0;
        while records < self.batch_records
            && let Some(Reverse((_, run))) = self.upcoming.pop()
            && let Some(header) = self.cursors[run].peek(self.spill)?
        {
            let Cursor { loaded, position, latest, .. } = &mut self.cursors[run];
            loaded[*position..][..header.block_len()].clone_into(latest);
            blocks.extend_from_slice(latest);
            *position += header.block_len();
            records += header.records();
            self.enqueue(run)?;
        }
        Ok(Some((from, self.next_bound())))
    }
}
