//! Divides the memory between the pivots and the threads, and the pivots between passes and shards.

use super::buckets::CHUNKS;
use super::counters::Counters;
use super::dense::{BYTES_PER_ROW, ROW_BITS};
use super::in_edges::BATCH_BITS;
use super::kernel::{Kernel, PANEL};
use super::rows::{edges_in, nodes_in};
use super::support::Precision;
use super::worker::Worker;
use crate::base::error::Result;
use crate::base::units::MIB;
use crate::graph::{Columns, EdgeBlock, scan};
use crate::runtime::context::Context;
use crate::runtime::parallel::TASKS;
use crate::runtime::progress::Unit;
use crate::store::{BLOCK_EDGES, Shard, Span, StoredGraph};
use std::ops::Range;

/// Longer batches would gain less than the passes that their memory costs.
const MAX_BATCH_EDGES: u64 = 3 << (BATCH_BITS - 2);
/// Each thread's reader, and windows and buffers for checkpoints.
const THREAD_BYTES: u64 = 3 * MIB;
/// A table larger than this would miss the cache too often to beat merging.
const MAX_TABLE_BYTES: u64 = 8 * MIB;
/// Where each bucket starts in each chunk of a batch.
const BUCKET_BYTES: u64 = MIB / 8;
/// More bitmaps than this would miss the cache too often to beat probing.
const MAX_BITMAP_ROWS: u64 = 1 << ROW_BITS;
/// Batches of this size share out the cost of each pivot well, and mostly stay in cache.
const USUAL_BATCH_EDGES: u64 = 1 << 22;

/// The sizes of a count's buffers.
#[derive(Clone, Copy, Debug)]
pub struct MemoryPlan {
    /// `None` if edges have no support.
    pub precision: Option<Precision>,
    /// The edges that are streamed at a time.
    pub batch_edges: usize,
    /// The rows that are streamed at a time.
    pub batch_rows: usize,
    /// The pivots that a core can have, and as many streamed rows.
    pub core_rows: usize,
    /// The items of a thread's scratch, which holds the edges of one chunk of a batch twice over.
    pub scratch: usize,
    /// The nodes that a thread's table of marks covers: a power of two.
    pub cells: usize,
    /// The bits that hold the length of any row.
    pub length_bits: u32,
    /// The memory for the pivots.
    pub range_bytes: u64,
    edge_bytes: u64,
}

impl MemoryPlan {
    /// Uses what is left of the budget.
    pub fn new(context: &Context, store: &StoredGraph, kernel: Kernel) -> Result<Self> {
        let (graph, threads) = (store.graph(), context.threads() as u64);
        let (precision, tally_bytes) =
            (Precision::of(context, store)?, Counters::bytes_per_edge(store));
        let (row_bytes, sum_bytes) = match precision {
            None => (4, tally_bytes),
            Some(Precision::Narrow { .. }) => (8, 8),
            Some(Precision::Single) => (8, tally_bytes),
            Some(Precision::Double) => (12, tally_bytes),
        };
        let edge_bytes = row_bytes + tally_bytes;
        // A streamed edge also has an in-edge, a share of the offsets and of the scratch, and a sum
        // for each thread.
        let streamed_bytes = row_bytes + 8 + 1 + threads.div_ceil(4) + threads * sum_bytes;
        let block = store.largest_block().max(BLOCK_EDGES) as u64;
        let (cell_bytes, slot_bytes) = Worker::bytes(precision);
        // The last term is for the indexes of the parts that are read and written.
        let fixed = threads * (THREAD_BYTES + block * (tally_bytes + 16) + slot_bytes)
            + BUCKET_BYTES
            + 128 * store.spans().len() as u64;
        context
            .budget
            .require(fixed + 4 * block * (streamed_bytes + 2 * edge_bytes), "counting")?;
        let memory = context.budget.available() - fixed;

        let cells =
            ((memory / 16 / threads).min(MAX_TABLE_BYTES) / cell_bytes).min(2 * graph.nodes - 1);
        let cells = 1 << cells.max(1).ilog2();
        let (core_rows, core_row_bytes) = match precision {
            _ if !kernel.has_vectors() => (0, 0),
            None => ((memory / 16 / BYTES_PER_ROW).min(MAX_BITMAP_ROWS), 2 * BYTES_PER_ROW),
            Some(Precision::Single | Precision::Narrow { .. }) => (block, 0),
            Some(Precision::Double) => (0, 0),
        };
        let core_rows = core_rows.min(graph.nodes);
        // Long batches share out the cost of each pivot, which saves more than fewer passes would.
        let batch_share = if graph.edges * edge_bytes <= memory / 2 { 0.3 } else { 0.42 };
        let batch_edges = ((memory as f64 * batch_share) as u64 / streamed_bytes)
            .min(graph.edges.min(USUAL_BATCH_EDGES.max(graph.edges / 6)))
            .clamp(block, MAX_BATCH_EDGES);
        let batch_rows = (batch_edges / 4).max(block);
        let taken = batch_edges * streamed_bytes
            + 4 * block
            + core_rows * core_row_bytes
            + threads * cells * cell_bytes;
        Ok(Self {
            precision,
            batch_edges: batch_edges as usize,
            batch_rows: batch_rows as usize,
            core_rows: core_rows as usize,
            scratch: 2 * (batch_edges as usize / CHUNKS + block as usize),
            cells: cells as usize,
            length_bits: block.ilog2() + 1,
            // A little goes to the locks on the counters.
            range_bytes: memory.saturating_sub(taken) / 256 * 255,
            edge_bytes,
        })
    }

