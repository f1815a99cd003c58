//! Tests up to 64 targets at a time against bitmaps. Two table lookups pick from all 128 bytes.

use super::super::{Bitmap, NeighbourBitmaps, PANEL};
use std::arch::aarch64::*;
use std::ops::Range;

const BYTES: usize = 16;

#[target_feature(enable = "neon")]
pub fn test_bitmaps(
    targets: &[u32],
    counts: &mut [u32],
    columns: Range<usize>,
    bitmaps: NeighbourBitmaps,
) {
    for start in columns.clone().step_by(4 * BYTES) {
        let some = start..columns.end.min(start + 4 * BYTES);
        match some.len().div_ceil(BYTES) {
            1 => test_some::<1>(targets, counts, some, bitmaps),
            2 => test_some::<2>(targets, counts, some, bitmaps),
            3 => test_some::<3>(targets, counts, some, bitmaps),
            _ => test_some::<4>(targets, counts, some, bitmaps),
        }
    }
}

#[inline]
#[target_feature(enable = "neon")]
fn test_some<const VECTORS: usize>(
    targets: &[u32],
    counts: &mut [u32],
    columns: Range<usize>,
    bitmaps: NeighbourBitmaps,
) {
    // An unused lane tests no bit.
    let (mut bytes, mut bits) = ([0u8; 4 * BYTES], [0u8; 4 * BYTES]);
    for ((&node, byte), bit) in targets[columns.clone()].iter().zip(&mut bytes).zip(&mut bits) {
        (*byte, *bit) = ((node as usize % PANEL / 8) as u8, 1 << (node % 8));
    }
    let [bytes, bits]: [[uint8x16_t; 4]; 2] = [bytemuck::cast(bytes), bytemuck::cast(bits)];
    let zero = vdupq_n_u8(0);
    let pass = |hits: &mut [uint8x16_t; 4], bitmap: &Bitmap| {
        let [low, high]: [uint8x16x4_t; 2] = bytemuck::cast(*bitmap);
        let mut found = zero;
        for vector in 0..VECTORS {
            // An index outside a table picks zero from the first, and nothing from the second.
            let in_high = veorq_u8(bytes[vector], vdupq_n_u8(64));
            let hit =
                vtstq_u8(vqtbx4q_u8(vqtbl4q_u8(low, bytes[vector]), high, in_high), bits[vector]);
            (hits[vector], found) = (vsubq_u8(hits[vector], hit), vsubq_u8(found, hit));
        }
        vaddvq_u8(found).into()
    };
    let collect = |hits: &mut [uint8x16_t; 4], counts: &mut [u32]| {
        let hits: [u8; 4 * BYTES] = bytemuck::cast(std::mem::replace(hits, [zero; 4]));
        counts[columns.clone()]
            .iter_mut()
            .zip(hits)
            .for_each(|(count, hits)| *count += u32::from(hits));
    };
    bitmaps.run(counts, &mut [zero; 4], pass, collect);
}
