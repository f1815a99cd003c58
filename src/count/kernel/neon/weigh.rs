//! Finds the triangles of a weighted graph four columns at a time, in marks or in strips.

use super::super::gain::Resistance;
use super::super::{Strip, WeightedMarkerArray, WeightedRow};
use super::gain::{credit, gains};
use super::{LANES, lanes_from, load};
use crate::runtime::mapping::prefetch;
use std::arch::aarch64::*;

#[target_feature(enable = "neon")]
pub fn weigh(marks: &mut WeightedMarkerArray, row: WeightedRow, own: Resistance) -> (u32, f64) {
    let (len, mask) = (row.row.len, marks.cells.len() - 1);
    let targets = row.row.targets[..len.next_multiple_of(LANES)].as_chunks::<LANES>().0;
    let edges = targets.iter().zip(row.resistances.as_chunks::<LANES>().0);
    let sums = row.row.counts.as_chunks_mut().0.iter_mut().zip(row.quanta.as_chunks_mut().0);
    let (mut common, mut gained) = ([0; LANES], [0.0; LANES]);
    for (vector, ((targets, resistances), (counts, quanta))) in edges.zip(sums).enumerate() {
        prefetch(targets, row.next);
        let slots = targets.map(|target| usize::from(marks.cells[target as usize & mask]));
        let opposite = load(&slots.map(|slot| marks.resistances[slot]));
        let hits = vbicq_u32(vtstq_u32(opposite, opposite), lanes_from(len - LANES * vector));
        if vmaxvq_u32(hits) == 0 {
            continue;
        }
        let [for_own, for_row, for_pivot] = gains(own, [load(resistances), opposite], hits);
        credit(hits, for_own, &mut common, &mut gained);
        credit(hits, for_row, counts, quanta);
        // Each gain is paired with a one, so that one addition counts the triangle too.
        let ones = vbslq_f32(hits, vdupq_n_f32(1.0), vdupq_n_f32(0.0));
        let pairs: [float32x2_t; LANES] =
            bytemuck::cast([vzip1q_f32(for_pivot, ones), vzip2q_f32(for_pivot, ones)]);
        for (slot, pair) in slots.into_iter().zip(pairs) {
            marks.sums[slot] =
                bytemuck::cast(vaddq_f64(bytemuck::cast(marks.sums[slot]), vcvt_f64_f32(pair)));
        }
    }
    (common.iter().sum(), gained.iter().sum())
}

#[target_feature(enable = "neon")]
pub fn weigh_strips(row: &mut Strip, pivot: &mut Strip, len: usize, own: Resistance) -> (u32, f64) {
    let (mut common, mut gained) = ([0; LANES], [0.0; LANES]);
    for vector in 0..len.min(Strip::COLUMNS).div_ceil(LANES) {
        let [b, c] = [&*row, &*pivot].map(|strip| load(&strip.resistances[LANES * vector..]));
        let hits = vandq_u32(vtstq_u32(b, b), vtstq_u32(c, c));
        let [for_own, for_row, for_pivot] = gains(own, [b, c], hits);
        credit(hits, for_own, &mut common, &mut gained);
        for (Strip { counts, quanta, .. }, gains) in
            [(&mut *row, for_row), (&mut *pivot, for_pivot)]
        {
            credit(
                hits,
                gains,
                &mut counts.as_chunks_mut().0[vector],
                &mut quanta.as_chunks_mut().0[vector],
            );
        }
    }
    (common.iter().sum(), gained.iter().sum())
}
