//! Merging, probing and sifting without vector instructions.

use super::{PANEL, Row, Sieve};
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
pub fn sift(targets: &[u32], counts: &mut [u32], columns: Range<usize>, sieve: Sieve) {
    for (index, node) in sieve.neighbours.iter().enumerate() {
        let bitmap = &sieve.bitmaps[(node - sieve.first_node) as usize];
        for place in columns.clone() {
            let column = targets[place] as usize % PANEL;
            let hit = u32::from(bitmap.0[column / 8] >> (column % 8) & 1);
            counts[place] += hit;
            if let Some(first) = sieve.first_edge {
                counts[first + index] += hit;
            }
        }
    }
}

/// Calls `found(i, j)` wherever `a[i] == b[j]`.
pub fn common_places(a: &[u32], b: &[u32], mut found: impl FnMut(usize, usize)) {
    let (mut i, mut j) = (0, 0);
    while let (Some(x), Some(y)) = (a.get(i), b.get(j)) {
        if x == y {
            found(i, j);
        }
        i += usize::from(x <= y);
        j += usize::from(y <= x);
    }
}

/// One row spread over a table with a cell for each node.
///
/// A cell's lowest bit says whether the node is in the row, and its other bits count the probes.
/// Every probe counts, hit or miss, so the loop has no branch; marking wipes out the misses.
pub struct Marks<'a> {
    cells: &'a mut [u32],
    row: &'a [u32],
}

impl<'a> Marks<'a> {
    /// Marks `row` in `cells`, whose number is a power of two and above every target probed.
    #[inline]
    pub fn set(cells: &'a mut [u32], row: &'a [u32]) -> Self {
        row.iter().for_each(|&target| cells[target as usize] = 1);
        Self { cells, row }
    }

    /// Counts the targets of `other` that are marked, on both sides, and says how many were.
    #[inline]
    pub fn probe(&mut self, other: Row) -> u32 {
        let mask = self.cells.len() - 1;
        let cells = &mut self.cells[..=mask];
        let mut common = 0;
        for (&target, count) in other.targets[..other.len].iter().zip(other.counts) {
            let cell = &mut cells[target as usize & mask];
            let hit = *cell & 1;
            *cell = cell.wrapping_add(2);
            *count += hit;
            common += hit;
        }
        common
    }

    /// Adds the marked row's counts to `counts`, and takes the marks off.
    #[inline]
    pub fn collect(self, counts: &mut [u32]) {
        for (&target, count) in self.row.iter().zip(counts) {
            *count += std::mem::take(&mut self.cells[target as usize]) >> 1;
        }
    }
}
