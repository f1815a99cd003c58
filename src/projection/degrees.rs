//! Each node's number of distinct neighbours.
//!
//! Rows are taken 64 at a time, with one bit each. A group that several of them share is then walked
//! once, and a node's degree grows by the bits that reach it.

use super::index::{ByGroup, ByNode, Groups, NodeOrder, WHAT, for_each_group};
use crate::base::error::Result;
use crate::base::widest::vectorised;
use crate::graph::EdgeBlock;
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items, per_thread};
use crate::runtime::progress::Unit;
use crate::sort::{halves, pair};

/// Enough for whole batches of rows, and little enough for progress to show.
const BLOCK_EDGES: u64 = 1 << 26;

/// For each node, the sum of |g| − 1 over its groups, but less than the number of nodes.
pub fn degree_bounds(context: &Context, groups: &dyn Groups, nodes: usize) -> Result<Buffer<u32>> {
    let mut bounds = context.budget.buffer::<u32>(nodes, "the degrees")?;
    let slots = &mut *bounds;
    for_each_group(context, groups, |_, block, members| {
        let others = members.len() as u32 - 1;
        for &member in &block.targets[members] {
            let slot = &mut slots[member as usize];
            *slot = slot.saturating_add(others).min(nodes as u32 - 1);
        }
    })?;
    Ok(bounds)
}

pub fn count_degrees(context: &Context, groups: &dyn Groups, nodes: usize) -> Result<Buffer<u32>> {
    let index = ByNode::new(context, groups, nodes, NodeOrder::ByLargestGroup, BLOCK_EDGES)?;
    let mut degrees = context.budget.buffer::<u32>(nodes, "the degrees")?;
    let (ranges, blocks) =
        (index.ranges(context, 16 * context.threads() as u64), index.lists.spans.len());
    context.progress.start("counting the edges", Some((ranges.len() * blocks) as u64), Unit::Parts);
    for range in ranges {
        let by_group = index.by_group(context, range)?;
        let (budget, len) = (&context.budget, by_group.places.len());
        let mut workers = per_thread(context, || {
            Ok(Worker {
                masks: budget.buffer(len, WHAT)?,
                reached: budget.buffer(len + 1, WHAT)?,
                counts: budget.buffer(len, WHAT)?,
                block: EdgeBlock::default(),
                groups: Vec::new(),
                _memory: budget.reserve(3 * index.lists.block_bytes(), WHAT)?,
            })
        })?;
        for_each(context, &mut workers, items(0..blocks), |worker, block| {
            index.lists.read(block, &mut worker.block)?;
            vectorised!(worker.add_block(&by_group));
            context.progress.advance(1);
            Ok(())
        })?;
        for (at, &node) in index.nodes[by_group.places.start as usize..][..len].iter().enumerate() {
            // A node with any group is reached from its own row too.
            let rows: u32 = workers.iter().map(|worker| worker.counts[at]).sum();
            degrees[node as usize] = rows.saturating_sub(1);
        }
    }
    Ok(degrees)
}

struct Worker {
    /// For each place, the rows of the batch that reach it.
    masks: Buffer<u64>,
    reached: Buffer<u32>,
    /// For each place, how many rows have reached it.
    counts: Buffer<u32>,
    block: EdgeBlock,
    /// Each group of the batch, with the bit of a row that has it.
    groups: Vec<u64>,
    _memory: Reservation,
}

impl Worker {
    #[inline(always)]
    fn add_block(&mut self, by_group: &ByGroup) {
        let Self { block, groups, .. } = self;
        let (masks, reached, counts) = (&mut *self.masks, &mut *self.reached, &mut *self.counts);
        let mut rows = block.rows().peekable();
        while rows.peek().is_some() {
            groups.clear();
            for (bit, (_, own)) in (0..u64::BITS).zip(&mut rows) {
                groups.extend(block.targets[own].iter().map(|&group| pair(group, bit)));
            }
            groups.sort_unstable();
            let mut len = 0;
            for same in groups.chunk_by(|one, other| halves(*one).0 == halves(*other).0) {
                let bits = same.iter().fold(0, |bits, &key| bits | 1 << halves(key).1);
                for &member in by_group.of(halves(same[0]).0).0 {
                    reached[len] = member;
                    len += usize::from(masks[member as usize] == 0);
                    masks[member as usize] |= bits;
                }
            }
            for &member in &reached[..len] {
                counts[member as usize] += std::mem::take(&mut masks[member as usize]).count_ones();
            }
        }
    }
}
