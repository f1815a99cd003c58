//! The counters of a stretch of edges, alone or shared between threads.

use super::kernel::PADDING;
use super::support::{Precision, is_weighted, max_support};
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::{Window, prefetch_far};
use crate::runtime::parallel::lock;
use crate::store::{BlockFile, StoredGraph, encode_tally, in_checkpoint};
use std::ops::Range;
use std::sync::Mutex;

/// Counters that one lock guards.
const STRIPE: usize = 4096;

/// A count for each edge, and in a weighted graph its support.
pub struct Counters {
    pub counts: Buffer<u32>,
    support: Buffer<u64>,
    max_support: u64,
}

impl Counters {
    /// The memory for one edge.
    pub fn bytes_per_edge(store: &StoredGraph) -> u64 {
        if is_weighted(store) { 12 } else { 4 }
    }

    /// Zeros for `edges` edges.
    pub fn new(context: &Context, store: &StoredGraph, edges: usize) -> Result<Self> {
        Self::for_sums(context, store, edges, None)
    }

    /// Zeros for a thread's sums. Those of [`Precision::Narrow`] need no counts.
    pub fn for_sums(
        context: &Context,
        store: &StoredGraph,
        edges: usize,
        precision: Option<Precision>,
    ) -> Result<Self> {
        let len_if = |is_needed: bool| if is_needed { edges + PADDING } else { 0 };
        let has_counts = !matches!(precision, Some(Precision::Narrow { .. }));
        Ok(Self {
            counts: context.budget.buffer(len_if(has_counts), "counting")?,
            support: context.budget.buffer(len_if(is_weighted(store)), "counting")?,
            max_support: max_support(store),
        })
    }

    /// The support of `edges`, or nothing if the graph has no weights.
    pub fn support(&self, edges: Range<usize>) -> &[u64] {
        self.support.get(edges).unwrap_or_default()
    }

    /// Replaces `out` with `edges` as a block.
    pub fn encode(&self, edges: Range<usize>, out: &mut Vec<u8>) {
        encode_tally(&self.counts[edges.clone()], self.support(edges), out);
    }

    pub fn as_mut(&mut self) -> CountersMut<'_> {
        CountersMut { counts: &mut self.counts, support: &mut self.support }
    }

    /// Lets many threads add to these counters.
    pub fn share(&mut self) -> SharedCounters<'_> {
        SharedCounters {
            max_support: self.max_support,
            counts: self.counts.chunks_mut(STRIPE).map(Mutex::new).collect(),
            support: self.support.chunks_mut(STRIPE).map(Mutex::new).collect(),
        }
    }
}

/// Some of the counters, for one thread.
pub struct CountersMut<'a> {
    pub counts: &'a mut [u32],
    pub support: &'a mut [u64],
}

impl<'a> CountersMut<'a> {
    pub fn reborrow(&mut self) -> CountersMut<'_> {
        CountersMut { counts: self.counts, support: self.support }
    }

    /// Takes the first `edges` away.
    #[inline]
    pub fn split_off(&mut self, edges: usize) -> Self {
        Self {
            counts: self.counts.split_off_mut(..edges).unwrap_or_default(),
            support: self.support.split_off_mut(..edges).unwrap_or_default(),
        }
    }

    /// Overwrites them with a block of a checkpoint's part.
    pub fn read(&mut self, part: &BlockFile, block: usize, window: &mut Window) -> Result<()> {
        part.read_tally(block, window, self.counts, self.support).map_err(in_checkpoint)
    }

    /// Prefetches for adding to `edge`.
    #[inline(always)]
    pub fn expect(&self, edge: usize) {
        if !self.counts.is_empty() {
            prefetch_far(self.counts, edge);
        }
        prefetch_far(self.support, edge);
    }

    /// Adds triangles, and support in the store's units, to one edge.
    #[inline]
    pub fn add(&mut self, edge: usize, (triangles, support): (u32, u64), max_support: u64) {
        self.counts[edge] = self.counts[edge].wrapping_add(triangles);
        self.support[edge] = self.support[edge].saturating_add(support).min(max_support);
    }

    /// Replaces `out` with these as a block, and leaves zeros.
    pub fn take_encoded(self, out: &mut Vec<u8>) {
        encode_tally(self.counts, self.support, out);
        self.counts.fill(0);
        self.support.fill(0);
    }
}

/// One set of counters for all threads. They add whole blocks, so locks are few and brief.
pub struct SharedCounters<'a> {
    max_support: u64,
    counts: Vec<Mutex<&'a mut [u32]>>,
    support: Vec<Mutex<&'a mut [u64]>>,
}

impl SharedCounters<'_> {
    /// Adds `counters` to the counters from `first` on, and leaves zeros in them.
    #[inline]
    pub fn take(&self, first: usize, counters: CountersMut) {
        take_striped(&self.counts, first, counters.counts, u32::wrapping_add);
        let add = |a: u64, b| a.saturating_add(b).min(self.max_support);
        take_striped(&self.support, first, counters.support, add);
    }
}

#[inline]
fn take_striped<T: Copy + Default>(
    stripes: &[Mutex<&mut [T]>],
    mut at: usize,
    mut values: &mut [T],
    add: impl Fn(T, T) -> T,
) {
    while !values.is_empty() {
        let here;
        (here, values) = values.split_at_mut(values.len().min(STRIPE - at % STRIPE));
        for (sum, value) in lock(&stripes[at / STRIPE])[at % STRIPE..].iter_mut().zip(&mut *here) {
            *sum = add(*sum, std::mem::take(value));
        }
        at += here.len();
    }
}
