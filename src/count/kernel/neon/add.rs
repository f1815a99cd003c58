//! Tests a whole panel at once, by adding up the neighbours' bitmaps in bit planes, with
//! carry-save adders. A neighbour costs the same however many targets the row has.

use super::super::{Bitmap, NeighbourBitmaps, PANEL};
use super::eighths;
use super::intersect::shared_bits;
use std::arch::aarch64::*;
use std::ops::Range;

/// The bitmaps that go through the adders together.
const BATCH: usize = 16;
/// The most bitmaps, in whole batches, whose sums fit in a byte.
const ROUND: usize = 15 * BATCH;
static EMPTY: Bitmap = Bitmap([0; PANEL / 8]);

/// Bit i of the sums of 128 columns is in plane i.
type Planes = [uint8x16_t; 8];

#[target_feature(enable = "neon")]
pub fn add_bitmaps(
    targets: &[u32],
    counts: &mut [u32],
    columns: Range<usize>,
    bitmaps: NeighbourBitmaps,
) {
    let (zero, mut position) = (vdupq_n_u8(0), 0);
    for round in bitmaps.neighbours.chunks(ROUND) {
        let mut planes = [[zero; 8]; 8];
        for neighbours in round.chunks(BATCH) {
            let mut batch = [&EMPTY; BATCH];
            for (bitmap, &node) in batch.iter_mut().zip(neighbours) {
                bitmaps.neighbours.get(position + BATCH).inspect(|&&later| bitmaps.prefetch(later));
                *bitmap = bitmaps.bitmap(node);
                if let Some(first) = bitmaps.first_edge {
                    counts[first + position] +=
                        u32::from(vaddlvq_u8(shared_bits(bitmaps.own, bitmap)));
                }
                position += 1;
            }
            for (eighth, planes) in planes.iter_mut().enumerate() {
                add_batch(planes, batch.map(|bitmap| eighths(bitmap)[eighth]));
            }
        }
        // By a column's bit within its byte, and then by that byte.
        let mut sums = [[zero; 8]; 8];
        for (bit, sums) in sums.iter_mut().enumerate() {
            for (sum, planes) in sums.iter_mut().zip(&planes) {
                for (level, &plane) in planes.iter().enumerate() {
                    *sum = vbslq_u8(
                        vdupq_n_u8(1 << level),
                        vtstq_u8(plane, vdupq_n_u8(1 << bit)),
                        *sum,
                    );
                }
            }
        }
        let sums: &[[u8; PANEL / 8]; 8] = bytemuck::cast_ref(&sums);
        for position in columns.clone() {
            let column = targets[position] as usize % PANEL;
            counts[position] += u32::from(sums[column % 8][column / 8]);
        }
    }
}

#[inline]
#[target_feature(enable = "neon")]
fn add_batch(planes: &mut Planes, mut inputs: [uint8x16_t; BATCH]) {
    let (lower, higher) = planes.split_at_mut(BATCH.ilog2() as usize);
    // Each plane takes its inputs two at a time, and passes half as many carries on to the next.
    for (level, plane) in lower.iter_mut().enumerate() {
        for pair in 0..BATCH >> (level + 1) {
            let (a, b) = (inputs[2 * pair], inputs[2 * pair + 1]);
            let differ = veorq_u8(a, b);
            (inputs[pair], *plane) = (vbslq_u8(differ, *plane, a), veorq_u8(differ, *plane));
        }
    }
    let mut carry = inputs[0];
    for plane in higher {
        (*plane, carry) = (veorq_u8(*plane, carry), vandq_u8(*plane, carry));
    }
}
