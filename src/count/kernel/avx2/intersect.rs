//! Counts the bits that rows of a matrix share, by looking up four bits at a time in a register.

use super::super::Bitmap;
use super::quarters;
use std::arch::x86_64::*;

#[target_feature(enable = "avx2")]
pub fn intersect(own: &[Bitmap], matrix: &[Bitmap], neighbours: &[u32], counts: &mut [u32]) {
    let zero = _mm256_setzero_si256();
    for (&node, count) in neighbours.iter().zip(counts) {
        let mut sums = zero;
        for (own, other) in own.iter().zip(&matrix[node as usize * own.len()..]) {
            sums = _mm256_add_epi64(sums, _mm256_sad_epu8(shared_bits(own, other), zero));
        }
        let half = _mm_add_epi64(_mm256_castsi256_si128(sums), _mm256_extracti128_si256::<1>(sums));
        *count += _mm_cvtsi128_si32(_mm_add_epi64(half, _mm_unpackhi_epi64(half, half))) as u32;
    }
}

/// The bits that two bitmaps share, counted in 32 bytes of at most 32 each.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn shared_bits(a: &Bitmap, b: &Bitmap) -> __m256i {
    let ones_of_nibble =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    let mut ones = _mm256_setzero_si256();
    for (&a, &b) in quarters(a).iter().zip(quarters(b)) {
        let both = _mm256_and_si256(a, b);
        for bits in [both, _mm256_srli_epi16::<4>(both)] {
            let nibbles = _mm256_and_si256(bits, _mm256_set1_epi8(0x0f));
            ones = _mm256_add_epi8(ones, _mm256_shuffle_epi8(ones_of_nibble, nibbles));
        }
    }
    ones
}
