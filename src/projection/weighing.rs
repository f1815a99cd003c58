//! A stored projection, and what its pairs weigh.
//!
//! A pair's sum goes over its groups from the smallest to the largest, and every formula is symmetric
//! in its rounding. So a weight has the same bits from either end, by every route.

use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::store::{Memberships, Similarity, StoredGraph};

pub struct Projection<'a> {
    pub store: &'a StoredGraph,
    pub memberships: &'a Memberships,
    pub similarity: Similarity,
    /// Each node's C_uu, or nothing if the similarity has no use for it.
    norms: Buffer<f64>,
}

impl<'a> Projection<'a> {
    /// That of `store`, if it holds memberships.
    pub fn of(context: &Context, store: &'a StoredGraph) -> Result<Option<Self>> {
        let Some(memberships) = store.memberships() else { return Ok(None) };
        let similarity = memberships.info.similarity;
        let norms = match similarity {
            Similarity::Count | Similarity::Fractional => context.budget.buffer(0, "the norms"),
            _ => memberships.norms(context),
        }?;
        Ok(Some(Self { store, memberships, similarity, norms }))
    }

    pub fn nodes(&self) -> usize {
        self.store.graph().nodes as usize
    }

    /// C_uu, or 1 where it plays no part.
    #[inline]
    pub fn norm(&self, node: u32) -> f64 {
        self.norms.get(node as usize).copied().unwrap_or(1.0)
    }

    /// The factor on the terms of a group of this `size`.
    #[inline]
    pub fn group_factor(&self, size: u32) -> f64 {
        if self.similarity == Similarity::Fractional { 1.0 / f64::from(size - 1) } else { 1.0 }
    }

    /// The weight of a pair whose terms add up to `sum`, and whose ends have these `norms`.
    #[inline]
    pub fn weight(&self, sum: f64, norms: [f64; 2]) -> f64 {
        match self.similarity {
            Similarity::Count | Similarity::Fractional => sum,
            Similarity::Cosine => sum / (norms[0] * norms[1]).sqrt(),
            Similarity::Association => sum / (norms[0] * norms[1]),
            Similarity::Jaccard => sum / (norms[0] + norms[1] - sum),
        }
    }

    /// What a node's values are divided by, for any similarity but Jaccard's to be a plain sum.
    #[inline]
    pub fn divisor(&self, norm: f64) -> f64 {
        if self.similarity == Similarity::Cosine { norm.sqrt() } else { norm }
    }
}
