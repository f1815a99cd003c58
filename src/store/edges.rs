//! Reads the edges block by block, with what they carry.

use super::block_file::BlockFile;
use super::codec::{decode_rows, expect_end, unpack_weights};
use super::manifest::Kind;
use super::open::Store;
use crate::base::error::Result;
use crate::base::packed::{pack, pack_wide, unpack, unpack_wide};
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::runtime::mapping::FAR_AHEAD;
use crate::runtime::mapping::{WINDOW_BYTES, Window};
use crate::runtime::parallel::{in_order, items, per_thread};
use std::ops::Range;

/// How much of each edge to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Columns {
    /// Its two ends.
    Ends,
    /// Also its weight, if the graph has weights.
    Weights,
    /// Also its count and score.
    All,
}

/// One decoded block. An edge is an index into `targets` and into each column that is not empty.
#[derive(Debug, Default)]
pub struct EdgeBlock {
    /// The block's place in the store.
    pub index: usize,
    pub first_row: u32,
    /// Where each row starts, and where the last one ends.
    pub offsets: Vec<u32>,
    pub targets: Vec<u32>,
    /// Empty for a plain graph.
    pub weights: Vec<f64>,
    /// For a hypergraph, the summed sizes of the hyperedges that hold the pair: the paper's t̃.
    pub sizes: Vec<u64>,
    /// The common neighbours t.
    pub counts: Vec<u32>,
    /// For a weighted graph, the conductance of the two-step paths over the edge's own weight,
    /// in units of [`Self::SUPPORT_UNIT`]. Integers add up the same in any order.
    pub support: Vec<u64>,
}

impl EdgeBlock {
    /// The value of one in `support`.
    pub const SUPPORT_UNIT: f64 = (1u64 << 32) as f64;

    /// Each row's node, and the indices of its edges.
    pub fn rows(&self) -> impl Iterator<Item = (u32, Range<usize>)> {
        let ranges = self.offsets.windows(2).map(|pair| pair[0] as usize..pair[1] as usize);
        (self.first_row..=u32::MAX).zip(ranges)
    }

    /// The row and the index of each of the sorted `(row, target)` pairs that is an edge here.
    pub fn find<'b>(&'b self, pairs: &'b [(u32, u32)]) -> impl Iterator<Item = (u32, usize)> {
        let later = pairs[pairs.partition_point(|pair| pair.0 < self.first_row)..].iter();
        let with_rows = later.map_while(|&(row, target)| {
            let &[start, end] =
                self.offsets.get((row - self.first_row) as usize..)?.first_chunk()?;
            Some((row, target, start as usize..end as usize))
        });
        with_rows.filter_map(|(row, target, edges)| {
            Some((row, edges.start + self.targets[edges].binary_search(&target).ok()?))
        })
    }

    /// The target of an edge some way after `edge`, for which to prefetch, or else node 0.
    #[inline]
    pub fn target_ahead(&self, edge: usize) -> usize {
        self.targets.get(edge + FAR_AHEAD).map_or(0, |&target| target as usize)
    }

    /// The weight of `edge`, which is 1 in a plain graph.
    #[inline]
    pub fn weight(&self, edge: usize) -> f64 {
        self.weights.get(edge).copied().unwrap_or(1.0)
    }

    /// The paper's score for `count` common neighbours: 2/(t + 2).
    #[inline]
    pub fn plain_score(count: u32) -> f64 {
        2.0 / (f64::from(count) + 2.0)
    }

    /// The bound on `edge`'s weight times its effective resistance: 2/(t + 2) in a plain graph.
    #[inline]
    pub fn score(&self, edge: usize) -> f64 {
        match (self.support.get(edge), self.sizes.get(edge)) {
            (Some(&support), _) => Self::SUPPORT_UNIT / (Self::SUPPORT_UNIT + support as f64),
            (_, Some(&sizes)) => 2.0 * self.weights[edge] / sizes as f64,
            _ => Self::plain_score(self.counts[edge]),
        }
    }

    /// The sum of all scores, in the order of the edges.
    // Inlined into a large caller, the sum would live on the stack, which is slower.
    #[inline(never)]
    pub(crate) fn score_sum(&self) -> f64 {
        (0..self.counts.len()).map(|edge| self.score(edge)).sum()
    }
}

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
    store: &'a Store,
    columns: Columns,
    windows: [Window; 3],
    /// The block last read.
    pub block: EdgeBlock,
    _memory: Reservation,
}

impl EdgeReader<'_> {
    /// Decodes block `index`.
    pub fn read(&mut self, index: usize) -> Result<&EdgeBlock> {
        let Self { store, columns, windows: [rows, weights, counts], block, .. } = self;
        let span = store.spans[index];
        let edges = span.edges as usize;
        let edges_if = |kind| if store.graph().kind == kind { edges } else { 0 };
        (block.index, block.first_row) = (index, span.first_row);
        block.offsets.resize(span.rows as usize + 1, 0);
        block.targets.resize(edges, 0);
        store.adjacency.decode(index, rows, |bytes| {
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

impl Store {
    /// The most edges in one block.
    pub fn largest_block(&self) -> usize {
        self.spans.iter().map(|span| span.edges as usize).max().unwrap_or(0)
    }

    /// A reader for one thread, paid for from the budget.
    pub fn reader(&self, context: &Context, columns: Columns) -> Result<EdgeReader<'_>> {
        if columns == Columns::All {
            self.counts()?;
        }
        let weighted = self.weights.is_some() && columns >= Columns::Weights;
        let files = 1 + u64::from(weighted) + u64::from(columns == Columns::All);
        let per_edge = if weighted { 40 } else { 12 };
        let bytes = files * WINDOW_BYTES + per_edge * self.largest_block() as u64;
        let _memory = context.budget.reserve(bytes, "reading the store")?;
        let (windows, block) = Default::default();
        Ok(EdgeReader { store: self, columns, windows, block, _memory })
    }

    /// Maps every block in parallel and folds the results in store order, so that sums of floats
    /// do not depend on the threads. Advances the current task by the edges read.
    pub fn scan<T: Send>(
        &self,
        context: &Context,
        columns: Columns,
        map: impl Fn(&EdgeBlock) -> T + Sync,
        mut fold: impl FnMut(T) + Send,
    ) -> Result<()> {
        // Taking several blocks at a time keeps the threads from waiting on each other's turns.
        const STRIDE: usize = 4;
        let mut readers = per_thread(context, || self.reader(context, columns))?;
        let map_blocks = |reader: &mut EdgeReader, first: usize| {
            let map_block = |index| {
                let block = reader.read(index)?;
                context.progress.advance(block.targets.len() as u64);
                Ok(map(block))
            };
            (first..self.spans.len().min(first + STRIDE)).map(map_block).collect::<Result<Vec<_>>>()
        };
        let firsts = items((0..self.spans.len()).step_by(STRIDE));
        in_order(context, &mut readers, firsts, map_blocks, |_, results| {
            results.into_iter().for_each(&mut fold);
            Ok(())
        })
    }
}
