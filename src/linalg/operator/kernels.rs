//! The loops that multiply by each kind of page.
//!
//! They add up flows, each a weight times a difference. A degree times an entry less a sum would be a little
//! faster, but on a long path it is all rounding.

use super::far_ends::FarEnds;
use super::format::{POSITION, Run, flow_entries, long_index, step_of, weight_of};
use super::laplacian::Window;
use super::pages::PAGE_LOOKAHEAD;
use crate::linalg::vector::{Lanes, Real, vectorised};
use crate::runtime::mapping::{CACHE_LINE, FAR_AHEAD, prefetch_far};

/// Calls `kernel` with the edges and the indices in a piece of the run as constants, so that it is
/// unrolled. Each length is a function of its own, whose loop then has all the registers.
macro_rules! by_length {
    ($kernel:ident($run:expr, $($argument:expr),*)) => {
        by_length!(@ $kernel, $run, (&$run, $($argument),*), 1 2 3 4 5 6 7 8 9 10 11 12)
    };
    (@ $kernel:ident, $run:expr, $arguments:tt, $($len:literal)*) => {
        match $run.len {
            $($len => vectorised!($kernel::<R, N, $len, { $len + 1 }> $arguments),)*
            _ => unreachable!("no piece is longer"),
        }
    };
}

pub(super) fn add_plain_tiles<R: Real, const N: usize>(
    page: &[u32],
    vector: &[Lanes<R, N>],
    (own, sums): (&Window<R, N>, &mut Window<R, N>),
) {
    for run in Run::all(page, false) {
        let far = FarEnds::of(&run, vector);
        by_length!(add_plain_run(run, far, own, sums));
    }
}

#[inline(always)]
fn add_plain_run<R: Real, const N: usize, const LEN: usize, const INDICES: usize>(
    run: &Run,
    far: FarEnds<R, N>,
    own: &Window<R, N>,
    sums: &mut Window<R, N>,
) {
    far.for_each_piece(
        run.indices.as_chunks::<INDICES>().0,
        [sums.as_ptr()],
        #[inline(always)]
        |_, piece| {
            prefetch_far(piece, PAGE_LOOKAHEAD / 2);
            let position = long_index(piece[0]);
            sums[position] += sum_of::<R, N, LEN>(
                #[inline(always)]
                |edge| own[position] - far.get(piece[1 + edge]),
            );
        },
    );
}

pub(super) fn add_weighted_tiles<R: Real, const N: usize>(
    page: &[u32],
    vector: &[Lanes<R, N>],
    (own, sums): (&Window<R, N>, &mut Window<R, N>),
) {
    for run in Run::all(page, true) {
        let far = FarEnds::of(&run, vector);
        by_length!(add_weighted_run(run, far, own, sums));
    }
}

#[inline(always)]
fn add_weighted_run<R: Real, const N: usize, const LEN: usize, const INDICES: usize>(
    run: &Run,
    far: FarEnds<R, N>,
    own: &Window<R, N>,
    sums: &mut Window<R, N>,
) {
    let (indices, pieces) = (run.indices, run.indices.as_chunks::<INDICES>().0);
    let weights = &run.weights.as_chunks::<LEN>().0[..pieces.len()];
    // The weights follow the indices, so one sweep at the pace of both prefetches the page.
    let piece_bytes = 2 + 10 * LEN;
    far.for_each_piece(
        pieces,
        [own.as_ptr(), sums.as_ptr()],
        #[inline(always)]
        |index, piece| {
            for line in 0..piece_bytes.div_ceil(CACHE_LINE) {
                let ahead = index * (piece_bytes / 2) + (line * CACHE_LINE + PAGE_LOOKAHEAD) / 2;
                prefetch_far(indices, ahead);
            }
            let (position, weights) = (long_index(piece[0]), &weights[index]);
            sums[position] += sum_of::<R, N, LEN>(
                #[inline(always)]
                |edge| {
                    let drop = own[position] - far.get(piece[1 + edge]);
                    Lanes::splat(R::of(weight_of(weights[edge]))) * drop
                },
            );
        },
    );
}

/// Keeps two sums, so that an addition need not wait for the one before.
#[inline(always)]
fn sum_of<R: Real, const N: usize, const LEN: usize>(
    term: impl Fn(usize) -> Lanes<R, N>,
) -> Lanes<R, N> {
    let mut even = term(0);
    if LEN > 1 {
        let mut odd = term(1);
        for pair in 1..LEN / 2 {
            even += term(2 * pair);
            odd += term(2 * pair + 1);
        }
        if LEN % 2 == 1 {
            even += term(LEN - 1);
        }
        even += odd;
    }
    even
}

pub(super) fn add_steps<R: Real, const N: usize>(
    page: &[u32],
    vector: &[Lanes<R, N>],
    (own, sums): (&Window<R, N>, &mut Window<R, N>),
) {
    vectorised!({
        let (mut far, entries) = (page[0] as usize, &page[1..]);
        let mut add = |entry: u32| {
            far = far.wrapping_add(step_of(entry));
            let position = (entry & POSITION) as usize;
            sums[position] += own[position] - vector[far];
        };
        let mut ahead = page[0] as usize;
        let mut ask = |entry: u32| {
            ahead = ahead.wrapping_add(step_of(entry));
            prefetch_far(vector, ahead);
        };
        let (first, later) = entries.split_at(FAR_AHEAD.min(entries.len()));
        first.iter().for_each(|&entry| ask(entry));
        for (&entry, coming) in entries.iter().zip(later) {
            prefetch_far(std::slice::from_ref(coming), PAGE_LOOKAHEAD / 4);
            ask(*coming);
            add(entry);
        }
        entries[later.len()..].iter().for_each(|&entry| add(entry));
    })
}

pub(super) fn add_flows<R: Real, const N: usize>(
    page: &[u32],
    vector: &[Lanes<R, N>],
    (own, sums): (&Window<R, N>, &mut Window<R, N>),
) {
    vectorised!({
        for (far, ..) in flow_entries(page).take(FAR_AHEAD) {
            prefetch_far(vector, far);
        }
        for (index, (far, position, weight)) in flow_entries(page).enumerate() {
            prefetch_far(page, 3 * (index + FAR_AHEAD) + PAGE_LOOKAHEAD / 4);
            if let Some(&ahead) = page.get(3 * (index + FAR_AHEAD)) {
                prefetch_far(vector, ahead as usize);
            }
            sums[position] += Lanes::splat(R::of(weight)) * (own[position] - vector[far]);
        }
    })
}
