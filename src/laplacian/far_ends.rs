//! Brings the entries at the far ends of a tile into the cache before they are needed.
//!
//! Waiting for them would take more time than the sums do. A tile with an edge for each cache line
//! of its part of the vector reads that part in order first. A sparser one prefetches piece by piece.

use super::format::{Run, SHORT_REACH, long_index};
use super::kernels::Window;
use super::lanes::{Lanes, Real};
use crate::runtime::mapping::{CACHE_LINE, FAR_AHEAD, prefetch, prefetch_far};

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

    #[inline(always)]
    pub fn of(run: &Run, vector: &'v [Lanes<R, N>]) -> Self {
        let entries: &[_; _] =
            vector[run.base..].first_chunk().expect("a vector goes on past its last place");
        let is_dense =
            !Self::ARE_WIDE && usize::from(run.tile.sparsity) * Self::BYTES <= CACHE_LINE;
        let is_cached = size_of_val(vector) <= CACHED_BYTES;
        if is_dense && !is_cached {
            let part = &entries[run.tile.start.into()..][..run.tile.places.into()];
            read_every_line(bytemuck::cast_slice(part));
        }
        Self { entries, asks_ahead: !is_dense && !is_cached }
    }

    #[inline(always)]
    pub fn get(self, index: u16) -> Lanes<R, N> {
        let numbers: &[R] = bytemuck::cast_slice(self.entries);
        let entry = numbers[usize::from(index) * (N / 2)..].first_chunk();
        Lanes(*entry.expect("the reach covers any index"))
    }

    /// Prefetches for the pieces at the start of a run.
    #[inline(always)]
    pub fn ask_first<const LEN: usize>(self, run: &Run, strips: &[&Window<R, N>]) {
        (0..Self::pieces_ahead(LEN)).for_each(|index| self.ask::<LEN>(run, index, strips));
    }

    /// Prefetches for a piece that comes some way after the one at `index`.
    #[inline(always)]
    pub fn ask_after<const LEN: usize>(self, run: &Run, index: usize, strips: &[&Window<R, N>]) {
        self.ask::<LEN>(run, index + Self::pieces_ahead(LEN), strips);
    }

    const fn pieces_ahead(len: usize) -> usize {
        if Self::ARE_WIDE { WIDE_AHEAD.div_ceil(1 + len) } else { FAR_AHEAD.div_ceil(len) }
    }

    #[inline(always)]
    fn ask<const LEN: usize>(self, run: &Run, index: usize, strips: &[&Window<R, N>]) {
        let is_short = LEN <= Self::LONGEST_TO_ASK_FOR;
        if (Self::ARE_WIDE || is_short && self.asks_ahead)
            && let Some(piece) = run.indices.get(index * (1 + LEN)..(index + 1) * (1 + LEN))
        {
            if Self::ARE_WIDE {
                strips.iter().for_each(|&strip| prefetch(strip, long_index(piece[0])));
            }
            let numbers: &[R] = bytemuck::cast_slice(self.entries);
            for &index in piece[1..].iter().filter(|_| is_short) {
                let at = usize::from(index) * (N / 2);
                if Self::ARE_WIDE { prefetch(numbers, at) } else { prefetch_far(numbers, at) }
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
