//! The kinds of page that hold a strip's edges. Each edge is listed under both its ends.
//!
//! The end in the strip is the **near** one, and is given by its position there. The other is the
//! **far** one. Where many far ends lie close together, the edges make a **tile**, which reads only
//! a part of the vector that fits a core's cache. The others are loose.

use crate::linalg::vector::STRIP_NODES;
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    /// A plain graph's degrees: the first position, then one word for each node.
    Degrees,
    /// One [`Run`] after another.
    Tiles,
    /// A plain graph's loose edges: a first far end, then for each edge a [`step_entry`].
    Steps,
    /// Any other graph's loose edges: a [`flow_entry`] for each.
    Flows,
}

/// An edge, as listed under one of its ends. A generic struct can derive `Pod` only if it is packed.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct End<W> {
    pub near: u32,
    pub far: u32,
    pub weight: W,
}

#[inline(always)]
pub(super) fn near<W>(end: &End<W>) -> u32 {
    end.near
}

#[inline(always)]
pub(super) fn far<W>(end: &End<W>) -> u32 {
    end.far
}

pub(super) const POSITION_BITS: u32 = STRIP_NODES.ilog2();
pub(super) const POSITION: u32 = STRIP_NODES as u32 - 1;
/// The furthest that one far end of a page of steps can be from the one before, either way.
pub(super) const LONGEST_STEP: u32 = i32::MAX as u32 >> POSITION_BITS;
/// The most edges in a piece of a [`Run`].
pub(super) const LONGEST_PIECE: usize = 12;

#[inline(always)]
pub(super) fn step_entry(step: i32, position: u32) -> u32 {
    (step << POSITION_BITS) as u32 | position
}

/// The step of an entry, to be added with wrapping.
#[inline(always)]
pub(super) fn step_of(entry: u32) -> usize {
    (entry as i32 >> POSITION_BITS) as usize
}

/// The weight keeps 38 of its 52 bits.
#[inline(always)]
pub(super) fn flow_entry(far: u32, position: u32, weight: f64) -> [u32; 3] {
    [far, weight.to_bits() as u32 & !POSITION | position, (weight.to_bits() >> 32) as u32]
}

/// The far end, the position and the weight of each entry.
#[inline(always)]
pub(super) fn flow_entries(page: &[u32]) -> impl Iterator<Item = (usize, usize, f64)> {
    page.as_chunks().0.iter().map(|&[far, low, high]| {
        (far as usize, (low & POSITION) as usize, weight_of([low & !POSITION, high]))
    })
}

/// The words of a weight. It is rounded as in a [`flow_entry`], since one end of an edge can be in
/// a tile and the other loose.
#[inline(always)]
pub(super) fn weight_words(weight: f64) -> [u32; 2] {
    let [_, low, high] = flow_entry(0, 0, weight);
    [low, high]
}

#[inline(always)]
pub(super) fn weight_of([low, high]: [u32; 2]) -> f64 {
    f64::from_bits(u64::from(high) << 32 | u64::from(low))
}

/// An index into a window of a vector. It is doubled, so that a processor's largest scale of 8
/// makes it the address of an entry of 16 bytes.
#[inline(always)]
pub(super) fn short_index(index: u32) -> u16 {
    2 * index as u16
}

#[inline(always)]
pub(super) fn long_index(index: u16) -> usize {
    usize::from(index) / 2 % STRIP_NODES
}

/// Which part of the vector a tile reads, and how much of it.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// The first far end, counted from the base.
    pub start: u16,
    /// The indices from there to the last. Only the first run of a tile gives them, and the others 0.
    pub span: u16,
    /// The tile's indices for each of its edges, rounded up.
    pub sparsity: u8,
}

/// **Pieces** of one length in a tile. A piece is a few edges with the same near end. The loop over
/// a run has no branch that a processor could guess wrongly.
pub(super) struct Run<'p> {
    /// The index from which the far ends are counted.
    pub base: usize,
    pub tile: Extent,
    /// The edges in each piece.
    pub len: usize,
    /// For each piece its position and then its far ends, as [`short_index`]es.
    pub indices: &'p [u16],
    /// Empty for a plain graph.
    pub weights: &'p [[u32; 2]],
}

impl<'p> Run<'p> {
    /// The words that it takes in a page.
    pub fn words(&self) -> usize {
        3 + self.indices.len().div_ceil(2) + 2 * self.weights.len()
    }

    pub fn append_to(&self, page: &mut Vec<u32>) {
        let pieces = self.indices.len() / (1 + self.len);
        let Extent { start, span, sparsity } = self.tile;
        let shape = (pieces << 16 | self.len << 8) as u32 | u32::from(sparsity);
        page.extend([self.base as u32, u32::from(span) << 16 | u32::from(start), shape]);
        let start = page.len();
        page.resize(start + self.indices.len().div_ceil(2), 0);
        bytemuck::cast_slice_mut(&mut page[start..])[..self.indices.len()]
            .copy_from_slice(self.indices);
        page.extend_from_slice(self.weights.as_flattened());
    }

    /// The runs of a page.
    #[inline(always)]
    pub fn all(mut page: &'p [u32], is_weighted: bool) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let &[base, extent, shape] = page.split_off(..3)? else { return None };
            let (pieces, len) = (shape as usize >> 16, shape as usize >> 8 & 0xff);
            let tile =
                Extent { start: extent as u16, span: (extent >> 16) as u16, sparsity: shape as u8 };
            let indices = bytemuck::cast_slice(page.split_off(..(pieces * (1 + len)).div_ceil(2))?);
            let weights = page.split_off(..2 * usize::from(is_weighted) * pieces * len)?;
            let (indices, weights) = (&indices[..pieces * (1 + len)], weights.as_chunks().0);
            Some(Self { base: base as usize, tile, len, indices, weights })
        })
    }
}
