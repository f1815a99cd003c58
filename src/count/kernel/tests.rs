//! Every kernel against a naive count.

use super::gain::{QUANTUM_BITS, gains, resistance};
use super::*;
use crate::base::random::Random;

#[test]
#[cfg(target_arch = "aarch64")]
fn arm_has_a_vector_kernel_beside_the_scalar_one() {
    assert_eq!(
        Kernel::available().into_iter().map(Kernel::name).collect::<Vec<_>>(),
        ["scalar", "neon"]
    );
}

#[test]
fn every_kernel_tests_bitmaps_as_a_naive_count_does() {
    for seed in 0..300 {
        let mut random = Random::new(seed, "sift", 0);
        // Every row has the first columns, so that their sums grow as fast as they can.
        let rows: Vec<Vec<u32>> = (0..20)
            .map(|_| (1024..2048).filter(|&node| node < 1100 || random.unit() < 0.5).collect())
            .collect();
        let density = [0.002, 0.02, 0.035, 0.07, 0.15, 0.3, 1.0][seed as usize % 7];
        let targets: Vec<u32> = (1000..2100).filter(|_| random.unit() < density).collect();
        let columns = targets.partition_point(|&node| node < 1024)
            ..targets.partition_point(|&node| node < 2048);
        let most = [4, 40, 600, 600][seed as usize % 4];
        let neighbours = if seed == 6 { 70_000 } else { random.below(most) };
        let neighbours: Vec<u32> = (0..neighbours).map(|_| 7 + random.below(20) as u32).collect();
        let first_edge = (seed % 3 == 0).then_some(columns.start + 1);

        let shared = |row: &Vec<u32>| -> Vec<usize> {
            columns
                .clone()
                .filter(|&position| row.binary_search(&targets[position]).is_ok())
                .collect()
        };
        let shared: Vec<_> = rows.iter().map(shared).collect();
        let fresh = vec![5; 1200 + neighbours.len()];
        let mut expected = fresh.clone();
        for (index, &node) in neighbours.iter().enumerate() {
            for &position in &shared[node as usize - 7] {
                expected[position] += 1;
                first_edge.inspect(|first| expected[first + index] += 1);
            }
        }

        let bitmap = |row: &[u32]| {
            let mut bitmap: Bitmap = bytemuck::Zeroable::zeroed();
            assert_eq!(bitmap.fill(row, 2048), row.len());
            bitmap
        };
        let (own, bitmaps) = (
            bitmap(&targets[columns.clone()]),
            rows.iter().map(|row| bitmap(row)).collect::<Vec<_>>(),
        );
        let bitmaps = NeighbourBitmaps {
            own: &own,
            bitmaps: &bitmaps,
            first_node: 7,
            neighbours: &neighbours,
            first_edge,
        };
        for kernel in Kernel::available() {
            let mut counts = fresh.clone();
            kernel.test_bitmaps(&targets, &mut counts, columns.clone(), bitmaps);
            assert!(counts == expected, "{kernel:?}, seed {seed}");
        }
    }
}

