//! Merges two rows, eight targets against eight.

use super::super::Row;
use super::{LANES, count, lanes_from, load};
use std::arch::x86_64::*;

#[target_feature(enable = "avx2,popcnt")]
pub fn merge(a: Row, b: Row) -> u32 {
    let (mut i, mut j, mut common) = (0, 0, 0);
    while i < a.len && j < b.len {
        // Past its end, `a` holds a value that no node has, and `b` repeats its last target.
        let (past_a, past_b) = (lanes_from(a.len - i), lanes_from(b.len - j));
        let last_a = a.targets[(i + LANES).min(a.len) - 1];
        let last_b = b.targets[(j + LANES).min(b.len) - 1];
        let x = _mm256_or_si256(load(&a.targets[i..]), past_a);
        let y = _mm256_blendv_epi8(load(&b.targets[j..]), _mm256_set1_epi32(last_b as i32), past_b);
        let (hits_a, hits_b) = matches(x, y);
        count(&mut a.counts[i..], hits_a);
        count(&mut b.counts[j..], _mm256_andnot_si256(past_b, hits_b));
        common += _mm256_movemask_ps(_mm256_castsi256_ps(hits_a)).count_ones();
        i += LANES * usize::from(last_a <= last_b);
        j += LANES * usize::from(last_b <= last_a);
    }
    common
}

/// The lanes of `x` that are somewhere in `y`, and those of `y` that are somewhere in `x`.
/// Four turns of `x` within its halves meet `y` and `y` with its halves swapped.
#[inline]
#[target_feature(enable = "avx2")]
fn matches(x: __m256i, y: __m256i) -> (__m256i, __m256i) {
    const PAIRS: i32 = 0b10_11_00_01;
    const HALVES: i32 = 0b01_00_11_10;
    const REVERSE: i32 = 0b00_01_10_11;
    let swap = |v| _mm256_permute2x128_si256::<1>(v, v);
    let any =
        |[p, q, r, s]: [__m256i; 4]| _mm256_or_si256(_mm256_or_si256(p, q), _mm256_or_si256(r, s));
    // Each shuffle undoes itself.
    let turn = |[p, q, r, s]: [__m256i; 4]| {
        let (q, r) = (_mm256_shuffle_epi32::<PAIRS>(q), _mm256_shuffle_epi32::<HALVES>(r));
        [p, q, r, _mm256_shuffle_epi32::<REVERSE>(s)]
    };
    let [p, q, r, s] = turn([x; 4]);
    let meet = |y| {
        let equal = |x| _mm256_cmpeq_epi32(x, y);
        [equal(p), equal(q), equal(r), equal(s)]
    };
    let (straight, crossed) = (meet(y), meet(swap(y)));
    let either = |index: usize| _mm256_or_si256(straight[index], crossed[index]);
    let in_y = any(turn([either(0), either(1), either(2), either(3)]));
    (in_y, _mm256_or_si256(any(straight), swap(any(crossed))))
}
