//! The pass that decides each edge, leaning against the surplus that its ends have so far.
//!
//! Each decision depends on all before it, so decisions are made by one thread at a time. Reading,
//! scoring and tossing the coins are not.

use super::Balancer;
use super::chance::Chance;
use crate::components::Components;
use crate::context::Unit;
use crate::edge_spill::{Edge, EdgeSpill};
use crate::error::Result;
use crate::mapping::prefetch;
use crate::parallel::{in_order, items, per_thread};
use crate::random::Random;
use crate::sample::score::ScoreReader;
use crate::store::EdgeBlock;

/// How hard a surplus pushes. Much harder makes neighbours' choices lock together.
const STIFFNESS: f64 = 3.0;
/// The push on the number kept is full when that is off by one part in this many.
const SIZE_STIFFNESS: f64 = 500.0;
const LOOKAHEAD: usize = 24;

/// An edge before its decision. It is kept if `margin` exceeds the pushes against it.
#[derive(Clone, Copy)]
struct Toss {
    chance: f64,
    /// The chance less a uniform number.
    margin: f64,
    /// The push for each unit of surplus at the row, and at the target.
    pushes: [f64; 2],
}

/// Samples the store, and returns the kept edges with the components that they form. An edge that
/// was certain to be kept has its weight negated, as a mark for `match_degrees`.
pub(super) fn walk(
    balancer: &Balancer,
    chance: Chance,
    seed: u64,
    pinned: &[(u32, u32)],
) -> Result<(EdgeSpill, Components)> {
    let Balancer { context, scorer, root_degrees, .. } = balancer;
    let (store, nodes) = (scorer.store(), root_degrees.len());
    context.progress.start("sampling", Some(store.graph().edges), Unit::Edges);
    let block_bytes = store.largest_block() * (size_of::<Toss>() + size_of::<Edge>());
    let _memory = context.budget.reserve((block_bytes * context.threads()) as u64, "sampling")?;
    let mut workers = per_thread(context, || Ok((scorer.reader(context)?, Vec::new())))?;
    let mut surpluses = context.budget.buffer(nodes, "balanced sampling")?;
    let mut ledger = Ledger {
        surpluses: &mut surpluses,
        extra_edges: 0.0,
        size_push: (SIZE_STIFFNESS / chance.expected).min(0.5),
        kept: Vec::new(),
    };
    let (mut spill, mut components) = (EdgeSpill::new(context)?, Components::new(context, nodes)?);

    let prepare = |(reader, tosses): &mut (ScoreReader, Vec<Toss>), index| {
        let (block, scores) = reader.read(index)?;
        scores.iter_mut().for_each(|score| *score = chance.of(*score));
        pin(block, pinned, scores);
        toss(block, scores, root_degrees, Random::new(seed, "balanced", index as u64), tosses);
        context.progress.advance(tosses.len() as u64);
        Ok(())
    };
    in_order(
        context,
        &mut workers,
        items(0..store.spans().len()),
        prepare,
        |(reader, tosses), ()| {
            ledger.decide(reader.block(), tosses, root_degrees);
            for edge in &ledger.kept {
                components.join(edge.row, edge.target);
            }
            spill.append(&ledger.kept)
        },
    )?;
    Ok((spill, components))
}

fn pin(block: &EdgeBlock, pinned: &[(u32, u32)], chances: &mut [f64]) {
    for &(row, target) in &pinned[pinned.partition_point(|pin| pin.0 < block.first_row)..] {
        let Some(&[start, end, ..]) = block.offsets.get((row - block.first_row) as usize..) else {
            break;
        };
        if let Ok(place) = block.targets[start as usize..end as usize].binary_search(&target) {
            chances[start as usize + place] = 1.0;
        }
    }
}

fn toss(
    block: &EdgeBlock,
    chances: &[f64],
    root_degrees: &[f64],
    mut coins: Random,
    tosses: &mut Vec<Toss>,
) {
    tosses.clear();
    // Each draw serves two edges: 32 bits tell apart any chances that matter.
    let (mut bits, scale) = (0, 1.0 / (1u64 << 32) as f64);
    for (row, edges) in block.rows() {
        let here = root_degrees[row as usize];
        tosses.extend(edges.map(|edge| {
            if let Some(&ahead) = block.targets.get(edge + LOOKAHEAD) {
                prefetch(root_degrees, ahead as usize);
            }
            let (chance, there) = (chances[edge], root_degrees[block.targets[edge] as usize]);
            let stiffness = chance * (STIFFNESS * chance.min(1.0 - chance)).min(1.0);
            // The end of lower degree has the larger say, as a surplus hurts it more.
            let push = stiffness / ((here + there) * block.weight(edge)).max(f64::MIN_POSITIVE);
            bits = if edge % 2 == 0 { coins.bits() } else { bits >> 32 };
            let coin = (f64::from(bits as u32) + 0.5) * scale;
            Toss { chance, margin: chance - coin, pushes: [push * there, push * here] }
        }));
    }
}

/// What the decisions so far have left owing.
struct Ledger<'a> {
    /// For each node, the weight given to it less the weight of its edges seen.
    surpluses: &'a mut [f64],
    /// The edges kept less the sum of the chances.
    extra_edges: f64,
    size_push: f64,
    /// The kept edges of the last block.
    kept: Vec<Edge>,
}

impl Ledger<'_> {
    fn decide(&mut self, block: &EdgeBlock, tosses: &[Toss], root_degrees: &[f64]) {
        let (surpluses, mut extra_edges) = (&mut *self.surpluses, self.extra_edges);
        self.kept.clear();
        for (row, edges) in block.rows() {
            let (mut here, kept_before) = (surpluses[row as usize], self.kept.len());
            for edge in edges.clone() {
                if let Some(&ahead) = block.targets.get(edge + LOOKAHEAD) {
                    prefetch(surpluses, ahead as usize);
                }
                let (Toss { chance, margin, pushes }, target) = (tosses[edge], block.targets[edge]);
                let there = &mut surpluses[target as usize];
                let on_size = chance * (1.0 - chance) * self.size_push * extra_edges;
                let mut change = -block.weight(edge);
                extra_edges -= chance;
                // A push that could go further one way than the other would bias the edges
                // with the smallest weights, which are pushed the hardest.
                let room = chance.min(1.0 - chance);
                let on_degrees = (pushes[0] * here + pushes[1] * *there).max(-room).min(room);
                if margin - on_size > on_degrees {
                    let weight = block.weight(edge) / chance;
                    let marked = if chance == 1.0 { -weight } else { weight };
                    self.kept.push(Edge { row, target, weight: marked });
                    change += weight;
                    extra_edges += 1.0;
                }
                here += change;
                *there += change;
            }
            // A node that has lost most of its weight may end up cut off, or with only certain
            // edges, which cannot be scaled. Keeping its closest call now counts towards the size.
            let in_row = &self.kept[kept_before..];
            let dropped = |&edge: &usize| {
                in_row.binary_search_by_key(&block.targets[edge], |kept| kept.target).is_err()
            };
            if -2.0 * here > root_degrees[row as usize] * root_degrees[row as usize]
                && let Some(edge) = edges
                    .filter(dropped)
                    .max_by(|&one, &other| tosses[one].margin.total_cmp(&tosses[other].margin))
                && tosses[edge].chance > 0.0
            {
                let (target, weight) = (block.targets[edge], -here);
                self.kept.push(Edge { row, target, weight });
                surpluses[target as usize] += weight;
                (here, extra_edges) = (0.0, extra_edges + 1.0);
            }
            surpluses[row as usize] = here;
        }
        self.extra_edges = extra_edges;
    }
}
