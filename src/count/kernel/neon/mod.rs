//! The kernels for NEON, which every 64-bit ARM processor has, and what they share.

mod add;
mod bitmap;
mod gain;
mod intersect;
mod merge;
mod weigh;

pub use add::add_bitmaps;
pub use bitmap::test_bitmaps;
pub use intersect::intersect;
pub use merge::merge;
pub use weigh::{weigh, weigh_strips};

use super::Bitmap;
use std::arch::aarch64::*;

const LANES: usize = 4;

pub fn is_supported() -> bool {
    std::arch::is_aarch64_feature_detected!("neon")
}

#[inline(always)]
fn eighths(bitmap: &Bitmap) -> &[uint8x16_t; 8] {
    bytemuck::cast_ref(bitmap)
}

/// All ones in the lanes from `first` on.
#[inline]
#[target_feature(enable = "neon")]
fn lanes_from(first: usize) -> uint32x4_t {
    vcgeq_u32(load(&[0, 1, 2, 3]), vdupq_n_u32(first.min(LANES) as u32))
}

#[inline(always)]
fn load(values: &[u32]) -> uint32x4_t {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..LANES]))
}

/// Adds one where `hits` is all ones, which is minus one.
#[inline]
#[target_feature(enable = "neon")]
fn count(counts: &mut [u32], hits: uint32x4_t) {
    let sums: [u32; LANES] = bytemuck::cast(vsubq_u32(load(counts), hits));
    counts[..LANES].copy_from_slice(&sums);
}
