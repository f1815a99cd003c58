//! What the choice of strong edges needs of a graph.

use crate::base::error::Result;
use crate::graph::{RowScan, degrees_of};
use crate::projection::Projection;
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use crate::score::InverseDegrees;
use crate::store::{Kind, StoredGraph};
use std::sync::Arc;

pub(super) const WHAT: &str = "choosing the strong edges";

pub trait Selectable: RowScan {
    /// The store that has its labels.
    fn store(&self) -> &StoredGraph;

    /// No fewer than the edges of any block.
    fn max_block_edges(&self) -> usize;

    fn degrees(&self, context: &Context) -> Result<Buffer<u32>>;

    /// One over each node's weighted degree.
    fn inverse_strengths(&self, context: &Context) -> Result<Arc<InverseDegrees>>;

    /// A projection has a faster way to its best neighbours than through all its rows.
    fn as_projection(&self) -> Option<&Projection<'_>> {
        None
    }

    fn nodes(&self) -> usize {
        self.store().graph().nodes as usize
    }

    fn has_no_weights(&self) -> bool {
        self.store().graph().kind == Kind::Plain
    }

    /// Pays for these many bytes for each edge of a block, on every thread.
    fn reserve_lists(&self, context: &Context, bytes: usize) -> Result<Reservation> {
        context.budget.reserve((bytes * self.max_block_edges() * context.threads()) as u64, WHAT)
    }
}

impl Selectable for StoredGraph {
    fn store(&self) -> &StoredGraph {
        self
    }

    fn max_block_edges(&self) -> usize {
        self.largest_block()
    }

    fn degrees(&self, context: &Context) -> Result<Buffer<u32>> {
        degrees_of(context, self)
    }

    fn inverse_strengths(&self, context: &Context) -> Result<Arc<InverseDegrees>> {
        InverseDegrees::of(context, self)
    }
}
