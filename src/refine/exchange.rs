//! Brings back the dropped edges whose resistance at the low end of the spectrum is highest, and
//! drops the kept edges of least leverage. No component is ever split.

use super::graph::{RefinedGraph, WHAT};
use super::kept::{Kept, KeptEdges};
use super::probes::Probes;
use super::top_k::{self, TopK};
use crate::base::error::Result;
use crate::base::random::scramble;
use crate::base::units::MIB;
use crate::base::widest::vectorised;
use crate::graph::components::Components;
use crate::graph::{Adjacency, Columns, Edge, EdgeBlock, EdgeSource, degrees_of};
use crate::linalg::vector::Real;
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use crate::runtime::mapping::as_atomic_u32;
use crate::runtime::parallel::{Stages, per_thread};
use std::sync::atomic::Ordering::Relaxed;

/// A dropped edge may come back if its resistance at the low end is this many times that at the high end.
const MIN_RESISTANCE_RATIO: f32 = 1.5;
/// It is badly needed if the difference of those resistances, at the usual weight there, is this much.
const BADLY_NEEDED: f32 = 8.0;
/// It comes at this share of the usual weight.
const FIRST_WEIGHT: f32 = 0.5;
/// No edge is dropped before its resistances have been watched for this many rounds,
const MIN_AGE: u32 = 6;
/// or if its low resistance times its weight is above this. At 1, that alone would reach the limit.
const MAX_LEVERAGE: f32 = 1.1;
/// Of a longer row, each exchange looks at a different part.
const MAX_LOOKED_AT: usize = 48;
const LOOKAHEAD: usize = 16;

/// How many edges to exchange.
#[derive(Clone, Copy)]
pub(super) struct Quota {
    /// The most that come back, and whether only those that are badly needed do.
    pub returning: u64,
    pub only_if_needed: bool,
    /// Edges are dropped down to this size, as far as any can be spared.
    pub size: u64,
}

pub(super) struct Exchange<'a> {
    graph: &'a RefinedGraph<'a>,
    kept: &'a KeptEdges,
    /// The edges of each node in the sample.
    counts: Buffer<u32>,
    _lists: Reservation,
}

impl<'a> Exchange<'a> {
    pub fn bytes(graph: &dyn Adjacency, context: &Context) -> u64 {
        let nodes = graph.node_count();
        let reader = MIB + 40 * graph.largest_block() as u64;
        8 * nodes
            + top_k::bytes(nodes)
            + lists_bytes(graph, context)
            + reader * context.threads() as u64
    }

    pub fn new(graph: &'a RefinedGraph<'a>, kept: &'a KeptEdges) -> Result<Self> {
        let (context, rows) = (graph.prepared.context, graph.prepared.graph);
        let _lists = context.budget.reserve(lists_bytes(rows, context), WHAT)?;
        let mut counts = context.budget.buffer(rows.node_count() as usize, WHAT)?;
        let shared = as_atomic_u32(&mut counts);
        kept.for_each(context, |_, list| {
            for row in list.chunk_by(|one, other| one.row == other.row) {
                shared[row[0].row as usize].fetch_add(row.len() as u32, Relaxed);
                row.iter().for_each(|edge| _ = shared[edge.target as usize].fetch_add(1, Relaxed));
            }
            Ok(())
        })?;
        Ok(Self { graph, kept, counts, _lists })
    }

    /// The new sample, and how many edges came back. The `pinned` edges, which are sorted, come in at their weights in the graph.
    pub fn run<R: Real>(
        &self,
        probes: &Probes<R>,
        quota: Quota,
        pinned: &[(u32, u32)],
    ) -> Result<(KeptEdges, u64)> {
        let (context, kept) = (self.graph.prepared.context, self.kept);
        let returning = self.choose_returning(probes, quota, pinned)?;
        let surplus = (kept.len() + returning.len()).saturating_sub(quota.size);
        let dropping = TopK::select(context, kept, (&self.counts, surplus), |edge: &Kept| {
            let [low, high] = edge.resistances.map(|resistance| resistance * edge.factor);
            let is_spare = (MIN_AGE..Kept::PINNED).contains(&edge.age) && low <= MAX_LEVERAGE;
            is_spare.then(|| 1.0 / (low + high + f32::MIN_POSITIVE))
        })?;

        let mut parts = Components::new(context, self.counts.len())?;
        let joiner = parts.joiner();
        kept.for_each(context, |_, list| {
            let staying = list.iter().filter(|edge| surplus > 0 && !dropping.is_chosen(edge));
            staying.for_each(|edge| _ = joiner.join(edge.row, edge.target));
            Ok(())
        })?;
        let lists = vec![(Vec::new(), Vec::new()); context.threads()];
        let drop_chosen = |(old, new): &mut (Vec<Kept>, Vec<Kept>), block, list: &mut Vec<Kept>| {
            kept.read(block, old)?;
            returning.read(block, new)?;
            let is_replaced =
                |edge: &Kept| !pinned.is_empty() && pinned.binary_search(&edge.ends()).is_ok();
            old.retain(|edge| {
                let is_chosen = dropping.is_chosen(edge);
                list.extend((!is_chosen && !is_replaced(edge)).then_some(*edge));
                is_chosen && !is_replaced(edge)
            });
            Ok(())
        };
        let stages = Stages::<((Vec<Kept>, Vec<Kept>), Vec<Kept>), _>::new()
            // In store order, those that still join two parts stay.
            .then_in_order(|((old, new), _), _| {
                new.extend(old.iter().filter(|edge| joiner.join(edge.row, edge.target)));
                Ok(())
            })
            .then(|((_, new), list), _| {
                list.append(new);
                // This sort merges the runs that are in order already.
                list.sort_by_key(Kept::ends);
                Ok(())
            });
        let kept = KeptEdges::collect_in_stages(context, kept.blocks(), lists, drop_chosen, stages);
        Ok((kept?, returning.len()))
    }

