//! The vector forms of the loops in [`super::super::narrow`].

use super::super::WeightedMarkerArray;
use super::super::gain::Resistance;
use super::super::marker_array::BATCH;
use super::super::narrow::{OPEN, RECENT_BITS, Row, Side, Sum, UNITS, Vectors, probe};
use super::{LANES, load};
use std::arch::x86_64::*;

/// The first half of `conductances`. The next starts before this is used, so that the two overlap.
#[derive(Clone, Copy)]
struct Division {
    paths: [__m256; 3],
    first_two: __m256,
    all: __m256,
}

impl Division {
    #[inline]
    #[target_feature(enable = "avx2")]
    fn start(a: f32, b: __m256, c: __m256) -> Self {
        let a = _mm256_set1_ps(a);
        let paths = [_mm256_add_ps(b, c), _mm256_add_ps(a, c), _mm256_add_ps(a, b)];
        let first_two = _mm256_mul_ps(paths[0], paths[1]);
        let all = _mm256_div_ps(_mm256_set1_ps(UNITS), _mm256_mul_ps(first_two, paths[2]));
        Self { paths, first_two, all }
    }

    /// Adds to `own`, the triangles and conductances of the shared edge. Returns all ones where
    /// there is a triangle, and the conductances for the row and the pivot.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn finish(self, own: &mut [__m256i; 2]) -> [__m256i; 3] {
        let Self { paths, first_two, all } = self;
        let by_first_two = _mm256_mul_ps(all, paths[2]);
        let whole = |one, other| _mm256_cvttps_epi32(_mm256_mul_ps(one, other));
        let for_own = whole(by_first_two, paths[1]);
        let hits = _mm256_cmpgt_epi32(for_own, _mm256_setzero_si256());
        *own = [_mm256_sub_epi32(own[0], hits), _mm256_add_epi32(own[1], for_own)];
        [hits, whole(by_first_two, paths[0]), whole(all, first_two)]
    }
}

#[inline(always)]
fn total(own: [__m256i; 2]) -> Sum {
    let [triangles, conductances]: [[u32; LANES]; 2] = bytemuck::cast(own);
    Sum::new(triangles.iter().sum(), conductances.iter().sum::<u32>().into())
}

#[target_feature(enable = "avx2")]
pub fn meet_narrow(own: f32, [row, pivot]: [Side; 2], len: usize) -> Sum {
    let [(row, row_sums), (pivot, pivot_sums)] = [row, pivot].map(|side| {
        (side.resistances.as_chunks::<LANES>().0, side.recent.as_chunks_mut::<LANES>().0)
    });
    let start = |vector: usize| {
        let [b, c] = [row, pivot].map(|side| bytemuck::cast(side[vector % side.len()]));
        Division::start(own, b, c)
    };
    let (mut next, mut gained) = (start(0), [_mm256_setzero_si256(); 2]);
    for vector in 0..len.div_ceil(LANES).min(row.len()) {
        let [hits, for_row, for_pivot] =
            std::mem::replace(&mut next, start(vector + 1)).finish(&mut gained);
        let triangles = _mm256_and_si256(hits, _mm256_set1_epi32(1 << RECENT_BITS));
        let add = |sums: &mut [u32; LANES], more| {
            *sums = bytemuck::cast(_mm256_add_epi32(load(sums), _mm256_add_epi32(more, triangles)));
        };
        add(&mut row_sums[vector], for_row);
        add(&mut pivot_sums[vector], for_pivot);
    }
    total(gained)
}

#[target_feature(enable = "avx2")]
pub fn probe_narrow(marks: &mut WeightedMarkerArray, row: Row, own: Resistance) -> Sum {
    probe(marks, row, own, |own, vectors| meet_marks(own, vectors))
}

#[inline]
#[target_feature(enable = "avx2")]
fn meet_marks(own: f32, Vectors { row, pivot, sums, mut credit }: Vectors) -> Sum {
    let ohms = |codes: &[Resistance; LANES]| {
        _mm256_castsi256_ps(_mm256_sub_epi32(_mm256_set1_epi32(OPEN.to_bits() as i32), load(codes)))
    };
    let start = |(b, c)| Division::start(own, ohms(b), ohms(c));
    let (mut next, mut gained) = (start((&row[0], &pivot[0])), [_mm256_setzero_si256(); 2]);
    let last = sums.len() - 1;
    for (vector, (coming, sums)) in row[1..].iter().zip(&pivot[1..]).zip(sums).enumerate() {
        credit.fetch(coming.0, sums);
        let [hits, for_row, for_pivot] =
            std::mem::replace(&mut next, start(coming)).finish(&mut gained);
        credit.conductances[vector % BATCH] = bytemuck::cast(for_pivot);
        // The vector before is credited while this one is divided.
        if vector > 0 {
            credit.add(vector - 1);
        }
        let high = _mm256_and_si256(hits, _mm256_set1_epi32(1 << (Sum::BITS - 32)));
        // Unpacking works within each half of a vector.
        let [first, third] = halves(_mm256_unpacklo_epi32(for_row, high));
        let [second, fourth] = halves(_mm256_unpackhi_epi32(for_row, high));
        for (sums, more) in
            sums.as_chunks_mut::<2>().0.iter_mut().zip([first, second, third, fourth])
        {
            *sums = bytemuck::cast(_mm_add_epi64(bytemuck::cast(*sums), more));
        }
    }
    credit.add(last);
    total(gained)
}

#[inline]
#[target_feature(enable = "avx2")]
fn halves(vector: __m256i) -> [__m128i; 2] {
    [_mm256_castsi256_si128(vector), _mm256_extracti128_si256::<1>(vector)]
}
