//! Divides the memory between the pivots and the threads, and the pivots between passes and shards.

use super::pivots::edges_in;
use super::tallies::{Tallies, is_weighted};
use crate::context::{Context, Unit};
use crate::error::Result;
use crate::store::{Columns, EdgeBlock, Shard, Span, Store};
use crate::units::MIB;
use std::ops::Range;

/// A chunk's edges are numbered in this many bits.
pub const CHUNK_BITS: u32 = 24;
/// Each thread's reader, and windows and buffers for checkpoints.
const THREAD_BYTES: u64 = 3 * MIB;
/// A table larger than this would miss the cache too often to beat merging.
const MOST_CELLS: u64 = 1 << 21;
/// Chunks for each thread, at least. The heaviest come first, so a few even out the load.
const CHUNKS_PER_THREAD: u64 = 6;
/// What an edge costs beside its probes, in probes.
const EDGE_WORK: u64 = 40;

/// The sizes of a count's buffers.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// The edges that one thread streams at a time.
    pub chunk_edges: usize,
    /// The edges into the pivots that it gathers before it visits them.
    pub visits: usize,
    /// The nodes that its table of marks covers: a power of two.
    pub cells: usize,
    /// The bits that hold the length of any row.
    pub length_bits: u32,
    /// The memory for the pivots.
    pub range_bytes: u64,
    edge_bytes: u64,
}

impl Plan {
    /// Uses what is left of the budget.
    pub fn new(context: &Context, store: &Store) -> Result<Self> {
        let (graph, threads) = (store.graph(), context.threads() as u64);
        let edge_bytes = Tallies::bytes_per_edge(store) + if is_weighted(store) { 12 } else { 4 };
        let block = store.largest_block() as u64;
        // Indexes of the parts that are read and written, and the room to stream a few blocks.
        let fixed = threads * THREAD_BYTES + 128 * store.spans().len() as u64;
        context.budget.require(fixed + (threads + 1) * 4 * block * edge_bytes, "counting")?;
        let memory = context.budget.available() - fixed;

        let cells = (memory / 32 / threads).min(MOST_CELLS).min(2 * graph.nodes - 1);
        let cells = 1 << cells.max(1).ilog2();
        let whole = graph.edges * edge_bytes + 4 * graph.nodes;
        let fits = whole <= memory / 3 * 2;
        // With many ranges, few of a chunk's edges lead into any one of them.
        let visit_share = if whole <= 2 * memory { 1 } else { 4 };
        let chunk_memory = if fits { memory / 4 } else { memory / 3 } / threads;
        let chunk_edges = (chunk_memory / (edge_bytes + 16 / visit_share))
            .min(graph.edges / threads / CHUNKS_PER_THREAD)
            .clamp(block, 1 << CHUNK_BITS);
        let visits = (chunk_edges / visit_share).max(block);
        let per_thread = (chunk_edges + block) * edge_bytes + 16 * visits + 4 * cells;
        Ok(Self {
            chunk_edges: chunk_edges as usize,
            visits: visits as usize,
            cells: cells as usize,
            length_bits: block.max(1).ilog2() + 1,
            // A little goes to the locks on the counters.
            range_bytes: memory.saturating_sub(threads * per_thread) / 256 * 255,
            edge_bytes,
        })
    }

    /// Cuts `blocks` into the ranges that are held in memory one after another.
    pub fn ranges(&self, spans: &[Span], blocks: Range<usize>) -> Vec<Range<usize>> {
        let most_rows = 1u64 << (64 - CHUNK_BITS - self.length_bits);
        stretches(spans, blocks, |rows, edges| {
            rows <= most_rows
                && edges < 1 << 31
                && 4 * rows + edges * self.edge_bytes <= self.range_bytes
        })
    }

    /// Cuts `blocks` into the chunks that threads stream.
    pub fn chunks(&self, spans: &[Span], blocks: Range<usize>) -> Vec<Range<usize>> {
        stretches(spans, blocks, |_, edges| edges <= self.chunk_edges as u64)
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

/// The blocks whose rows are a shard's pivots. It depends on the graph alone, so shards agree.
pub fn share(context: &Context, store: &Store, shard: Shard) -> Result<Range<usize>> {
    let spans = store.spans();
    if shard.count == 1 {
        return Ok(0..spans.len());
    }
    // An edge costs its target, as a pivot, one probe for each edge before it in its row. Every
    // few edges stand for the rest.
    let stride = (store.graph().edges >> 22).clamp(1, 61) as usize;
    let mut work = vec![0; spans.len()];
    context.progress.start("dividing the work", Some(edges_in(spans) as u64), Unit::Edges);
    let sample = |block: &EdgeBlock| {
        let edges = block.rows().flat_map(|(_, edges)| block.targets[edges].iter().zip(0u64..));
        let block_of = |node: u32| spans.partition_point(|span| span.first_row <= node) - 1;
        edges
            .step_by(stride)
            .map(|(&target, before)| (block_of(target), before))
            .collect::<Vec<_>>()
    };
    store.scan(context, Columns::Ends, sample, |costs| {
        costs.into_iter().for_each(|(block, probes)| work[block] += probes + EDGE_WORK);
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