#[test]
fn every_kernel_merges_and_probes_as_a_naive_count_does() {
    let mut cells = vec![0; 512];
    for seed in 0..3000 {
        let mut random = Random::new(seed, "kernel", 0);
        // The top of the range catches signed comparisons and clashes with filler values.
        let base = [0, (1 << 31) - 100, u32::MAX - 300][seed as usize % 3];
        let [a, b] = [(); 2].map(|()| {
            let (span, density) = (random.below(300) as u32, random.unit());
            (base..base + span).filter(|_| random.unit() < density).collect::<Vec<_>>()
        });
        let expected = |row: &[u32], other: &[u32]| -> Vec<u32> {
            row.iter()
                .map(|target| 5 + u32::from(other.contains(target)))
                .chain([5; PADDING])
                .collect()
        };
        let common = a.iter().filter(|target| b.contains(target)).count() as u32;
        // What follows a row in memory is another row, and must not match.
        let [padded_a, padded_b] = [&a, &b].map(|row| [row, &[base + 7; PADDING][..]].concat());
        let fresh = || [vec![5; padded_a.len()], vec![5; padded_b.len()]];
        for kernel in Kernel::available() {
            let [mut counts_a, mut counts_b] = fresh();
            let row_a = Row::new(&padded_a, &mut counts_a, a.len());
            assert_eq!(kernel.merge(row_a, Row::new(&padded_b, &mut counts_b, b.len())), common);
            assert_eq!((counts_a, counts_b), (expected(&a, &b), expected(&b, &a)), "{kernel:?}");
        }
        if base == 0 {
            let [mut counts_a, mut counts_b] = fresh();
            let mut marks = MarkerArray::set(&mut cells, &b);
            assert_eq!(marks.probe(Row::new(&padded_a, &mut counts_a, a.len())), common);
            marks.collect(&mut counts_b);
            assert_eq!((counts_a, counts_b), (expected(&a, &b), expected(&b, &a)));
        }
    }
}

#[test]
fn every_kernel_intersects_as_a_naive_count_does() {
    for seed in 0..60 {
        let mut random = Random::new(seed, "intersect", 0);
        let panels = 1 + seed as u32 % 12;
        let rows: Vec<Vec<u32>> = [1.0, 1.0, 0.5, 0.1, 0.0]
            .map(|density| (0..panels * PANEL as u32).filter(|_| random.unit() < density).collect())
            .into();
        let mut matrix =
            vec![<Bitmap as bytemuck::Zeroable>::zeroed(); rows.len() * panels as usize];
        for (row, bitmaps) in rows.iter().zip(matrix.chunks_mut(panels as usize)) {
            let mut rest = &row[..];
            for (panel, bitmap) in (1..).zip(bitmaps) {
                rest = &rest[bitmap.fill(rest, panel * PANEL as u32)..];
            }
        }
        let (own, neighbours) = (seed as usize % rows.len(), [4, 0, 2, 3, 1]);
        let expected = neighbours.map(|node: u32| {
            let shared = |target: &&u32| rows[node as usize].binary_search(target).is_ok();
            5 + rows[own].iter().filter(shared).count() as u32
        });
        for kernel in Kernel::available() {
            let (mut counts, panels) = ([5; 5], panels as usize);
            kernel.intersect(&matrix[own * panels..][..panels], &matrix, &neighbours, &mut counts);
            assert_eq!(counts, expected, "{kernel:?}, seed {seed}");
        }
    }
}

/// Round, close, and as far apart as an `f64` allows.
fn weight(random: &mut Random, style: u64) -> f64 {
    match style % 7 {
        0 => 1.0 + random.below(3) as f64,
        1 => 1.0 + random.below(3) as f64 * 0.5f64.powi(random.below(50) as i32),
        2 => (8.0 * random.unit()).exp(),
        3 => (100.0 * random.unit()).exp(),
        // Just less than `SPREAD` apart, and then just more.
        4 => 2f64.powi([-30, 29][random.below(2) as usize]) * (1.001 + 0.99 * random.unit()),
        5 => 2f64.powi([-31, 30][random.below(2) as usize]) * (1.001 + 0.99 * random.unit()),
        _ => f64::from_bits(1 + (random.below(f64::MAX.to_bits()) >> (random.below(2) * 11))),
    }
}

#[test]
fn a_gain_is_just_below_the_true_one_and_ignores_powers_of_two() {
    let (mut random, quanta) = (Random::new(0, "gain", 0), f64::from(1 << QUANTUM_BITS));
    for round in 0..300_000 {
        let weights = [(); 3].map(|()| weight(&mut random, round));
        let found = gains(weights.map(resistance));
        for (edge, gain) in found.into_iter().enumerate() {
            let [own, a, b] = [0, 1, 2].map(|step| weights[(edge + step) % 3]);
            let exact = quanta / (own / a + own / b);
            assert!(gain <= exact && gain.fract() == 0.0, "{weights:?}");
            assert!(gain > exact.min(2f64.powi(53)) * (1.0 - 2e-5) - 1.0, "{weights:?}");
        }
        let scale = 2f64.powi(random.below(2000) as i32 - 1000);
        if weights.iter().all(|&weight| weight * scale / scale == weight) {
            assert_eq!(gains(weights.map(|weight| resistance(weight * scale))), found);
        }
    }
    for weight in [1.0, 3.0, 1000.0, 0.375, f64::from_bits(1)] {
        assert_eq!(gains([resistance(weight); 3]), [quanta / 2.0; 3]);
    }
}

