//! Regroups the edges of a batch by the pivot that they point to, in parallel.
//!
//! Each chunk of rows sorts its own edges into buckets, which are ranges of pivots. A bucket is
//! then one task, which owns its pivots and reads one segment from every chunk.

use super::rows::Rows;
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{TASKS, for_each, items};
use std::ops::Range;

/// The chunks of a batch.
pub const CHUNKS: usize = TASKS;
/// Buckets double in width after each this many, since the first pivots have the most work.
const OCTAVE: usize = 16;

/// A division of the pivots into buckets.
#[derive(Clone, Copy)]
pub struct Buckets {
    pivots: usize,
    /// Doubling stops at a width of this many bits, so that no bucket has much of the work.
    widest: u32,
}

impl Buckets {
    pub fn new(pivots: usize) -> Self {
        Self { pivots, widest: (pivots / TASKS).max(1).ilog2() }
    }

    #[inline]
    fn of(self, pivot: usize) -> usize {
        let octave = (((pivot + OCTAVE) / OCTAVE) | 1).ilog2().min(self.widest);
        OCTAVE * octave as usize + ((pivot + OCTAVE) >> octave) - OCTAVE
    }

    fn count(self) -> usize {
        self.of(self.pivots - 1) + 1
    }

    /// Each bucket and its pivots.
    pub fn iter(self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let start = move |bucket: usize| {
            let octave = (bucket / OCTAVE).min(self.widest as usize);
            (((OCTAVE + bucket - OCTAVE * octave) << octave) - OCTAVE).min(self.pivots)
        };
        (0..self.count()).map(move |bucket| (bucket, start(bucket)..start(bucket + 1)))
    }
}

/// Which edges to regroup, and as what. An item is a `u64` whose top bits are its pivot.
pub struct Regrouping<'a, Gather, Narrow> {
    pub batch: Rows<'a>,
    /// The first rows of the batch that take part.
    pub rows: usize,
    pub buckets: Buckets,
    /// The bits of an item below its pivot.
    pub pivot_shift: u32,
    /// Writes a row's items, one for each edge at most, and says how many there are.
    pub gather: Gather,
    /// What is kept of an item.
    pub narrow: Narrow,
}

/// Items by bucket, and within a bucket in the order of their rows.
pub struct Bucketed<'a, T> {
    /// Each chunk's items, and where each bucket starts among them.
    chunks: Vec<(&'a mut [T], Vec<u32>)>,
}

impl<'a, T: Send> Bucketed<'a, T> {
    /// `room` holds an item for each edge, and each thread's `scratch` those of a chunk.
    #[track_caller]
    pub fn new(
        context: &Context,
        scratch: &mut [Buffer<u64>],
        mut room: &'a mut [T],
        job: Regrouping<impl Fn(usize, &mut [u64]) -> usize + Sync, impl Fn(u64) -> T + Sync>,
    ) -> Result<Self> {
        let Regrouping { batch, rows, buckets, pivot_shift, gather, narrow } = job;
        let rows: Vec<_> = batch.cut(rows, CHUNKS).collect();
        let mut room_for =
            |rows| (room.split_off_mut(..batch.edges(rows).len()).unwrap_or_default(), Vec::new());
        let mut chunks: Vec<_> = rows.iter().cloned().map(&mut room_for).collect();
        let tasks = items(rows.into_iter().zip(&mut chunks));
        for_each(context, scratch, tasks, |scratch, (rows, (room, starts))| {
            let scratch = &mut scratch[..];
            let len = rows.fold(0, |len, row| len + gather(row, &mut scratch[len..]));
            let bucket = |item: u64| buckets.of((item >> pivot_shift) as usize);
            // Each bucket's entry moves from its start to its end, which is the next one's start.
            *starts = vec![0; buckets.count() + 1];
            let (next, mut total) = (&mut starts[1..], 0);
            scratch[..len].iter().for_each(|&item| next[bucket(item)] += 1);
            next.iter_mut().for_each(|next| (*next, total) = (total, total + *next));
            for &item in &scratch[..len] {
                let next = &mut next[bucket(item)];
                room[*next as usize] = narrow(item);
                *next += 1;
            }
            Ok(())
        })?;
        Ok(Self { chunks })
    }

    /// The items of one bucket, in pieces.
    pub fn segments(&self, bucket: usize) -> impl Iterator<Item = &[T]> {
        let chunks = self.chunks.iter();
        chunks.map(move |(items, starts)| {
            &items[starts[bucket] as usize..starts[bucket + 1] as usize]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buckets_hold_every_pivot_once_and_offer_enough_tasks() {
        for pivots in [1, 63, 64, 65, 1000, 100_000] {
            let buckets = Buckets::new(pivots);
            let found = buckets
                .iter()
                .flat_map(|(bucket, pivots)| pivots.map(move |pivot| (pivot, bucket)));
            assert!(found.eq((0..pivots).map(|pivot| (pivot, buckets.of(pivot)))));
            assert!(buckets.count() >= TASKS.min(pivots));
        }
    }
}
