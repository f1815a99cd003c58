//! An additive multilevel preconditioner in the manner of BPX (Bramble, Pasciak and Xu, 1990): a
//! diagonal for each level of aggregates, and an approximate Cholesky factor of the coarsest.
//!
//! It moves whole clusters at once, which is what thin cuts, long paths and rings need. Only the
//! coarsest level keeps edges, so it serves when G is far larger than RAM.
//!
//! A cluster that is a supernode has a coordinate, whose residual is exact where the sum of its members'
//! residuals would be all rounding. So the coordinate stands in for the cluster, and the members
//! pass nothing on.

use super::cholesky::Factor;
use super::coarsening::Clustering;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::base::widest::vectorised;
use crate::graph::weight_range::WeightRange;
use crate::graph::{Adjacency, weighted_degrees};
use crate::linalg::basis::HierarchicalBasis;
use crate::linalg::vector::{Lanes, Strips};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;

const WHAT: &str = "the preconditioner";
const MIN_STRENGTH: f64 = 0.2;
/// A correction that adds no more than this to any vector saves fewer steps than it costs.
const MAX_IDLE_GAIN: f64 = 3.0;
const POWER_STEPS: usize = 10;

/// Works on a list of values: an unused one, the clusters level by level, and then the coordinates
/// of the coarsest graph.
pub struct Multilevel {
    /// The value that each coordinate of G feeds and follows.
    pub aggregates: Buffer<u32>,
    /// The same for each value below the coarsest graph.
    parents: Buffer<u32>,
    /// One over the weight that leaves each of those.
    inverse_cuts: Buffer<f64>,
    factor: Factor,
    len: usize,
    /// The factor on its correction. Clusters that most edges leave add little to the diagonal,
    /// and at full strength only widen the spectrum.
    pub strength: f64,
}

