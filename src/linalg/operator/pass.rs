//! What the tasks of one product share, and the steps that they all take.

use super::laplacian::{LaplacianOp, Operands, Part};
use super::sweep::sweep;
use crate::base::error::Result;
use crate::linalg::vector::{Lanes, Real, STRIP_NODES, Strips, VECTORS};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;

/// One strip of one product.
pub(super) struct Sums<R, const N: usize> {
    pub values: Buffer<Lanes<R, N>>,
    /// Room for a page that is on disk.
    pub words: Vec<u32>,
}

impl<R: Real, const N: usize> Sums<R, N> {
    pub fn new(context: &Context) -> Result<Self> {
        Ok(Self { values: context.budget.buffer(STRIP_NODES, VECTORS)?, words: Vec::new() })
    }

    pub fn clear(&mut self, indices: usize) {
        self.values[..indices].fill(Lanes::zero());
    }
}

/// Sees both products on a strip, with a thread's state, the strip's number and its part.
pub(super) type Visit<'v, S, T, R, const N: usize> =
    &'v (dyn Fn(&mut S, usize, T, [&mut [Lanes<R, N>]; 2]) -> Result<()> + Sync);

/// The sums of both products at the hubs of one stage.
pub(super) struct HubSums<'h, R, const N: usize> {
    pub stage: u8,
    pub first: usize,
    pub sums: [&'h mut [Lanes<R, N>]; 2],
}

pub(super) struct Pass<'p, R, const N: usize> {
    pub context: &'p Context,
    pub strips: &'p Strips,
    pub laplacians: [&'p dyn LaplacianOp; 2],
    pub vector: &'p [Lanes<R, N>],
    /// The whole product of the first Laplacian, if that is scattered.
    pub scattered: &'p [Lanes<R, N>],
}

impl<R: Real, const N: usize> Pass<'_, R, N> {
    pub fn operands<'o>(&'o self, strip: usize, sums: &'o mut [Lanes<R, N>]) -> Operands<'o> {
        Operands::new(self.vector, self.strips.ranges()[strip].start, sums)
    }

    /// Sets the sums of each of a task's `strips` to zero.
    pub fn clear(&self, strips: &[usize], pairs: &mut [[Sums<R, N>; 2]]) {
        for (pair, &strip) in pairs.iter_mut().zip(strips) {
            pair.iter_mut().for_each(|sums| sums.clear(self.strips.ranges()[strip].len()));
        }
    }

    /// Adds the edges of `strips` that lead to no hub.
    pub fn add_pieces(&self, strips: &[usize], pairs: &mut [[Sums<R, N>; 2]]) -> Result<()> {
        self.sweep(strips, pairs, None)
    }

    /// Adds the edges of `strips` to these `hubs`. The strips take turns, since a sweep of several would
    /// add to the hubs in an order that depends on where pages end, and so on the memory.
    pub fn add_hub_pieces(
        &self,
        strips: &[usize],
        pairs: &mut [[Sums<R, N>; 2]],
        hubs: &mut HubSums<R, N>,
    ) -> Result<()> {
        let mut each = strips.chunks(1).zip(pairs.chunks_mut(1));
        each.try_for_each(|(strip, pair)| self.sweep(strip, pair, Some(hubs)))
    }

    fn sweep(
        &self,
        strips: &[usize],
        pairs: &mut [[Sums<R, N>; 2]],
        mut hubs: Option<&mut HubSums<R, N>>,
    ) -> Result<()> {
        let stage = hubs.as_ref().map(|hubs| hubs.stage);
        let lists_of = |&strip: &usize| self.laplacians.map(|of| (of, of.pieces(strip, stage)));
        let mut lists: Vec<_> = strips.iter().flat_map(lists_of).collect();
        // One page of room serves all the sums, and so stays in the cache.
        let mut words = std::mem::take(&mut pairs[0][0].words);
        sweep(&mut lists, &mut |list, pieces| {
            let (pair, graph) = (list / 2, list % 2);
            let mut operands = self.operands(strips[pair], &mut pairs[pair][graph].values);
            if let Some(hubs) = &mut hubs {
                operands = operands.with_hubs(hubs.first, hubs.sums[graph]);
            }
            self.laplacians[graph].apply(Part::Pieces(pieces), operands, &mut words)
        })?;
        pairs[0][0].words = words;
        Ok(())
    }

    /// The finished products on a strip.
    pub fn products<'s>(
        &self,
        strip: usize,
        both: &'s mut [Sums<R, N>; 2],
    ) -> [&'s mut [Lanes<R, N>]; 2] {
        let range = self.strips.ranges()[strip].clone();
        let products = both.each_mut().map(|sums| &mut sums.values[..range.len()]);
        if let Some(product) = self.scattered.get(range) {
            products[0].copy_from_slice(product);
        }
        products
    }
}
