//! Tests up to 128 targets at a time against bitmaps, with byte shuffles.
//!
//! A shuffle picks within 16 bytes, so each 128 columns of a panel feed one half of one vector.
//! With fewer than four vectors, several such parts share the 16 lanes of a half.

use super::super::{Bitmap, NeighbourBitmaps, PANEL};
use super::quarters;
use std::arch::x86_64::*;
use std::ops::Range;

#[target_feature(enable = "avx2,popcnt")]
pub fn test_bitmaps(
    targets: &[u32],
    counts: &mut [u32],
    mut columns: Range<usize>,
    bitmaps: NeighbourBitmaps,
) {
    while !columns.is_empty() {
        // Targets spread unevenly, so lanes are left to spare.
        columns.start += match columns.len() {
            ..=24 => test_some::<1>(targets, counts, columns.clone(), bitmaps),
            25..=46 => test_some::<2>(targets, counts, columns.clone(), bitmaps),
            _ => test_some::<4>(targets, counts, columns.clone(), bitmaps),
        };
    }
}

/// Tests the first `columns`, until a half of a vector is full, and says how many those were.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn test_some<const VECTORS: usize>(
    targets: &[u32],
    counts: &mut [u32],
    columns: Range<usize>,
    bitmaps: NeighbourBitmaps,
) -> usize {
    // An unused lane picks zero, by its top bit, and so never equals its bit.
    let (mut bytes, mut bits, mut lanes) = ([0x80u8; 128], [1u8; 128], [0u8; 128]);
    // The lanes taken in each half, a byte for each.
    let (mut len, mut taken) = (0, 0u64);
    for (&node, lane) in targets[columns.clone()].iter().zip(&mut lanes) {
        let half = node as usize / 128 % (2 * VECTORS);
        let within = usize::from((taken >> (8 * half)) as u8);
        if within >= 16 {
            break;
        }
        let free = 16 * half + within;
        (bytes[free], bits[free], *lane) =
            ((node as usize % PANEL / 8) as u8, 1 << (node % 8), free as u8);
        (len, taken) = (len + 1, taken + (1 << (8 * half)));
    }
    let [bytes, bits]: [[__m256i; 4]; 2] = [bytemuck::cast(bytes), bytemuck::cast(bits)];
    let mut picks = bytes;
    for (quarter, picks) in picks.iter_mut().enumerate() {
        // Lanes of other quarters get their top bit set.
        let bytes = _mm256_andnot_si256(_mm256_set1_epi8(0x10), bytes[quarter % VECTORS]);
        let within = _mm256_xor_si256(bytes, _mm256_set1_epi8(0x20 * quarter as i8));
        *picks = _mm256_adds_epu8(within, _mm256_set1_epi8(0x70));
    }
    let zero = _mm256_setzero_si256();
    let pass = |hits: &mut [__m256i; 4], bitmap: &Bitmap| {
        let (mut picked, mut found) = ([zero; VECTORS], 0);
        for quarter in 0..4 {
            let more = _mm256_shuffle_epi8(quarters(bitmap)[quarter], picks[quarter]);
            picked[quarter % VECTORS] = _mm256_or_si256(picked[quarter % VECTORS], more);
        }
        for vector in 0..VECTORS {
            let hit =
                _mm256_cmpeq_epi8(_mm256_and_si256(picked[vector], bits[vector]), bits[vector]);
            hits[vector] = _mm256_sub_epi8(hits[vector], hit);
            found += _mm256_movemask_epi8(hit).count_ones();
        }
        found
    };
    let collect = |hits: &mut [__m256i; 4], counts: &mut [u32]| {
        let hits: [u8; 128] = bytemuck::cast(std::mem::replace(hits, [zero; 4]));
        for (count, &lane) in counts[columns.start..][..len].iter_mut().zip(&lanes) {
            *count += u32::from(hits[usize::from(lane) % 128]);
        }
    };
    bitmaps.run(counts, &mut [zero; 4], pass, collect);
    len
}
