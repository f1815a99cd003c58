//! Draws pairs from each group, with weights whose expectation is the group's clique.
//!
//! A group with the star weights w joins u and v by ω = w_u w_v / Σw. Each member has an estimate r of its
//! resistance to the group's centre, and the pair is expected `rate` ω (r_u + r_v) times. Each member draws
//! its own part of that, so the time follows the members and the draws.

use crate::base::random::Random;
use crate::graph::{Edge, EdgeBlock};
use crate::linalg::eigen::Probe;
use crate::linalg::vector::Lanes;
use crate::runtime::mapping::prefetch_far;
use crate::score::InverseDegrees;
use std::ops::Range;

/// The factor on the probes' estimates. Balancing holds each degree but no cut, so a cut needs about ten
/// times the edges of a node. The rest makes up for the probes' smoothing and noise.
const PROBE_FACTOR: f64 = 48.0;

/// The estimates of resistances, in the unit of the degrees.
pub struct Resistances<'a> {
    pub degrees: &'a InverseDegrees,
    pub probes: &'a [Probe],
}

impl Resistances<'_> {
    /// What the probes show of the resistance between two points.
    #[inline]
    fn between(one: Lanes<f64, 8>, other: Lanes<f64, 8>) -> f64 {
        PROBE_FACTOR * ((one - other) * (one - other)).0.iter().sum::<f64>() / 8.0
    }

    /// What they show of an edge's leverage.
    #[inline]
    pub fn leverage(&self, edge: &Edge) -> f64 {
        let [one, other] = [edge.row, edge.target].map(|node| self.probes[node as usize].to());
        (self.degrees.weights.normal(edge.weight.abs()) * Self::between(one, other)).min(1.0)
    }
}

/// One thread's room for the members of a group.
#[derive(Default)]
pub struct Drawer {
    /// The sum of the weights before each, and then of all.
    starts: Vec<f64>,
    resistances: Vec<f64>,
}

impl Drawer {
    pub const BYTES_PER_MEMBER: usize = 32;

    /// Shows `keep` the draws from the groups of `block`. A pair may come several times.
    pub fn draw<E>(
        &mut self,
        block: &EdgeBlock,
        estimates: &Resistances,
        rate: f64,
        mut random: Random,
        mut keep: impl FnMut(Edge) -> Result<(), E>,
    ) -> Result<(), E> {
        // In the unit of the graph, which is a power of two.
        let rate = rate * estimates.degrees.weights.normal(1.0);
        for (_, own) in block.rows() {
            self.prepare(block, own.clone(), estimates);
            let (members, weights) = (&block.targets[own.clone()], &block.weights[own]);
            let (starts, resistances) = (&self.starts[..], &self.resistances[..]);
            let total = starts[members.len()];
            let due =
                |at: usize| rate * weights[at] * (1.0 - weights[at] / total) * resistances[at];
            let draw_weight =
                |one: usize, other: usize| 1.0 / (rate * (resistances[one] + resistances[other]));
            let mut keep = |one: usize, other: usize, weight: f64| {
                keep(Edge { row: members[one.max(other)], target: members[one.min(other)], weight })
            };
            let pairs = members.len() as f64 * (members.len() - 1) as f64 / 2.0;
            // With so few pairs, a trial for each costs little more, and the sure ones stay exact.
            if pairs <= 2.0 * (0..members.len()).map(due).sum::<f64>() {
                for (one, other) in
                    (1..members.len()).flat_map(|one| (0..one).map(move |other| (one, other)))
                {
                    let (exact, drawn) =
                        (weights[one] * (weights[other] / total), draw_weight(one, other));
                    if random.unit() * drawn < exact {
                        keep(one, other, exact.max(drawn))?;
                    }
                }
                continue;
            }
            // Systematic sampling makes the number of draws whole.
            let mut owed = random.unit();
            for one in 0..members.len() {
                owed += due(one);
                let draws = owed as u64;
                owed -= draws as f64;
                // One partner from each stratum. One offset for all would pair whole residue classes.
                for stratum in 0..draws {
                    let point =
                        (stratum as f64 + random.unit()) / draws as f64 * (total - weights[one]);
                    let other = member_at(
                        starts,
                        if point < starts[one] { point } else { point + weights[one] },
                    );
                    if other != one {
                        keep(one, other, draw_weight(one, other))?;
                    }
                }
            }
        }
        Ok(())
    }

    fn prepare(&mut self, block: &EdgeBlock, own: Range<usize>, estimates: &Resistances) {
        let Resistances { degrees, probes } = estimates;
        let (inverse, mut centre, mut total) = (&*degrees.values, Lanes::zero(), 0.0);
        self.starts.clear();
        self.starts.push(0.0);
        for at in own.clone() {
            prefetch_far(probes, block.target_ahead(at));
            prefetch_far(inverse, block.target_ahead(at));
            centre += Lanes::splat(block.weights[at]) * probes[block.targets[at] as usize].to();
            total += block.weights[at];
            self.starts.push(total);
        }
        let centre = centre / Lanes::splat(total);
        self.resistances.clear();
        self.resistances.extend(own.map(|at| {
            let member = block.targets[at] as usize;
            // Its own edge to the centre bounds it.
            let own_edge = 1.0 / degrees.weights.normal(block.weights[at]);
            Resistances::between(probes[member].to(), centre).min(own_edge).max(inverse[member])
        }));
    }
}

/// The member whose share of the weights holds `point`.
#[inline]
fn member_at(starts: &[f64], point: f64) -> usize {
    let members = starts.len() - 1;
    // This is right if all weigh the same.
    let guess = ((point / starts[members] * members as f64) as usize).min(members - 1);
    if (starts[guess]..starts[guess + 1]).contains(&point) {
        return guess;
    }
    starts[1..members].partition_point(|&start| start <= point)
}
