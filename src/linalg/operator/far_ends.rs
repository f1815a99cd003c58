//! Brings the entries at the far ends of a tile into the cache before they are needed.
//!
//! Waiting for them would take more time than the sums do. A tile with an edge for each cache line
//! of its part of the vector reads that part in order first. A sparser one prefetches piece by piece.

use super::format::{Run, long_index};
use crate::linalg::vector::{Lanes, Real, SHORT_REACH};
use crate::runtime::mapping::{CACHE_LINE, FAR_AHEAD, prefetch, prefetch_address, prefetch_far};

/// A vector no larger than this stays in the cache, and asking for it only takes time.
const CACHED_BYTES: usize = 3 << 20;
/// How many wide entries ahead one is asked for.
const WIDE_AHEAD: usize = 32;

/// The entries at the far ends of a run. No index needs a check or a mask.
#[derive(Clone, Copy)]
pub(super) struct FarEnds<'v, R, const N: usize> {
    entries: &'v [Lanes<R, N>; SHORT_REACH],
    asks_ahead: bool,
}

impl<'v, R: Real, const N: usize> FarEnds<'v, R, N> {
    const BYTES: usize = size_of::<Lanes<R, N>>();
    /// With such entries even a strip outgrows the cache.
    const ARE_WIDE: bool = Self::BYTES >= CACHE_LINE;
    /// Longer pieces come from dense tiles.
    const LONGEST_TO_ASK_FOR: usize = if Self::ARE_WIDE { 4 } else { 6 };

    /// `hub_sums` are those of the run's window, or empty.
    #[inline(always)]
    pub fn of(run: &Run, vector: &'v [Lanes<R, N>], hub_sums: &[Lanes<R, N>]) -> Self {
        let entries: &[_; _] =
            vector[run.base..].first_chunk().expect("a vector goes on past its last place");
        let is_dense =
            !Self::ARE_WIDE && usize::from(run.tile.sparsity) * Self::BYTES <= CACHE_LINE;
        let is_cached = size_of_val(vector) <= CACHED_BYTES;
        if is_dense && !is_cached {
            let start = usize::from(run.tile.start);
            let part = start..start + usize::from(run.tile.span);
            read_every_line(bytemuck::cast_slice(&entries[part.clone()]));
            read_every_line(bytemuck::cast_slice(hub_sums.get(part).unwrap_or_default()));
        }
        Self { entries, asks_ahead: !is_dense && !is_cached }
    }

    #[inline(always)]
    pub fn get(self, index: u16) -> Lanes<R, N> {
        let numbers: &[R] = bytemuck::cast_slice(self.entries);
        let entry = numbers[usize::from(index) * (N / 2)..].first_chunk();
        Lanes(*entry.expect("the reach covers any index"))
    }

    /// Shows `add` each piece with its number, and prefetches for later ones where that pays.
    /// `strips` are the starts of the windows that `add` indexes by the near end, and `hubs` is that
    /// of any other which it indexes by the far end.
    #[inline(always)]
    pub fn for_each_piece<const INDICES: usize, const STRIPS: usize>(
        self,
        pieces: &[[u16; INDICES]],
        strips: [*const Lanes<R, N>; STRIPS],
        hubs: Option<*const Lanes<R, N>>,
        mut add: impl FnMut(usize, &[u16; INDICES]),
    ) {
        let mut done = 0;
        if Self::ARE_WIDE || Self::is_short(INDICES) && self.asks_ahead {
            let ahead = Self::pieces_ahead(INDICES - 1);
            for piece in &pieces[..ahead.min(pieces.len())] {
                self.ask(piece, strips, hubs);
            }
            while done + ahead < pieces.len() && done < pieces.len() {
                self.ask(&pieces[done + ahead], strips, hubs);
                add(done, &pieces[done]);
                done += 1;
            }
        }
        while done < pieces.len() {
            add(done, &pieces[done]);
            done += 1;
        }
    }

    const fn is_short(indices: usize) -> bool {
        indices <= 1 + Self::LONGEST_TO_ASK_FOR
    }

    const fn pieces_ahead(len: usize) -> usize {
        if Self::ARE_WIDE { WIDE_AHEAD.div_ceil(1 + len) } else { FAR_AHEAD.div_ceil(len) }
    }

    #[inline(always)]
    fn ask<const INDICES: usize, const STRIPS: usize>(
        self,
        piece: &[u16; INDICES],
        strips: [*const Lanes<R, N>; STRIPS],
        hubs: Option<*const Lanes<R, N>>,
    ) {
        if Self::ARE_WIDE {
            for strip in strips {
                prefetch_address(strip.wrapping_add(long_index(piece[0])).addr());
            }
        }
        if Self::is_short(INDICES) {
            let numbers: &[R] = bytemuck::cast_slice(self.entries);
            for &index in &piece[1..] {
                let at = usize::from(index) * (N / 2);
                if Self::ARE_WIDE {
                    prefetch(numbers, at)
                } else {
                    prefetch_far(numbers, at)
                }
                if let Some(hubs) = hubs {
                    prefetch_address(hubs.wrapping_add(long_index(index)).addr());
                }
            }
        }
    }
}

/// Real reads, since a processor drops prefetches that come this fast.
#[inline(always)]
fn read_every_line(words: &[u32]) {
    let firsts = words.as_chunks::<{ CACHE_LINE / 4 }>().0.iter().map(|line| line[0]);
    std::hint::black_box(firsts.fold(0, |all, word| all ^ word));
}
