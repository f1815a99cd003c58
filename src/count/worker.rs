//! What one thread keeps while it counts.

use super::kernel::narrow::Sum;
use super::kernel::{Slots, Strip};
use super::support::Precision;
use super::tallies::Tallies;
use super::visits::Table;
use super::weighing::{Gain, Quanta};
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::store::Store;

/// What each thread keeps from load to load.
pub struct Worker {
    pub table: Table,
    /// What this thread has found for the edges of the load. Support is as the thread adds it up.
    pub sums: Tallies,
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
        store: &Store,
        precision: Option<Precision>,
        cells: usize,
        load_edges: usize,
    ) -> Result<Self> {
        Ok(Self {
            table: Table::new(context, precision, cells)?,
            sums: Tallies::for_sums(context, store, load_edges, precision)?,
            strips: context.budget.buffer(Self::strips(precision), "counting")?,
        })
    }
}
