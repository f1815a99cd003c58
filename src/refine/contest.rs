//! Chooses the best edges of a list, with few at any one node, in passes on any number of threads.
//!
//! Strains say what one change would do alone. Several at one node would overshoot together.

use super::graph::WHAT;
use super::kept::{Kept, KeptEdges};
use crate::base::error::Result;
use crate::base::random::scramble;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::{as_atomic_u32, as_atomic_u64};
use std::sync::atomic::Ordering::Relaxed;

/// A node has one seat, and another for every so many of its edges in the sample.
const EDGES_FOR_A_SEAT: u32 = 12;
/// All nodes share one table of seats, with two for each but at least this many.
const LEAST_SEATS: usize = 1 << 18;
/// The leading bits of a bid by which the winners are counted.
const BUCKET_BITS: u32 = 16;

/// Each edge bids for a seat at both its ends, and wins if no bid for either is higher.
pub(super) struct Contest<'c, F> {
    /// The edges of each node in the sample.
    counts: &'c [u32],
    merit: F,
    seats: Buffer<u32>,
    /// A winner with a lower bid is left out.
    least_bid: u32,
}

pub(super) fn bytes(nodes: u64) -> u64 {
    4 * (2 * nodes).max(LEAST_SEATS as u64) + (8 << BUCKET_BITS)
}

impl<'c, F: Fn(&Kept) -> Option<f32> + Sync> Contest<'c, F> {
    /// Chooses up to about `wanted` of `edges`. `merit` is positive for those that take part.
    pub fn hold(
        context: &Context,
        edges: &KeptEdges,
        (counts, wanted): (&'c [u32], u64),
        merit: F,
    ) -> Result<Self> {
        let none = context.budget.buffer(0, WHAT)?;
        let mut contest = Self { counts, merit, seats: none, least_bid: u32::MAX };
        if wanted == 0 {
            return Ok(contest);
        }
        contest.least_bid = 0;
        let mut seats = context.budget.buffer((2 * counts.len()).max(LEAST_SEATS), WHAT)?;
        let shared = as_atomic_u32(&mut seats);
        edges.for_each(context, |_, list| {
            for (bid, seats) in list.iter().filter_map(|edge| contest.bid(edge, shared.len())) {
                for seat in seats.into_iter().filter(|&seat| shared[seat].load(Relaxed) < bid) {
                    shared[seat].fetch_max(bid, Relaxed);
                }
            }
            Ok(())
        })?;
        contest.seats = seats;

        let mut buckets = context.budget.buffer::<u64>(1 << BUCKET_BITS, WHAT)?;
        let shared = as_atomic_u64(&mut buckets);
        edges.for_each(context, |_, list| {
            for bid in list.iter().filter_map(|edge| contest.winning_bid(edge)) {
                shared[(bid >> (32 - BUCKET_BITS)) as usize].fetch_add(1, Relaxed);
            }
            Ok(())
        })?;
        let mut left = wanted;
        for (bucket, &winners) in buckets.iter().enumerate().rev() {
            if winners > left {
                let within = ((winners - left) << (32 - BUCKET_BITS)) / winners;
                contest.least_bid = (((bucket as u64) << (32 - BUCKET_BITS)) + within) as u32;
                break;
            }
            left -= winners;
        }
        Ok(contest)
    }

    #[inline]
    pub fn is_chosen(&self, edge: &Kept) -> bool {
        self.winning_bid(edge).is_some()
    }

    #[inline]
    fn winning_bid(&self, edge: &Kept) -> Option<u32> {
        let (bid, seats) = self.bid(edge, self.seats.len())?;
        seats.iter().all(|&seat| self.seats[seat] == bid).then_some(bid)
    }

    /// The bid of `edge`, unless that is too low, and its two among this many `seats`.
    #[inline]
    fn bid(&self, edge: &Kept, seats: usize) -> Option<(u32, [usize; 2])> {
        // Positive floats are in the order of their bits.
        let bid = (self.merit)(edge).filter(|merit| *merit > 0.0)?.to_bits();
        let seat = |node: u32, other: u32| {
            let own = u64::from(1 + self.counts[node as usize] / EDGES_FOR_A_SEAT);
            let number = ((scramble(other.into()) >> 32) * own) >> 32;
            // A node's first seat is its own, and the others are spread over the rest of the table.
            let (nodes, hash) = (self.counts.len(), scramble(number << 32 | u64::from(node)));
            let spread = nodes + ((u128::from(hash) * (seats - nodes) as u128) >> 64) as usize;
            if number == 0 { node as usize } else { spread }
        };
        (bid >= self.least_bid)
            .then(|| (bid, [seat(edge.row, edge.target), seat(edge.target, edge.row)]))
    }
}
