//! AVX-512: tests 64 targets against a bitmap at once, and merges by binary search within a register.
//! Adding up bitmaps and weighted probing are those of AVX2.

mod strips;

pub use strips::weigh_strips;

use super::{Bitmap, NeighbourBitmaps, Row};
use std::arch::x86_64::*;
use std::ops::Range;

const LANES: usize = 16;

pub fn is_supported() -> bool {
    super::avx2::is_supported()
        && is_x86_feature_detected!("avx512vbmi")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("bmi2")
}

#[target_feature(enable = "avx512vbmi,bmi2,popcnt")]
pub fn test_bitmaps(
    targets: &[u32],
    counts: &mut [u32],
    columns: Range<usize>,
    bitmaps: NeighbourBitmaps,
) {
    for start in columns.clone().step_by(64) {
        let positions = start..columns.end.min(start + 64);
        // Each byte lane stands for a target: which byte of a bitmap has it, and which bit.
        let (mut bytes, mut bits) = ([_mm_setzero_si128(); 4], [_mm_setzero_si128(); 4]);
        for ((targets, bytes), bits) in
            targets[positions.clone()].chunks(LANES).zip(&mut bytes).zip(&mut bits)
        {
            let (lanes, nodes) = load_some(targets);
            *bytes = _mm512_cvtepi32_epi8(_mm512_srli_epi32::<3>(nodes));
            let bit = _mm512_and_si512(nodes, _mm512_set1_epi32(7));
            *bits = _mm512_cvtepi32_epi8(_mm512_maskz_sllv_epi32(lanes, _mm512_set1_epi32(1), bit));
        }
        let join = |[a, b, c, d]: [__m128i; 4]| {
            _mm512_inserti64x4::<1>(
                _mm512_castsi256_si512(_mm256_set_m128i(b, a)),
                _mm256_set_m128i(d, c),
            )
        };
        let (bytes, bits) = (join(bytes), join(bits));
        let pass = |hits: &mut __m512i, bitmap: &Bitmap| {
            let words: &[u32] = bytemuck::cast_slice(std::slice::from_ref(bitmap));
            let picked = _mm512_permutex2var_epi8(load(words), bytes, load(&words[LANES..]));
            let found = _mm512_test_epi8_mask(picked, bits);
            *hits = _mm512_mask_add_epi8(*hits, found, *hits, _mm512_set1_epi8(1));
            found.count_ones()
        };
        let collect = |hits: &mut __m512i, counts: &mut [u32]| {
            let mut hits = std::mem::replace(hits, _mm512_setzero_si512());
            for counts in counts[positions.clone()].chunks_mut(LANES) {
                let (lanes, before) = load_some(counts);
                let sums =
                    _mm512_add_epi32(before, _mm512_cvtepu8_epi32(_mm512_castsi512_si128(hits)));
                // SAFETY: the mask keeps the store within the slice.
                unsafe { _mm512_mask_storeu_epi32(counts.as_mut_ptr().cast(), lanes, sums) };
                hits = _mm512_alignr_epi32::<4>(hits, hits);
            }
        };
        bitmaps.run(counts, &mut _mm512_setzero_si512(), pass, collect);
    }
}

/// Whether [`intersect`] runs here. The first processors with VBMI cannot count bits in vectors.
#[inline]
pub fn counts_bits() -> bool {
    is_x86_feature_detected!("avx512vpopcntdq")
}

#[target_feature(enable = "avx512f,avx512vpopcntdq")]
pub fn intersect(own: &[Bitmap], matrix: &[Bitmap], neighbours: &[u32], counts: &mut [u32]) {
    let [own, matrix]: [&[[u32; LANES]]; 2] = [own, matrix].map(bytemuck::cast_slice);
    for (&node, count) in neighbours.iter().zip(counts) {
        let mut sums = _mm512_setzero_si512();
        for (own, other) in own.iter().zip(&matrix[node as usize * own.len()..]) {
            let both = _mm512_and_si512(load(own), load(other));
            sums = _mm512_add_epi64(sums, _mm512_popcnt_epi64(both));
        }
        *count += _mm512_reduce_add_epi64(sums) as u32;
    }
}

/// Up to a vector of values, and the lanes that hold them.
#[inline]
#[target_feature(enable = "avx512f,bmi2")]
fn load_some(values: &[u32]) -> (u16, __m512i) {
    let lanes = _bzhi_u32(!0, values.len().min(LANES) as u32) as u16;
    // SAFETY: the mask keeps the load within the slice.
    (lanes, unsafe { _mm512_maskz_loadu_epi32(lanes, values.as_ptr().cast()) })
}

#[target_feature(enable = "avx512f,bmi2,popcnt")]
pub fn merge(a: Row, b: Row) -> u32 {
    // No node has this rank, and it keeps the lanes past a row's end in order.
    let filler = _mm512_set1_epi32(-1);
    let (mut i, mut j, mut common) = (0, 0, 0);
    while i < a.len && j < b.len {
        let (lanes_a, lanes_b) = ((a.len - i).min(LANES), (b.len - j).min(LANES));
        let [inside_a, inside_b] =
            [lanes_a, lanes_b].map(|lanes| _bzhi_u32(!0, lanes as u32) as u16);
        let x = _mm512_mask_mov_epi32(filler, inside_a, load(&a.targets[i..]));
        let y = _mm512_mask_mov_epi32(filler, inside_b, load(&b.targets[j..]));
        let hits_a = find(inside_a, x, y);
        count(&mut a.counts[i..], hits_a);
        count(&mut b.counts[j..], find(inside_b, y, x));
        common += hits_a.count_ones();
        let (last_a, last_b) = (a.targets[i + lanes_a - 1], b.targets[j + lanes_b - 1]);
        i += LANES * usize::from(last_a <= last_b);
        j += LANES * usize::from(last_b <= last_a);
    }
    common
}

/// Which of the `wanted` lanes of `needles` are somewhere in `sorted`.
#[inline]
#[target_feature(enable = "avx512f")]
fn find(wanted: u16, needles: __m512i, sorted: __m512i) -> u16 {
    let mut positions = _mm512_setzero_si512();
    for step in [8, 4, 2, 1] {
        let further = _mm512_or_si512(positions, _mm512_set1_epi32(step));
        let reached = _mm512_cmple_epu32_mask(_mm512_permutexvar_epi32(further, sorted), needles);
        positions = _mm512_mask_mov_epi32(positions, reached, further);
    }
    _mm512_mask_cmpeq_epi32_mask(wanted, _mm512_permutexvar_epi32(positions, sorted), needles)
}

#[inline]
#[target_feature(enable = "avx512f")]
fn load(values: &[u32]) -> __m512i {
    // SAFETY: the slice holds a whole vector, and the load needs no alignment.
    unsafe { _mm512_loadu_si512(values[..LANES].as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn count(counts: &mut [u32], hits: u16) {
    let before = load(counts);
    let sums = _mm512_mask_add_epi32(before, hits, before, _mm512_set1_epi32(1));
    // SAFETY: the slice holds a whole vector, and the store needs no alignment.
    unsafe { _mm512_storeu_si512(counts[..LANES].as_mut_ptr().cast(), sums) }
}
