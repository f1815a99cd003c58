//! The inner loops: where two sorted rows meet, and one more count on each edge that they share.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod scalar;

use crate::error::{Error, Result};

/// Vector kernels read and rewrite whole vectors, so arrays have this much room after their end.
pub const PADDING: usize = 16;

/// A sorted row and its counters. Both slices run on for at least [`PADDING`] past `len`.
pub struct Row<'a> {
    targets: &'a [u32],
    counts: &'a mut [u32],
    len: usize,
}

impl<'a> Row<'a> {
    /// The first `len` of `targets` and `counts`.
    #[inline]
    pub fn new(targets: &'a [u32], counts: &'a mut [u32], len: usize) -> Self {
        Self { targets: &targets[..len + PADDING], counts: &mut counts[..len + PADDING], len }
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
            Instructions::Avx512 => 4,
        }
    }

    /// Adds one to both rows' counters wherever they have the same target, and says how often.
    #[inline]
    pub fn merge(self, a: Row, b: Row) -> u32 {
        match self.0 {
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
