//! A marker array: a pivot's row scattered over a table with a cell for each node, in which other
//! rows look their targets up. The number of cells is a power of two.

use super::Row;
use super::gain::Resistance;
use bytemuck::{Pod, Zeroable};

/// The slots of [`WeightedMarkerArray`]: as many as a cell can name.
pub(super) const SLOTS: usize = 1 << 16;
/// Misses land in the first slots. There are several, so that one miss need not wait for another.
const MISS_SLOTS: usize = 16;
/// The vectors of a [`Batch`].
pub(super) const BATCH: usize = 16;

/// The marks of a row without weights.
///
/// A cell's lowest bit says whether the node is in the row, and its other bits count the probes.
/// Every probe counts, hit or miss, so the loop has no branch; marking wipes out the misses.
pub struct MarkerArray<'a> {
    cells: &'a mut [u8],
    row: &'a [u32],
}

impl<'a> MarkerArray<'a> {
    /// The rows that may probe before a cell overflows.
    pub const MAX_PROBES: usize = 127;

    /// Marks `row`, whose targets must have cells.
    #[inline]
    pub fn set(cells: &'a mut [u8], row: &'a [u32]) -> Self {
        row.iter().for_each(|&target| cells[target as usize] = 1);
        Self { cells, row }
    }

    /// Counts the targets of `other` that are marked, on both sides, and says how many were. Every
    /// target must have a cell.
    #[inline(always)]
    pub fn probe(&mut self, other: Row) -> u32 {
        let mask = self.cells.len() - 1;
        let cells = &mut self.cells[..=mask];
        let mut common = 0;
        let mut probe = |(&target, count): (&u32, &mut u32)| {
            let cell = &mut cells[target as usize & mask];
            let hit = u32::from(*cell & 1);
            *cell = cell.wrapping_add(2);
            *count += hit;
            common += hit;
        };
        // Four at a time, since the loop itself would be a fifth of the work.
        let (targets, last_targets) = other.targets[..other.len].as_chunks::<4>();
        let (counts, last_counts) = other.counts[..other.len].as_chunks_mut::<4>();
        for (targets, counts) in targets.iter().zip(counts) {
            targets.iter().zip(counts).for_each(&mut probe);
        }
        last_targets.iter().zip(last_counts).for_each(probe);
        common
    }

    /// Adds the marked row's counts to `counts`, and takes the marks off.
    #[inline]
    pub fn collect(self, counts: &mut [u32]) {
        for (&target, count) in self.row.iter().zip(counts) {
            *count += u32::from(std::mem::take(&mut self.cells[target as usize]) >> 1);
        }
    }
}

/// What [`WeightedMarkerArray`] need beside their cells. It starts out as zeros.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Slots {
    // Nested, since only short arrays are `Pod`.
    resistances: [[Resistance; 256]; SLOTS / 256],
    sums: [[[f64; 2]; 256]; SLOTS / 256],
    batch: Batch,
}

/// Vectors of eight targets between the stages of a vector kernel. In a single loop, the chain from
/// a target to its sums would be too long for the processor to overlap with the next.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Batch {
    pub slots: [[u16; 8]; BATCH],
    /// The resistances in those slots.
    pub opposite: [[Resistance; 8]; BATCH],
    /// The gains of the three edges.
    pub gains: [[[f32; 8]; 3]; BATCH],
}

/// The marks of a weighted row. A cell names a slot, which has what belongs to one edge of the row.
pub struct WeightedMarkerArray<'a> {
    pub(super) cells: &'a mut [u16],
    pub(super) resistances: &'a mut [Resistance; SLOTS],
    /// The quanta gained, and the triangles.
    pub(super) sums: &'a mut [[f64; 2]; SLOTS],
    pub(super) batch: &'a mut Batch,
}

impl<'a> WeightedMarkerArray<'a> {
    /// The most targets that can be marked.
    pub const LONGEST_ROW: usize = SLOTS - MISS_SLOTS;

    /// Readies `cells` for their first use.
    pub fn clear(cells: &mut [u16]) {
        cells.iter_mut().enumerate().for_each(|(node, cell)| *cell = (node % MISS_SLOTS) as u16);
    }

    /// Takes cells that have been cleared.
    #[inline]
    pub fn new(cells: &'a mut [u16], slots: &'a mut Slots) -> Self {
        let Slots { resistances, sums, batch } = slots;
        let flat = resistances
            .as_flattened_mut()
            .first_chunk_mut()
            .zip(sums.as_flattened_mut().first_chunk_mut());
        let (resistances, sums) = flat.expect("the arrays have all the slots");
        Self { cells, resistances, sums, batch }
    }

    /// The nodes below this have cells.
    pub fn nodes(&self) -> u32 {
        self.cells.len() as u32
    }

    /// Marks `row`, whose targets must have cells.
    #[inline]
    pub fn set(&mut self, row: &[u32], resistances: &[Resistance]) {
        self.resistances[MISS_SLOTS..][..row.len()].copy_from_slice(&resistances[..row.len()]);
        for (slot, &target) in (MISS_SLOTS..).zip(row) {
            self.cells[target as usize] = slot as u16;
        }
    }

    /// Takes the marks of `row` off, and gives `add` each position with its triangles and quanta.
    #[inline]
    pub fn collect(&mut self, row: &[u32], mut add: impl FnMut(usize, u32, f64)) {
        self.take_off(row, |sums, slot, position| {
            let [quanta, triangles] = std::mem::take(&mut sums[slot]);
            add(position, triangles as u32, quanta);
        });
    }

    /// Takes the marks of `row` off, and gives `empty` the sums with each slot and its position.
    #[inline(always)]
    pub(super) fn take_off(
        &mut self,
        row: &[u32],
        mut empty: impl FnMut(&mut [[f64; 2]; SLOTS], usize, usize),
    ) {
        for (position, &target) in row.iter().enumerate() {
            self.cells[target as usize] = (target as usize % MISS_SLOTS) as u16;
            empty(self.sums, MISS_SLOTS + position, position);
        }
    }
}

/// Writes `value` with a store of its own. Otherwise the compiler gathers such values into a
/// vector, which is slower.
#[inline(always)]
pub(super) fn put<T: Copy>(position: &mut T, value: T) {
    // SAFETY: a mutable reference is valid for writing.
    unsafe { std::ptr::write_volatile(position, value) }
}
