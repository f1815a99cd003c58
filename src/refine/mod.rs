//! Makes a sample better by changing both its weights and its choice of edges.
//!
//! The error is below a **limit** a if and only if A = a L_G ± (L_H − L_G) is definite for both
//! signs. Refinement is gradient ascent on the barrier log det A₊ + log det A₋, which falls to
//! minus infinity at that limit. The gradient for an edge's weight is the difference of its
//! effective resistances in the two matrices. `probes` estimates those for all edges at once,
//! `weights` follows the gradient, and `exchange` swaps edges.
//!
//! Nothing here is a promise: whoever refines a sample measures it afterwards.

mod exchange;
mod graph;
mod kept;
mod probes;
mod top_k;
mod weights;

pub use graph::RefinedGraph;

use crate::base::error::Result;
use crate::graph::Adjacency;
use crate::graph::edge_spill::EdgeSpill;
use crate::linalg::prepared::PreparedGraph;
use crate::linalg::vector::Real;
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;
use exchange::{Exchange, Quota};
use kept::KeptEdges;
use probes::Probes;
use weights::Leverages;

/// The rounds for a graph of up to `FEW_EDGES`, and for a larger one.
const ROUNDS: [u32; 2] = [180, 66];
const FEW_EDGES: u64 = 1 << 22;
/// The probes move this many steps in a round, and then the weights change.
const ROUND_STEPS: u32 = 3;
/// The probes start at zero, and mean little for this many rounds.
const WARM_ROUNDS: u32 = 4;
/// Edges are exchanged once in this many rounds.
const EXCHANGE_ROUNDS: u32 = 3;

// The course of a refinement, in shares of its rounds.
/// A size that was asked for is reached by here.
const SIZE_REACHED: f64 = 0.5;
/// From here on the weights settle, and only edges that are badly needed come back.
const SETTLING: f64 = 0.7;
/// From here on only the weights change.
const LAST_EXCHANGE: f64 = 0.86;
/// A refinement that fell short goes on from here.
const RESUMED: f64 = 0.6;

/// The most that a round changes the logarithm of a weight, before and after settling.
const RATES: [f64; 2] = [0.06, 0.01];
/// The share of its size that an exchange brings back.
const RETURNING: f64 = 0.015;
/// The share by which an exchange may shrink a sample, and by which it may grow one.
const SHRINKING: f64 = 0.08;
const GROWING: f64 = 0.01;
/// An exchange that ends this share above its size could not spare enough edges.
const SHORTFALL: f64 = 0.002;
/// The most that a round changes the logarithm of the limit, at first and from settling on.
const LIMIT_RATES: [f64; 2] = [0.015, 0.002];
/// From 1 on, the low end has no limit.
const LARGEST_LIMIT: f64 = 0.98;

/// What gives way when the probes show that the error is at the limit.
#[derive(Clone, Copy)]
pub enum Aim {
    /// The size: the sample shrinks while the limit holds.
    FewestEdges,
    /// The limit: it falls while the sample can follow at this size.
    LowestError { edges: u64 },
}

/// A sample under refinement.
pub struct Refiner<'a>(InPrecision<'a>);

enum InPrecision<'a> {
    Single(Rounds<'a, f32>),
    /// The coordinates of supernodes need the range.
    Double(Rounds<'a, f64>),
}

macro_rules! in_precision {
    ($either:expr, $rounds:ident => $work:expr) => {
        match $either {
            InPrecision::Single($rounds) => $work,
            InPrecision::Double($rounds) => $work,
        }
    };
}

impl<'a> Refiner<'a> {
    /// The memory that it needs besides that of a measurement, unless the graph has supernodes.
    pub fn bytes(graph: &dyn Adjacency, context: &Context) -> u64 {
        Probes::<f32>::bytes(context, graph.node_count()) + Exchange::bytes(graph, context)
    }

    /// The same for any graph, once its supernodes are known.
    pub fn bytes_for(prepared: &PreparedGraph) -> u64 {
        let &PreparedGraph { context, graph, ref strips, ref basis, .. } = prepared;
        let indices = (strips.indices() + 2 * prepared.outer_indices()) as u64;
        if basis.is_empty() {
            Self::bytes(graph, context)
        } else {
            Probes::<f64>::bytes(context, indices) + Exchange::bytes(graph, context)
        }
    }

    /// The share of the limit by which the error may well end above it. Fewer rounds leave more.
    pub fn overshoot(prepared: &PreparedGraph) -> f64 {
        if is_large(prepared) { 0.03 } else { 0.015 }
    }

    /// The error of `start` should be about `limit` or less.
    pub fn new(graph: RefinedGraph<'a>, start: &EdgeSpill, limit: f64, seed: u64) -> Result<Self> {
        let limit = limit.min(LARGEST_LIMIT);
        Ok(Self(if graph.prepared.basis.is_empty() {
            InPrecision::Single(Rounds::new(graph, start, limit, seed)?)
        } else {
            InPrecision::Double(Rounds::new(graph, start, limit, seed)?)
        }))
    }

    pub fn refine(&mut self, aim: Aim) -> Result<()> {
        in_precision!(&mut self.0, rounds => rounds.run(aim, 0.0, &[]))
    }

    /// Goes on towards the fewest edges, under a new `limit`. The `pinned` edges, which are sorted `(row, target)` pairs,
    /// get their weights in the graph and keep them.
    pub fn resume(&mut self, limit: f64, pinned: &[(u32, u32)]) -> Result<()> {
        in_precision!(&mut self.0, rounds => {
            rounds.limit = limit;
            rounds.run(Aim::FewestEdges, RESUMED, pinned)
        })
    }

    /// The sample as it stands.
    pub fn edges(&self) -> Result<EdgeSpill> {
        in_precision!(&self.0, rounds => EdgeSpill::copy_of(rounds.graph.prepared.context, &rounds.kept))
    }

    /// How many times the probes have passed over the graph.
    pub fn steps(&self) -> u32 {
        in_precision!(&self.0, rounds => rounds.probes.steps())
    }
}

struct Rounds<'a, R> {
    graph: RefinedGraph<'a>,
    probes: Probes<'a, R>,
    kept: KeptEdges,
    limit: f64,
}

