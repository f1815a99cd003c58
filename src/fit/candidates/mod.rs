//! A few dozen random pairs for each node of a projection, which approximate it closely enough to stand in
//! for its edges while a sample is drawn. No measurement rests on them.

mod draw;
mod rows;

pub use rows::Candidates;

use crate::base::error::Result;
use crate::base::random::Random;
use crate::graph::components::Components;
use crate::graph::edge_spill::{CHUNK_BYTES, EdgeSpill};
use crate::graph::{Adjacency, Columns, Edge, EdgeBlock, EdgeSource};
use crate::linalg::eigen::probes;
use crate::runtime::context::Context;
use crate::runtime::durable::require_disk;
use crate::runtime::mapping::{FAR_AHEAD, prefetch_far};
use crate::runtime::progress::Unit;
use crate::score::InverseDegrees;
use crate::select::match_degrees;
use crate::sort::folding::fold_open;
use crate::sort::{Sorter, Valued};
use crate::verify::Verifier;
use draw::{Drawer, Resistances};

const WHAT: &str = "the candidates";
/// What a draw takes in the sort, and then with its support.
const DISK_BYTES_PER_DRAW: f64 = 36.0;
/// An edge whose leverage is this many times its share of its ends' degrees is there for a cut.
const CUT_FACTOR: f64 = 8.0;

/// Draws about `rate` pairs for each node, and more across thin cuts. They hold the `pins`, which come
/// with their true weights, and connect what the projection does.
pub fn draw_candidates(
    verifier: &Verifier,
    degrees: &InverseDegrees,
    rate: f64,
    seed: u64,
    pins: Option<&EdgeSpill>,
) -> Result<Candidates> {
    let prepared = &verifier.prepared;
    let (context, star, nodes) = (prepared.context, prepared.graph, prepared.basis.nodes());
    let bytes = DISK_BYTES_PER_DRAW * rate * prepared.rank() as f64;
    require_disk(context.scratch_dir(), bytes as u64, "drawing pairs of the projection")?;
    let probes = probes(prepared, &*verifier.laplacian, seed)?;
    let estimates = &Resistances { degrees, probes: &probes };

    context.progress.start("drawing pairs", Some(star.edge_count()), Unit::Edges);
    let (sorter, mut pieces) = (Sorter::new(context)?, Components::new(context, nodes)?);
    let joiner = pieces.joiner();
    let worker = || {
        let memory = context
            .budget
            .reserve((Drawer::BYTES_PER_MEMBER * star.largest_block()) as u64, WHAT)?;
        Ok((star.row_reader(context, Columns::Weights)?, Drawer::default(), memory))
    };
    sorter.fill(context, star.blocks(), worker, |(reader, drawer, _), index, feeder| {
        let block = reader.read(index)?;
        context.progress.advance(block.targets.len() as u64);
        drawer.draw(block, estimates, rate, Random::new(seed, "candidates", index as u64), |edge| {
            joiner.join(edge.row, edge.target);
            feeder.extend([edge.record()].into_iter())
        })
    })?;
    if let Some(pins) = pins {
        sorter.fill(
            context,
            pins.blocks(),
            || Ok(Vec::new()),
            |edges, chunk, feeder| {
                pins.read(chunk as u64, edges)?;
                feeder.extend(edges.iter().map(|&pin| Edge { weight: -pin.weight, ..pin }.record()))
            },
        )?;
    }
    if nodes as u64 - pieces.count() < prepared.rank() {
        connect(context, star, pieces, &sorter)?;
    }

    let mut candidates = Candidates::new(context, merge(context, sorter)?, nodes as u32)?;
    score(context, &mut candidates, estimates)?;
    drop(probes);
    match_degrees(context, None, degrees, &mut candidates.edges)?;
    Ok(candidates)
}

/// Joins each member that is still apart to the heaviest of its group, at the group's weight for the pair.
fn connect(
    context: &Context,
    star: &dyn Adjacency,
    mut pieces: Components,
    sorter: &Sorter<Valued>,
) -> Result<()> {
    let joiner = pieces.joiner();
    sorter.fill(
        context,
        1,
        || star.row_reader(context, Columns::Weights),
        |reader, _, feeder| {
            (0..star.blocks()).try_for_each(|index| {
                context.check_cancelled()?;
                let block = reader.read(index)?;
                block.rows().try_for_each(|(_, own)| {
                    let (members, weights) = (&block.targets[own.clone()], &block.weights[own]);
                    let heaviest = (0..members.len())
                        .fold(0, |best, at| if weights[at] > weights[best] { at } else { best });
                    let (anchor, share) =
                        (members[heaviest], weights[heaviest] / weights.iter().sum::<f64>());
                    let apart = members
                        .iter()
                        .zip(weights)
                        .filter(|(member, _)| joiner.join(**member, anchor));
                    feeder.extend(apart.map(|(&member, weight)| {
                        Edge {
                            row: member.max(anchor),
                            target: member.min(anchor),
                            weight: weight * share,
                        }
                        .record()
                    }))
                })
            })
        },
    )
}

/// The draws of a pair add up. A pin is negative, so it sorts after them, and replaces them.
fn merge(context: &Context, sorter: Sorter<Valued>) -> Result<EdgeSpill> {
    context.progress.start("sorting the pairs", Some(sorter.records()), Unit::Edges);
    let (mut edges, mut open) = (EdgeSpill::new(context)?, None);
    let add = |so_far: Option<Valued>, next: Valued| {
        let before = so_far.filter(|_| next.value > 0.0).map_or(0.0, |sum| sum.value);
        Ok(Valued { value: before + next.value * next.count as f64, ..next })
    };
    sorter.merge(context, context.budget.available(), |records| {
        context.progress.advance(records.len() as u64);
        edges.extend(fold_open(records, &mut open, add)?.iter().map(Edge::of_record))
    })?;
    edges.extend(open.iter().map(Edge::of_record)).map(|()| edges)
}

/// Gives each edge the support that stands for its leverage. Those of cuts get their weights negated, so
/// that matching the degrees leaves them alone.
fn score(context: &Context, candidates: &mut Candidates, estimates: &Resistances) -> Result<()> {
    context.progress.start("scoring the pairs", Some(candidates.edge_count()), Unit::Edges);
    let _lists = context.budget.reserve(2 * CHUNK_BYTES * context.threads() as u64, WHAT)?;
    let supports = &candidates.supports;
    candidates.edges.rewrite_at(context, |first, edges| {
        let mut list = Vec::with_capacity(edges.len());
        for at in 0..edges.len() {
            prefetch_far(
                estimates.probes,
                edges.get(at + FAR_AHEAD).map_or(0, |edge| edge.target as usize),
            );
            let edge = &mut edges[at];
            let leverage = estimates.leverage(edge);
            let [one, other] = [edge.row, edge.target]
                .map(|node| estimates.degrees.share(node, edge.weight.abs()));
            if leverage > CUT_FACTOR * (one + other) {
                edge.weight = -edge.weight.abs();
            }
            list.push((EdgeBlock::SUPPORT_UNIT * (1.0 / leverage - 1.0)) as u64);
        }
        context.progress.advance(edges.len() as u64);
        supports.write(first, &list)
    })
}
