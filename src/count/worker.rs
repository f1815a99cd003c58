//! What one thread keeps while it counts.

use super::counters::Counters;
use super::in_edges::Table;
use super::kernel::narrow::Sum;
use super::kernel::{Slots, Strip};
use super::support::Precision;
use super::weighing::{Gain, Quanta};
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::store::StoredGraph;

/// What each thread keeps from batch to batch.
pub struct Worker {
    pub table: Table,
    /// What this thread has found for the edges of the batch. Support is as the thread adds it up.
    pub sums: Counters,
    /// For a row, and then for the pivots of a tile.
    pub strips: Buffer<Strip>,
}

impl Worker {
    fn strips(precision: Option<Precision>) -> usize {
        match precision {
            None | Some(Precision::Double) => 0,
            Some(Precision::Single) => 1 + Quanta::TILE_PIVOTS,
            Some(Precision::Narrow { .. }) => 1 + Sum::TILE_PIVOTS,
        }
    }

    /// Its memory for each cell of its table, and beside that and its sums.
    pub fn bytes(precision: Option<Precision>) -> (u64, u64) {
        match Self::strips(precision) {
            0 => (1, 0),
            strips => (2, (size_of::<Slots>() + strips * size_of::<Strip>()) as u64),
        }
    }

    pub fn new(
        context: &Context,
        store: &StoredGraph,
        precision: Option<Precision>,
        cells: usize,
        batch_edges: usize,
    ) -> Result<Self> {
        Ok(Self {
            table: Table::new(context, precision, cells)?,
            sums: Counters::for_sums(context, store, batch_edges, precision)?,
            strips: context.budget.buffer(Self::strips(precision), "counting")?,
        })
    }
}
