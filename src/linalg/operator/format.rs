//! The kinds of page that hold a strip's edges. An edge is listed under both its ends, unless one is a hub.
//!
//! The end in the strip is the **near** one, and is given by its position there. The other is the
//! **far** one. Where many far ends lie close together, the edges make a **tile**, which reads only
//! a part of the vector that fits a core's cache. The others are loose.
//!
//! A weight is the leading 2, 4 or all 8 bytes of its `f64`, where the others are zero.

use crate::base::widest::vectorised;
use crate::linalg::vector::{Real, STRIP_NODES};
use bytemuck::{Pod, Zeroable, cast, cast_slice, cast_slice_mut};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    /// A plain graph's degrees: the first position, then one word for each node.
    Degrees,
    /// One [`Run`] after another.
    Tiles,
    /// Loose edges: a first far end, then for each edge a [`step_entry`] and the words of any weight.
    Steps,
}

/// An edge's weight, which for a plain graph is `()`.
pub(super) trait Weight: Pod + Send {
    fn bits(self) -> Option<u64>;
}

impl Weight for () {
    fn bits(self) -> Option<u64> {
        None
    }
}

impl Weight for f64 {
    fn bits(self) -> Option<u64> {
        Some(self.to_bits())
    }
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
/// A run has at most this many indices, so that it fits a page with its weights.
pub(super) const RUN_INDICES: usize = 1 << 11;

#[inline(always)]
pub(super) fn step_entry(step: i32, position: u32) -> u32 {
    (step << POSITION_BITS) as u32 | position
}

/// The step of an entry, to be added with wrapping.
#[inline(always)]
pub(super) fn step_of(entry: u32) -> usize {
    (entry as i32 >> POSITION_BITS) as usize
}

/// The weight whose leading `words` these are. Without any it is 1.
#[inline(always)]
pub(super) fn weight_of(words: &[u32]) -> f64 {
    let low = words.get(1).map_or(0, |&low| u64::from(low));
    words.first().map_or(1.0, |&high| f64::from_bits(u64::from(high) << 32 | low))
}

/// The nearest weight that takes one word.
#[inline(always)]
pub(super) fn rounded(weight: f64) -> f64 {
    f64::from_bits((weight.to_bits() + (1 << 31)) >> 32 << 32)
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
    /// The start of the window from which the far ends are counted.
    pub base: usize,
    pub tile: Extent,
    /// The edges in each piece.
    pub len: usize,
    /// For each piece its position and then its far ends, as [`short_index`]es.
    pub indices: &'p [u16],
    /// The bytes of each weight, which are none in a plain graph.
    weight_bytes: usize,
    weights: &'p [u32],
}

impl<'p> Run<'p> {
    /// One whose `weights` have these bits. They are packed into `room`.
    pub fn new(
        (base, tile): (usize, Extent),
        len: usize,
        indices: &'p [u16],
        weights: &[u64],
        room: &'p mut Vec<u32>,
    ) -> Self {
        let used_bits = u64::BITS - weights.iter().fold(0, |all, bits| all | bits).trailing_zeros();
        let weight_bytes = match used_bits {
            _ if weights.is_empty() => 0,
            ..=16 => 2,
            17..=32 => 4,
            _ => 8,
        };
        room.clear();
        room.resize((weight_bytes * weights.len()).div_ceil(4), 0);
        match weight_bytes {
            2 => fill(cast_slice_mut(room), weights, |bits| (bits >> 48) as u16),
            4 => fill(room, weights, |bits| (bits >> 32) as u32),
            _ => room.copy_from_slice(cast_slice(weights)),
        }
        Self { base, tile, len, indices, weight_bytes, weights: room }
    }

    /// The words that it takes in a page.
    pub fn words(&self) -> usize {
        3 + self.indices.len().div_ceil(2) + self.weights.len()
    }

    /// The bytes that a piece takes.
    pub fn piece_bytes(&self) -> usize {
        2 + (2 + self.weight_bytes) * self.len
    }

    /// Starts with the weight of each edge.
    #[inline]
    pub fn weights<'r, R: Real>(&self, room: &'r mut [R; RUN_INDICES]) -> &'r [R] {
        let (words, real) = (self.weights, |bits: u64| R::of(f64::from_bits(bits)));
        vectorised!(match self.weight_bytes {
            2 => fill(room, cast_slice(words), |bits: u16| real(u64::from(bits) << 48)),
            4 => fill(room, words, |bits| real(u64::from(bits) << 32)),
            _ => fill(room, words.as_chunks().0, |halves: [u32; 2]| real(cast(halves))),
        });
        room
    }

    pub fn append_to(&self, page: &mut Vec<u32>) {
        let pieces = self.indices.len() / (1 + self.len);
        let Extent { start, span, sparsity } = self.tile;
        let shape = pieces << 16 | self.weight_bytes << 12 | self.len << 8 | usize::from(sparsity);
        page.extend([self.base as u32, u32::from(span) << 16 | u32::from(start), shape as u32]);
        let start = page.len();
        page.resize(start + self.indices.len().div_ceil(2), 0);
        cast_slice_mut(&mut page[start..])[..self.indices.len()].copy_from_slice(self.indices);
        page.extend_from_slice(self.weights);
    }

    /// The runs of a page.
    #[inline(always)]
    pub fn all(mut page: &'p [u32]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let &[base, extent, shape] = page.split_off(..3)? else { return None };
            let tile =
                Extent { start: extent as u16, span: (extent >> 16) as u16, sparsity: shape as u8 };
            let shape = shape as usize;
            let (pieces, weight_bytes, len) = (shape >> 16, shape >> 12 & 0xf, shape >> 8 & 0xf);
            let indices = cast_slice(page.split_off(..(pieces * (1 + len)).div_ceil(2))?);
            let weights = page.split_off(..(weight_bytes * pieces * len).div_ceil(4))?;
            let indices = &indices[..pieces * (1 + len)];
            Some(Self { base: base as usize, tile, len, indices, weight_bytes, weights })
        })
    }
}

#[inline(always)]
fn fill<T, U: Copy>(slots: &mut [T], values: &[U], convert: impl Fn(U) -> T) {
    for (slot, &value) in slots.iter_mut().zip(values) {
        *slot = convert(value);
    }
}
