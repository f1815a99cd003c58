//! Each node's best edges, by one external sort of the edges that could be among them.
//!
//! A node's edges lie in its own row, and scattered over the later ones. The k-th best of its own row
//! is a cutoff for all the others, so few of those reach the sort. No list is ever held whole.

use super::graph::WHAT;
use super::ranked::{edge_of, merit, ranked};
use super::ranking::{Ranking, tie};
use crate::base::error::Result;
use crate::graph::edge_spill::{CHUNK_BYTES, EdgeSpill};
use crate::graph::{Edge, EdgeBlock, EdgeSource};
use crate::runtime::context::Context;
use crate::runtime::mapping::{as_atomic_u64, prefetch_far};
use crate::runtime::parallel::{Stages, in_stages, items};
use crate::runtime::progress::Unit;
use crate::sort::{Feeder, Keyed, Sorter, Valued, flush, halves, pair};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How many of its edges a node lists, which is at least 1.
pub type Quota<'a> = dyn Fn(u32) -> u32 + Sync + 'a;

/// What a thread knows of the edges of one block.
#[derive(Default)]
struct Scratch {
    figures: Vec<f64>,
    keys: Vec<u64>,
    passing: Vec<Keyed>,
}

impl Scratch {
    const BYTES_PER_EDGE: usize = 16 + 2 * size_of::<Keyed>();

    /// Lists the arcs of `block` that pass the cutoff of the node that they leave. Most fail by their
    /// figure alone, and need no tie-breaker.
    fn filter(
        &mut self,
        ranking: &Ranking,
        block: &EdgeBlock,
        quota: &Quota,
        cutoffs: &[AtomicU64],
    ) {
        let Self { figures, keys, passing } = self;
        ranking.figures(block, figures);
        passing.clear();
        let hashes = &*ranking.hashes;
        let cutoff_of = |node: u32| cutoffs.get(node as usize).map_or(0, |it| it.load(Relaxed));
        for (row, edges) in block.rows().filter(|(_, edges)| !edges.is_empty()) {
            let (own, targets) = (&figures[edges.clone()], &block.targets[edges.clone()]);
            let tie_of = |at: usize| tie(hashes[row as usize], hashes[targets[at] as usize]);
            let (mut cutoff, quota) = (cutoff_of(row), quota(row) as usize);
            if quota <= own.len() {
                let least = if own.is_sorted_by(|a, b| a >= b) {
                    own[quota - 1]
                } else {
                    f64::from_bits(highest(own.iter().map(|it| it.to_bits()), quota, keys))
                };
                let best = (0..own.len()).filter(|&at| own[at] >= least);
                cutoff =
                    cutoff.max(highest(best.map(|at| merit(own[at], tie_of(at))), quota, keys));
                // A thread that sees it too late only passes more arcs.
                cutoffs.get(row as usize).inspect(|it| it.store(cutoff, Relaxed));
            }
            for (at, (&target, &figure)) in targets.iter().zip(own).enumerate() {
                prefetch_far(cutoffs, block.target_ahead(edges.start + at));
                let mut offer = |row, target, figure, cutoff| {
                    if merit(figure, u32::MAX) >= cutoff && merit(figure, tie_of(at)) >= cutoff {
                        let arc = Edge { row, target, weight: block.weight(edges.start + at) };
                        passing.push(ranked(row, figure, tie_of(at), arc));
                    }
                };
                offer(row, target, figure, cutoff);
                offer(target, row, ranking.seen_from_target(row, figure), cutoff_of(target));
            }
        }
    }
}

/// The `rank`-th highest of `keys`, counted from 1.
#[inline]
fn highest(keys: impl Iterator<Item = u64>, rank: usize, room: &mut Vec<u64>) -> u64 {
    room.clear();
    room.extend(keys);
    let lower = room.len() - rank;
    *room.select_nth_unstable(lower).1
}

/// The arcs from each node to its best neighbours, by node and then best first. Those lighter than
/// `min_weight` are left out, which suits only a ranking by weight or a plain graph.
pub fn best_neighbours(ranking: &Ranking, quota: &Quota, min_weight: f64) -> Result<EdgeSpill> {
    let &Ranking { context, graph, measure, .. } = ranking;
    // The first nodes have the most edges, so they get the cutoffs if not all can.
    let affordable = graph.nodes().min(context.budget.available() as usize / 4 / size_of::<u64>());
    let mut cutoffs = context.budget.buffer(affordable, WHAT)?;
    let (shared, sorter) = (as_atomic_u64(&mut cutoffs), Sorter::new(context)?);
    graph.for_each_part(
        context,
        "finding the best neighbours",
        measure.columns(),
        &mut |part| {
            let _lists = graph.reserve_lists(context, Scratch::BYTES_PER_EDGE)?;
            let feeders = sorter.feeders_in_half(context)?.into_iter();
            let mut workers: Vec<_> = feeders.map(|feeder| (feeder, Scratch::default())).collect();
            part.for_each(context, &mut workers, |(feeder, scratch), block| {
                scratch.filter(ranking, block, quota, shared);
                feeder.extend(
                    scratch.passing.iter().copied().filter(|arc| edge_of(arc).weight >= min_weight),
                )
            })?;
            flush(context, workers.into_iter().map(|(feeder, _)| feeder).collect())
        },
    )?;
    drop(cutoffs);
    cut_lists(context, sorter, quota)
}

