//! The diagonal D of each lane's matrix A, worked out from the degrees as it is needed.

use super::precision::{Figures, Precision};
use crate::linalg::vector::{Lanes, WIDE, Wide};
use std::array::from_fn;

/// The degrees in G and in H that go with [`Wide`] entry `at` of a strip of N lanes.
#[inline(always)]
pub(super) fn spread<R: Precision, const N: usize>(
    degrees: &[Lanes<R, 2>],
    at: usize,
) -> [Wide<R>; 2] {
    let nodes = &degrees[at * (WIDE / N)..][..WIDE / N];
    [Lanes(from_fn(|lane| nodes[lane / N].0[0])), Lanes(from_fn(|lane| nodes[lane / N].0[1]))]
}

#[derive(Clone, Copy)]
pub(super) struct Diagonal<R, const N: usize> {
    /// A's factors on L_G and on L_H.
    factors: [Wide<R>; 2],
}

impl<R: Precision, const N: usize> Diagonal<R, N> {
    pub fn new(shifts: [Figures<N>; 2]) -> Self {
        Self { factors: shifts.map(|shift| shift.to().repeated()) }
    }

    /// Kept clear of zero, except where a node has no edge.
    #[inline(always)]
    pub fn at(&self, degrees: &[Lanes<R, 2>], at: usize) -> Wide<R> {
        let [graph, sparsifier] = spread::<R, N>(degrees, at);
        let exact = self.factors[0] * graph + self.factors[1] * sparsifier;
        let least = Lanes::splat(R::of(R::RESOLUTION)) * graph;
        exact.if_above(least, exact, least)
    }

    /// D⁻¹ on the strip that has these `degrees`.
    pub fn inverse(self, degrees: &[Lanes<R, 2>]) -> InverseDiagonal<'_, R, N> {
        InverseDiagonal { diagonal: self, degrees }
    }
}

#[derive(Clone, Copy)]
pub(super) struct InverseDiagonal<'s, R, const N: usize> {
    diagonal: Diagonal<R, N>,
    degrees: &'s [Lanes<R, 2>],
}

impl<R: Precision, const N: usize> InverseDiagonal<'_, R, N> {
    /// Zero where a node has no edge.
    #[inline(always)]
    pub fn at(&self, at: usize) -> Wide<R> {
        let (sizes, zero) = (self.diagonal.at(self.degrees, at), Lanes::zero());
        sizes.if_above(zero, Lanes::splat(R::of(1.0)) / sizes, zero)
    }
}
