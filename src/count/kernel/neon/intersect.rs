//! Counts the bits that rows of a matrix share.

use super::super::Bitmap;
use super::eighths;
use std::arch::aarch64::*;

#[target_feature(enable = "neon")]
pub fn intersect(own: &[Bitmap], matrix: &[Bitmap], neighbours: &[u32], counts: &mut [u32]) {
    for (&node, count) in neighbours.iter().zip(counts) {
        let mut sums = vdupq_n_u32(0);
        for (own, other) in own.iter().zip(&matrix[node as usize * own.len()..]) {
            sums = vpadalq_u16(sums, vpaddlq_u8(shared_bits(own, other)));
        }
        *count += vaddvq_u32(sums);
    }
}

/// The bits that two bitmaps share, counted in 16 bytes of at most 64 each.
#[inline]
#[target_feature(enable = "neon")]
pub(super) fn shared_bits(a: &Bitmap, b: &Bitmap) -> uint8x16_t {
    let mut ones = vdupq_n_u8(0);
    for (&a, &b) in eighths(a).iter().zip(eighths(b)) {
        ones = vaddq_u8(ones, vcntq_u8(vandq_u8(a, b)));
    }
    ones
}