    /// Cuts `blocks` into the ranges that are held in memory one after another.
    pub fn ranges(&self, spans: &[Span], blocks: Range<usize>) -> Vec<Range<usize>> {
        let max_rows = 1u64 << (64 - BATCH_BITS - self.length_bits);
        stretches(spans, blocks, |rows, edges| {
            rows <= max_rows
                && edges < 1 << 31
                && 4 * rows + edges * self.edge_bytes <= self.range_bytes
        })
    }

    /// Cuts `blocks` into the batches that are streamed.
    pub fn batches(&self, spans: &[Span], blocks: Range<usize>) -> Vec<Range<usize>> {
        let mut batches = stretches(spans, blocks, |rows, edges| {
            rows <= self.batch_rows as u64 && edges <= self.batch_edges as u64
        });
        // A short last batch would offer the threads too few tasks.
        if let [.., before, last] = &mut batches[..] {
            let fits = |first: usize| {
                let spans = &spans[first..last.end];
                nodes_in(spans).len() <= self.batch_rows && edges_in(spans) <= self.batch_edges
            };
            let middle = before.start.midpoint(last.end);
            if last.len() < TASKS && middle < last.start && fits(middle) {
                (before.end, last.start) = (middle, middle);
            }
        }
        batches
    }
}

/// Cuts `blocks` into the longest stretches whose rows and edges `fit`, of one block at least.
pub fn stretches(
    spans: &[Span],
    blocks: Range<usize>,
    fit: impl Fn(u64, u64) -> bool,
) -> Vec<Range<usize>> {
    let mut stretches: Vec<Range<usize>> = Vec::new();
    for index in blocks {
        let Span { first_row, rows, first_edge, edges } = spans[index];
        let fits_from = |first: Span| {
            fit(
                u64::from(first_row + rows - first.first_row),
                first_edge + u64::from(edges) - first.first_edge,
            )
        };
        match stretches.last_mut() {
            Some(stretch) if fits_from(spans[stretch.start]) => stretch.end += 1,
            _ => stretches.push(index..index + 1),
        }
    }
    stretches
}

/// Roughly what an edge costs its pivot, in probes, given the targets `before` it in its row.
fn in_edge_work(before: &[u32], pivot: u32) -> u64 {
    const USUAL_COLUMNS: u32 = 1 << 14;
    const PANEL_WORK: usize = 5;
    const IN_EDGE_WORK: usize = 40;
    let probing = |targets: usize| if targets > 0 { targets + IN_EDGE_WORK } else { 0 };
    let sifting = PANEL_WORK * (pivot.min(USUAL_COLUMNS) as usize / PANEL + 1);
    let beyond = before.len() - before.partition_point(|&node| node < USUAL_COLUMNS);
    (PANEL_WORK + probing(before.len()).min(sifting + probing(beyond))) as u64
}

/// The blocks whose rows are a shard's pivots. It depends on the graph alone, so shards agree.
pub fn share(context: &Context, store: &StoredGraph, shard: Shard) -> Result<Range<usize>> {
    let spans = store.spans();
    if shard.count == 1 {
        return Ok(0..spans.len());
    }
    // A regular sample of the edges is enough for an estimate.
    let stride = (store.graph().edges >> 22).clamp(1, 61) as usize;
    let mut work = vec![0; spans.len()];
    context.progress.start("dividing the work", Some(edges_in(spans) as u64), Unit::Edges);
    let sample = |block: &EdgeBlock| {
        let edges = block.rows().flat_map(|(_, edges)| {
            let row = &block.targets[edges];
            (0..row.len()).map(move |position| (&row[..position], row[position]))
        });
        let block_of = |node: u32| spans.partition_point(|span| span.first_row <= node) - 1;
        let cost = |(before, pivot)| (block_of(pivot), in_edge_work(before, pivot));
        edges.step_by(stride).map(cost).collect::<Vec<_>>()
    };
    scan(context, store, Columns::Ends, sample, |costs| {
        costs.into_iter().for_each(|(block, cost)| work[block] += cost);
    })?;
    let total: u64 = work.iter().sum();
    let boundary = |index: u32| {
        let goal = (u128::from(total) * u128::from(index) / u128::from(shard.count)) as u64;
        let middles = work.iter().scan(0, |sum, work| {
            *sum += work;
            Some(*sum - work / 2)
        });
        if index == shard.count {
            spans.len()
        } else {
            middles.take_while(|&middle| middle < goal).count()
        }
    };
    Ok(boundary(shard.index)..boundary(shard.index + 1))
}
