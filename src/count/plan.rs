//! Divides the memory between the pivots and the threads, and the pivots between passes and shards.

use super::dense::BYTES_PER_ROW;
use super::kernel::{Kernel, PANEL};
use super::rows::edges_in;
use super::tallies::{Tallies, is_weighted};
use crate::context::{Context, Unit};
use crate::error::Result;
use crate::store::{BLOCK_EDGES, Columns, EdgeBlock, Shard, Span, Store};
use crate::units::MIB;
use std::ops::Range;

/// A load's edges are numbered in this many bits.
pub const LOAD_BITS: u32 = 25;
/// Each thread's reader, and windows and buffers for checkpoints.
const THREAD_BYTES: u64 = 3 * MIB;
/// A table larger than this would miss the cache too often to beat merging.
const MOST_CELLS: u64 = 1 << 21;
/// More bitmaps than this would miss the cache too often to beat probing.
const MOST_BITMAP_ROWS: u64 = 1 << 17;
/// Loads of this size share out the cost of each pivot well, and mostly stay in cache.
const USUAL_LOAD_EDGES: u64 = 1 << 22;

/// The sizes of a count's buffers.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// The edges that are streamed at a time.
    pub load_edges: usize,
    /// The rows that are streamed at a time.
    pub load_rows: usize,
    /// The pivots that can have bitmaps, and as many streamed rows.
    pub bitmap_rows: usize,
    /// The visits that a thread gathers before it makes them. Their room, 16 bytes each, also
    /// holds four bytes for each edge of a load while it is sifted.
    pub visits: usize,
    /// The nodes that a thread's table of marks covers: a power of two.
    pub cells: usize,
    /// The bits that hold the length of any row.
    pub length_bits: u32,
    /// The memory for the pivots.
    pub range_bytes: u64,
    edge_bytes: u64,
}

impl Plan {
    /// Uses what is left of the budget.
    pub fn new(context: &Context, store: &Store, kernel: Kernel) -> Result<Self> {
        let (graph, threads) = (store.graph(), context.threads() as u64);
        let edge_bytes = Tallies::bytes_per_edge(store) + if is_weighted(store) { 12 } else { 4 };
        let block = store.largest_block().max(BLOCK_EDGES) as u64;
        // Indexes of the parts that are read and written, and what a pivot's row gains.
        let fixed =
            threads * (THREAD_BYTES + block * edge_bytes) + 128 * store.spans().len() as u64;
        context.budget.require(fixed + (threads + 4) * 4 * block * edge_bytes, "counting")?;
        let memory = context.budget.available() - fixed;

        let cells = (memory / 64 / threads).min(MOST_CELLS).min(2 * graph.nodes - 1);
        let cells = 1 << cells.max(1).ilog2();
        let row_bytes = 2 * BYTES_PER_ROW + 4 * threads;
        let bitmap_rows = match kernel.sift_cycles() {
            Some(_) => (memory / 8 / row_bytes).min(MOST_BITMAP_ROWS).min(graph.nodes),
            None => 0,
        };
        // With many ranges, few of a load's edges lead into any one of them. And long loads, which
        // share out the cost of each pivot, then save more time than fewer passes would.
        let (scratch_bytes, load_share) =
            if graph.edges * edge_bytes <= memory / 2 { (8, 0.3) } else { (4, 0.42) };
        let load_edges = ((memory as f64 * load_share) as u64 / (edge_bytes + 1 + scratch_bytes))
            .min(graph.edges.min(USUAL_LOAD_EDGES.max(graph.edges / 6)))
            .clamp(block, 1 << LOAD_BITS);
        let load_rows = (load_edges / 4).max(block);
        let visits = (load_edges * scratch_bytes).div_ceil(16 * threads).max(block);
        let streaming = load_edges * edge_bytes + 4 * load_rows;
        let taken = streaming + bitmap_rows * row_bytes + threads * (16 * visits + 4 * cells);
        Ok(Self {
            load_edges: load_edges as usize,
            load_rows: load_rows as usize,
            bitmap_rows: bitmap_rows as usize,
            visits: visits as usize,
            cells: cells as usize,
            length_bits: block.ilog2() + 1,
            // A little goes to the locks on the counters.
            range_bytes: memory.saturating_sub(taken) / 256 * 255,
            edge_bytes,
        })
    }

    /// Cuts `blocks` into the ranges that are held in memory one after another.
    pub fn ranges(&self, spans: &[Span], blocks: Range<usize>) -> Vec<Range<usize>> {
        let most_rows = 1u64 << (64 - LOAD_BITS - self.length_bits);
        stretches(spans, blocks, |rows, edges| {
            rows <= most_rows
                && edges < 1 << 31
                && 4 * rows + edges * self.edge_bytes <= self.range_bytes
        })
    }

    /// Cuts `blocks` into the loads that are streamed.
    pub fn loads(&self, spans: &[Span], blocks: Range<usize>) -> Vec<Range<usize>> {
        stretches(spans, blocks, |rows, edges| {
            rows <= self.load_rows as u64 && edges <= self.load_edges as u64
        })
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
fn visit_work(before: &[u32], pivot: u32) -> u64 {
    const USUAL_COLUMNS: u32 = 1 << 14;
    const PANEL_WORK: usize = 5;
    const VISIT_WORK: usize = 40;
    let probing = |targets: usize| if targets > 0 { targets + VISIT_WORK } else { 0 };
    let sifting = PANEL_WORK * (pivot.min(USUAL_COLUMNS) as usize / PANEL + 1);
    let beyond = before.len() - before.partition_point(|&node| node < USUAL_COLUMNS);
    (PANEL_WORK + probing(before.len()).min(sifting + probing(beyond))) as u64
}

/// The blocks whose rows are a shard's pivots. It depends on the graph alone, so shards agree.
pub fn share(context: &Context, store: &Store, shard: Shard) -> Result<Range<usize>> {
    let spans = store.spans();
    if shard.count == 1 {
        return Ok(0..spans.len());
    }
    // Every few edges stand for the rest.
    let stride = (store.graph().edges >> 22).clamp(1, 61) as usize;
    let mut work = vec![0; spans.len()];
    context.progress.start("dividing the work", Some(edges_in(spans) as u64), Unit::Edges);
    let sample = |block: &EdgeBlock| {
        let edges = block.rows().flat_map(|(_, edges)| {
            let row = &block.targets[edges];
            (0..row.len()).map(move |place| (&row[..place], row[place]))
        });
        let block_of = |node: u32| spans.partition_point(|span| span.first_row <= node) - 1;
        let cost = |(before, pivot)| (block_of(pivot), visit_work(before, pivot));
        edges.step_by(stride).map(cost).collect::<Vec<_>>()
    };
    store.scan(context, Columns::Ends, sample, |costs| {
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
