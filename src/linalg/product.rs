//! Multiplies a vector in the hierarchical basis by two Laplacians. With supernodes, the vector is
//! first expanded into the sums that the edges join, and the products are gathered from those.

use crate::base::error::Result;
use crate::linalg::operator::{LaplacianOp, Multiplier};
use crate::linalg::prepared::PreparedGraph;
use crate::linalg::vector::{Lanes, Real, VECTORS};
use crate::runtime::budget::Buffer;

pub struct Product<'a, R, const N: usize> {
    prepared: &'a PreparedGraph<'a>,
    /// Both products at the indices after the nodes.
    outer: [Buffer<Lanes<R, N>>; 2],
    multiplier: Multiplier<'a, R, N>,
}

/// One strip of a vector, and of both its products.
pub struct Multiplied<'s, R, const N: usize> {
    pub vector: &'s [Lanes<R, N>],
    pub products: [&'s mut [Lanes<R, N>]; 2],
}

impl<'a, R: Real, const N: usize> Product<'a, R, N> {
    pub fn bytes(prepared: &PreparedGraph) -> u64 {
        let PreparedGraph { context, strips, .. } = prepared;
        (2 * prepared.outer_indices() * size_of::<Lanes<R, N>>()) as u64
            + Multiplier::<R, N>::bytes(strips.indices(), strips.hubs(), context.threads())
    }

    pub fn new(
        prepared: &'a PreparedGraph<'a>,
        laplacians: [&'a dyn LaplacianOp; 2],
    ) -> Result<Self> {
        let PreparedGraph { context, strips, .. } = prepared;
        let outer = || context.budget.buffer(prepared.outer_indices(), VECTORS);
        let threads = context.threads().min(strips.ranges().len());
        let multiplier = Multiplier::new(context, strips, laplacians, threads)?;
        Ok(Self { prepared, outer: [outer()?, outer()?], multiplier })
    }

    /// Shows `visit` each strip of the coordinates, with its item of `parts` and one of `states`.
    pub fn multiply<S: Send, T: Send>(
        &mut self,
        vector: &mut [Lanes<R, N>],
        states: &mut [S],
        parts: impl Iterator<Item = T>,
        visit: impl Fn(&mut S, usize, T, Multiplied<R, N>) -> Result<()> + Sync,
    ) -> Result<()> {
        let Self { prepared, outer, multiplier } = self;
        let (basis, ranges) = (&prepared.basis, prepared.ranges());
        basis.spread(vector);
        let vector = &*vector;
        if !basis.is_empty() {
            let [first, second] = outer.each_mut().map(|outer| prepared.outer_strips(outer));
            let parts =
                first.zip(second).map(|((strip, first), (_, second))| (strip, [first, second]));
            multiplier.multiply(vector, states, parts, |_, _, outer, products| {
                for (outer, product) in outer.into_iter().zip(products) {
                    outer.copy_from_slice(product);
                }
                Ok(())
            })?;
            outer.iter_mut().for_each(|outer| basis.gather(outer));
        }
        multiplier.multiply(
            vector,
            states,
            parts.enumerate(),
            |state, strip, part, mut products| {
                for (product, outer) in products.iter_mut().zip(&*outer) {
                    basis.add_gathered(outer, ranges[strip].start, product);
                }
                visit(
                    state,
                    strip,
                    part,
                    Multiplied { vector: &vector[ranges[strip].clone()], products },
                )
            },
        )
    }
}
