//! Chooses the k best edges of a list, with few at any one node, in passes on any number of
//! threads.
//!
//! A resistance says what one change would do alone, and several at one node would overshoot
//! together. So each node has a few slots, and each slot takes one edge. A maximum and a histogram
//! are the same in any order, and so is the result.

use super::graph::WHAT;
use super::kept::{Kept, KeptEdges};
use crate::base::error::Result;
use crate::base::random::scramble;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::{as_atomic_u32, as_atomic_u64};
use std::sync::atomic::Ordering::Relaxed;

/// A node has one slot, and another for every so many of its edges in the sample.
const EDGES_FOR_A_SLOT: u32 = 12;
/// All nodes share one table of slots, with two for each but at least this many.
const MIN_SLOTS: usize = 1 << 18;
/// The leading bits of a priority by which the winners are counted.
const BUCKET_BITS: u32 = 16;

/// Each edge hashes to a slot at both its ends, and wins if it has the highest priority in both.
pub(super) struct TopK<'c, F> {
    /// The edges of each node in the sample.
    counts: &'c [u32],
    merit: F,
    slots: Buffer<u32>,
    /// A winner with a lower priority is left out.
    min_priority: u32,
}

pub(super) fn bytes(nodes: u64) -> u64 {
    4 * (2 * nodes).max(MIN_SLOTS as u64) + (8 << BUCKET_BITS)
}

impl<'c, F: Fn(&Kept) -> Option<f32> + Sync> TopK<'c, F> {
    /// Chooses up to about `wanted` of `edges`. `merit` is positive for those that take part.
    pub fn select(
        context: &Context,
        edges: &KeptEdges,
        (counts, wanted): (&'c [u32], u64),
        merit: F,
    ) -> Result<Self> {
        let none = context.budget.buffer(0, WHAT)?;
        let mut top_k = Self { counts, merit, slots: none, min_priority: u32::MAX };
        if wanted == 0 {
            return Ok(top_k);
        }
        top_k.min_priority = 0;
        let mut slots = context.budget.buffer((2 * counts.len()).max(MIN_SLOTS), WHAT)?;
        let shared = as_atomic_u32(&mut slots);
        edges.for_each(context, |_, list| {
            for (priority, slots) in
                list.iter().filter_map(|edge| top_k.priority(edge, shared.len()))
            {
                for slot in slots.into_iter().filter(|&slot| shared[slot].load(Relaxed) < priority)
                {
                    shared[slot].fetch_max(priority, Relaxed);
                }
            }
            Ok(())
        })?;
        top_k.slots = slots;

        let mut buckets = context.budget.buffer::<u64>(1 << BUCKET_BITS, WHAT)?;
        let shared = as_atomic_u64(&mut buckets);
        edges.for_each(context, |_, list| {
            for priority in list.iter().filter_map(|edge| top_k.winning_priority(edge)) {
                shared[(priority >> (32 - BUCKET_BITS)) as usize].fetch_add(1, Relaxed);
            }
            Ok(())
        })?;
        let mut left = wanted;
        for (bucket, &winners) in buckets.iter().enumerate().rev() {
            if winners > left {
                let within = ((winners - left) << (32 - BUCKET_BITS)) / winners;
                top_k.min_priority = (((bucket as u64) << (32 - BUCKET_BITS)) + within) as u32;
                break;
            }
            left -= winners;
        }
        Ok(top_k)
    }

    #[inline]
    pub fn is_chosen(&self, edge: &Kept) -> bool {
        self.winning_priority(edge).is_some()
    }

    #[inline]
    fn winning_priority(&self, edge: &Kept) -> Option<u32> {
        let (priority, slots) = self.priority(edge, self.slots.len())?;
        slots.iter().all(|&slot| self.slots[slot] == priority).then_some(priority)
    }

    /// The priority of `edge`, unless that is too low, and its two among this many `slots`.
    #[inline]
    fn priority(&self, edge: &Kept, slots: usize) -> Option<(u32, [usize; 2])> {
        // Positive floats are in the order of their bits.
        let priority = (self.merit)(edge).filter(|merit| *merit > 0.0)?.to_bits();
        let slot = |node: u32, other: u32| {
            let own = u64::from(1 + self.counts[node as usize] / EDGES_FOR_A_SLOT);
            let number = ((scramble(other.into()) >> 32) * own) >> 32;
            // A node's first slot is its own, and the others are spread over the rest of the table.
            let (nodes, hash) = (self.counts.len(), scramble(number << 32 | u64::from(node)));
            let spread = nodes + ((u128::from(hash) * (slots - nodes) as u128) >> 64) as usize;
            if number == 0 { node as usize } else { spread }
        };
        (priority >= self.min_priority)
            .then(|| (priority, [slot(edge.row, edge.target), slot(edge.target, edge.row)]))
    }
}