impl<'a, R: Real> Rounds<'a, R> {
    fn new(graph: RefinedGraph<'a>, start: &EdgeSpill, limit: f64, seed: u64) -> Result<Self> {
        let RefinedGraph { prepared, laplacian, .. } = graph;
        let kept = KeptEdges::sort(&graph, start)?;
        let for_exchanges = Exchange::bytes(prepared.graph, prepared.context);
        let probes = Probes::new(prepared, laplacian, seed, for_exchanges)?;
        Ok(Self { graph, probes, kept, limit })
    }

    /// Goes through the course from the share `from` of it.
    fn run(&mut self, aim: Aim, from: f64, mut pinned: &[(u32, u32)]) -> Result<()> {
        let context = self.graph.prepared.context;
        let rounds = ROUNDS[usize::from(is_large(self.graph.prepared))];
        let (first, first_size) = ((from * f64::from(rounds)) as u32, self.kept.len() as f64);
        let steps = u64::from((rounds - first) * ROUND_STEPS);
        context.progress.start("refining", Some(steps), Unit::Steps);
        // The edges that the last exchange dropped, if it wanted more.
        let mut spared = f64::INFINITY;
        for round in first..rounds {
            let done = f64::from(round) / f64::from(rounds);
            self.probes.advance(&self.kept, self.limit, ROUND_STEPS)?;
            context.progress.advance(ROUND_STEPS.into());
            let rate = between(RATES, (done - SETTLING) / (1.0 - SETTLING));
            let rate = if round < WARM_ROUNDS { 0.0 } else { rate };
            let leverages = weights::adjust(&self.probes, &self.kept, self.limit, rate)?;

            let goal = self.steer(aim, &leverages, round, done, from > 0.0, first_size);
            if round > WARM_ROUNDS && round % EXCHANGE_ROUNDS == 0 && done < LAST_EXCHANGE {
                let (size, is_settling) = (self.kept.len() as f64, done >= SETTLING);
                let may_drop = !is_settling || matches!(aim, Aim::LowestError { .. });
                // Where few edges can be spared, bringing back the usual number would only add to them.
                let affordable =
                    if is_settling { f64::INFINITY } else { spared / 2.0 + (goal - size).max(0.0) };
                let quota = Quota {
                    returning: (RETURNING * size).min(affordable).ceil() as u64,
                    only_if_needed: is_settling,
                    size: if may_drop { goal.round() as u64 } else { u64::MAX },
                };
                let returned;
                (self.kept, returned) = {
                    let exchange = Exchange::new(&self.graph, &self.kept)?;
                    exchange.run(&self.probes, quota, std::mem::take(&mut pinned))?
                };
                let left = self.kept.len() as f64;
                let fell_short = left > goal + SHORTFALL * size;
                spared = if fell_short { size + returned as f64 - left } else { f64::INFINITY };
            }
        }
        Ok(())
    }

    /// Answers the `leverages` of a round. Returns the size that an exchange now should aim at.
    fn steer(
        &mut self,
        aim: Aim,
        &Leverages { constraint_ratio, growth }: &Leverages,
        round: u32,
        done: f64,
        has_failed: bool,
        first_size: f64,
    ) -> f64 {
        let size = self.kept.len() as f64;
        let Aim::LowestError { edges } = aim else {
            if growth > 1.0 {
                self.probes.scale(1.0 / growth.min(2.0).sqrt());
            }
            // The probes stay large for a while after the cause is gone, so only a failed
            // measurement shows that more edges are needed.
            return size
                * match constraint_ratio < 1.0 {
                    true => 1.0 - SHRINKING * (1.0 - constraint_ratio) * (1.0 - constraint_ratio),
                    false if has_failed => 1.0 + GROWING,
                    false => 1.0,
                };
        };
        let left = (1.0 - done / SIZE_REACHED).max(0.0);
        // Once the target size is due, each 1% of excess edges counts as reaching the error limit.
        let overdue = if left > 0.0 { 0.0 } else { 100.0 * (size / edges as f64 - 1.0) };
        if round >= WARM_ROUNDS {
            self.move_limit(constraint_ratio.max(overdue), done);
        }
        edges as f64 + left * (first_size - edges as f64)
    }

    /// Raises the limit under a `constraint_ratio` above 1, and until the weights settle lowers it otherwise.
    fn move_limit(&mut self, constraint_ratio: f64, done: f64) {
        let push = (constraint_ratio - 1.0).clamp(if done < SETTLING { -1.0 } else { 0.0 }, 2.0);
        let factor = libm::exp(between(LIMIT_RATES, done / SETTLING) * push);
        self.limit = (self.limit * factor).min(LARGEST_LIMIT);
    }
}

fn is_large(prepared: &PreparedGraph) -> bool {
    prepared.context.apparent(prepared.graph.edge_count()) > FEW_EDGES
}

/// Goes geometrically from the first of `ends` to the second as `share` goes from 0 to 1.
fn between([first, last]: [f64; 2], share: f64) -> f64 {
    first * libm::pow(last / first, share.clamp(0.0, 1.0))
}
