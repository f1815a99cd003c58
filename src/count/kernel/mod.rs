//! The inner loops, which intersect two rows and add one to the count of each edge that they share.
//!
//! Each instruction set has its own form, which is tested against the scalar one. The scalar kernel
//! uses neither bitmaps nor strips. The AVX-512 kernel needs VBMI, which came with Ice Lake and Zen
//! 4.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod bitmap;
pub mod gain;
mod marker_array;
pub mod narrow;
#[cfg(target_arch = "aarch64")]
mod neon;
mod scalar;
mod strip;
#[cfg(test)]
mod tests;

pub use bitmap::{Bitmap, NeighbourBitmaps, PANEL};
pub use marker_array::{MarkerArray, Slots, WeightedMarkerArray};
pub use scalar::common_positions;
pub use strip::Strip;

use crate::base::error::{Error, Result};
use gain::Resistance;
use narrow::Sum;
use std::ops::Range;

/// Vector kernels read and rewrite whole vectors, so they need this much room after a row.
pub const PADDING: usize = 16;
/// See [`Kernel::merge_cost`].
pub const PROBE_COST: usize = 10;
/// What marking one element and collecting its count costs.
pub const MARK_COST: usize = 20;

/// A sorted row and its counters: the first `len` of two slices that may run on.
pub struct Row<'a> {
    targets: &'a [u32],
    counts: &'a mut [u32],
    len: usize,
}

impl<'a> Row<'a> {
    #[inline]
    pub fn new(targets: &'a [u32], counts: &'a mut [u32], len: usize) -> Self {
        Self { targets, counts, len }
    }

    #[inline]
    fn is_padded(&self) -> bool {
        self.targets.len().min(self.counts.len()) >= self.len + PADDING
    }
}

/// A row with its resistances, and the quanta that its edges have gained. These may run on too.
pub struct WeightedRow<'a> {
    pub row: Row<'a>,
    pub resistances: &'a [Resistance],
    pub quanta: &'a mut [f64],
    /// How many edges on the row to be weighed next starts, wrapping around. It is fetched meanwhile.
    pub next: usize,
}

impl WeightedRow<'_> {
    #[inline]
    fn is_padded(&self) -> bool {
        self.row.is_padded()
            && self.resistances.len().min(self.quanta.len()) >= self.row.len + PADDING
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Instructions {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "aarch64")]
    Neon,
}

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Instructions);

impl Kernel {
    /// The kernel that runs anywhere.
    pub const SCALAR: Self = Self(Instructions::Scalar);

    /// Every kernel that runs here, slowest first.
    pub fn available() -> Vec<Self> {
        let kernels = [
            Some(Instructions::Scalar),
            #[cfg(target_arch = "x86_64")]
            avx2::is_supported().then_some(Instructions::Avx2),
            #[cfg(target_arch = "x86_64")]
            avx512::is_supported().then_some(Instructions::Avx512),
            #[cfg(target_arch = "aarch64")]
            neon::is_supported().then_some(Instructions::Neon),
        ];
        kernels.into_iter().flatten().map(Self).collect()
    }

    /// The fastest kernel that runs here.
    pub fn best() -> Self {
        Self::available().pop().unwrap_or(Self::SCALAR)
    }