impl Multilevel {
    pub fn new(
        context: &Context,
        clustering: Clustering,
        basis: &HierarchicalBasis,
    ) -> Result<Self> {
        let Clustering { levels, coarsest, coarsest_edges, coarsest_basis, inner_share } =
            clustering;
        let starts: Vec<usize> = (0..=coarsest)
            .map(|level| 1 + levels[..level].iter().map(|below| below.cuts.len()).sum::<usize>())
            .collect();
        let value_above = |level: usize, cluster: usize| {
            if level == coarsest {
                (starts[level] + cluster) as u32
            } else {
                let parent = levels[level].parents[cluster] as usize;
                let supernode =
                    levels.get(level + 1).and_then(|above| above.supernodes.get(parent));
                let feeds_none = parent == 0 || supernode.is_some_and(|&supernode| supernode != 0);
                if feeds_none { 0 } else { (starts[level + 1] + parent) as u32 }
            }
        };

        let budget = &context.budget;
        let mut aggregates = budget.buffer::<u32>(Strips::padded(basis.coordinates()), WHAT)?;
        let (of_nodes, of_supernodes) = aggregates.split_at_mut(basis.nodes());
        of_nodes.iter_mut().enumerate().for_each(|(node, value)| *value = value_above(0, node));
        for (index, level) in levels.iter().enumerate().take(coarsest + 1) {
            for (cluster, &supernode) in
                level.supernodes.iter().enumerate().filter(|(_, supernode)| **supernode != 0)
            {
                of_supernodes[supernode as usize] = value_above(index, cluster);
            }
        }
        let len = starts[coarsest] + coarsest_basis.coordinates();
        let upper_supernodes = coarsest_basis.supernodes().len().saturating_sub(1);
        let last_supernodes =
            of_supernodes[..basis.supernodes().len()].iter_mut().rev().take(upper_supernodes);
        last_supernodes.zip((0..len as u32).rev()).for_each(|(slot, value)| *slot = value);

        let mut parents = budget.buffer(starts[coarsest], WHAT)?;
        let mut inverse_cuts = budget.buffer(starts[coarsest], WHAT)?;
        for (index, level) in levels.iter().enumerate().take(coarsest) {
            for (cluster, &cut) in level.cuts.iter().enumerate() {
                parents[starts[index] + cluster] = value_above(index, cluster);
                inverse_cuts[starts[index] + cluster] = if cut > 0.0 { 1.0 / cut } else { 0.0 };
            }
        }
        drop(levels);
        let factor = Factor::new(context, &coarsest_basis, coarsest_edges)?;
        let strength =
            if coarsest == 0 || !basis.is_empty() { 1.0 } else { inner_share.max(MIN_STRENGTH) };
        Ok(Self { aggregates, parents, inverse_cuts, factor, len, strength })
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether its correction is worth a look-up for each node at each step. It has no supernodes.
    ///
    /// The power method estimates the most that it adds to D⁻¹ on any vector, as a multiple of that.
    /// Only a thin cut makes this large. A wrong answer costs steps, and nothing else.
    pub fn sees_thin_cuts(
        &self,
        context: &Context,
        graph: &dyn Adjacency,
        weights: &WeightRange,
    ) -> Result<bool> {
        let volumes = &*self.volumes(context, graph, weights)?;
        let mut values = context.budget.buffer::<Lanes<f64, 1>>(self.len, WHAT)?;
        let (values, mut random) = (&mut *values, Random::new(0, "thin cuts", 0));
        for (value, volume) in values.iter_mut().zip(volumes) {
            value.0 = [if *volume > 0.0 { (random.unit() - 0.5) / volume.sqrt() } else { 0.0 }];
        }
        let total: f64 = volumes.iter().sum();
        for _ in 0..POWER_STEPS {
            let weighted = values.iter().zip(volumes).map(|(value, volume)| value.0[0] * volume);
            let (mean, mut mass) = (weighted.sum::<f64>() / total, 0.0);
            for (Lanes([value]), volume) in values.iter_mut().zip(volumes) {
                let potential = *value - mean;
                *value = volume * potential;
                mass += *value * potential;
            }
            let gain = self.strength * self.solve(values).0[0] / mass;
            if gain > MAX_IDLE_GAIN {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// For each value, the sum of the weighted degrees of the nodes that feed it.
    fn volumes(
        &self,
        context: &Context,
        graph: &dyn Adjacency,
        weights: &WeightRange,
    ) -> Result<Buffer<f64>> {
        let mut buffer = context.budget.buffer::<f64>(self.len, WHAT)?;
        let (volumes, aggregates) = (&mut *buffer, &*self.aggregates);
        if graph.is_plain() {
            let mut aggregates = aggregates.iter();
            graph.scan_degrees(&mut |degrees| {
                for (&degree, &value) in degrees.iter().zip(&mut aggregates) {
                    volumes[value as usize] += f64::from(degree);
                }
            })?;
        } else {
            let degrees = weighted_degrees(context, graph, graph.node_count() as usize, weights)?;
            for (&degree, &value) in degrees.iter().zip(aggregates) {
                volumes[value as usize] += degree;
            }
        }
        volumes[0] = 0.0;
        Ok(buffer)
    }

    /// Replaces a residual with the correction for it. Returns the inner product of the two, as a sum of squares.
    pub fn solve<const N: usize>(&self, values: &mut [Lanes<f64, N>]) -> Lanes<f64, N> {
        let mut power = Lanes::zero();
        for (index, (&parent, &inverse)) in self.parents.iter().zip(&*self.inverse_cuts).enumerate()
        {
            let residual = values[index];
            values[parent as usize] += residual;
            values[index] = residual * Lanes::splat(inverse);
            power += values[index] * residual;
        }
        values[0] = Lanes::zero();
        power += vectorised!(self.factor.solve(&mut values[self.parents.len()..]));
        for (index, &parent) in self.parents.iter().enumerate().rev() {
            let around = values[parent as usize];
            values[index] += around;
        }
        power
    }
}
