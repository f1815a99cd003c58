//! The kernels without vector instructions.

use super::gain::{Resistance, gains};
use super::{Bitmap, NeighbourBitmaps, PANEL, Row, Strip, WeightedMarkerArray, WeightedRow};
use std::ops::Range;

pub fn merge(a: Row, b: Row) -> u32 {
    let (mut i, mut j, mut common) = (0, 0, 0);
    while i < a.len && j < b.len {
        let (x, y) = (a.targets[i], b.targets[j]);
        let hit = u32::from(x == y);
        a.counts[i] += hit;
        b.counts[j] += hit;
        common += hit;
        i += usize::from(x <= y);
        j += usize::from(y <= x);
    }
    common
}

/// The plain form of what the vector kernels do. It is no faster than probing.
pub fn test_bitmaps(
    targets: &[u32],
    counts: &mut [u32],
    columns: Range<usize>,
    bitmaps: NeighbourBitmaps,
) {
    for (index, &node) in bitmaps.neighbours.iter().enumerate() {
        let bitmap = bitmaps.bitmap(node);
        for position in columns.clone() {
            let column = targets[position] as usize % PANEL;
            let hit = u32::from(bitmap.0[column / 8] >> (column % 8) & 1);
            counts[position] += hit;
            if let Some(first) = bitmaps.first_edge {
                counts[first + index] += hit;
            }
        }
    }
}

pub fn intersect(own: &[Bitmap], matrix: &[Bitmap], neighbours: &[u32], counts: &mut [u32]) {
    let [own, matrix]: [&[u64]; 2] = [own, matrix].map(bytemuck::cast_slice);
    for (&node, count) in neighbours.iter().zip(counts) {
        let words = own.iter().zip(&matrix[node as usize * own.len()..]);
        *count += words.map(|(a, b)| (a & b).count_ones()).sum::<u32>();
    }
}

/// Calls `found(i, j)` wherever `a[i] == b[j]`.
pub fn common_positions(a: &[u32], b: &[u32], mut found: impl FnMut(usize, usize)) {
    let (mut i, mut j) = (0, 0);
    while let (Some(x), Some(y)) = (a.get(i), b.get(j)) {
        if x == y {
            found(i, j);
        }
        i += usize::from(x <= y);
        j += usize::from(y <= x);
    }
}

pub fn weigh(marks: &mut WeightedMarkerArray, row: WeightedRow, own: Resistance) -> (u32, f64) {
    let (mut common, mut gained) = (0, 0.0);
    for (position, &target) in row.row.targets[..row.row.len].iter().enumerate() {
        let slot = usize::from(marks.cells[target as usize]);
        if marks.resistances[slot] != 0 {
            let [for_own, for_row, for_pivot] =
                gains([own, row.resistances[position], marks.resistances[slot]]);
            (common, gained) = (common + 1, gained + for_own);
            row.row.counts[position] += 1;
            row.quanta[position] += for_row;
            let [quanta, triangles] = marks.sums[slot];
            marks.sums[slot] = [quanta + for_pivot, triangles + 1.0];
        }
    }
    (common, gained)
}

/// The plain form of what the vector kernels do. It is no faster than [`weigh`].
pub fn weigh_strips(row: &mut Strip, pivot: &mut Strip, len: usize, own: Resistance) -> (u32, f64) {
    let (mut common, mut gained) = (0, 0.0);
    for column in 0..len.min(Strip::COLUMNS) {
        let triangle = [own, row.resistances[column], pivot.resistances[column]];
        if !triangle.contains(&0) {
            let [for_own, for_row, for_pivot] = gains(triangle);
            (common, gained) = (common + 1, gained + for_own);
            for (strip, gain) in [(&mut *row, for_row), (&mut *pivot, for_pivot)] {
                strip.counts[column] += 1;
                strip.quanta[column] += gain;
            }
        }
    }
    (common, gained)
}
