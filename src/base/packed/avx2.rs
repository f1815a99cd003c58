//! Unpacks a group of eight values at once, where the processor has AVX2.
#![allow(unsafe_code)]

use super::{GROUP, REACH, unpack_group, unpack_with};
use bytemuck::cast;
use std::arch::x86_64::{
    _mm256_and_si256, _mm256_set1_epi32, _mm256_shuffle_epi8, _mm256_srlv_epi32,
};

/// A value of up to this width lies within four bytes, at whichever bit it starts.
const WIDEST: usize = 25;

/// Where the values of a group start. A shuffle stays within its half of the vector, so the last four
/// count their bytes from the one in which the fifth starts.
struct Starts {
    /// For each value, the numbers of its four bytes.
    bytes: [u32; GROUP],
    /// Its first bit in the first of those.
    bits: [u32; GROUP],
}

/// For each width.
static STARTS: [Starts; WIDEST + 1] = {
    let mut all = [const { Starts { bytes: [0; GROUP], bits: [0; GROUP] } }; WIDEST + 1];
    let mut at = 0;
    while at < GROUP * all.len() {
        let (width, index) = (at / GROUP, at % GROUP);
        let byte = index * width / 8 - index / 4 * (width / 2);
        all[width].bytes[index] = byte as u32 * 0x0101_0101 + 0x0302_0100;
        all[width].bits[index] = (index * width % 8) as u32;
        at += 1;
    }
    all
};

/// As [`super::unpack`].
pub(super) fn unpack<'a>(bytes: &'a [u8], values: &mut [u32]) -> Option<&'a [u8]> {
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        unsafe { with_avx2(bytes, values) }
    } else {
        unpack_with(bytes, values, unpack_group)
    }
}

#[target_feature(enable = "avx2")]
fn with_avx2<'a>(bytes: &'a [u8], values: &mut [u32]) -> Option<&'a [u8]> {
    unpack_with(bytes, values, |window: &[u8; REACH], width, group| {
        let Some(starts) = STARTS.get(width) else { return unpack_group(window, width, group) };
        let half = |start: usize| bytemuck::pod_read_unaligned::<u128>(&window[start..][..16]);
        let words = _mm256_shuffle_epi8(cast([half(0), half(width / 2)]), cast(starts.bytes));
        let shifted = _mm256_srlv_epi32(words, cast(starts.bits));
        *group = cast(_mm256_and_si256(shifted, _mm256_set1_epi32((1 << width) - 1)));
    })
}
