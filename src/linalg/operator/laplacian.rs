//! What a solver sees of a Laplacian: products, degrees and a bound on rounding, but never storage.

use crate::base::error::Result;
use crate::linalg::vector::{Lanes, Real, STRIP_NODES, Strips};
use bytemuck::{cast_slice, cast_slice_mut};
use std::ops::Range;

/// A Laplacian whose product with a vector is computed strip by strip.
///
/// The work on a strip is a sequence of **pieces**. `spare` is room that a thread keeps between calls.
pub trait LaplacianOp: Sync {
    /// Sets `degrees` to the diagonal on a strip.
    fn degrees(&self, strip: usize, degrees: &mut [f64], spare: &mut Vec<u32>) -> Result<()>;

    /// The rounding error of xᵀL x, given that of one operation, xᵀD x and xᵀL x.
    fn rounding(&self, unit: f64, mass: f64, energy: f64) -> f64;

    /// Whether its product comes all at once, from [`Part::Whole`], and then takes a vector of its own.
    fn is_scattered(&self) -> bool {
        false
    }

    /// The pieces of a strip that lead to the hubs of a `stage`, or else to no hub, in the order in which
    /// they must be added.
    fn pieces(&self, strip: usize, stage: Option<u8>) -> Range<usize>;

    /// About the first index of the vector that a piece reads.
    fn first_read(&self, piece: usize) -> u32;

    /// How many tasks should share the pieces of a strip.
    fn shares(&self, strips: &Strips, strip: usize) -> u32;

    /// Does one `part` of the work on a strip, whose sums start as zeros.
    fn apply(&self, part: Part, operands: Operands, spare: &mut Vec<u32>) -> Result<()>;
}

/// Some of the work on one strip.
pub enum Part {
    Pieces(Range<usize>),
    /// One task's share of the pieces of a strip.
    Share(usize, Share),
    /// All of the product, for sums that are as long as the vector.
    Whole,
}

/// One of several tasks that share a strip.
#[derive(Clone, Copy)]
pub struct Share {
    pub index: u32,
    pub of: u32,
}

/// Consecutive entries of a vector or of a product.
pub type Window<R, const N: usize> = [Lanes<R, N>; STRIP_NODES];

/// A loop that is compiled for each precision and number of lanes.
pub trait StripKernel {
    /// `own` is the strip of the `vector` that the `sums` are for.
    fn run<R: Real, const N: usize>(
        self,
        vector: &[Lanes<R, N>],
        own: &Window<R, N>,
        sums: &mut Window<R, N>,
    ) -> Result<()>;
}

/// The same for edges to hubs, which adds to the sums of those too.
pub trait HubKernel {
    fn run_with_hubs<R: Real, const N: usize>(
        self,
        vector: &[Lanes<R, N>],
        strip: (&Window<R, N>, &mut Window<R, N>),
        hubs: Hubs<R, N>,
    ) -> Result<()>;
}

/// The sums of whole windows of hubs, from index `first` on.
pub struct Hubs<'h, R, const N: usize> {
    pub first: usize,
    pub sums: &'h mut [Lanes<R, N>],
}

/// The same for [`Part::Whole`].
pub trait WholeKernel {
    fn run<R: Real, const N: usize>(
        self,
        vector: &[Lanes<R, N>],
        sums: &mut [Lanes<R, N>],
    ) -> Result<()>;
}

/// A vector and the sums of one strip with their type erased, so that one trait object serves all.
pub struct Operands<'a> {
    /// The bytes of a number, and the lanes.
    shape: (usize, usize),
    vector: &'a [u8],
    first: usize,
    sums: &'a mut [u8],
    /// The first index and the sums of the hubs that the edges lead to, if they do.
    hubs: Option<(usize, &'a mut [u8])>,
}

impl<'a> Operands<'a> {
    /// The strip starts at index `first` of `vector`.
    pub(super) fn new<R: Real, const N: usize>(
        vector: &'a [Lanes<R, N>],
        first: usize,
        sums: &'a mut [Lanes<R, N>],
    ) -> Self {
        const { assert!(matches!((size_of::<R>(), N), (4, 2 | 4 | 16) | (8, 2 | 16))) };
        let shape = (size_of::<R>(), N);
        Self { shape, vector: cast_slice(vector), first, sums: cast_slice_mut(sums), hubs: None }
    }

    pub(super) fn with_hubs<R: Real, const N: usize>(
        self,
        first: usize,
        sums: &'a mut [Lanes<R, N>],
    ) -> Self {
        Self { hubs: Some((first, cast_slice_mut(sums))), ..self }
    }

    /// As [`Self::pass_to`], for a `kernel` that can also take edges to hubs.
    pub fn pass_with_hubs_to(self, kernel: impl StripKernel + HubKernel) -> Result<()> {
        match self.shape {
            _ if self.hubs.is_none() => self.pass_to(kernel),
            (4, 2) => self.run_with_hubs::<f32, 2>(kernel),
            (4, 4) => self.run_with_hubs::<f32, 4>(kernel),
            (8, 2) => self.run_with_hubs::<f64, 2>(kernel),
            _ => unreachable!("refinement has no hubs"),
        }
    }

    /// Runs `kernel` on them, in their own type.
    pub fn pass_to(self, kernel: impl StripKernel) -> Result<()> {
        match self.shape {
            (4, 2) => self.run::<f32, 2>(kernel),
            (4, 4) => self.run::<f32, 4>(kernel),
            (4, _) => self.run::<f32, 16>(kernel),
            (_, 2) => self.run::<f64, 2>(kernel),
            _ => self.run::<f64, 16>(kernel),
        }
    }

    /// The same for the whole product, which only a measurement asks for.
    pub fn pass_whole_to(self, kernel: impl WholeKernel) -> Result<()> {
        let (vector, sums) = (self.vector, self.sums);
        match self.shape {
            (4, 2) => kernel.run::<f32, 2>(cast_slice(vector), cast_slice_mut(sums)),
            (4, 4) => kernel.run::<f32, 4>(cast_slice(vector), cast_slice_mut(sums)),
            (8, 2) => kernel.run::<f64, 2>(cast_slice(vector), cast_slice_mut(sums)),
            _ => unreachable!("refinement works on stored edges"),
        }
    }

    fn run<R: Real, const N: usize>(self, kernel: impl StripKernel) -> Result<()> {
        let (vector, own, sums) = self.typed::<R, N>();
        kernel.run(vector, own, sums)
    }

    fn run_with_hubs<R: Real, const N: usize>(mut self, kernel: impl HubKernel) -> Result<()> {
        let (first, of_hubs) = self.hubs.take().unwrap_or_default();
        let (vector, own, sums) = self.typed::<R, N>();
        kernel.run_with_hubs(vector, (own, sums), Hubs { first, sums: cast_slice_mut(of_hubs) })
    }

    fn typed<R: Real, const N: usize>(
        self,
    ) -> (&'a [Lanes<R, N>], &'a Window<R, N>, &'a mut Window<R, N>) {
        let vector: &[Lanes<R, N>] = cast_slice(self.vector);
        let own = vector[self.first..].first_chunk().expect("a vector goes on past its last strip");
        (vector, own, cast_slice_mut(self.sums).first_chunk_mut().expect("sums fill a window"))
    }
}
