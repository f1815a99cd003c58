//! The memberships both ways round: each node's groups on disk, and in RAM each group's members within
//! a range of nodes. Gustavson's sparse product streams the first against the second.

use super::lists::Lists;
use crate::base::error::Result;
use crate::graph::EdgeBlock;
use crate::graph::components::identity;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;
use crate::sort::{halves, pair};
use crate::store::{Memberships, Span};
use std::ops::Range;

pub(super) const WHAT: &str = "the index of the memberships";

/// Groups of two or more, each a row of its rising members.
pub trait Groups {
    fn spans(&self) -> &[Span];

    fn has_values(&self) -> bool;

    /// Shows `visit` every block in order.
    fn scan(
        &self,
        context: &Context,
        visit: &mut dyn FnMut(&EdgeBlock) -> Result<()>,
    ) -> Result<()>;
}

impl Groups for Memberships {
    fn spans(&self) -> &[Span] {
        &self.spans
    }

    fn has_values(&self) -> bool {
        self.info.has_values
    }

    fn scan(
        &self,
        context: &Context,
        visit: &mut dyn FnMut(&EdgeBlock) -> Result<()>,
    ) -> Result<()> {
        Memberships::scan(self, context, visit)
    }
}

impl Groups for Lists {
    fn spans(&self) -> &[Span] {
        &self.spans
    }

    fn has_values(&self) -> bool {
        Lists::has_values(self)
    }

    fn scan(
        &self,
        context: &Context,
        visit: &mut dyn FnMut(&EdgeBlock) -> Result<()>,
    ) -> Result<()> {
        let (_memory, mut block) =
            (context.budget.reserve(self.block_bytes(), WHAT)?, EdgeBlock::default());
        (0..self.spans.len()).try_for_each(|index| {
            context.check_cancelled()?;
            self.read(index, &mut block).and_then(|()| visit(&block))
        })
    }
}

/// Shows `visit` the number of each group, and where it lies in its block.
pub(super) fn for_each_group(
    context: &Context,
    groups: &dyn Groups,
    mut visit: impl FnMut(u32, &EdgeBlock, Range<usize>),
) -> Result<()> {
    let mut next = 0..;
    groups.scan(context, &mut |block| {
        block.rows().zip(&mut next).for_each(|((_, members), group)| visit(group, block, members));
        Ok(())
    })
}

/// How the index numbers the nodes. A node's number there is its **place**.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NodeOrder {
    AsNumbered,
    /// Neighbouring rows then share their longest list, and its members lie close together.
    ByLargestGroup,
}

/// The rising groups of each place.
pub struct ByNode {
    pub lists: Lists,
    /// The node at each place.
    pub nodes: Buffer<u32>,
    /// That of each group.
    pub sizes: Buffer<u32>,
}

impl ByNode {
    /// A block ends once its rows can have `block_edges` neighbours in all.
    pub fn new(
        context: &Context,
        groups: &dyn Groups,
        nodes: usize,
        order: NodeOrder,
        block_edges: u64,
    ) -> Result<Self> {
        context.progress.start("indexing the memberships", Some(nodes as u64), Unit::Parts);
        let budget = &context.budget;
        let count = groups.spans().last().map_or(0, |last| last.first_row + last.rows);
        let mut sizes = budget.buffer::<u32>(count as usize, WHAT)?;
        // For each node its groups, a bound on its neighbours, and its largest group with the size of that.
        let mut figures = budget.buffer::<[u32; 4]>(nodes, WHAT)?;
        let (of_nodes, of_groups) = (&mut *figures, &mut *sizes);
        for_each_group(context, groups, |group, block, members| {
            let size = members.len() as u32;
            of_groups[group as usize] = size;
            for &member in &block.targets[members] {
                let [groups, neighbours, largest, its_size] = &mut of_nodes[member as usize];
                (*groups, *neighbours) = (*groups + 1, neighbours.saturating_add(size - 1));
                if size > *its_size {
                    (*largest, *its_size) = (group, size);
                }
            }
        })?;
        let mut ordered = identity(context, nodes, WHAT)?;
        if order == NodeOrder::ByLargestGroup {
            let mut keys = budget.buffer::<u64>(nodes, WHAT)?;
            for (key, (node, figures)) in keys.iter_mut().zip((0..).zip(&*of_nodes)) {
                *key = pair(figures[2], node);
            }
            keys.sort_unstable();
            ordered.iter_mut().zip(&*keys).for_each(|(node, &key)| *node = halves(key).1);
        }
        let lists = transpose(context, groups, &ordered, of_nodes, block_edges)?;
        Ok(Self { lists, nodes: ordered, sizes })
    }

    /// Cuts the blocks into ranges whose [`ByGroup`] takes at most half of the memory that is left,
    /// together with `place_bytes` for each of their places.
    pub fn ranges(&self, context: &Context, place_bytes: u64) -> Vec<Range<usize>> {
        let room = context.budget.available().saturating_sub(size_of_val(&*self.sizes) as u64) / 2;
        // Its offsets have 32 bits.
        let room = room.min(1 << 33) / context.magnification;
        let item_bytes = if self.lists.has_values() { 12 } else { 4 };
        let (mut ranges, mut used) = (Vec::<Range<usize>>::new(), 0);
        for (index, span) in self.lists.spans.iter().enumerate() {
            let bytes = item_bytes * u64::from(span.edges) + place_bytes * u64::from(span.rows);
            match ranges.last_mut().filter(|_| used + bytes <= room) {
                Some(last) => (last.end, used) = (index + 1, used + bytes),
                None => {
                    ranges.push(index..index + 1);
                    used = bytes;
                }
            }
        }
        ranges
    }

