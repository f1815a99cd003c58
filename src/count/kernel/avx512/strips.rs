//! Works out the gains where two strips meet, sixteen columns at a time.

use super::super::Strip;
use super::super::gain::{FRACTION_BITS, MARGIN, MIN_EXPONENT, Resistance, SPREAD, TO_QUANTA};
use super::{LANES, count, load};
use std::arch::x86_64::*;

const VECTORS: usize = Strip::COLUMNS / LANES;

#[target_feature(enable = "avx512f,popcnt")]
pub fn weigh_strips(row: &mut Strip, pivot: &mut Strip, len: usize, own: Resistance) -> (u32, f64) {
    let [(row, row_counts, row_quanta), (pivot, pivot_counts, pivot_quanta)] =
        [row, pivot].map(|strip| {
            let Strip { resistances, counts, quanta, .. } = strip;
            let counts = counts.as_chunks_mut::<LANES>().0;
            (resistances.as_chunks::<LANES>().0, counts, quanta.as_chunks_mut().0)
        });
    let divide = |vector: usize| {
        quotients(own, load(&row[vector % VECTORS]), load(&pivot[vector % VECTORS]))
    };
    let (mut common, mut gained) = (0, [0.0; LANES]);
    // The next divisions start before these are added up, so that the two overlap.
    let mut next = divide(0);
    for vector in 0..len.div_ceil(LANES).min(VECTORS) {
        let (hits, [for_own, for_row, for_pivot]) =
            std::mem::replace(&mut next, divide(vector + 1));
        common += hits.count_ones();
        count(&mut row_counts[vector], hits);
        count(&mut pivot_counts[vector], hits);
        add_whole(&mut gained, for_own);
        add_whole(&mut row_quanta[vector], for_row);
        add_whole(&mut pivot_quanta[vector], for_pivot);
    }
    let [low, high] = load_quanta(&gained);
    (common, _mm512_reduce_add_pd(_mm512_add_pd(low, high)))
}

/// The lanes that are triangles, and there the vector form of [`super::super::gain::gains`], but
/// for the rounding down. The other lanes are zero.
#[inline]
#[target_feature(enable = "avx512f")]
fn quotients(shared: Resistance, b: __m512i, c: __m512i) -> (u16, [__m512; 3]) {
    let all = |value: u32| _mm512_set1_epi32(value as i32);
    let (a, hits) = (all(shared), _mm512_mask_test_epi32_mask(_mm512_test_epi32_mask(b, b), c, c));
    let most = _mm512_max_epu32(_mm512_max_epu32(a, b), c);
    let least = _mm512_sub_epi32(_mm512_and_si512(most, all(!0 << FRACTION_BITS)), all(SPREAD));
    let base = _mm512_sub_epi32(least, all(MIN_EXPONENT));
    let rescaled = |code| _mm512_sub_epi32(_mm512_max_epu32(code, least), base);
    let float = |code| _mm512_slli_epi32::<3>(rescaled(code));
    let (x, y, z) = (float(a), float(b), float(c));
    let equal = _mm512_mask_cmpeq_epi32_mask(_mm512_cmpeq_epi32_mask(a, b), a, c);
    let scale_if_equal = all(TO_QUANTA - MARGIN + MARGIN * (shared & 1));
    let scale = _mm512_mask_mov_epi32(all(TO_QUANTA - MARGIN), equal, scale_if_equal);
    let gain = |own, first, second| {
        let path = _mm512_add_ps(_mm512_castsi512_ps(first), _mm512_castsi512_ps(second));
        _mm512_maskz_div_ps(hits, _mm512_castsi512_ps(_mm512_add_epi32(own, scale)), path)
    };
    (hits, [gain(x, y, z), gain(y, x, z), gain(z, x, y)])
}

#[inline]
#[target_feature(enable = "avx512f")]
fn add_whole(quanta: &mut [f64; LANES], quotients: __m512) {
    const DOWN: i32 = _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC;
    let whole = _mm512_roundscale_ps::<DOWN>(quotients);
    let high = _mm256_castpd_ps(_mm512_extractf64x4_pd::<1>(_mm512_castps_pd(whole)));
    let (gains, before) = ([_mm512_castps512_ps256(whole), high], load_quanta(quanta));
    for (half, quanta) in quanta.as_chunks_mut::<8>().0.iter_mut().enumerate() {
        let sums = _mm512_add_pd(before[half], _mm512_cvtps_pd(gains[half]));
        // SAFETY: the array holds a whole vector, and the store needs no alignment.
        unsafe { _mm512_storeu_pd(quanta.as_mut_ptr(), sums) }
    }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn load_quanta(quanta: &[f64; LANES]) -> [__m512d; 2] {
    // SAFETY: the array holds two whole vectors, and the loads need no alignment.
    unsafe { [_mm512_loadu_pd(quanta.as_ptr()), _mm512_loadu_pd(quanta[8..].as_ptr())] }
}
