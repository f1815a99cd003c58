//! Tests a whole panel at once, by adding up the neighbours' bitmaps column by column.
//!
//! The sums are kept as bit planes and fed through carry-save adders (Harley and Seal), so a
//! neighbour costs the same however many targets the row has.

use super::super::{Bitmap, NeighbourBitmaps, PANEL};
use super::intersect::shared_bits;
use super::quarters;
use std::arch::x86_64::*;
use std::ops::Range;

/// The bitmaps that go through the adders together.
const BATCH: usize = 16;
/// The most bitmaps, in whole batches, whose sums fit in a byte.
const BYTE_ROUND: usize = 15 * BATCH;
/// The most whose sums fit in 16 bits.
const WORD_ROUND: usize = 256 * BYTE_ROUND;
static EMPTY: Bitmap = Bitmap([0; PANEL / 8]);

/// Bit i of the sums of 256 columns is in plane i.
type Planes = [__m256i; 8];

#[target_feature(enable = "avx2")]
pub fn add_bitmaps(
    targets: &[u32],
    counts: &mut [u32],
    columns: Range<usize>,
    bitmaps: NeighbourBitmaps,
) {
    let zero = _mm256_setzero_si256();
    let (mut edge, mut upcoming) =
        (bitmaps.first_edge, bitmaps.neighbours.get(BATCH..).unwrap_or_default().iter());
    for neighbours in bitmaps.neighbours.chunks(WORD_ROUND) {
        // By a column's bit within its byte, that byte's parity, its quarter, and the rest of it.
        let mut sums = [[[zero; 4]; 2]; 8];
        for neighbours in neighbours.chunks(BYTE_ROUND) {
            let mut planes = [[zero; 8]; 4];
            for neighbours in neighbours.chunks(BATCH) {
                let batch: [_; BATCH] = match neighbours.first_chunk::<BATCH>() {
                    Some(nodes) => std::array::from_fn(|index| bitmaps.bitmap(nodes[index])),
                    None => std::array::from_fn(|index| {
                        neighbours.get(index).map_or(&EMPTY, |&node| bitmaps.bitmap(node))
                    }),
                };
                for (quarter, planes) in planes.iter_mut().enumerate() {
                    for &node in upcoming.by_ref().take(BATCH / 4) {
                        bitmaps.prefetch(node);
                    }
                    add_batch(planes, |index| quarters(batch[index])[quarter]);
                }
                if let Some(edge) = &mut edge {
                    credit(bitmaps.own, &batch, &mut counts[*edge..][..neighbours.len()]);
                    *edge += neighbours.len();
                }
            }
            for (quarter, planes) in planes.into_iter().enumerate() {
                for ([even, odd], bytes) in sums.iter_mut().zip(transpose(planes)) {
                    let low = _mm256_and_si256(bytes, _mm256_set1_epi16(0xff));
                    even[quarter] = _mm256_add_epi16(even[quarter], low);
                    odd[quarter] = _mm256_add_epi16(odd[quarter], _mm256_srli_epi16::<8>(bytes));
                }
            }
        }
        let sums: &[[u16; PANEL / 16]] = bytemuck::cast_slice(&sums);
        for (&node, count) in targets[columns.clone()].iter().zip(&mut counts[columns.clone()]) {
            let column = node as usize % PANEL;
            *count += u32::from(sums[column % 8 * 2 + column / 8 % 2][column / 16]);
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn add_batch(planes: &mut Planes, input: impl Fn(usize) -> __m256i) {
    // Adds two inputs to a plane, and returns the carry.
    let add = |plane: &mut __m256i, a, b| {
        let either = _mm256_xor_si256(a, b);
        let carry = _mm256_or_si256(_mm256_and_si256(a, b), _mm256_and_si256(either, *plane));
        *plane = _mm256_xor_si256(either, *plane);
        carry
    };
    let [ones, twos, fours, eights, higher @ ..] = planes;
    let mut add_eight = |first: usize| {
        let mut add_four = |first: usize| {
            let a = add(ones, input(first), input(first + 1));
            add(twos, a, add(ones, input(first + 2), input(first + 3)))
        };
        add(fours, add_four(first), add_four(first + 4))
    };
    let mut carry = add(eights, add_eight(0), add_eight(8));
    for plane in higher {
        (*plane, carry) = (_mm256_xor_si256(*plane, carry), _mm256_and_si256(*plane, carry));
    }
}

/// Transposes the 8 by 8 bits at each byte, so that vector i holds the sums of each byte's bit i.
#[inline]
#[target_feature(enable = "avx2")]
fn transpose(mut planes: Planes) -> Planes {
    macro_rules! swap_blocks {
        ($size:literal, $mask:literal, $firsts:expr) => {
            for first in $firsts {
                let (a, b) = (planes[first], planes[first + $size]);
                let differing = _mm256_xor_si256(_mm256_srli_epi16::<$size>(a), b);
                let moved = _mm256_and_si256(differing, _mm256_set1_epi8($mask));
                planes[first] = _mm256_xor_si256(a, _mm256_slli_epi16::<$size>(moved));
                planes[first + $size] = _mm256_xor_si256(b, moved);
            }
        };
    }
    swap_blocks!(1, 0x55, [0, 2, 4, 6]);
    swap_blocks!(2, 0x33, [0, 1, 4, 5]);
    swap_blocks!(4, 0x0f, [0, 1, 2, 3]);
    planes
}

/// Adds to each of `counts` the columns that its bitmap shares with `own`.
#[inline]
#[target_feature(enable = "avx2")]
fn credit(own: &Bitmap, bitmaps: &[&Bitmap], counts: &mut [u32]) {
    for (bitmap, count) in bitmaps.iter().zip(counts) {
        let ones = shared_bits(own, bitmap);
        let half = _mm_add_epi8(_mm256_castsi256_si128(ones), _mm256_extracti128_si256::<1>(ones));
        let quarter = _mm_add_epi8(half, _mm_unpackhi_epi64(half, half));
        *count += _mm_cvtsi128_si32(_mm_sad_epu8(quarter, _mm_setzero_si128())) as u32;
    }
}