/// The first `quota` arcs of each list in `sorter`.
pub fn cut_lists(context: &Context, sorter: Sorter<Keyed>, quota: &Quota) -> Result<EdgeSpill> {
    context.progress.start("sorting the neighbours", Some(sorter.records()), Unit::Edges);
    let (mut arcs, mut node, mut left) = (EdgeSpill::new(context)?, None, 0);
    sorter.merge(context, context.budget.available(), |records| {
        context.progress.advance(records.len() as u64);
        arcs.extend(records.iter().map(edge_of).filter(|arc| {
            if node.replace(arc.row) != Some(arc.row) {
                left = quota(arc.row);
            }
            left.checked_sub(1).map(|rest| left = rest).is_some()
        }))
    })?;
    Ok(arcs)
}

/// Sorts `arcs` into one record for each edge, in store order. The halves of its count are its
/// ranks at its row and at its target, from 1, or 0 where that end does not list it.
pub fn join_ends(context: &Context, arcs: &EdgeSpill) -> Result<Sorter<Valued>> {
    context.progress.start("joining the two ends", Some(arcs.edges()), Unit::Edges);
    let _lists = context.budget.reserve(CHUNK_BYTES * context.threads() as u64, WHAT)?;
    let sorter = Sorter::new(context)?;
    let feeders = sorter.feeders_in_half(context)?.into_iter();
    let mut workers: Vec<_> = feeders.map(|feeder| (feeder, Vec::new())).collect();
    // The last list so far, and its length. Each chunk learns how much of its first list came before.
    let mut last = (0, 0);
    let stages = Stages::<(Feeder<Valued>, Vec<Edge>), u32>::new()
        .then_in_order(|(_, arcs), before| {
            let (first_node, last_node) = (arcs[0].row, arcs[arcs.len() - 1].row);
            *before = if first_node == last.0 { last.1 } else { 0 };
            let here = arcs.iter().rev().take_while(|arc| arc.row == last_node).count();
            last = (last_node, here as u32 + if first_node == last_node { *before } else { 0 });
            Ok(())
        })
        .then(|(feeder, arcs), &mut before| {
            context.progress.advance(arcs.len() as u64);
            let (mut node, mut rank) = (arcs[0].row, before);
            // The sort adds up the counts of equal records.
            feeder.extend(arcs.iter().map(|&Edge { row, target, weight }| {
                rank = if std::mem::replace(&mut node, row) == row { rank + 1 } else { 1 };
                let count = if row > target { pair(rank, 0) } else { pair(0, rank) };
                Valued { key: pair(row.max(target), row.min(target)), value: weight, count }
            }))
        });
    let read = |(_, list): &mut (_, Vec<Edge>), chunk| arcs.read(chunk, list).map(|()| 0);
    in_stages(context, &mut workers, items(0..arcs.chunks()), read, stages)?;
    flush(context, workers.into_iter().map(|(feeder, _)| feeder).collect())?;
    Ok(sorter)
}

/// The edges that `arcs` list from either end, or only from both if `is_mutual`.
pub fn undirected(context: &Context, arcs: &EdgeSpill, is_mutual: bool) -> Result<EdgeSpill> {
    let mut edges = EdgeSpill::new(context)?;
    let is_kept = |record: &&Valued| !is_mutual || matches!(halves(record.count), (1.., 1..));
    join_ends(context, arcs)?.merge(context, context.budget.available(), |records| {
        edges.extend(records.iter().filter(is_kept).map(Edge::of_record))
    })?;
    Ok(edges)
}

/// Adds each of `edges`, in their order, to the end of the lists of both its ends.
pub fn append_to_lists(
    context: &Context,
    arcs: &EdgeSpill,
    edges: &EdgeSpill,
) -> Result<EdgeSpill> {
    let sorter = Sorter::new(context)?;
    // Earlier chunks score higher, and within a chunk earlier places win the tie.
    for (source, later, copies) in [(arcs, edges.blocks(), 1), (edges, 0, 2)] {
        sorter.fill(
            context,
            source.blocks(),
            || Ok(Vec::new()),
            |list, chunk, feeder| {
                source.read(chunk as u64, list)?;
                let score = (later + source.blocks() - chunk) as f64;
                feeder.extend((0u32..).zip(&*list).flat_map(|(place, &arc)| {
                    let both = [arc, Edge { row: arc.target, target: arc.row, ..arc }].into_iter();
                    both.take(copies).map(move |arc| ranked(arc.row, score, !place, arc))
                }))
            },
        )?;
    }
    cut_lists(context, sorter, &|_| u32::MAX)
}
