//! Probes weighted marks, and works out the gains of eight triangles at once.

use super::super::gain::Resistance;
use super::super::marker_array::{BATCH, Batch, put};
use super::super::{WeightedMarkerArray, WeightedRow};
use super::gain::{Hits, quotients};
use super::{LANES, lanes_from, load};
use crate::runtime::mapping::prefetch_far;
use std::arch::x86_64::*;

#[target_feature(enable = "avx2")]
pub fn weigh(marks: &mut WeightedMarkerArray, row: WeightedRow, own: Resistance) -> (u32, f64) {
    let WeightedMarkerArray { cells, resistances: marked, sums, batch } = marks;
    let Batch { slots, opposite, gains } = &mut **batch;
    let (len, mask) = (row.row.len, cells.len() - 1);
    let (cells, marked, sums) = (&cells[..=mask], &**marked, &mut **sums);
    let padded = len.next_multiple_of(LANES);
    let targets = row.row.targets[..padded].as_chunks::<LANES>().0;
    let resistances = row.resistances[..padded].as_chunks::<LANES>().0;
    let counts = row.row.counts[..padded].as_chunks_mut::<LANES>().0;
    let quanta = row.quanta[..padded].as_chunks_mut::<LANES>().0;
    let (mut common, mut gained) = ([0; LANES], [0.0; LANES]);
    for first in (0..targets.len()).step_by(BATCH) {
        let vectors = first..targets.len().min(first + BATCH);
        let mut any = _mm256_setzero_si256();
        for (index, targets) in targets[vectors.clone()].iter().enumerate() {
            prefetch_far(targets, row.next);
            let mut found = [0; LANES];
            for lane in 0..LANES {
                let slot = cells[targets[lane] as usize & mask];
                put(&mut slots[index][lane], slot);
                found[lane] = marked[usize::from(slot)];
            }
            let past_end = lanes_from(len - LANES * (first + index));
            let found = _mm256_andnot_si256(past_end, bytemuck::cast(found));
            any = _mm256_or_si256(any, found);
            opposite[index] = bytemuck::cast(found);
        }
        if _mm256_testz_si256(any, any) == 1 {
            continue;
        }
        for ((resistances, opposite), gains) in
            resistances[vectors.clone()].iter().zip(&*opposite).zip(&mut *gains)
        {
            prefetch_far(resistances, row.next);
            *gains = bytemuck::cast(quotients(own, load(resistances), load(opposite)));
        }
        let row_sums = counts[vectors.clone()].iter_mut().zip(&mut quanta[vectors.clone()]);
        for (((counts, quanta), opposite), gains) in row_sums.zip(&*opposite).zip(&mut *gains) {
            prefetch_far(counts, row.next);
            prefetch_far(quanta, row.next);
            let (hits, [for_own, for_row, for_pivot]) =
                (Hits::of(load(opposite)), bytemuck::cast(*gains));
            hits.credit(for_own, &mut common, &mut gained);
            hits.credit(for_row, counts, quanta);
            // Each gain is paired with a one, so that one addition counts the triangle too.
            let (gain, one) = (hits.whole(for_pivot), hits.whole(_mm256_set1_ps(1.0)));
            [gains[0], gains[1]] =
                bytemuck::cast([_mm256_unpacklo_ps(gain, one), _mm256_unpackhi_ps(gain, one)]);
        }
        for (slots, gains) in slots[..vectors.len()].iter().zip(&*gains) {
            let pairs: &[[f32; 2]] = bytemuck::cast_slice(gains);
            for (pair, lane) in pairs.iter().zip([0, 1, 4, 5, 2, 3, 6, 7]) {
                let pair = _mm_cvtps_pd(_mm_castpd_ps(_mm_set_sd(bytemuck::cast(*pair))));
                let sum = &mut sums[usize::from(slots[lane])];
                *sum = bytemuck::cast(_mm_add_pd(bytemuck::cast(*sum), pair));
            }
        }
    }
    (common.iter().sum(), gained.iter().sum())
}
