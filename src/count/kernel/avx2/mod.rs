//! The kernels for AVX2, and what they share.

mod add;
mod bitmap;
mod gain;
mod intersect;
mod merge;
mod narrow;
mod strips;
mod weigh;

pub use add::add_bitmaps;
pub use bitmap::test_bitmaps;
pub use intersect::intersect;
pub use merge::merge;
pub use narrow::{meet_narrow, probe_narrow};
pub use strips::weigh_strips;
pub use weigh::weigh;

use super::Bitmap;
use std::arch::x86_64::*;

const LANES: usize = 8;

pub fn is_supported() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")
}

#[inline(always)]
fn quarters(bitmap: &Bitmap) -> &[__m256i; 4] {
    bytemuck::cast_ref(bitmap)
}

/// All ones in the lanes from `first` on.
#[inline]
#[target_feature(enable = "avx2")]
fn lanes_from(first: usize) -> __m256i {
    const RAMP: [u32; 2 * LANES] = [0, 0, 0, 0, 0, 0, 0, 0, !0, !0, !0, !0, !0, !0, !0, !0];
    load(&RAMP[LANES - first.min(LANES)..])
}

#[inline]
#[target_feature(enable = "avx2")]
fn load(values: &[u32]) -> __m256i {
    // SAFETY: the slice holds a whole vector, and the load needs no alignment.
    unsafe { _mm256_loadu_si256(values[..LANES].as_ptr().cast()) }
}

/// Adds one where `hits` is all ones, which is minus one.
#[inline]
#[target_feature(enable = "avx2")]
fn count(counts: &mut [u32], hits: __m256i) {
    let sums = _mm256_sub_epi32(load(counts), hits);
    // SAFETY: the slice holds a whole vector, and the store needs no alignment.
    unsafe { _mm256_storeu_si256(counts[..LANES].as_mut_ptr().cast(), sums) }
}
