//! One thread's search for the best neighbours of a block of rows, within one range of places.

use super::best::{Best, Candidate};
use super::columns::{Columns, STRIDE};
use super::largest::Largest;
use crate::backbone::graph::WHAT;
use crate::backbone::ranking::tie;
use crate::base::error::Result;
use crate::base::widest::vectorised;
use crate::graph::{Edge, EdgeBlock};
use crate::linalg::vector::Real;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use std::ops::Range;

/// A row scans all its sums if its shorter groups have a member for each this many places.
const SCAN_PARTS: usize = 8;

pub struct Search<'a, R> {
    columns: &'a Columns<'a, R>,
    lists: EdgeBlock,
    /// For each place, the terms of the row so far. They are zero between rows.
    sums: Buffer<R>,
    reached: Buffer<u32>,
    largest: Largest<R>,
    best: Best,
    /// Those of the last block.
    pub arcs: Vec<Edge>,
}

/// The node whose row it is.
#[derive(Clone, Copy)]
struct Row {
    /// Its place within the range. It may lie outside.
    place: u32,
    norm: f64,
    hash: u32,
}

impl<'a, R: Real> Search<'a, R> {
    pub const PLACE_BYTES: u64 = (2 * size_of::<R>() + 4 + Largest::<R>::MEMBER_BYTES) as u64;

    pub fn new(
        context: &Context,
        columns: &'a Columns<'a, R>,
        count: u32,
        min_weight: f64,
    ) -> Result<Self> {
        Ok(Self {
            columns,
            lists: EdgeBlock::default(),
            sums: context.budget.buffer(columns.needs.len(), WHAT)?,
            reached: context.budget.buffer(columns.nodes.len() + 1, WHAT)?,
            largest: Largest::new(context, columns)?,
            best: Best::new(count, min_weight),
            arcs: Vec::new(),
        })
    }

    /// Replaces the arcs with those of `block`.
    pub fn find(&mut self, block: usize) -> Result<()> {
        let (columns, mut lists) = (self.columns, std::mem::take(&mut self.lists));
        columns.index.lists.read(block, &mut lists)?;
        self.arcs.clear();
        for (place, groups) in lists.rows().filter(|(_, groups)| !groups.is_empty()) {
            let node = columns.index.nodes[place as usize];
            let row = Row {
                place: place.wrapping_sub(columns.by_group.places.start),
                norm: columns.projection.norm(node),
                hash: columns.node_hashes[node as usize],
            };
            // A row's groups rise, so its largest is the first.
            let shorter = lists.targets[groups.start + 1..groups.end].iter();
            if SCAN_PARTS * shorter.map(|&group| columns.by_group.of(group).0.len()).sum::<usize>()
                >= columns.nodes.len()
            {
                vectorised!(self.scan_row(row, &lists, groups));
            } else {
                vectorised!(self.walk_row(row, &lists, groups));
            }
            self.arcs.extend(self.best.take().map(|it| Edge {
                row: node,
                target: it.node(),
                weight: it.weight(),
            }));
        }
        self.lists = lists;
        Ok(())
    }

    #[inline(always)]
    fn walk_row(&mut self, row: Row, lists: &EdgeBlock, groups: Range<usize>) {
        let (columns, sums, reached) = (self.columns, &mut *self.sums, &mut *self.reached);
        let (zero, mut len) = (R::of(0.0), 0);
        for at in (groups.start + 1..groups.end).rev() {
            for_each_term(
                columns,
                lists,
                at,
                #[inline(always)]
                |member, term| {
                    let sum = &mut sums[member as usize];
                    reached[len] = member;
                    len += usize::from(*sum == zero);
                    *sum = *sum + term;
                },
            );
        }
        let (group, own) = (lists.targets[groups.start], lists.weight(groups.start));
        let factor = columns.projection.group_factor(columns.index.sizes[group as usize]);
        self.largest.switch_to(columns, group);
        let alone = |member: u32| sums[member as usize] == zero && member != row.place;
        self.largest.offer(
            columns,
            (row.norm, row.hash),
            |value| own * value * factor,
            alone,
            &mut self.best,
        );
        if len == 0 {
            return;
        }
        self.best.tighten();
        let (values, needs, own, factor) =
            (&*self.largest.values, &*columns.needs, R::of(own), R::of(factor));
        let mut bound = columns.bound(self.best.cutoff.weight(), row.norm);
        for &member in &reached[..len] {
            let at = member as usize;
            let sum = std::mem::replace(&mut sums[at], zero) + own * values[at] * factor;
            if bound.admits(sum, needs[at]) && offer(columns, row, at, sum, &mut self.best) {
                bound = columns.bound(self.best.cutoff.weight(), row.norm);
            }
        }
    }

    #[inline(always)]
    fn scan_row(&mut self, row: Row, lists: &EdgeBlock, groups: Range<usize>) {
        let (columns, sums) = (self.columns, &mut *self.sums);
        let mut end = 0;
        for at in groups.rev() {
            let group = lists.targets[at];
            let members = columns.by_group.of(group).0;
            end = end.max(members.last().map_or(0, |&last| last as usize + 1));
            let Some(dense) = columns.dense(group) else {
                for_each_term(
                    columns,
                    lists,
                    at,
                    #[inline(always)]
                    |member, term| sums[member as usize] = sums[member as usize] + term,
                );
                continue;
            };
            let factor =
                R::of(columns.projection.group_factor(columns.index.sizes[group as usize]));
            for (sum, &is_member) in sums[members[0] as usize..].iter_mut().zip(dense) {
                *sum = *sum + if is_member != 0 { factor } else { R::of(0.0) };
            }
        }
        let mut bound = columns.bound(self.best.cutoff.weight(), row.norm);
        let strides =
            sums.as_chunks_mut::<STRIDE>().0.iter_mut().zip(columns.needs.as_chunks::<STRIDE>().0);
        for (first, (sums, needs)) in (0..end).step_by(STRIDE).zip(strides) {
            let mut passing = 0u32;
            for at in 0..STRIDE {
                passing |= u32::from(bound.admits(sums[at], needs[at])) << at;
            }
            while passing != 0 {
                let at = passing.trailing_zeros() as usize;
                if offer(columns, row, first + at, sums[at], &mut self.best) {
                    bound = columns.bound(self.best.cutoff.weight(), row.norm);
                }
                passing &= passing - 1;
            }
            *sums = [R::of(0.0); STRIDE];
        }
    }
}

/// Shows `visit` each member of the group at `at` of `lists`, with its term.
#[inline(always)]
fn for_each_term<R: Real>(
    columns: &Columns<R>,
    lists: &EdgeBlock,
    at: usize,
    mut visit: impl FnMut(u32, R),
) {
    let (group, own) = (lists.targets[at], lists.weight(at));
    let factor = columns.projection.group_factor(columns.index.sizes[group as usize]);
    match columns.by_group.of(group) {
        (members, []) => members.iter().for_each(|&member| visit(member, R::of(factor))),
        (members, values) => members
            .iter()
            .zip(values)
            .for_each(|(&member, value)| visit(member, R::of(own * value * factor))),
    }
}

/// Says whether that raised the cutoff.
#[inline(always)]
fn offer<R: Real>(columns: &Columns<R>, row: Row, place: usize, sum: R, best: &mut Best) -> bool {
    let weight = columns.projection.weight(sum.into(), [row.norm, columns.norms[place]]);
    place != row.place as usize
        && best.offer(Candidate::new(
            weight,
            tie(row.hash, columns.hashes[place]),
            columns.nodes[place],
        ))
}