    /// Turns some of its blocks round.
    pub fn by_group(&self, context: &Context, blocks: Range<usize>) -> Result<ByGroup> {
        let (budget, spans) = (&context.budget, &self.lists.spans[blocks.clone()]);
        let first = spans[0].first_row;
        let places = first..first + spans.iter().map(|span| span.rows).sum::<u32>();
        let len = spans.iter().map(|span| span.edges as usize).sum();
        let mut offsets = budget.buffer::<u32>(self.sizes.len() + 1, WHAT)?;
        let mut members = budget.buffer::<u32>(len, WHAT)?;
        let mut values =
            budget.buffer::<f64>(if self.lists.has_values() { len } else { 0 }, WHAT)?;
        let (_memory, mut block) =
            (budget.reserve(self.lists.block_bytes(), WHAT)?, EdgeBlock::default());
        // Entry g + 1 counts group g, then runs through it, and so ends as the start of the next.
        let (next, to_members, to_values) = (&mut offsets[1..], &mut *members, &mut *values);
        for index in blocks.clone() {
            self.lists.read(index, &mut block)?;
            block.targets.iter().for_each(|&group| next[group as usize] += 1);
        }
        next.iter_mut().fold(0, |start, slot| start + std::mem::replace(slot, start));
        for index in blocks {
            context.check_cancelled()?;
            self.lists.read(index, &mut block)?;
            for (place, groups) in block.rows() {
                for at in groups {
                    let slot = &mut next[block.targets[at] as usize];
                    to_members[*slot as usize] = place - first;
                    block.weights.get(at).inspect(|&&value| to_values[*slot as usize] = value);
                    *slot += 1;
                }
            }
        }
        Ok(ByGroup { places, offsets, members, values })
    }
}

/// A counting sort, with a pass for each window of places that fits in memory. It spoils `figures`.
fn transpose(
    context: &Context,
    groups: &dyn Groups,
    nodes: &[u32],
    figures: &mut [[u32; 4]],
    block_edges: u64,
) -> Result<Lists> {
    const ELSEWHERE: u32 = u32::MAX;
    let mut lists = Lists::new(context, groups.has_values())?;
    let item_bytes = if groups.has_values() { 12 } else { 4 };
    let longest = figures.iter().map(|it| u64::from(it[0])).max().unwrap_or(0);
    let _open_block = context.budget.reserve(2 * item_bytes * longest, WHAT)?;
    let room = (context.budget.available() / 2 / item_bytes / context.magnification)
        .min(1 << 31)
        .max(longest);
    // The third figure is now where a node's next group goes.
    figures.iter_mut().for_each(|it| it[2] = ELSEWHERE);
    let (mut rest, mut in_block) = (nodes, 0);
    while !rest.is_empty() {
        let mut len = 0;
        let fits = |node: &&u32| {
            let [groups, _, next, _] = &mut figures[**node as usize];
            let fits = u64::from(len) + u64::from(*groups) <= room;
            if fits {
                (*next, len) = (len, len + *groups);
            }
            fits
        };
        let window;
        (window, rest) = rest.split_at(rest.iter().take_while(fits).count());
        let mut items = context.budget.buffer::<u32>(len as usize, WHAT)?;
        let mut values = context
            .budget
            .buffer::<f64>(if groups.has_values() { len as usize } else { 0 }, WHAT)?;
        let (items, values) = (&mut *items, &mut *values);
        for_each_group(context, groups, |group, block, members| {
            for at in members {
                let next = &mut figures[block.targets[at] as usize][2];
                if *next != ELSEWHERE {
                    items[*next as usize] = group;
                    block.weights.get(at).inspect(|&&value| values[*next as usize] = value);
                    *next += 1;
                }
            }
        })?;
        for &node in window {
            let [groups, neighbours, end, _] = &mut figures[node as usize];
            let own = (*end - *groups) as usize..std::mem::replace(end, ELSEWHERE) as usize;
            in_block += u64::from(*neighbours).min(nodes.len() as u64);
            let is_last = context.apparent(in_block) >= block_edges;
            in_block *= u64::from(!is_last);
            lists.push(&items[own.clone()], values.get(own).unwrap_or_default(), is_last)?;
        }
        context.progress.advance(window.len() as u64);
    }
    lists.close_block().map(|()| lists)
}

/// The members that each group has in a range of places. They rise, and are counted from its start.
pub struct ByGroup {
    pub places: Range<u32>,
    offsets: Buffer<u32>,
    members: Buffer<u32>,
    values: Buffer<f64>,
}

impl ByGroup {
    /// Those of one group, and their values if there are any.
    #[inline]
    pub fn of(&self, group: u32) -> (&[u32], &[f64]) {
        let own = self.offsets[group as usize] as usize..self.offsets[group as usize + 1] as usize;
        (&self.members[own.clone()], self.values.get(own).unwrap_or_default())
    }
}