#[test]
fn every_kernel_weighs_as_a_naive_sum_does() {
    let mut cells = vec![0; Strip::COLUMNS];
    WeightedMarkerArray::clear(&mut cells);
    let mut room = vec![0u64; size_of::<Slots>() / 8];
    let mut marks =
        WeightedMarkerArray::new(&mut cells, &mut bytemuck::cast_slice_mut(&mut room)[0]);
    let mut strips: [Strip; 2] = bytemuck::Zeroable::zeroed();
    // Sums are exact up to here, and no more is asked of them.
    let capped = |quanta: f64| quanta.min(2f64.powi(53));
    for seed in 0..1000 {
        let mut random = Random::new(seed, "weigh", 0);
        let [row, pivot] = [(); 2].map(|()| {
            let (span, density) = (random.below(513) as u32, random.unit());
            (0..span).filter(|_| random.unit() < density).collect::<Vec<_>>()
        });
        let [own, row_codes, pivot_codes] = [1, row.len() + PADDING, pivot.len()]
            .map(|len| (0..len).map(|_| resistance(weight(&mut random, seed))).collect::<Vec<_>>());
        let mut for_own = (0, 0.0);
        let [mut for_row, mut for_pivot] =
            [row_codes.len(), pivot.len()].map(|len| vec![(0, 0.0); len]);
        for (i, target) in row.iter().enumerate() {
            if let Ok(j) = pivot.binary_search(target) {
                let [a, b, c] = gains([own[0], row_codes[i], pivot_codes[j]]);
                (for_own, for_row[i], for_pivot[j]) =
                    ((for_own.0 + 1, for_own.1 + a), (1, b), (1, c));
            }
        }
        let padded = [&row, &[7; PADDING][..]].concat();
        let own = own[0];
        for kernel in Kernel::available() {
            let (mut counts, mut quanta) = (vec![0; padded.len()], vec![0.0; padded.len()]);
            marks.set(&pivot, &pivot_codes);
            let (targets, row) = (&row, Row::new(&padded, &mut counts, row.len()));
            let row = WeightedRow { row, resistances: &row_codes, quanta: &mut quanta, next: 0 };
            let (common, gained) = kernel.weigh(&mut marks, row, own);
            assert_eq!((common, capped(gained)), (for_own.0, capped(for_own.1)), "{kernel:?}");
            assert_eq!(counts.into_iter().zip(quanta).collect::<Vec<_>>(), for_row, "{kernel:?}");
            let mut collected = Vec::new();
            marks.collect(&pivot, |_, triangles, quanta| collected.push((triangles, quanta)));
            assert_eq!(collected, for_pivot, "{kernel:?}");

            let [row_strip, pivot_strip] = &mut strips;
            row_strip.set(targets, &row_codes);
            pivot_strip.set(&pivot, &pivot_codes);
            let len = pivot.last().map_or(0, |&last| last as usize + 1);
            let (common, gained) = kernel.weigh_strips(row_strip, pivot_strip, len, own);
            assert_eq!((common, capped(gained)), (for_own.0, capped(for_own.1)), "{kernel:?}");
            for (strip, targets, expected) in
                [(row_strip, targets, &for_row), (pivot_strip, &pivot, &for_pivot)]
            {
                let mut collected = Vec::new();
                strip.collect(targets, |_, triangles, quanta| collected.push((triangles, quanta)));
                assert_eq!(collected, expected[..targets.len()], "{kernel:?}");
            }
        }
    }
}
