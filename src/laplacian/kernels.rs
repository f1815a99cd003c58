//! The kinds of page that hold a strip's edges, and the loops that multiply by them.
//!
//! A position in a strip takes the low 14 bits of a word.

use super::lanes::{Lanes, Real};
use super::strips::STRIP_NODES;
use crate::mapping::prefetch;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    /// A plain graph's degrees: the first position, then one word for each node.
    Degrees,
    /// Its edges to hubs: a length and a position, then that many targets; and so on.
    HubRows,
    /// Its other edges under their larger ranks, in the same form.
    Rows,
    /// Those under their smaller ranks: a first row, then for each edge a rise in the row and a position.
    Columns,
    /// Any other graph's edges to hubs: the hub, then the weight with the position in its last bits.
    HubFlows,
    /// Its other edges, under both ends, in the same form.
    Flows,
}

pub(super) const POSITION_BITS: u32 = STRIP_NODES.ilog2();
pub(super) const POSITION: u32 = STRIP_NODES as u32 - 1;
/// How many words ahead an entry is asked for.
const LOOKAHEAD: usize = 48;
/// With fewer hubs than this they are all in cache, and asking ahead only costs time.
const CACHED_HUBS: usize = 1 << 17;

/// One strip of a product.
pub(super) type Sums<R, const N: usize> = [Lanes<R, N>; STRIP_NODES];
/// A hub's entry in the vector and its sum, which share a cache line.
pub(super) type Hub<R, const N: usize> = [Lanes<R, N>; 2];

#[inline(never)]
pub(super) fn add_hub_rows<R: Real, const N: usize>(
    mut page: &[u32],
    (own, sums): (&[Lanes<R, N>], &mut Sums<R, N>),
    hubs: &mut [Hub<R, N>],
) {
    let asks_ahead = hubs.len() > CACHED_HUBS;
    while let Some((&head, rest)) = page.split_first() {
        let (targets, position) =
            (&rest[..(head >> POSITION_BITS) as usize], (head & POSITION) as usize);
        page = &rest[targets.len()..];
        let entry = own[position];
        let exchange = |hubs: &mut [Hub<R, N>], target: u32, sum: &mut Lanes<R, N>| {
            let [far, far_sum] = &mut hubs[target as usize];
            *sum += *far;
            *far_sum += entry;
        };
        // Two sums, so that an addition need not wait for the one before.
        let (mut even, mut odd) = (Lanes::zero(), Lanes::zero());
        let (fours, last) = targets.as_chunks::<4>();
        for (index, &[a, b, c, d]) in fours.iter().enumerate() {
            if asks_ahead
                && let Some(ahead) = rest.get(4 * index + LOOKAHEAD..4 * index + LOOKAHEAD + 4)
            {
                ahead.iter().for_each(|&target| prefetch(hubs, target as usize));
            }
            exchange(hubs, a, &mut even);
            exchange(hubs, b, &mut odd);
            exchange(hubs, c, &mut even);
            exchange(hubs, d, &mut odd);
        }
        if asks_ahead && let Some(ahead) = page.get(LOOKAHEAD - 3..LOOKAHEAD + 1) {
            ahead.iter().for_each(|&target| prefetch(hubs, target as usize));
        }
        last.iter().for_each(|&target| exchange(hubs, target, &mut even));
        sums[position] += even + odd;
    }
}

#[inline(never)]
pub(super) fn add_rows<R: Real, const N: usize>(
    mut page: &[u32],
    vector: &[Lanes<R, N>],
    sums: &mut Sums<R, N>,
) {
    while let Some((&head, rest)) = page.split_first() {
        let (targets, mut sum) = (&rest[..(head >> POSITION_BITS) as usize], Lanes::zero());
        page = &rest[targets.len()..];
        for (index, &target) in targets.iter().enumerate() {
            if let Some(&ahead) = rest.get(index + LOOKAHEAD) {
                prefetch(vector, ahead as usize);
            }
            sum += vector[target as usize];
        }
        sums[(head & POSITION) as usize] += sum;
    }
}

#[inline(never)]
pub(super) fn add_columns<R: Real, const N: usize>(
    page: &[u32],
    vector: &[Lanes<R, N>],
    sums: &mut Sums<R, N>,
) {
    let (mut row, entries) = (page[0] as usize, &page[1..]);
    let rise = |entry: &u32| (entry >> POSITION_BITS) as usize;
    let mut ahead = row + entries.iter().take(LOOKAHEAD).map(rise).sum::<usize>();
    for (index, entry) in entries.iter().enumerate() {
        ahead += entries.get(index + LOOKAHEAD).map_or(0, rise);
        prefetch(vector, ahead);
        row += rise(entry);
        sums[(entry & POSITION) as usize] += vector[row];
    }
}

#[inline(never)]
pub(super) fn add_hub_flows<R: Real, const N: usize>(
    page: &[u32],
    (own, sums): (&[Lanes<R, N>], &mut Sums<R, N>),
    hubs: &mut [Hub<R, N>],
) {
    for (index, (hub, position, weight)) in flow_entries(page).enumerate() {
        if let Some(&ahead) = page.get(3 * index + LOOKAHEAD) {
            prefetch(hubs, ahead as usize);
        }
        let [far, far_sum] = &mut hubs[hub];
        let flow = Lanes::splat(R::of(weight)) * (own[position] - *far);
        sums[position] += flow;
        *far_sum -= flow;
    }
}

#[inline(never)]
pub(super) fn add_flows<R: Real, const N: usize>(
    page: &[u32],
    vector: &[Lanes<R, N>],
    (own, sums): (&[Lanes<R, N>], &mut Sums<R, N>),
) {
    for (index, (far, position, weight)) in flow_entries(page).enumerate() {
        if let Some(&ahead) = page.get(3 * index + LOOKAHEAD) {
            prefetch(vector, ahead as usize);
        }
        sums[position] += Lanes::splat(R::of(weight)) * (own[position] - vector[far]);
    }
}

/// An entry of a page of flows. The weight keeps 38 of its 52 bits.
#[inline(always)]
pub(super) fn flow_entry(far: u32, position: u32, weight: f64) -> [u32; 3] {
    [far, weight.to_bits() as u32 & !POSITION | position, (weight.to_bits() >> 32) as u32]
}

/// The far end, the position and the weight of each entry.
#[inline(always)]
pub(super) fn flow_entries(page: &[u32]) -> impl Iterator<Item = (usize, usize, f64)> {
    page.as_chunks().0.iter().map(|&[far, low, high]| {
        let weight =
            f64::from_bits((u64::from(high) << 32 | u64::from(low)) & !u64::from(POSITION));
        (far as usize, (low & POSITION) as usize, weight)
    })
}
