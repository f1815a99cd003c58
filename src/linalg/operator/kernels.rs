//! The loops that multiply by each kind of page.
//!
//! They add up flows, each a weight times a difference. A degree times an entry less a sum would be a little
//! faster, but on a long path it is all rounding. With `TO_HUBS` each flow is also taken from its far end.

use super::far_ends::FarEnds;
use super::format::{POSITION, RUN_INDICES, Run, long_index, step_of, weight_of};
use super::laplacian::{Hubs, Window};
use super::pages::PAGE_LOOKAHEAD;
use crate::base::widest::vectorised;
use crate::linalg::vector::{Lanes, Real};
use crate::runtime::mapping::{CACHE_LINE, FAR_AHEAD, prefetch_far};

/// What the kernels read and add to.
pub(super) struct Target<'t, R, const N: usize, const TO_HUBS: bool> {
    pub vector: &'t [Lanes<R, N>],
    /// The strip of the `vector` that the `sums` are for.
    pub own: &'t Window<R, N>,
    pub sums: &'t mut Window<R, N>,
    pub hubs: Hubs<'t, R, N>,
}

impl<R: Real, const N: usize, const TO_HUBS: bool> Target<'_, R, N, TO_HUBS> {
    /// Without `room` for the weights of a run, the graph is plain.
    pub fn add_tiles(&mut self, page: &[u32], mut room: Option<&mut [R; RUN_INDICES]>) {
        let Self { vector, own, sums, hubs } = self;
        for run in Run::all(page) {
            let hub_sums = if TO_HUBS { &mut hubs.sums[run.base - hubs.first..] } else { &mut [] };
            let far = FarEnds::of(&run, vector, hub_sums);
            let weights = room.as_mut().map(|room| run.weights(room));
            // Each length is a function of its own, whose loop is unrolled and has all the registers.
            macro_rules! by_length {
                ($($len:literal)*) => {
                    match (run.len, weights) {
                        $(($len, None) => by_length!(@ $len, false, &[]),)*
                        $(($len, Some(weights)) => by_length!(@ $len, true, weights),)*
                        _ => unreachable!("no piece is longer"),
                    }
                };
                (@ $len:literal, $is_weighted:literal, $weights:expr) => {
                    vectorised!(Self::add_run::<$len, { $len + 1 }, $is_weighted>(
                        &run, $weights, far, own, sums, hub_sums
                    ))
                };
            }
            by_length!(1 2 3 4 5 6 7 8 9 10 11 12);
        }
    }

    #[inline(always)]
    fn add_run<const LEN: usize, const INDICES: usize, const IS_WEIGHTED: bool>(
        run: &Run,
        weights: &[R],
        far: FarEnds<R, N>,
        own: &Window<R, N>,
        sums: &mut Window<R, N>,
        hub_sums: &mut [Lanes<R, N>],
    ) {
        let (indices, pieces) = (run.indices, run.indices.as_chunks::<INDICES>().0);
        let weights = &weights.as_chunks::<LEN>().0[..if IS_WEIGHTED { pieces.len() } else { 0 }];
        let mut hub_sums: Option<&mut Window<R, N>> =
            TO_HUBS.then(|| hub_sums.first_chunk_mut().expect("the hubs are whole windows"));
        // A run's weights are all read before it starts, so one sweep prefetches what follows this run.
        let (pace, start) = (run.piece_bytes() / 2, (2 * run.words()).max(PAGE_LOOKAHEAD / 2));
        far.for_each_piece(
            pieces,
            [own.as_ptr(), sums.as_ptr()],
            hub_sums.as_ref().map(|sums| sums.as_ptr()),
            #[inline(always)]
            |index, piece| {
                if IS_WEIGHTED {
                    for line in 0..(2 + 10 * LEN).div_ceil(CACHE_LINE) {
                        prefetch_far(indices, start + index * pace + line * CACHE_LINE / 2);
                    }
                } else {
                    prefetch_far(piece, PAGE_LOOKAHEAD / 2);
                }
                let position = long_index(piece[0]);
                let here = own[position];
                sums[position] += sum_of::<R, N, LEN>(
                    #[inline(always)]
                    |edge| {
                        let end = piece[1 + edge];
                        let mut flow = here - far.get(end);
                        if IS_WEIGHTED {
                            flow = Lanes::splat(weights[index][edge]) * flow;
                        }
                        if let Some(hub_sums) = &mut hub_sums {
                            hub_sums[long_index(end)] -= flow;
                        }
                        flow
                    },
                );
            },
        );
    }

    /// Each entry has `WORDS`, with its weight.
    pub fn add_steps<const WORDS: usize>(&mut self, page: &[u32]) {
        vectorised!({
            let (vector, own, sums) = (self.vector, self.own, &mut *self.sums);
            let (first_hub, hub_sums) = (self.hubs.first, &mut *self.hubs.sums);
            let (mut far, mut ahead) = (page[0] as usize, page[0] as usize);
            let mut ask = |entry: &[u32; WORDS], hub_sums: &[Lanes<R, N>]| {
                ahead = ahead.wrapping_add(step_of(entry[0]));
                prefetch_far(vector, ahead);
                if TO_HUBS {
                    prefetch_far(hub_sums, ahead.wrapping_sub(first_hub));
                }
            };
            let entries = page[1..].as_chunks::<WORDS>().0;
            entries.iter().take(FAR_AHEAD).for_each(|entry| ask(entry, hub_sums));
            for (at, entry) in entries.iter().enumerate() {
                if let Some(coming) = entries.get(at + FAR_AHEAD) {
                    prefetch_far(coming, PAGE_LOOKAHEAD / 4);
                    ask(coming, hub_sums);
                }
                far = far.wrapping_add(step_of(entry[0]));
                let position = (entry[0] & POSITION) as usize;
                let weight = Lanes::splat(R::of(weight_of(&entry[1..])));
                let flow = weight * (own[position] - vector[far]);
                sums[position] += flow;
                // An entry at the unused position only bridges a gap.
                if TO_HUBS && position != POSITION as usize {
                    hub_sums[far - first_hub] -= flow;
                }
            }
        })
    }
}

/// Keeps two sums, so that an addition need not wait for the one before.
#[inline(always)]
fn sum_of<R: Real, const N: usize, const LEN: usize>(
    mut term: impl FnMut(usize) -> Lanes<R, N>,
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
