//! The counters of a stretch of edges, alone or shared between threads.

use super::kernel::PADDING;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::mapping::Window;
use crate::parallel::lock;
use crate::store::{BlockFile, Kind, Store, encode_tally, in_checkpoint};
use std::ops::Range;
use std::sync::Mutex;

/// Counters that one lock guards.
const STRIPE: usize = 4096;

/// Whether edges have support beside their counts.
pub fn is_weighted(store: &Store) -> bool {
    store.graph().kind == Kind::Weighted
}

/// The part of a column for `edges`, or nothing if the graph lacks that column.
pub fn column<T>(values: &[T], edges: Range<usize>) -> &[T] {
    values.get(edges).unwrap_or_default()
}

/// A count for each edge, and in a weighted graph its support.
pub struct Tallies {
    pub counts: Buffer<u32>,
    pub support: Buffer<u64>,
}

impl Tallies {
    /// The memory for one edge.
    pub fn bytes_per_edge(store: &Store) -> u64 {
        if is_weighted(store) { 12 } else { 4 }
    }

    /// Zeros for `edges` edges.
    pub fn new(context: &Context, store: &Store, edges: usize) -> Result<Self> {
        Ok(Self {
            counts: context.budget.buffer(edges + PADDING, "counting")?,
            support: context
                .budget
                .buffer(if is_weighted(store) { edges } else { 0 }, "counting")?,
        })
    }

    pub fn clear(&mut self, edges: Range<usize>) {
        self.counts[edges.clone()].fill(0);
        self.support.get_mut(edges).unwrap_or_default().fill(0);
    }

    /// Overwrites `edges` with a block of a checkpoint's part.
    pub fn read(
        &mut self,
        edges: Range<usize>,
        part: &BlockFile,
        block: usize,
        window: &mut Window,
    ) -> Result<()> {
        let support = self.support.get_mut(edges.clone()).unwrap_or_default();
        part.read_tally(block, window, &mut self.counts[edges], support).map_err(in_checkpoint)
    }

    /// Replaces `out` with `edges` as a block.
    pub fn encode(&self, edges: Range<usize>, out: &mut Vec<u8>) {
        encode_tally(&self.counts[edges.clone()], column(&self.support, edges), out);
    }

    /// Lets many threads add to these counters.
    pub fn share(&mut self) -> SharedTallies<'_> {
        SharedTallies {
            counts: self.counts.chunks_mut(STRIPE).map(Mutex::new).collect(),
            support: self.support.chunks_mut(STRIPE).map(Mutex::new).collect(),
        }
    }
}

/// One set of counters for all threads. They add whole rows, so locks are few and brief.
pub struct SharedTallies<'a> {
    counts: Vec<Mutex<&'a mut [u32]>>,
    support: Vec<Mutex<&'a mut [u64]>>,
}

impl SharedTallies<'_> {
    /// Adds `edges` of `tallies` to the counters from `first` on.
    #[inline]
    pub fn add(&self, first: usize, tallies: &Tallies, edges: Range<usize>) {
        add_striped(&self.counts, first, &tallies.counts[edges.clone()], u32::wrapping_add);
        add_striped(&self.support, first, column(&tallies.support, edges), u64::saturating_add);
    }
}

#[inline]
fn add_striped<T: Copy>(
    stripes: &[Mutex<&mut [T]>],
    mut at: usize,
    mut values: &[T],
    add: impl Fn(T, T) -> T,
) {
    while !values.is_empty() {
        let here;
        (here, values) = values.split_at(values.len().min(STRIPE - at % STRIPE));
        for (sum, &value) in lock(&stripes[at / STRIPE])[at % STRIPE..].iter_mut().zip(here) {
            *sum = add(*sum, value);
        }
        at += here.len();
    }
}
