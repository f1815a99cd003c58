//! The gains of eight triangles that share an edge.

use super::super::gain::{FRACTION_BITS, MARGIN, MIN_EXPONENT, Resistance, SPREAD, TO_QUANTA};
use super::{LANES, load};
use std::arch::x86_64::*;

/// The vector form of [`super::super::gain::gains`], but for the rounding down.
#[inline]
#[target_feature(enable = "avx2")]
pub fn quotients(shared: Resistance, b: __m256i, c: __m256i) -> [__m256; 3] {
    let all = |value: u32| _mm256_set1_epi32(value as i32);
    let a = all(shared);
    let most = _mm256_max_epu32(_mm256_max_epu32(a, b), c);
    let least = _mm256_sub_epi32(_mm256_and_si256(most, all(!0 << FRACTION_BITS)), all(SPREAD));
    let base = _mm256_sub_epi32(least, all(MIN_EXPONENT));
    let rescaled = |code| _mm256_sub_epi32(_mm256_max_epu32(code, least), base);
    let float = |code| _mm256_slli_epi32::<3>(rescaled(code));
    let (x, y, z) = (float(a), float(b), float(c));
    let equal = _mm256_and_si256(_mm256_cmpeq_epi32(a, b), _mm256_cmpeq_epi32(a, c));
    let spared = _mm256_and_si256(equal, all(MARGIN * (shared & 1)));
    let scale = _mm256_add_epi32(all(TO_QUANTA - MARGIN), spared);
    let gain = |own, first, second| {
        let path = _mm256_add_ps(_mm256_castsi256_ps(first), _mm256_castsi256_ps(second));
        _mm256_div_ps(_mm256_castsi256_ps(_mm256_add_epi32(own, scale)), path)
    };
    [gain(x, y, z), gain(y, x, z), gain(z, x, y)]
}

/// The lanes that are triangles.
#[derive(Clone, Copy)]
pub struct Hits {
    misses: __m256i,
}

impl Hits {
    /// The lanes where `resistances` has an edge.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn of(resistances: __m256i) -> Self {
        Self { misses: _mm256_cmpeq_epi32(resistances, _mm256_setzero_si256()) }
    }

    /// `values` rounded down, and zero in the other lanes.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn whole(self, values: __m256) -> __m256 {
        _mm256_floor_ps(_mm256_andnot_ps(_mm256_castsi256_ps(self.misses), values))
    }

    /// Adds the triangles, and their `quotients`, to the sums of eight edges.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn credit(self, quotients: __m256, counts: &mut [u32; LANES], quanta: &mut [f64; LANES]) {
        let gains = self.whole(quotients);
        let low = _mm256_cvtps_pd(_mm256_castps256_ps128(gains));
        let high = _mm256_cvtps_pd(_mm256_extractf128_ps::<1>(gains));
        let hits = _mm256_add_epi32(self.misses, _mm256_set1_epi32(1));
        *counts = bytemuck::cast(_mm256_add_epi32(load(counts), hits));
        let [a, b]: [__m256d; 2] = bytemuck::cast(*quanta);
        *quanta = bytemuck::cast([_mm256_add_pd(a, low), _mm256_add_pd(b, high)]);
    }
}