    /// The kernel of this name, or the best for `auto`.
    pub fn named(name: &str) -> Result<Self> {
        let found =
            Self::available().into_iter().rfind(|kernel| ["auto", kernel.name()].contains(&name));
        found.ok_or_else(|| {
            Error::Invalid(format!("this processor has no {name}; use ⟨kernel=auto⟩"))
        })
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Instructions::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => "avx512",
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => "neon",
        }
    }

    /// What merging one element costs, where probing one costs [`PROBE_COST`]. For NEON this and
    /// the cycles of bitmap tests come from counting instructions, and have not been measured.
    pub fn merge_cost(self) -> usize {
        match self.0 {
            Instructions::Scalar => 40,
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => 8,
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => 6,
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => 12,
        }
    }

    /// Whether this kernel gains from bitmaps and strips.
    pub fn has_vectors(self) -> bool {
        self != Self::SCALAR
    }

    /// About the cycles that testing `columns` targets against the bitmaps of `neighbours` takes:
    /// by shuffles, and by adding up the bitmaps. `credits` is whether their edges gain too.
    #[inline]
    pub fn bitmap_cycles(self, columns: usize, neighbours: usize, credits: bool) -> [usize; 2] {
        let shuffle = match self.0 {
            Instructions::Scalar => 3 * columns,
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => 7 * columns.div_ceil(80) + columns / 24,
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => 5 * columns.div_ceil(64),
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => 4 + 3 * columns.div_ceil(16),
        };
        let add = if credits { 26 } else { 13 };
        [neighbours * shuffle + 8 * columns, neighbours * add + 600 + 4 * columns]
    }

    /// Adds to the counter of each of `columns`, positions in a row that lie in one panel, how many
    /// of the neighbours' bitmaps have that column.
    #[inline]
    pub fn test_bitmaps(
        self,
        targets: &[u32],
        counts: &mut [u32],
        columns: Range<usize>,
        bitmaps: NeighbourBitmaps,
    ) {
        let [shuffling, adding] = self.bitmap_cycles(
            columns.len(),
            bitmaps.neighbours.len(),
            bitmaps.first_edge.is_some(),
        );
        match (self.0, adding < shuffling) {
            (Instructions::Scalar, _) => scalar::test_bitmaps(targets, counts, columns, bitmaps),
            #[cfg(target_arch = "aarch64")]
            // SAFETY: only `available` makes this kernel, after asking the processor.
            (Instructions::Neon, true) => unsafe {
                neon::add_bitmaps(targets, counts, columns, bitmaps)
            },
            #[cfg(target_arch = "aarch64")]
            // SAFETY: as above.
            (Instructions::Neon, false) => unsafe {
                neon::test_bitmaps(targets, counts, columns, bitmaps)
            },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes these kernels, after asking the processor for AVX2.
            (Instructions::Avx2 | Instructions::Avx512, true) => unsafe {
                avx2::add_bitmaps(targets, counts, columns, bitmaps)
            },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            (Instructions::Avx2, false) => unsafe {
                avx2::test_bitmaps(targets, counts, columns, bitmaps)
            },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes this kernel, after asking the processor.
            (Instructions::Avx512, false) => unsafe {
                avx512::test_bitmaps(targets, counts, columns, bitmaps)
            },
        }
    }

    /// Adds to each of `counts` the bits that `own` shares with the row of that neighbour in
    /// `matrix`, whose rows are as long as `own`.
    #[inline]
    pub fn intersect(
        self,
        own: &[Bitmap],
        matrix: &[Bitmap],
        neighbours: &[u32],
        counts: &mut [u32],
    ) {
        match self.0 {
            Instructions::Scalar => scalar::intersect(own, matrix, neighbours, counts),
            #[cfg(target_arch = "aarch64")]
            // SAFETY: only `available` makes this kernel, after asking the processor.
            Instructions::Neon => unsafe { neon::intersect(own, matrix, neighbours, counts) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the processor has just been asked.
            Instructions::Avx512 if avx512::counts_bits() => unsafe {
                avx512::intersect(own, matrix, neighbours, counts)
            },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes these kernels, after asking the processor for AVX2.
            Instructions::Avx2 | Instructions::Avx512 => unsafe {
                avx2::intersect(own, matrix, neighbours, counts)
            },
        }
    }

    /// As [`MarkerArray::probe`], with the gains of each triangle. `own` is the edge from the row to the
    /// pivot, and its triangles and quanta are returned.
    #[inline]
    pub fn weigh(
        self,
        marks: &mut WeightedMarkerArray,
        row: WeightedRow,
        own: Resistance,
    ) -> (u32, f64) {
        match self.0 {
            _ if !row.is_padded() => scalar::weigh(marks, row, own),
            Instructions::Scalar => scalar::weigh(marks, row, own),
            #[cfg(target_arch = "aarch64")]
            // SAFETY: only `available` makes this kernel, after asking the processor.
            Instructions::Neon => unsafe { neon::weigh(marks, row, own) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes these kernels, after asking the processor for AVX2.
            Instructions::Avx2 | Instructions::Avx512 => unsafe { avx2::weigh(marks, row, own) },
        }
    }

    /// As [`Self::weigh`], for two strips of the same columns. The pivot has no edges past `len`.
    #[inline]
    pub fn weigh_strips(
        self,
        row: &mut Strip,
        pivot: &mut Strip,
        len: usize,
        own: Resistance,
    ) -> (u32, f64) {
        match self.0 {
            Instructions::Scalar => scalar::weigh_strips(row, pivot, len, own),
            #[cfg(target_arch = "aarch64")]
            // SAFETY: only `available` makes this kernel, after asking the processor.
            Instructions::Neon => unsafe { neon::weigh_strips(row, pivot, len, own) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes this kernel, after asking the processor.
            Instructions::Avx2 => unsafe { avx2::weigh_strips(row, pivot, len, own) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Instructions::Avx512 => unsafe { avx512::weigh_strips(row, pivot, len, own) },
        }
    }

    /// As [`Self::weigh`], for [`narrow`] weights.
    #[inline]
    pub fn probe_narrow(
        self,
        marks: &mut WeightedMarkerArray,
        row: narrow::Row,
        own: Resistance,
    ) -> Sum {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes these kernels, after asking the processor for AVX2.
            Instructions::Avx2 | Instructions::Avx512 => unsafe {
                avx2::probe_narrow(marks, row, own)
            },
            _ => narrow::probe(marks, row, own, narrow::meet_marks),
        }
    }

    /// As [`Self::weigh_strips`], for [`narrow`] weights.
    #[inline]
    pub fn meet_narrow(self, strips: [&mut narrow::Strip; 2], len: usize, own: Resistance) -> Sum {
        let (own, sides) = narrow::meeting(own, strips);
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes these kernels, after asking the processor for AVX2.
            Instructions::Avx2 | Instructions::Avx512 => unsafe {
                avx2::meet_narrow(own, sides, len)
            },
            _ => narrow::meet_strips(own, sides, len),
        }
    }

    /// Adds one to both rows' counters wherever they have the same target, and says how often.
    #[inline]
    pub fn merge(self, a: Row, b: Row) -> u32 {
        match self.0 {
            _ if !(a.is_padded() && b.is_padded()) => scalar::merge(a, b),
            Instructions::Scalar => scalar::merge(a, b),
            #[cfg(target_arch = "aarch64")]
            // SAFETY: only `available` makes this kernel, after asking the processor.
            Instructions::Neon => unsafe { neon::merge(a, b) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes this kernel, after asking the processor.
            Instructions::Avx2 => unsafe { avx2::merge(a, b) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Instructions::Avx512 => unsafe { avx512::merge(a, b) },
        }
    }
}
