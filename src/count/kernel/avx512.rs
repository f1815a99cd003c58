//! Merges sixteen targets against sixteen, by binary search within a register.

use super::Row;
use std::arch::x86_64::*;

const LANES: usize = 16;

pub fn is_supported() -> bool {
    is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx512f,bmi2,popcnt")]
pub fn merge(a: Row, b: Row) -> u32 {
    // No node has this rank, and it keeps the lanes past a row's end in order.
    let filler = _mm512_set1_epi32(-1);
    let (mut i, mut j, mut common) = (0, 0, 0);
    while i < a.len && j < b.len {
        let (lanes_a, lanes_b) = ((a.len - i).min(LANES), (b.len - j).min(LANES));
        let [inside_a, inside_b] =
            [lanes_a, lanes_b].map(|lanes| _bzhi_u32(!0, lanes as u32) as u16);
        let x = _mm512_mask_mov_epi32(filler, inside_a, load(&a.targets[i..]));
        let y = _mm512_mask_mov_epi32(filler, inside_b, load(&b.targets[j..]));
        let hits_a = find(inside_a, x, y);
        count(&mut a.counts[i..], hits_a);
        count(&mut b.counts[j..], find(inside_b, y, x));
        common += hits_a.count_ones();
        let (last_a, last_b) = (a.targets[i + lanes_a - 1], b.targets[j + lanes_b - 1]);
        i += LANES * usize::from(last_a <= last_b);
        j += LANES * usize::from(last_b <= last_a);
    }
    common
}

/// Which of the `wanted` lanes of `needles` are somewhere in `sorted`.
#[inline]
#[target_feature(enable = "avx512f")]
fn find(wanted: u16, needles: __m512i, sorted: __m512i) -> u16 {
    let mut places = _mm512_setzero_si512();
    for step in [8, 4, 2, 1] {
        let further = _mm512_or_si512(places, _mm512_set1_epi32(step));
        let reached = _mm512_cmple_epu32_mask(_mm512_permutexvar_epi32(further, sorted), needles);
        places = _mm512_mask_mov_epi32(places, reached, further);
    }
    _mm512_mask_cmpeq_epi32_mask(wanted, _mm512_permutexvar_epi32(places, sorted), needles)
}

#[inline]
#[target_feature(enable = "avx512f")]
fn load(values: &[u32]) -> __m512i {
    // SAFETY: the slice holds a whole vector, and the load needs no alignment.
    unsafe { _mm512_loadu_si512(values[..LANES].as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn count(counts: &mut [u32], hits: u16) {
    let before = load(counts);
    let sums = _mm512_mask_add_epi32(before, hits, before, _mm512_set1_epi32(1));
    // SAFETY: the slice holds a whole vector, and the store needs no alignment.
    unsafe { _mm512_storeu_si512(counts[..LANES].as_mut_ptr().cast(), sums) }
}
