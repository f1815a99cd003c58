//! What all threads know of one range of places, as the neighbours that a row may have there.

use crate::backbone::graph::WHAT;
use crate::base::error::Result;
use crate::linalg::vector::Real;
use crate::projection::{ByGroup, ByNode, Projection};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::store::Similarity;
use std::ops::Range;

/// More than the rounding of a weight, or of the bound on its sum in single precision.
pub const MARGIN: f64 = 1e-5;
/// Sums are scanned this many at a time, so arrays are padded to that.
pub const STRIDE: usize = 32;
/// A group is also held as a dense vector if it has one in this many of the places that it spans.
const DENSE_PARTS: usize = 12;
const MAX_DENSE_GROUPS: usize = 256;

pub struct Columns<'a, R> {
    pub projection: &'a Projection<'a>,
    pub index: &'a ByNode,
    pub by_group: ByGroup,
    /// Of every node.
    pub node_hashes: &'a [u32],
    /// For each place of the range, its node, the hash and the norm of that, and its part of a [`Bound`].
    pub nodes: &'a [u32],
    pub hashes: Buffer<u32>,
    pub norms: Buffer<f64>,
    pub needs: Buffer<R>,
    /// For some of the first groups, a byte for each place from their first member to their last.
    dense: Vec<Option<Buffer<u8>>>,
}

/// A neighbour can reach some weight only if its sum is above `base` plus `factor` times its need.
#[derive(Clone, Copy)]
pub struct Bound<R> {
    pub base: R,
    pub factor: R,
}

impl<R: Real> Bound<R> {
    #[inline(always)]
    pub fn admits(self, sum: R, need: R) -> bool {
        sum > self.base + self.factor * need
    }
}

impl<'a, R: Real> Columns<'a, R> {
    pub const PLACE_BYTES: u64 = 12 + size_of::<R>() as u64;

    pub fn new(
        context: &Context,
        projection: &'a Projection<'a>,
        index: &'a ByNode,
        blocks: Range<usize>,
        node_hashes: &'a [u32],
    ) -> Result<Self> {
        let (by_group, budget) = (index.by_group(context, blocks)?, &context.budget);
        let nodes = &index.nodes[by_group.places.start as usize..by_group.places.end as usize];
        let (mut hashes, mut norms) =
            (budget.buffer(nodes.len(), WHAT)?, budget.buffer(nodes.len(), WHAT)?);
        let mut needs = budget.buffer(nodes.len().next_multiple_of(STRIDE), WHAT)?;
        for (at, &node) in nodes.iter().enumerate() {
            (hashes[at], norms[at]) = (node_hashes[node as usize], projection.norm(node));
            needs[at] = R::of(projection.divisor(norms[at]));
        }
        let (mut dense, mut room) = (Vec::new(), budget.available() as usize / 16);
        for group in 0..index.sizes.len().min(MAX_DENSE_GROUPS) {
            let (members, values) = by_group.of(group as u32);
            let span = members
                .first()
                .zip(members.last())
                .map_or(0, |(first, last)| (last - first) as usize + 1);
            let is_dense = values.is_empty()
                && (STRIDE..=room.min(DENSE_PARTS * members.len())).contains(&span);
            let mut vector = is_dense.then(|| budget.buffer(span, WHAT)).transpose()?;
            if let Some(vector) = vector.as_deref_mut() {
                members.iter().for_each(|&member| vector[(member - members[0]) as usize] = 1);
                room -= span;
            }
            dense.push(vector);
        }
        Ok(Self { projection, index, by_group, node_hashes, nodes, hashes, norms, needs, dense })
    }

    #[inline]
    pub fn dense(&self, group: u32) -> Option<&[u8]> {
        self.dense.get(group as usize)?.as_deref()
    }

    /// That for a `weight`, in the row of a node of this `norm`. It also admits no sum of zero.
    #[inline]
    pub fn bound(&self, weight: f64, norm: f64) -> Bound<R> {
        let weight = weight * (1.0 - MARGIN);
        let (base, factor) = match self.projection.similarity {
            Similarity::Jaccard => (norm * weight / (1.0 + weight), weight / (1.0 + weight)),
            _ => (0.0, weight * self.projection.divisor(norm)),
        };
        Bound { base: R::of(base), factor: R::of(factor) }
    }
}
