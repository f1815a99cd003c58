//! The pass that decides each edge. It lowers an edge's probability if its ends already have more
//! weight than they are owed, and raises it if they have less, as a self-balancing walk does.

use super::Balancer;
use super::probability::{KeepProbability, least};
use super::stages::{EdgesByStage, StagedEdge};
use super::terms::Terms;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::graph::components::Joiner;
use crate::graph::edge_spill::EdgeSpill;
use crate::graph::{Edge, EdgeBlock};
use crate::runtime::budget::Reservation;
use crate::runtime::mapping::{as_atomic_u32, prefetch_far};
use crate::runtime::parallel::{Stages, in_stages, items, with_spares};
use crate::runtime::progress::Unit;
use crate::score::{DegreeKind, ScoreReader};
use std::ops::Range;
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
/// The same with effective weighted degrees. A deficit can then have any size, so among many nodes some
/// always come close to the limit.
const LARGEST_WEIGHTED_DEFICIT: f32 = 0.3;
/// An edge is then also kept, at its own weight, if its target would lack more than that. It needs at
/// least this probability, or a very thin sample would get all the edges of a hub.
const MIN_PROBABILITY_TO_RESCUE: f32 = 0.15;
/// How many edges ahead a target's surplus is asked for.
const LOOKAHEAD: usize = 32;

/// Samples the graph, and shows `joiner` the edges kept. An edge whose weight must stay as it is
/// has it negated, as a mark for `match_degrees`.
pub(super) fn walk(
    balancer: &Balancer,
    probability: KeepProbability,
    (seed, pinned): (u64, &[(u32, u32)]),
    joiner: Option<Joiner>,
) -> Result<EdgeSpill> {
    let Balancer { context, scorer, degrees, stage_ranges, .. } = balancer;
    let graph = scorer.graph;
    context.progress.start("sampling", Some(graph.edge_count()), Unit::Edges);
    let edge_bytes = Terms::BYTES_PER_EDGE + EdgesByStage::BYTES_PER_EDGE + 4 + size_of::<Edge>();
    let mut surpluses = context.budget.full_buffer(degrees.values.len(), "balanced sampling")?;
    let mut workers = with_spares(context, || {
        let bytes = (graph.largest_block() * edge_bytes) as u64;
        let _memory = context.budget.reserve(bytes, "sampling")?;
        Ok(Worker { reader: scorer.reader(context)?, decisions: Decisions::default(), _memory })
    })?;
    let is_weighted = matches!(degrees.kind, DegreeKind::EffectiveWeighted(_));
    let walker = &Walker {
        balancer,
        surpluses: as_atomic_u32(&mut surpluses),
        size_push: (SIZE_STIFFNESS * stage_ranges.stages() as f64 / probability.expected).min(0.5),
        largest_deficits: if is_weighted {
            [LARGEST_WEIGHTED_DEFICIT; 2]
        } else {
            [LARGEST_DEFICIT, f32::INFINITY]
        },
    };
    let few_edges = if context.apparent(graph.node_count()) > MANY_NODES { FEW_EDGES } else { 0.0 };
    let prepare = |Worker { reader, decisions, .. }: &mut Worker, index| {
        reader.read(index)?;
        let (block, scores) = reader.latest();
        let pinned = block.find(pinned).map(|(_, edge)| edge).chain(reader.pinned());
        let random = Random::new(seed, "balanced", index as u64);
        decisions.terms.prepare(balancer, reader, probability, pinned, random);
        decisions.by_stage.sort(block, stage_ranges);
        decisions.factors.clear();
        decisions.factors.resize(scores.len(), 0.0);
        decisions.find_sparse_rows(block, few_edges);
        Ok(0)
    };
    let mut spill = EdgeSpill::new(context)?;
    let mut stages = Stages::new();
    for stage in 0..stage_ranges.stages() {
        // The edges kept in this stage less the sum of their probabilities.
        let mut extra_edges = 0.0;
        stages = stages.then_in_order(move |Worker { reader, decisions, .. }, _| {
            walker.decide(reader.latest(), stage, decisions, &mut extra_edges);
            Ok(())
        });
    }
    let stages = stages.then(|Worker { reader, decisions, .. }, _| {
        decisions.list_kept(balancer, reader.latest());
        joiner.inspect(|joiner| joiner.join_all(decisions.kept()));
        context.progress.advance(decisions.factors.len() as u64);
        Ok(())
    });
    let stages = spill.append_after(stages, |worker| worker.decisions.kept());
    in_stages(context, &mut workers, items(0..graph.blocks()), prepare, stages)?;
    Ok(spill)
}

