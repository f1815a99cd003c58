//! The loops that multiply by each kind of page.
//!
//! They add up flows, each a weight times a difference. A degree times an entry less a sum would be a little
//! faster, but on a long path it is all rounding.

use super::far_ends::FarEnds;
use super::format::{POSITION, RUN_INDICES, Run, long_index, step_of, weight_of};
use super::laplacian::Window;
use super::pages::PAGE_LOOKAHEAD;
use crate::base::widest::vectorised;
use crate::linalg::vector::{Lanes, Real};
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
    for run in Run::all(page) {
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
    room: &mut [R; RUN_INDICES],
    vector: &[Lanes<R, N>],
    (own, sums): (&Window<R, N>, &mut Window<R, N>),
) {
    for run in Run::all(page) {
        let (far, weights) = (FarEnds::of(&run, vector), run.weights(room));
        by_length!(add_weighted_run(run, weights, far, own, sums));
    }
}

#[inline(always)]
fn add_weighted_run<R: Real, const N: usize, const LEN: usize, const INDICES: usize>(
    run: &Run,
    weights: &[R],
    far: FarEnds<R, N>,
    own: &Window<R, N>,
    sums: &mut Window<R, N>,
) {
    let (indices, pieces) = (run.indices, run.indices.as_chunks::<INDICES>().0);
    let weights = &weights.as_chunks::<LEN>().0[..pieces.len()];
    // A run's weights are all read before it starts, so one sweep prefetches what follows this run.
    let (pace, start) = (run.piece_bytes() / 2, (2 * run.words()).max(PAGE_LOOKAHEAD / 2));
    far.for_each_piece(
        pieces,
        [own.as_ptr(), sums.as_ptr()],
        #[inline(always)]
        |index, piece| {
            for line in 0..(2 + 10 * LEN).div_ceil(CACHE_LINE) {
                prefetch_far(indices, start + index * pace + line * CACHE_LINE / 2);
            }
            let (position, weights) = (long_index(piece[0]), &weights[index]);
            sums[position] += sum_of::<R, N, LEN>(
                #[inline(always)]
                |edge| Lanes::splat(weights[edge]) * (own[position] - far.get(piece[1 + edge])),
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

/// Each entry has `WORDS`, with its weight.
pub(super) fn add_steps<R: Real, const N: usize, const WORDS: usize>(
    page: &[u32],
    vector: &[Lanes<R, N>],
    (own, sums): (&Window<R, N>, &mut Window<R, N>),
) {
    vectorised!({
        let (mut far, entries) = (page[0] as usize, page[1..].as_chunks::<WORDS>().0);
        let mut add = |entry: &[u32; WORDS]| {
            far = far.wrapping_add(step_of(entry[0]));
            let position = (entry[0] & POSITION) as usize;
            let weight = Lanes::splat(R::of(weight_of(&entry[1..])));
            sums[position] += weight * (own[position] - vector[far]);
        };
        let mut ahead = page[0] as usize;
        let mut ask = |entry: &[u32; WORDS]| {
            ahead = ahead.wrapping_add(step_of(entry[0]));
            prefetch_far(vector, ahead);
        };
        let (first, later) = entries.split_at(FAR_AHEAD.min(entries.len()));
        first.iter().for_each(&mut ask);
        for (entry, coming) in entries.iter().zip(later) {
            prefetch_far(coming, PAGE_LOOKAHEAD / 4);
            ask(coming);
            add(entry);
        }
        entries[later.len()..].iter().for_each(add);
    })
}
