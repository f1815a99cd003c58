//! The pass that decides each edge, leaning against the surplus that its ends have so far.
//!
//! A decision depends on the earlier ones at both its ends. So the targets are cut into ranges,
//! each a stage of a pipeline that the blocks go through in order. A row's targets rise and lie
//! below it, so every node still meets its edges in store order, on any number of threads.

use super::Balancer;
use super::chance::Chance;
use super::terms::{Terms, least};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::runtime::mapping::{FAR_AHEAD, as_atomic_u32, prefetch_far};
use crate::runtime::parallel::{in_stages, items, lock, per_thread};
use crate::runtime::progress::Unit;
use crate::store::{EdgeBlock, Store};
use crate::structures::components::Joiner;
use crate::structures::edge_spill::{Edge, EdgeSpill};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The push on the number kept is full when that is off by one part in this many.
const SIZE_STIFFNESS: f64 = 500.0;
/// A node that is due no more edges than this gets its due to within one. Otherwise a few among
/// millions would be left with one or two very heavy edges, and set the error.
const FEW_EDGES: f32 = 8.0;
/// That leaves the targets less say, which in a smaller graph costs more than it gains.
const MANY_NODES: u64 = 1 << 16;
/// The share of its degree that a node may lack at the end of its row. It is below a half, which
/// is what a node of degree 2 lacks if it keeps only a fixed edge.
const LARGEST_DEFICIT: f32 = 0.45;
const MOST_STAGES: usize = 16;
/// A graph gets a stage for every so many of its blocks.
const STAGE_BLOCKS: usize = 256;

/// The first target past each stage, such that the stages have about as many edges.
pub(super) fn stage_ends(store: &Store) -> Result<Vec<u32>> {
    let stages = (store.spans().len() / STAGE_BLOCKS).clamp(1, MOST_STAGES);
    // If edges join nodes at random, those that hold a share c of all ends are the target of
    // 1 − (1 − c)² of the edges.
    let ends_before = |stage: usize| {
        (1.0 - (1.0 - stage as f64 / stages as f64).sqrt()) * 2.0 * store.graph().edges as f64
    };
    let (mut stage_ends, mut node, mut ends, mut next) = (Vec::new(), 0, 0, ends_before(1) as u64);
    store.scan_degrees(|degrees| {
        for &degree in degrees {
            (node, ends) = (node + 1, ends + u64::from(degree));
            if ends > next {
                stage_ends.push(node);
                next = ends_before(stage_ends.len() + 1) as u64;
            }
        }
    })?;
    stage_ends.push(u32::MAX);
    Ok(stage_ends)
}

/// Samples the store, and shows `joiner` the edges kept. An edge whose weight must stay as it is
/// has it negated, as a mark for `match_degrees`.
pub(super) fn walk(
    balancer: &Balancer,
    chance: Chance,
    (seed, pinned): (u64, &[(u32, u32)]),
    joiner: Option<Joiner>,
) -> Result<EdgeSpill> {
    let Balancer { context, scorer, degrees, stage_ends, .. } = balancer;
    let store = scorer.store();
    context.progress.start("sampling", Some(store.graph().edges), Unit::Edges);
    let edge_bytes = Terms::BYTES_PER_EDGE + size_of::<Segment>() + 4 + size_of::<Edge>();
    let block_bytes = store.largest_block() * edge_bytes * context.threads();
    let _memory = context.budget.reserve(block_bytes as u64, "sampling")?;
    let mut workers = per_thread(context, || Ok((scorer.reader(context)?, Decisions::default())))?;
    let mut surpluses = context.budget.buffer(degrees.values.len(), "balanced sampling")?;
    let walker = Walker {
        balancer,
        surpluses: as_atomic_u32(&mut surpluses),
        size_push: (SIZE_STIFFNESS * stage_ends.len() as f64 / chance.expected).min(0.5),
    };
    // For each stage, the edges kept less the sum of the chances.
    let extra_edges: Vec<_> = stage_ends.iter().map(|_| Mutex::new(0.0)).collect();
    let few_edges = if store.graph().nodes > MANY_NODES { FEW_EDGES } else { 0.0 };
    let mut spill = EdgeSpill::new(context)?;
    let blocks = items(0..store.spans().len());

    spill.append_in_parallel(|appender| {
        in_stages(
            context,
            &mut workers,
            stage_ends.len() + 1,
            blocks,
            |(reader, decisions), index, stages| {
                let (block, scores) = reader.read(index)?;
                let random = Random::new(seed, "balanced", index as u64);
                decisions.terms.prepare(balancer, (block, scores), chance, pinned, random);
                decisions.cut_into_segments(block, stage_ends);
                decisions.find_sparse_rows(block, few_edges);
                for (stage, extra_edges) in extra_edges.iter().enumerate() {
                    stages.next(|| {
                        walker.decide((block, scores), stage, decisions, &mut lock(extra_edges));
                        Ok(())
                    })?;
                }
                let kept = decisions.kept(balancer, block, scores);
                if let Some(joiner) = joiner {
                    joiner.join_all(kept);
                }
                context.progress.advance(scores.len() as u64);
                appender.append(stages, kept)
            },
        )
    })?;
    Ok(spill)
}