/// Holds a row that is due few edges to that number.
#[derive(Clone, Copy)]
struct Quota {
    /// 1 for such a row, and 0 for any other.
    strict: f32,
    /// The sum of the probabilities so far less the edges kept, times `strict`.
    owed: f32,
}

/// All that a block needs on its way through the stages.
struct Worker<'a> {
    reader: ScoreReader<'a>,
    decisions: Decisions,
    _memory: Reservation,
}

/// What is known of the edges of a block.
#[derive(Default)]
struct Decisions {
    terms: Terms,
    by_stage: EdgesByStage,
    /// The factor on each edge's weight, which is zero if it is dropped.
    factors: Vec<f32>,
    quotas: Vec<Quota>,
    /// Only the first `kept_len` count.
    kept: Vec<Edge>,
    kept_len: usize,
}

impl Decisions {
    /// Marks the rows whose nodes are due no more than `few` edges, to judge by the row.
    fn find_sparse_rows(&mut self, block: &EdgeBlock, few: f32) {
        let Terms { probabilities, shares: [shares, _], .. } = &self.terms;
        let is_sparse = |edges: Range<usize>| {
            let add =
                |sum: f32, probability: &f32| Some(sum + probability).filter(|&sum| sum <= few);
            let due = probabilities[edges.clone()].iter().try_fold(0.0, add);
            due.is_some_and(|due| due <= few * shares[edges].iter().sum::<f32>())
        };
        let quota = |(_, edges)| Quota { strict: is_sparse(edges).into(), owed: 0.0 };
        self.quotas.clear();
        self.quotas.extend(block.rows().map(quota));
    }

    fn list_kept(&mut self, balancer: &Balancer, (block, scores): (&EdgeBlock, &[f64])) {
        // Until the weights go in, `target` holds the edge's index. This way needs no branch.
        self.kept.resize(block.targets.len() + 1, bytemuck::Zeroable::zeroed());
        let mut len = 0;
        for (row, edges) in block.rows() {
            for edge in edges {
                (self.kept[len].row, self.kept[len].target) = (row, edge as u32);
                len += usize::from(self.factors[edge] > 0.0);
            }
        }
        let Terms { probabilities, shares: [here, there], .. } = &self.terms;
        for kept in &mut self.kept[..len] {
            let edge = kept.target as usize;
            let is_fixed = probabilities[edge] == 1.0
                || !block.weights.is_empty()
                    && balancer.is_light((here[edge] + there[edge]).into(), scores[edge]);
            let factor = if is_fixed { -self.factors[edge] } else { self.factors[edge] };
            (kept.target, kept.weight) =
                (block.targets[edge], block.weight(edge) * f64::from(factor));
        }
        self.kept_len = len;
    }

    fn kept(&self) -> &[Edge] {
        &self.kept[..self.kept_len]
    }
}

