//! The inner loops: where two sorted rows meet, and one more count on each edge that they share.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod scalar;

use crate::error::{Error, Result};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// Vector merges read and rewrite whole vectors, so they need this much room after a row.
pub const PADDING: usize = 16;
/// The columns that one bitmap covers.
pub const PANEL: usize = 1024;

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

/// Which columns of one panel a row has.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(128))]
pub struct Bitmap([u8; PANEL / 8]);

impl Bitmap {
    #[inline]
    pub fn set(&mut self, node: u32) {
        self.0[node as usize % PANEL / 8] |= 1 << (node % 8);
    }
}

/// The bitmaps that a row's targets are sifted through.
#[derive(Clone, Copy)]
pub struct Sieve<'a> {
    pub bitmaps: &'a [Bitmap],
    /// The node of the first bitmap.
    pub first_node: u32,
    pub neighbours: &'a [u32],
    /// If the neighbours are targets of the row itself, the first one's place. Their edges are
    /// then credited too.
    pub first_edge: Option<usize>,
}

impl Sieve<'_> {
    /// Has `pass` test each neighbour's bitmap, up to 255 at a time so that bytes can count the
    /// hits, and then has `collect` empty those bytes.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn run<S>(
        self,
        counts: &mut [u32],
        hits: &mut S,
        pass: impl Fn(&mut S, &Bitmap) -> u32,
        collect: impl Fn(&mut S, &mut [u32]),
    ) {
        let bitmap = |node: &u32| &self.bitmaps[(node - self.first_node) as usize];
        for (round, neighbours) in self.neighbours.chunks(255).enumerate() {
            match self.first_edge {
                Some(first) => {
                    let edges = neighbours.iter().zip(&mut counts[first + 255 * round..]);
                    edges.for_each(|(node, count)| *count += pass(hits, bitmap(node)));
                }
                None => neighbours.iter().for_each(|node| _ = pass(hits, bitmap(node))),
            }
            collect(hits, counts);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Instructions {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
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
            Error::Invalid(format!("this processor has no {name}; use --kernel auto"))
        })
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Instructions::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => "avx512",
        }
    }

    /// What merging one element costs, where probing one costs [`PROBE_COST`].
    pub fn merge_cost(self) -> usize {
        match self.0 {
            Instructions::Scalar => 40,
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => 8,
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => 6,
        }
    }

    /// The cycles that sifting takes for one neighbour, if this kernel is any good at it.
    pub fn sift_cycles(self) -> Option<f64> {
        match self.0 {
            Instructions::Scalar => None,
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => Some(18.0),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => Some(11.0),
        }
    }

    /// Adds to the counter of each of `columns`, places in a row that lie in one panel, how many
    /// of the sieve's bitmaps have that column.
    #[inline]
    pub fn sift(self, targets: &[u32], counts: &mut [u32], columns: Range<usize>, sieve: Sieve) {
        match self.0 {
            Instructions::Scalar => scalar::sift(targets, counts, columns, sieve),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes this kernel, after asking the processor.
            Instructions::Avx2 => unsafe { avx2::sift(targets, counts, columns, sieve) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Instructions::Avx512 => unsafe { avx512::sift(targets, counts, columns, sieve) },
        }
    }

    /// Adds one to both rows' counters wherever they have the same target, and says how often.
    #[inline]
    pub fn merge(self, a: Row, b: Row) -> u32 {
        match self.0 {
            _ if !(a.is_padded() && b.is_padded()) => scalar::merge(a, b),
            Instructions::Scalar => scalar::merge(a, b),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes this kernel, after asking the processor.
            Instructions::Avx2 => unsafe { avx2::merge(a, b) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Instructions::Avx512 => unsafe { avx512::merge(a, b) },
        }
    }
}

/// See [`Kernel::merge_cost`].
pub const PROBE_COST: usize = 10;
/// What marking one element and collecting its count costs.
pub const MARK_COST: usize = 20;

pub use scalar::{Marks, common_places};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn every_kernel_sifts_as_the_scalar_one_does() {
        for seed in 0..300 {
            let mut random = Random::new(seed, "sift", 0);
            let bitmaps: Vec<_> =
                (0..20).map(|_| Bitmap(std::array::from_fn(|_| random.bits() as u8 | 3))).collect();
            let density = [0.002, 0.05, 0.3, 1.0][seed as usize % 4];
            let targets: Vec<u32> = (1000..2100).filter(|_| random.unit() < density).collect();
            let columns = targets.partition_point(|&node| node < 1024)
                ..targets.partition_point(|&node| node < 2048);
            let neighbours: Vec<u32> =
                (0..random.below(600)).map(|_| 7 + random.below(20) as u32).collect();
            let first_edge = (seed % 3 == 0).then_some(columns.start + 1);
            let sift = |kernel: Kernel| {
                let mut counts = vec![5; 2000];
                let sieve =
                    Sieve { bitmaps: &bitmaps, first_node: 7, neighbours: &neighbours, first_edge };
                kernel.sift(&targets, &mut counts, columns.clone(), sieve);
                counts
            };
            for kernel in Kernel::available() {
                assert!(sift(kernel) == sift(Kernel::SCALAR), "{kernel:?}, seed {seed}");
            }
        }
    }

    #[test]
    fn every_kernel_and_the_probe_agree_with_a_naive_count() {
        let mut cells = vec![0; 1 << 10];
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
                assert_eq!(
                    kernel.merge(row_a, Row::new(&padded_b, &mut counts_b, b.len())),
                    common
                );
                assert_eq!(
                    (counts_a, counts_b),
                    (expected(&a, &b), expected(&b, &a)),
                    "{kernel:?}"
                );
            }
            if base == 0 {
                let [mut counts_a, mut counts_b] = fresh();
                let mut marks = Marks::set(&mut cells, &b);
                assert_eq!(marks.probe(Row::new(&padded_a, &mut counts_a, a.len())), common);
                marks.collect(&mut counts_b);
                assert_eq!((counts_a, counts_b), (expected(&a, &b), expected(&b, &a)));
            }
        }
    }
}
