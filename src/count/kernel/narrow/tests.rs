//! The arithmetic against double precision, and every kernel against a naive sum.

use super::super::{Kernel, PADDING, Slots, WeightedMarkerArray};
use super::*;
use crate::base::random::Random;

const HEAVIEST: f64 = 3e7;

/// At the ends of the span, next to the heaviest, and anywhere between.
fn weight(random: &mut Random, style: u64) -> f64 {
    HEAVIEST
        / match style % 4 {
            0 => [1.0, SPAN][random.below(2) as usize],
            1 => 1.0 + random.below(3) as f64 * 0.5f64.powi(random.below(50) as i32),
            2 => 1.0 + random.below(3) as f64,
            _ => SPAN.powf(random.unit()),
        }
}

#[test]
fn support_is_just_below_the_true_one() {
    let (mut random, unit) = (Random::new(0, "narrow", 0), 2f64.powi(32));
    for round in 0..400_000 {
        let weights = [(); 3].map(|()| weight(&mut random, round));
        let codes = weights.map(|weight| resistance(weight, HEAVIEST));
        for (edge, sum) in Sum::of(codes).into_iter().enumerate() {
            let [own, a, b] = [0, 1, 2].map(|step| weights[(edge + step) % 3]);
            let (found, exact) = (sum.support(codes[edge]) as f64, unit / (own / a + own / b));
            assert!(found <= exact && found > exact * (1.0 - 0.0045), "{weights:?}");
        }
    }
    let heaviest = resistance(HEAVIEST, HEAVIEST);
    assert_eq!(Sum::of([heaviest; 3]).map(|sum| sum.support(heaviest)), [1 << 31; 3]);
}

#[test]
fn every_kernel_adds_up_as_a_naive_sum_does() {
    let mut cells = vec![0; 512];
    WeightedMarkerArray::clear(&mut cells);
    let mut room = vec![0u64; size_of::<Slots>() / 8];
    let mut marks =
        WeightedMarkerArray::new(&mut cells, &mut bytemuck::cast_slice_mut(&mut room)[0]);
    let [row_strip, pivot_strip] = &mut <[Strip; 2]>::zeroed();
    for seed in 0..400 {
        let mut random = Random::new(seed, "narrow", 1);
        let [row, pivot] = [(); 2].map(|()| {
            let (span, density) = (random.below(513) as u32, 1.2 * random.unit());
            (0..span).filter(|_| random.unit() < density).collect::<Vec<_>>()
        });
        let [own, row_codes, pivot_codes] = [1, row.len() + PADDING, pivot.len()].map(|len| {
            (0..len).map(|_| resistance(weight(&mut random, seed), HEAVIEST)).collect::<Vec<_>>()
        });
        // On both sides of where a strip has to make room.
        let meetings = [1, 2, 63, 64, 127][seed as usize % 5];
        let mut for_own = Sum::default();
        let [mut for_row, mut for_pivot] =
            [row_codes.len(), pivot.len()].map(|len| vec![Sum::default(); len]);
        for (i, target) in row.iter().enumerate() {
            if let Ok(j) = pivot.binary_search(target) {
                let [a, b, c] = Sum::of([own[0], row_codes[i], pivot_codes[j]]);
                for_own += a;
                (for_row[i], for_pivot[j]) = (Sum(meetings * b.0), Sum(meetings * c.0));
            }
        }
        let (targets, len) = ([&row, &[7; PADDING][..]].concat(), row.len());
        for kernel in Kernel::available() {
            let (mut sums, mut collected) = (vec![Sum::default(); targets.len()], Vec::new());
            marks.set(&pivot, &pivot_codes);
            row_strip.set(&row, &row_codes);
            pivot_strip.set(&pivot, &pivot_codes);
            for _ in 0..meetings {
                let (targets, resistances, sums) = (&targets[..], &row_codes[..], &mut sums[..]);
                let row = Row { targets, resistances, sums, len, next: 0 };
                assert_eq!(kernel.probe_narrow(&mut marks, row, own[0]), for_own, "{kernel:?}");
                let end = pivot.last().map_or(0, |&last| last as usize + 1);
                assert_eq!(kernel.meet_narrow([row_strip, pivot_strip], end, own[0]), for_own);
            }
            assert_eq!(sums, for_row, "{kernel:?}");
            collect(&mut marks, &pivot, |_, sum| collected.push(sum));
            pivot_strip.collect(&pivot, |_, sum| collected.push(sum));
            row_strip.collect(&row, |_, sum| collected.push(sum));
            assert_eq!(collected, [&for_pivot, &for_pivot, &for_row[..len]].concat(), "{kernel:?}");
        }
    }
}