    fn choose_returning<R: Real>(
        &self,
        probes: &Probes<R>,
        quota: Quota,
        pinned: &[(u32, u32)],
    ) -> Result<KeptEdges> {
        let (context, rows) = (self.graph.prepared.context, self.graph.prepared.graph);
        let blocks = self.kept.blocks();
        let candidates = {
            let degrees = degrees_of(context, rows)?;
            let readers = per_thread(context, || {
                Ok((rows.row_reader(context, Columns::Weights)?, Vec::new()))
            })?;
            KeptEdges::collect(context, blocks, readers, |(reader, kept), index, list| {
                self.kept.read(index, kept)?;
                let block = reader.read(index)?;
                vectorised!(self.nominate(probes, (block, kept), &degrees, quota, list));
                pin(block, pinned, list);
                Ok(())
            })?
        };
        // Until it is chosen, a candidate holds its merit in place of a factor.
        let merit = |edge: &Kept| (edge.age != Kept::PINNED).then_some(edge.factor);
        let top_k = TopK::select(context, &candidates, (&self.counts, quota.returning), merit)?;
        KeptEdges::collect(context, blocks, vec![(); context.threads()], |(), block, list| {
            candidates.read(block, list)?;
            list.retain(|edge| edge.age == Kept::PINNED || top_k.is_chosen(edge));
            list.iter_mut().for_each(|edge| edge.factor = 1.0);
            Ok(())
        })
    }

    /// Lists the best dropped edge of each row of `block`, if that is good enough.
    #[inline(always)]
    fn nominate<R: Real>(
        &self,
        probes: &Probes<R>,
        (block, mut kept): (&EdgeBlock, &[Kept]),
        degrees: &[u32],
        quota: Quota,
        list: &mut Vec<Kept>,
    ) {
        // How many times an edge's own weight is usual for a kept edge at a node.
        let usual = |node: u32, weight: f64| {
            let count = f64::from(self.counts[node as usize].max(1));
            let by_number = f64::from(degrees[node as usize]) / count;
            if block.weights.is_empty() {
                by_number as f32
            } else {
                (2.0 * by_number).min(1.0 / (count * self.graph.degrees.share(node, weight))) as f32
            }
        };
        let draw = scramble(probes.steps().into()) >> 32;
        for (row, edges) in block.rows() {
            let in_row = kept.split_off(..kept.iter().take_while(|edge| edge.row == row).count());
            let is_kept = |target| {
                in_row.is_some_and(|kept| {
                    kept.binary_search_by_key(&target, |edge| edge.target).is_ok()
                })
            };
            let (mut best, mut best_merit) = (None, 0.0);
            let stride = edges.len().div_ceil(MAX_LOOKED_AT).max(1);
            for at in edges.skip((draw % stride as u64) as usize).step_by(stride) {
                if let Some(&ahead) = block.targets.get(at + LOOKAHEAD * stride) {
                    probes.expect(ahead);
                }
                let edge = Edge { row, target: block.targets[at], weight: block.weight(at) };
                let [low, high] = probes.resistances(edge);
                let root =
                    if block.weights.is_empty() { 1.0 } else { usual(row, edge.weight).sqrt() };
                let merit =
                    if low > MIN_RESISTANCE_RATIO * high { (low - high) * root } else { 0.0 };
                if merit > best_merit && !is_kept(edge.target) {
                    (best, best_merit) = (Some((edge, [low, high])), merit);
                }
            }
            let Some((edge, [low, high])) = best else { continue };
            let usual = usual(row, edge.weight).min(usual(edge.target, edge.weight));
            let (inflation, weight) =
                (FIRST_WEIGHT * usual, edge.weight * f64::from(FIRST_WEIGHT * usual));
            if weight.is_normal() && (!quota.only_if_needed || (low - high) * usual > BADLY_NEEDED)
            {
                let (factor, resistances) =
                    ((low - high) * usual.sqrt(), [low * inflation, high * inflation]);
                list.push(Kept { factor, resistances, ..Kept::new(Edge { weight, ..edge }) });
            }
        }
    }
}

/// Three lists of a block's edges for each thread, and what sorting one takes.
fn lists_bytes(graph: &dyn Adjacency, context: &Context) -> u64 {
    4 * KeptEdges::list_bytes(graph) * context.threads() as u64
}

/// Puts the `pinned` edges of `block` in `list`, in place of any that are there.
fn pin(block: &EdgeBlock, pinned: &[(u32, u32)], list: &mut Vec<Kept>) {
    list.retain(|edge| pinned.binary_search(&edge.ends()).is_err());
    for (row, at) in block.find(pinned) {
        let edge = Edge { row, target: block.targets[at], weight: block.weight(at) };
        list.push(Kept { age: Kept::PINNED, ..Kept::new(edge) });
    }
}