/// The edges of one row that belong to one stage.
struct Segment {
    row: u32,
    edges: Range<u32>,
}

/// What a thread keeps for its block.
#[derive(Default)]
struct Decisions {
    terms: Terms,
    segments: [Vec<Segment>; MOST_STAGES],
    /// The factor on each edge's weight, which is zero if it is dropped.
    factors: Vec<f32>,
    /// For each row that is due few edges, the sum of the chances so far less the edges kept.
    owed: Vec<Option<f32>>,
    kept: Vec<Edge>,
}

impl Decisions {
    fn cut_into_segments(&mut self, block: &EdgeBlock, stage_ends: &[u32]) {
        self.factors.clear();
        self.factors.resize(block.targets.len(), 0.0);
        self.segments.iter_mut().for_each(Vec::clear);
        for (row, mut edges) in block.rows() {
            while let Some(&first) = block.targets[edges.clone()].first() {
                let stage = stage_ends.iter().filter(|&&end| end <= first).count();
                let len = block.targets[edges.clone()]
                    .partition_point(|&target| target < stage_ends[stage]);
                self.segments[stage]
                    .push(Segment { row, edges: edges.start as u32..(edges.start + len) as u32 });
                edges.start += len;
            }
        }
    }

    /// Marks the rows whose nodes are due no more than `few` edges, to judge by the row.
    fn find_sparse_rows(&mut self, block: &EdgeBlock, few: f32) {
        let Terms { chances, shares: [shares, _], .. } = &self.terms;
        let is_sparse = |edges: Range<usize>| {
            let add = |sum: f32, chance: &f32| Some(sum + chance).filter(|&sum| sum <= few);
            let due = chances[edges.clone()].iter().try_fold(0.0, add);
            due.is_some_and(|due| due <= few * shares[edges].iter().sum::<f32>())
        };
        self.owed.clear();
        self.owed.extend(block.rows().map(|(_, edges)| is_sparse(edges).then_some(0.0)));
    }

    fn kept(&mut self, balancer: &Balancer, block: &EdgeBlock, scores: &[f64]) -> &[Edge] {
        // Until the weights go in, `target` holds the edge's index. This way needs no branch.
        self.kept.resize(block.targets.len() + 1, bytemuck::Zeroable::zeroed());
        let mut len = 0;
        for (row, edges) in block.rows() {
            for edge in edges {
                (self.kept[len].row, self.kept[len].target) = (row, edge as u32);
                len += usize::from(self.factors[edge] > 0.0);
            }
        }
        let Terms { chances, shares: [here, there], .. } = &self.terms;
        for kept in &mut self.kept[..len] {
            let edge = kept.target as usize;
            let is_fixed = chances[edge] == 1.0
                || !block.weights.is_empty()
                    && balancer.is_light((here[edge] + there[edge]).into(), scores[edge]);
            let factor = if is_fixed { -self.factors[edge] } else { self.factors[edge] };
            (kept.target, kept.weight) =
                (block.targets[edge], block.weight(edge) * f64::from(factor));
        }
        &self.kept[..len]
    }
}

