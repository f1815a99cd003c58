//! AVX2: sifts 16 targets from each eighth of a panel at once, and merges eight against eight.

use super::{Bitmap, PANEL, Row, Sieve};
use std::arch::x86_64::*;
use std::ops::Range;

const LANES: usize = 8;

pub fn is_supported() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")
}

/// A byte shuffle picks from 16 bytes, so each 128 columns of the panel have their own 16 lanes.
#[target_feature(enable = "avx2,popcnt")]
pub fn sift(targets: &[u32], counts: &mut [u32], columns: Range<usize>, sieve: Sieve) {
    const PARTS: usize = PANEL / 128;
    let mut sizes = [0; PARTS];
    targets[columns.clone()].iter().for_each(|&node| sizes[node as usize / 128 % PARTS] += 1);
    let mut next = columns.start;
    let mut parts = sizes.map(|size| {
        next += size;
        next - size..next
    });
    while parts.iter().any(|part| !part.is_empty()) {
        let round = parts.each_mut().map(|part| {
            let start = part.start;
            part.start = part.end.min(start + 16);
            start..part.start
        });
        // An unused lane picks zero, by its top bit, and so never equals its bit.
        let (mut bytes, mut bits) = ([[0x80u8; 16]; PARTS], [[1u8; 16]; PARTS]);
        for ((places, bytes), bits) in round.iter().zip(&mut bytes).zip(&mut bits) {
            for ((&node, byte), bit) in targets[places.clone()].iter().zip(bytes).zip(bits) {
                (*byte, *bit) = ((node / 8 % 16) as u8, 1 << (node % 8));
            }
        }
        let [bytes, bits]: [[__m256i; 4]; 2] = [bytemuck::cast(bytes), bytemuck::cast(bits)];
        let pass = |hits: &mut [__m256i; 4], bitmap: &Bitmap| {
            let quarters: &[__m256i; 4] = bytemuck::cast_ref(bitmap);
            let mut found = 0;
            for index in 0..4 {
                let picked = _mm256_and_si256(
                    _mm256_shuffle_epi8(quarters[index], bytes[index]),
                    bits[index],
                );
                let hit = _mm256_cmpeq_epi8(picked, bits[index]);
                hits[index] = _mm256_sub_epi8(hits[index], hit);
                found += _mm256_movemask_epi8(hit).count_ones();
            }
            found
        };
        let collect = |hits: &mut [__m256i; 4], counts: &mut [u32]| {
            let hits: [[u8; 16]; PARTS] =
                bytemuck::cast(std::mem::replace(hits, [_mm256_setzero_si256(); 4]));
            for (places, hits) in round.iter().zip(hits) {
                counts[places.clone()]
                    .iter_mut()
                    .zip(hits)
                    .for_each(|(count, hits)| *count += u32::from(hits));
            }
        };
        sieve.run(counts, &mut [_mm256_setzero_si256(); 4], pass, collect);
    }
}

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
