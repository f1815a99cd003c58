//! Works out the gains where two strips meet, eight columns at a time.

use super::super::Strip;
use super::super::gain::Resistance;
use super::gain::{Hits, quotients};
use super::{LANES, load};
use std::arch::x86_64::*;

#[target_feature(enable = "avx2")]
pub fn weigh_strips(row: &mut Strip, pivot: &mut Strip, len: usize, own: Resistance) -> (u32, f64) {
    let vectors = len.div_ceil(LANES).min(Strip::COLUMNS / LANES);
    let [(row, row_counts, row_quanta), (pivot, pivot_counts, pivot_quanta)] =
        [row, pivot].map(|strip| {
            let Strip { resistances, counts, quanta, .. } = strip;
            (resistances.as_chunks::<LANES>().0, counts.as_chunks_mut().0, quanta.as_chunks_mut().0)
        });
    let divide = |vector: usize| {
        let (b, c) = (load(&row[vector % row.len()]), load(&pivot[vector % pivot.len()]));
        (Hits::of(_mm256_min_epu32(b, c)), quotients(own, b, c))
    };
    let (mut common, mut gained) = ([0; LANES], [0.0; LANES]);
    // The next divisions start before these are added up, so that the two overlap.
    let mut next = divide(0);
    for vector in 0..vectors {
        let (hits, [for_own, for_row, for_pivot]) =
            std::mem::replace(&mut next, divide(vector + 1));
        hits.credit(for_own, &mut common, &mut gained);
        hits.credit(for_row, &mut row_counts[vector], &mut row_quanta[vector]);
        hits.credit(for_pivot, &mut pivot_counts[vector], &mut pivot_quanta[vector]);
    }
    (common.iter().sum(), gained.iter().sum())
}