struct Walker<'a> {
    balancer: &'a Balancer<'a>,
    /// For each node, the weight given to it less that of its edges seen, over its degree. They are
    /// the bits of floats, and the stages keep any two threads from using the same one at once.
    surpluses: &'a [AtomicU32],
    size_push: f64,
}

impl Walker<'_> {
    #[inline(always)]
    fn surplus(&self, node: u32) -> f32 {
        f32::from_bits(self.surpluses[node as usize].load(Relaxed))
    }

    #[inline(always)]
    fn set_surplus(&self, node: u32, surplus: f32) {
        self.surpluses[node as usize].store(surplus.to_bits(), Relaxed);
    }

    fn decide(
        &self,
        (block, scores): (&EdgeBlock, &[f64]),
        stage: usize,
        decisions: &mut Decisions,
        extra_edges: &mut f32,
    ) {
        let Decisions { terms, segments, factors, owed, .. } = decisions;
        let (targets, len) = (&block.targets[..], block.targets.len());
        let [chances, coins, rooms] =
            [&terms.chances, &terms.coins, &terms.rooms].map(|of| &of[..len]);
        let [shares, pushes] =
            [&terms.shares, &terms.pushes].map(|pair| pair.each_ref().map(|of| &of[..len]));
        let (mut extra, size_push) = (*extra_edges, self.size_push as f32);
        for &Segment { row, ref edges } in &segments[stage] {
            let (mut here, end) = (self.surplus(row), len.min(edges.end as usize));
            let index = (row - block.first_row) as usize;
            let (mut in_row, strict) = owed[index].map_or((0.0, 0.0), |owed| (owed, 1.0));
            for edge in edges.start as usize..end {
                if let Some(&ahead) = targets.get(edge + FAR_AHEAD) {
                    prefetch_far(self.surpluses, ahead as usize);
                }
                let (chance, room, there) =
                    (chances[edge], rooms[edge], self.surplus(targets[edge]));
                let on_size = chance * (1.0 - chance) * size_push * extra;
                let on_degrees =
                    -least(-least(pushes[0][edge] * here + pushes[1][edge] * there, room), room);
                let pushed = -least(-least(chance - on_size - on_degrees, 1.0), 0.0);
                // Chromy's rule keeps the edge with that chance, and `in_row` between −1 and 1.
                let is_kept = coins[edge] * (1.0 - in_row.abs()) < pushed + least(in_row, 0.0);
                let mut change = -1.0;
                (extra, in_row) = (extra - chance, in_row + strict * pushed);
                if is_kept || chance == 1.0 {
                    factors[edge] = least(1.0 / chance, self.balancer.largest_factor(scores[edge]));
                    change += factors[edge];
                    (extra, in_row) = (extra + 1.0, in_row - strict);
                }
                here += change * shares[0][edge];
                self.set_surplus(targets[edge], there + change * shares[1][edge]);
            }
            owed[index] = owed[index].and(Some(in_row));
            // A node that has lost much of its weight may end up cut off, or with only fixed edges.
            // Keeping its closest call now counts towards the size.
            if here < -LARGEST_DEFICIT
                && edges.end == block.offsets[index + 1]
                && let Some(edge) = (block.offsets[index] as usize..end)
                    .filter(|&edge| factors[edge] == 0.0 && chances[edge] > 0.0)
                    .max_by(|&one, &other| {
                        (chances[one] / coins[one]).total_cmp(&(chances[other] / coins[other]))
                    })
            {
                factors[edge] = (-here / shares[0][edge])
                    .clamp(1.0, self.balancer.largest_factor(scores[edge]));
                (here, extra) = (here + factors[edge] * shares[0][edge], extra + 1.0);
                // An earlier stage has moved on, and does without the news.
                if edge >= edges.start as usize {
                    self.set_surplus(
                        targets[edge],
                        self.surplus(targets[edge]) + factors[edge] * shares[1][edge],
                    );
                }
            }
            self.set_surplus(row, here);
        }
        *extra_edges = extra;
    }
}
