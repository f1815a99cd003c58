//! Reads the edges block by block, with what they carry.

use super::block_file::BlockFile;
use super::codec::{decode_rows, expect_end, unpack_weights};
use super::manifest::Kind;
use super::open::StoredGraph;
use crate::base::error::{Error, Result};
use crate::base::packed::{pack, pack_wide, unpack, unpack_wide};
use crate::graph::{Adjacency, Columns, Edge, EdgeBlock, EdgeSource, ListReader, RowReader};
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::runtime::mapping::{WINDOW_BYTES, Window};
use std::ops::Range;

/// Replaces `out` with one block of counts. `support` is empty unless the graph is weighted.
pub fn encode_tally(counts: &[u32], support: &[u64], out: &mut Vec<u8>) {
    out.clear();
    pack(counts, out);
    pack_wide(support, out);
}

impl BlockFile {
    /// Reads a block that [`encode_tally`] wrote into slices of the same lengths.
    pub fn read_tally(
        &self,
        index: usize,
        window: &mut Window,
        counts: &mut [u32],
        support: &mut [u64],
    ) -> Result<()> {
        self.decode(index, window, |bytes| {
            expect_end(unpack_wide(unpack(bytes, counts)?, support)?)
        })
    }
}

/// One thread's view of the edges. Reading blocks in rising order is fastest.
pub struct EdgeReader<'a> {
    store: &'a StoredGraph,
    adjacency: &'a BlockFile,
    columns: Columns,
    windows: [Window; 3],
    /// The block last read.
    pub block: EdgeBlock,
    _memory: Reservation,
}

impl EdgeReader<'_> {
    /// Decodes block `index`.
    pub fn read(&mut self, index: usize) -> Result<&EdgeBlock> {
        let Self { store, adjacency, columns, windows: [rows, weights, counts], block, .. } = self;
        let span = store.spans[index];
        let edges = span.edges as usize;
        let edges_if = |kind| if store.graph().kind == kind { edges } else { 0 };
        (block.index, block.first_row) = (index, span.first_row);
        block.offsets.resize(span.rows as usize + 1, 0);
        block.targets.resize(edges, 0);
        adjacency.decode(index, rows, |bytes| {
            decode_rows(bytes, span.first_row, &mut block.offsets, &mut block.targets)
        })?;
        if let Some(file) = store.weights.as_ref().filter(|_| *columns >= Columns::Weights) {
            block.weights.resize(edges, 0.0);
            block.sizes.resize(edges_if(Kind::Hypergraph), 0);
            file.decode(index, weights, |bytes| {
                let rest = unpack_weights(bytes, &mut block.weights)?;
                expect_end(unpack_wide(rest, &mut block.sizes)?)?;
                block.sizes.iter().all(|&sizes| sizes >= 2).then_some(())
            })?;
        }
        if let Some(file) = store.counts.as_ref().filter(|_| *columns == Columns::All) {
            block.counts.resize(edges, 0);
            block.support.resize(edges_if(Kind::Weighted), 0);
            file.read_tally(index, counts, &mut block.counts, &mut block.support)?;
        }
        Ok(block)
    }
}

impl StoredGraph {
    /// The most edges in one block.
    pub fn largest_block(&self) -> usize {
        self.spans.iter().map(|span| span.edges as usize).max().unwrap_or(0)
    }

    /// A reader for one thread, paid for from the budget.
    pub fn reader(&self, context: &Context, columns: Columns) -> Result<EdgeReader<'_>> {
        if columns == Columns::All {
            self.counts()?;
        }
        let adjacency =
            self.adjacency.as_ref().ok_or_else(|| Error::NotCounted { path: self.path.clone() })?;
        let weighted = self.weights.is_some() && columns >= Columns::Weights;
        let files = 1 + u64::from(weighted) + u64::from(columns == Columns::All);
        let per_edge = if weighted { 40 } else { 12 };
        let bytes = files * WINDOW_BYTES + per_edge * self.largest_block() as u64;
        let _memory = context.budget.reserve(bytes, "reading the store")?;
        let (windows, block) = Default::default();
        Ok(EdgeReader { store: self, adjacency, columns, windows, block, _memory })
    }
}

impl RowReader for EdgeReader<'_> {
    fn read(&mut self, index: usize) -> Result<&EdgeBlock> {
        EdgeReader::read(self, index)
    }

    fn latest(&self) -> &EdgeBlock {
        &self.block
    }
}

impl EdgeSource for StoredGraph {
    fn edge_count(&self) -> u64 {
        self.graph().edges
    }

    fn blocks(&self) -> usize {
        self.spans.len()
    }

    fn list_reader(&self, context: &Context) -> Result<ListReader<'_>> {
        let list_bytes = (size_of::<Edge>() * self.largest_block()) as u64;
        let memory = context.budget.reserve(list_bytes, "reading the store")?;
        let mut reader = self.reader(context, Columns::Weights)?;
        Ok(Box::new(move |index, edges| {
            let _held_with_the_reader = &memory;
            reader.read(index).map(|block| block.list(edges))
        }))
    }
}

impl Adjacency for StoredGraph {
    fn node_count(&self) -> u64 {
        self.graph().nodes
    }

    fn is_plain(&self) -> bool {
        self.graph().kind == Kind::Plain
    }

    fn rows_of(&self, block: usize) -> Range<u32> {
        let span = self.spans[block];
        span.first_row..span.first_row + span.rows
    }

    fn largest_block(&self) -> usize {
        StoredGraph::largest_block(self)
    }

    fn row_reader(&self, context: &Context, columns: Columns) -> Result<Box<dyn RowReader + '_>> {
        Ok(Box::new(self.reader(context, columns)?))
    }

    fn scan_degrees(&self, visit: &mut dyn FnMut(&[u32])) -> Result<()> {
        StoredGraph::scan_degrees(self, visit)
    }
}
