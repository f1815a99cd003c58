//! Writes final counts into the store, and sums them up on the way.

use super::counters::Counters;
use super::plan::stretches;
use super::rows::{edges_in, edges_of};
use crate::base::error::Result;
use crate::graph::Columns;
use crate::runtime::context::Context;
use crate::runtime::mapping::Window;
use crate::runtime::parallel::{for_each, in_order, items, per_thread};
use crate::runtime::progress::Unit;
use crate::store::{CountInfo, CountsWriter, Estimate, Kind, ShardState, StoreLock, StoredGraph};
use std::ops::Range;

/// Parts are added up this many edges at a time, at most.
const SUMMED_EDGES: u64 = 1 << 25;

/// The store's next counts.
pub struct Publisher<'a> {
    context: &'a Context,
    store: &'a StoredGraph,
    writer: CountsWriter<'a>,
    totals: Totals,
}

struct Totals {
    count_sum: u64,
    score_sum: f64,
    min_count: u32,
    max_count: u32,
}

impl<'a> Publisher<'a> {
    pub fn new(context: &'a Context, store: &'a StoredGraph, lock: &'a StoreLock) -> Result<Self> {
        let totals = Totals { count_sum: 0, score_sum: 0.0, min_count: u32::MAX, max_count: 0 };
        Ok(Self { context, store, writer: CountsWriter::create(lock)?, totals })
    }

    /// Adds the counts of the next `blocks`.
    pub fn append(&mut self, blocks: Range<usize>, counters: &Counters) -> Result<()> {
        let Self { context, store, writer, totals } = self;
        let (spans, first) = (store.spans(), blocks.start);
        let mut workers =
            per_thread(context, || Ok((store.reader(context, Columns::Weights)?, Vec::new())))?;
        in_order(
            context,
            &mut workers,
            items(blocks),
            |(reader, bytes), index| {
                let edges = edges_of(spans[index], spans[first]);
                counters.encode(edges.clone(), bytes);
                // Only a hypergraph's score needs more than the counters.
                if store.graph().kind == Kind::Hypergraph {
                    reader.read(index)?;
                }
                let (block, counts) = (&mut reader.block, &counters.counts[edges.clone()]);
                counts.clone_into(&mut block.counts);
                counters.support(edges).clone_into(&mut block.support);
                let block_totals = Totals {
                    count_sum: counts.iter().map(|&count| u64::from(count)).sum(),
                    score_sum: block.score_sum(),
                    min_count: counts.iter().fold(u32::MAX, |least, &count| least.min(count)),
                    max_count: counts.iter().fold(0, |most, &count| most.max(count)),
                };
                Ok((spans[index], block_totals))
            },
            |(_, bytes), (span, block)| {
                totals.count_sum += block.count_sum;
                totals.score_sum += block.score_sum;
                totals.min_count = totals.min_count.min(block.min_count);
                totals.max_count = totals.max_count.max(block.max_count);
                writer.push(span, bytes)
            },
        )
    }

    /// Adds the counts of all blocks, as the sum of the shards' parts. One part is open at a time.
    pub fn append_parts(&mut self, shards: &[ShardState]) -> Result<()> {
        let (context, store, spans) = (self.context, self.store, self.store.spans());
        context.progress.start("joining the counts", Some(store.graph().edges), Unit::Edges);
        let max_edges =
            (context.budget.available() / 2 / Counters::bytes_per_edge(store)).min(SUMMED_EDGES);
        for blocks in stretches(spans, 0..spans.len(), |_, edges| edges <= max_edges) {
            let edges = edges_in(&spans[blocks.clone()]);
            let mut sums = Counters::new(context, store, edges)?;
            let shared = sums.share();
            for (shard, part) in shards
                .iter()
                .flat_map(|shard| shard.checkpoint.parts().map(move |part| (shard, part)))
            {
                let overlap = blocks.start.max(part.first_block)..blocks.end.min(part.blocks().end);
                if overlap.is_empty() {
                    continue;
                }
                let file = shard.open(part)?;
                let block_room = || Counters::new(context, store, store.largest_block());
                let mut workers = per_thread(context, || Ok((block_room()?, Window::default())))?;
                for_each(context, &mut workers, items(overlap), |(block, window), index| {
                    let edges = edges_of(spans[index], spans[blocks.start]);
                    let mut block = block.as_mut().split_off(edges.len());
                    block.read(&file, index - part.first_block, window)?;
                    shared.take(edges.start, block);
                    Ok(())
                })?;
            }
            drop(shared);
            self.append(blocks, &sums)?;
            context.progress.advance(edges as u64);
        }
        Ok(())
    }

    /// Publishes the counts.
    pub fn commit(
        self,
        kernel: &str,
        passes: usize,
        estimate: Option<Estimate>,
    ) -> Result<CountInfo> {
        let Totals { count_sum, score_sum, min_count, max_count } = self.totals;
        let (triangles, kernel, passes) = (count_sum / 3, kernel.into(), passes as u64);
        let info =
            CountInfo { triangles, score_sum, min_count, max_count, estimate, kernel, passes };
        self.writer.commit(self.store, info.clone())?;
        Ok(info)
    }
}