struct Walker<'a> {
    balancer: &'a Balancer<'a>,
    /// For each node, the weight given to it less that of its edges seen, over its degree. They are
    /// the bits of floats, and the stages keep any two threads from using the same one at once.
    surpluses: &'a [AtomicU32],
    size_push: f64,
    /// What a row and a target may lack.
    largest_deficits: [f32; 2],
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
        let Decisions { terms, by_stage, factors, quotas, .. } = decisions;
        let (edges, len) = (by_stage.of(stage), block.targets.len());
        let [probabilities, uniforms, rooms] =
            [&terms.probabilities, &terms.uniforms, &terms.rooms].map(|of| &of[..len]);
        let [shares, pushes] =
            [&terms.shares, &terms.pushes].map(|pair| pair.each_ref().map(|of| &of[..len]));
        let (factors, quotas) = (&mut factors[..len], &mut quotas[..]);
        let (mut extra, size_push) = (*extra_edges, self.size_push as f32);
        let [row_deficit, target_deficit] = self.largest_deficits;
        // Only this stage's targets: other threads are changing those of the others.
        let ask = |edge: &StagedEdge| prefetch_far(self.surpluses, edge.target as usize);
        edges.iter().take(LOOKAHEAD).for_each(ask);
        for (at, &StagedEdge { index, row_index, target }) in edges.iter().enumerate() {
            edges.get(at + LOOKAHEAD).into_iter().for_each(ask);
            let (edge, row) = (index as usize, block.first_row + row_index);
            let Quota { strict, owed } = &mut quotas[row_index as usize];
            let (probability, room) = (probabilities[edge], rooms[edge]);
            let (mut here, there) = (self.surplus(row), self.surplus(target));
            let on_size = probability * (1.0 - probability) * size_push * extra;
            let on_degrees =
                -least(-least(pushes[0][edge] * here + pushes[1][edge] * there, room), room);
            let pushed = -least(-least(probability - on_size - on_degrees, 1.0), 0.0);
            // Chromy's rule keeps the edge with that probability, and `owed` between −1 and 1.
            let is_kept = uniforms[edge] * (1.0 - owed.abs()) < pushed + least(*owed, 0.0);
            let mut change = -1.0;
            (extra, *owed) = (extra - probability, *owed + *strict * pushed);
            if is_kept || probability == 1.0 {
                factors[edge] =
                    least(1.0 / probability, self.balancer.largest_factor(scores[edge]));
                change += factors[edge];
                (extra, *owed) = (extra + 1.0, *owed - *strict);
            } else if there - shares[1][edge] < -target_deficit
                && probability >= MIN_PROBABILITY_TO_RESCUE
            {
                (factors[edge], change) = (1.0, 0.0);
                extra += 1.0;
            }
            here += change * shares[0][edge];
            self.set_surplus(row, here);
            self.set_surplus(target, there + change * shares[1][edge]);
            if here < -row_deficit
                && index + 1 == block.offsets[row_index as usize + 1]
                && self.keep_closest_call((block, scores), (stage, row_index), terms, factors)
            {
                extra += 1.0;
            }
        }
        *extra_edges = extra;
    }

    /// Keeps one more edge of a row that has lost much of its weight, whose node could end up cut
    /// off, or with only fixed edges. Says whether there was one.
    #[cold]
    fn keep_closest_call(
        &self,
        (block, scores): (&EdgeBlock, &[f64]),
        (stage, row_index): (usize, u32),
        Terms { probabilities, uniforms, shares, .. }: &Terms,
        factors: &mut [f32],
    ) -> bool {
        let (row, offsets) = (block.first_row + row_index, &block.offsets[row_index as usize..]);
        let (edges, here) = (offsets[0] as usize..offsets[1] as usize, self.surplus(row));
        // Without a fixed edge, matching the degrees makes up a smaller loss with less noise.
        if here >= -LARGEST_DEFICIT && !probabilities[edges.clone()].contains(&1.0) {
            return false;
        }
        // A light edge could not make up the loss.
        let closeness =
            |edge: usize| block.weight(edge) * f64::from(probabilities[edge] / uniforms[edge]);
        let closest = edges
            .filter(|&edge| factors[edge] == 0.0 && probabilities[edge] > 0.0)
            .max_by(|&one, &other| closeness(one).total_cmp(&closeness(other)));
        let Some(edge) = closest else { return false };
        let target = block.targets[edge];
        factors[edge] =
            (-here / shares[0][edge]).clamp(1.0, self.balancer.largest_factor(scores[edge]));
        self.set_surplus(row, here + factors[edge] * shares[0][edge]);
        // An earlier stage has moved on, and does without the news.
        if self.balancer.stage_ranges.stage_of(target) == stage {
            self.set_surplus(target, self.surplus(target) + factors[edge] * shares[1][edge]);
        }
        true
    }
}
