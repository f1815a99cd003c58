//! Every edge of a projection, made a row at a time by Gustavson's sparse product. A row holds only
//! the lower ranks, which halves the work.

use super::index::{ByGroup, ByNode, NodeOrder, WHAT};
use super::weighing::Projection;
use crate::base::error::Result;
use crate::graph::{Columns, EdgeBlock, Part, RowReader, RowScan};
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use crate::runtime::parallel::per_thread;
use crate::runtime::progress::Unit;
use crate::store::Kind;

/// A block ends with the row that could bring it to this many edges.
const BLOCK_EDGES: u64 = 1 << 16;
/// What a reader and its user are taken to need for each place of a part.
const PLACE_BYTES: u64 = 64;

impl Projection<'_> {
    /// No fewer than the edges of any block.
    pub fn max_block_edges(&self) -> usize {
        BLOCK_EDGES as usize + self.store.graph().max_degree as usize
    }
}

/// With [`Columns::All`], the blocks of a hypergraph have their sizes. None has counts.
impl RowScan for Projection<'_> {
    fn for_each_part(
        &self,
        context: &Context,
        task: &str,
        columns: Columns,
        visit: &mut dyn FnMut(Part) -> Result<()>,
    ) -> Result<()> {
        let index = &ByNode::new(
            context,
            self.memberships,
            self.nodes(),
            NodeOrder::AsNumbered,
            BLOCK_EDGES,
        )?;
        let has_sizes = columns == Columns::All && self.store.graph().kind == Kind::Hypergraph;
        let ranges = index.ranges(context, PLACE_BYTES * context.threads() as u64);
        context.progress.start(task, Some(self.memberships.info.pairs), Unit::Edges);
        for range in &ranges {
            let by_group = &index.by_group(context, range.clone())?;
            let (budget, len) = (&context.budget, by_group.places.len());
            let largest_block = self.max_block_edges().min(BLOCK_EDGES as usize + len);
            let bytes = index.lists.block_bytes() + 20 * largest_block as u64 + len as u64 / 8;
            let readers = per_thread(context, || {
                let reader = RowMaker {
                    projection: self,
                    index,
                    by_group,
                    first_block: range.start,
                    lists: EdgeBlock::default(),
                    sums: budget.buffer(len, WHAT)?,
                    sizes: budget.buffer(if has_sizes { len } else { 0 }, WHAT)?,
                    reached: budget.buffer(len.div_ceil(64), WHAT)?,
                    words: Vec::new(),
                    block: EdgeBlock::default(),
                    pairs: 0,
                    _memory: budget.reserve(bytes, WHAT)?,
                };
                Ok(Box::new(reader) as Box<dyn RowReader>)
            })?;
            visit(Part {
                readers,
                blocks: index.lists.spans.len() - range.start,
                is_whole: ranges.len() == 1,
            })?;
        }
        Ok(())
    }
}

struct RowMaker<'a> {
    projection: &'a Projection<'a>,
    index: &'a ByNode,
    by_group: &'a ByGroup,
    /// Earlier rows have no target in the range.
    first_block: usize,
    lists: EdgeBlock,
    /// For each place of the range, the terms of the row so far, and the sizes of their groups.
    sums: Buffer<f64>,
    sizes: Buffer<u64>,
    /// A bit for each place that has a term, and the words that have any.
    reached: Buffer<u64>,
    words: Vec<u32>,
    block: EdgeBlock,
    /// The terms that the block took.
    pairs: u64,
    _memory: Reservation,
}

impl RowReader for RowMaker<'_> {
    fn read(&mut self, index: usize) -> Result<&EdgeBlock> {
        let Self { projection, by_group, lists, words, block, pairs, .. } = self;
        let (sums, sizes, reached) = (&mut *self.sums, &mut *self.sizes, &mut *self.reached);
        self.index.lists.read(self.first_block + index, lists)?;
        (block.index, block.first_row, *pairs) = (index, lists.first_row, 0);
        block.offsets.clear();
        block.offsets.push(0);
        block.targets.clear();
        block.weights.clear();
        block.sizes.clear();
        let first = by_group.places.start;
        for (row, groups) in lists.rows() {
            for at in groups.rev() {
                let (size, own) = (self.index.sizes[lists.targets[at] as usize], lists.weight(at));
                let (factor, (members, values)) =
                    (projection.group_factor(size), by_group.of(lists.targets[at]));
                let members = &members[..members.partition_point(|&member| first + member < row)];
                *pairs += members.len() as u64;
                for (at, &member) in members.iter().enumerate() {
                    let word = &mut reached[member as usize / 64];
                    if *word == 0 {
                        words.push(member / 64);
                    }
                    *word |= 1 << (member % 64);
                    sums[member as usize] +=
                        values.get(at).map_or(factor, |value| own * value * factor);
                }
                if !sizes.is_empty() {
                    members.iter().for_each(|&member| sizes[member as usize] += u64::from(size));
                }
            }
            words.sort_unstable();
            let norm = projection.norm(row);
            for word in words.drain(..) {
                let mut bits = std::mem::take(&mut reached[word as usize]);
                while bits != 0 {
                    let member = 64 * word + bits.trailing_zeros();
                    let sum = std::mem::take(&mut sums[member as usize]);
                    block.targets.push(first + member);
                    block
                        .weights
                        .push(projection.weight(sum, [norm, projection.norm(first + member)]));
                    block.sizes.extend(sizes.get_mut(member as usize).map(std::mem::take));
                    bits &= bits - 1;
                }
            }
            block.offsets.push(block.targets.len() as u32);
        }
        Ok(block)
    }

    fn latest(&self) -> &EdgeBlock {
        &self.block
    }

    fn work(&self) -> u64 {
        self.pairs
    }
}
