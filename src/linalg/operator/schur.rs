//! The Laplacian that is left of a graph of stars once their centres are eliminated: its Schur complement.
//!
//! Each row of the star graph is a centre, with weights w to its members. It adds diag(w) − w wᵀ/Σw, so
//! its energy is Σ w (x − m)² about the weighted mean m, and the flow out of a member is w (x − m).
//!
//! **Rounding.** m is rounded in proportion to x itself, which on a smooth vector is far more than the
//! differences can bear. So the differences z = x − m are centred once more on their own mean, as in the
//! corrected two-pass algorithm (Chan, Golub and LeVeque, 1983), all in double precision. With k members,
//! a sum in blocks of 16 is off by at most γ = (k/16 + 20) u₆₄ times the sum of its terms' sizes. A flow
//! is then off by at most γ w (|z| + the mean of |z|), where Σ w z² is the energy E plus γ² Σ w x². By the
//! Cauchy–Schwarz inequality xᵀL x is off by at most 2γ (√(S E) + γ S), for S = Σ w x². S is at most ρ xᵀD x,
//! where ρ is the largest ratio of a node's star weights to its degree. Rounding each flow to the vector's
//! precision adds u √(xᵀD x E), since a flow is at most the root of its own part of D times E.

use super::laplacian::{LaplacianOp, Operands, Part, WholeKernel};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::base::widest::vectorised;
use crate::graph::weight_range::WeightRange;
use crate::graph::{Adjacency, Columns, EdgeBlock, RowReader, scan};
use crate::linalg::vector::{Lanes, Real, Strips, VECTORS};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch_far;
use crate::runtime::parallel::{in_order, items, lock, per_thread};
use crate::runtime::progress::Unit;
use std::ops::Range;
use std::sync::Mutex;

/// The bytes of the widest entry of a vector that it multiplies.
const ENTRY_BYTES: usize = 16;

/// A thread's reader, and a value for each member of a block.
type Worker<'a> = (Box<dyn RowReader + 'a>, Buffer<u8>);

pub struct Schur<'a> {
    context: &'a Context,
    star: &'a dyn Adjacency,
    weights: WeightRange,
    ranges: Vec<Range<usize>>,
    degrees: Buffer<f64>,
    /// γ and ρ.
    sum_rounding: f64,
    largest_ratio: f64,
    /// A solver takes all the memory that is left, so these are paid for beforehand.
    workers: Mutex<Vec<Worker<'a>>>,
}

fn workers<'a>(context: &Context, star: &'a dyn Adjacency) -> Result<Vec<Worker<'a>>> {
    let values = || context.budget.buffer(ENTRY_BYTES * star.largest_block(), VECTORS);
    per_thread(context, || Ok((star.row_reader(context, Columns::Weights)?, values()?)))
}

/// Adds to `sums` a value for each member of each block, in their order. `fill` makes those on any thread.
fn scatter<R: Real, const N: usize>(
    context: &Context,
    star: &dyn Adjacency,
    workers: &mut [Worker],
    sums: &mut [Lanes<R, N>],
    fill: impl Fn(&EdgeBlock, &mut [Lanes<R, N>]) + Sync,
) -> Result<()> {
    let work = |(reader, values): &mut Worker, index| {
        let block = reader.read(index)?;
        fill(block, &mut bytemuck::cast_slice_mut(values)[..block.targets.len()]);
        Ok(())
    };
    in_order(context, workers, items(0..star.blocks()), work, |(reader, values), ()| {
        let (block, values) = (reader.latest(), bytemuck::cast_slice::<_, Lanes<R, N>>(values));
        for (at, (&member, &value)) in block.targets.iter().zip(values).enumerate() {
            prefetch_far(sums, block.target_ahead(at));
            sums[member as usize] += value;
        }
        Ok(())
    })
}

/// For each of the `nodes`, its weighted degree and the sum of its star weights, in the unit of `weights`.
fn diagonals(
    context: &Context,
    star: &dyn Adjacency,
    nodes: usize,
    weights: &WeightRange,
) -> Result<Buffer<Lanes<f64, 2>>> {
    context.progress.start("summing the weights", Some(star.edge_count()), Unit::Edges);
    let mut sums = context.budget.buffer(nodes, "the degrees")?;
    scatter(context, star, &mut workers(context, star)?, &mut sums, |block, values| {
        for (_, members) in block.rows() {
            let own = &block.weights[members.clone()];
            let total: f64 = own.iter().sum();
            for (at, (value, &weight)) in values[members].iter_mut().zip(own).enumerate() {
                // At most one member has so much of the total that the rest must be summed afresh.
                let others = if weight > total / 2.0 {
                    own[..at].iter().chain(&own[at + 1..]).sum()
                } else {
                    total - weight
                };
                *value = Lanes([weights.normal(weight) * (others / total), weights.normal(weight)]);
            }
        }
        context.progress.advance(values.len() as u64);
    })?;
    Ok(sums)
}

/// The weighted degrees of the first `nodes` of `star` in its Schur complement, in the unit of `weights`.
pub fn schur_degrees(
    context: &Context,
    star: &dyn Adjacency,
    nodes: usize,
    weights: &WeightRange,
) -> Result<Buffer<f64>> {
    first_lanes(context, &diagonals(context, star, nodes, weights)?)
}

fn first_lanes(context: &Context, pairs: &[Lanes<f64, 2>]) -> Result<Buffer<f64>> {
    let mut firsts = context.budget.buffer(pairs.len(), "the degrees")?;
    firsts.iter_mut().zip(pairs).for_each(|(first, pair)| *first = pair.0[0]);
    Ok(firsts)
}

/// A weighted mean as a first guess and a correction to that.
#[derive(Clone, Copy)]
struct Mean<const N: usize>([Lanes<f64, N>; 2]);

impl<const N: usize> Mean<N> {
    #[inline(always)]
    fn of(weights: &[f64], value: impl Fn(usize) -> Lanes<f64, N>) -> Self {
        let inverse = Lanes::splat(
            1.0 / Lanes::<f64, 1>::total(weights.len(), |at| Lanes([weights[at]])).0[0],
        );
        let guess =
            inverse * Lanes::total(weights.len(), |at| Lanes::splat(weights[at]) * value(at));
        Self([
            guess,
            inverse
                * Lanes::total(weights.len(), |at| Lanes::splat(weights[at]) * (value(at) - guess)),
        ])
    }

    #[inline(always)]
    fn offset_of(self, value: Lanes<f64, N>) -> Lanes<f64, N> {
        value - self.0[0] - self.0[1]
    }
}

/// xᵀL x for each lane of `vectors`, as a sum of terms that are all positive.
pub fn schur_energy<R: Real>(
    context: &Context,
    star: &dyn Adjacency,
    weights: &WeightRange,
    vectors: &[Lanes<R, 2>],
) -> Result<Lanes<f64, 2>> {
    let of_block = |block: &EdgeBlock| {
        block.rows().fold(Lanes::zero(), |sum, (_, members)| {
            let (own, members) = (&block.weights[members.clone()], &block.targets[members]);
            let value = |at: usize| vectors[members[at] as usize].to();
            let mean = Mean::of(own, value);
            sum + Lanes::total(own.len(), |at| {
                let offset = mean.offset_of(value(at));
                Lanes::splat(weights.normal(own[at])) * offset * offset
            })
        })
    };
    let mut energy = Lanes::zero();
    scan(context, star, Columns::Weights, of_block, |part| energy += part).map(|()| energy)
}

/// Adds to `sums` random currents whose covariance is the Laplacian.
pub fn add_random_currents<R: Real, const N: usize>(
    context: &Context,
    star: &dyn Adjacency,
    weights: &WeightRange,
    seed: u64,
    sums: &mut [Lanes<R, N>],
) -> Result<()> {
    scatter(context, star, &mut workers(context, star)?, sums, |block, values| {
        let mut random = Random::new(seed, "currents", block.index as u64);
        for (_, members) in block.rows() {
            let (own, values) = (&block.weights[members.clone()], &mut values[members]);
            for (value, &weight) in values.iter_mut().zip(own) {
                *value = Lanes::splat(R::of(1.0 / weights.normal(weight).sqrt()))
                    * Lanes::standard(&mut random);
            }
            to_flows(own, weights, values);
        }
    })
}

/// Replaces the entries of a centre's members with the flows out of them.
#[inline(always)]
fn to_flows<R: Real, const N: usize>(
    own: &[f64],
    weights: &WeightRange,
    values: &mut [Lanes<R, N>],
) {
    let mean = Mean::of(own, |at| values[at].to());
    for (value, &weight) in values.iter_mut().zip(own) {
        *value = (Lanes::splat(weights.normal(weight)) * mean.offset_of(value.to())).to();
    }
}

impl<'a> Schur<'a> {
    /// `strips` cover the `nodes` of `star` that remain, which are its first.
    pub fn new(
        context: &'a Context,
        star: &'a dyn Adjacency,
        nodes: usize,
        weights: WeightRange,
        strips: &Strips,
    ) -> Result<Self> {
        let sums = diagonals(context, star, nodes, &weights)?;
        let ratios = sums.iter().filter(|sum| sum.0[1] > 0.0).map(|sum| sum.0[1] / sum.0[0]);
        let (largest_ratio, degrees) = (ratios.fold(1.0, f64::max), first_lanes(context, &sums)?);
        drop(sums);
        Ok(Self {
            context,
            star,
            weights,
            ranges: strips.ranges().into(),
            degrees,
            sum_rounding: (star.largest_block() as f64 / 16.0 + 20.0) * f64::ROUNDING,
            largest_ratio,
            workers: workers(context, star)?.into(),
        })
    }
}

impl LaplacianOp for Schur<'_> {
    fn degrees(&self, strip: usize, degrees: &mut [f64], _: &mut Vec<u32>) -> Result<()> {
        let own = self.degrees.iter().skip(self.ranges[strip].start).chain(std::iter::repeat(&0.0));
        degrees.iter_mut().zip(own).for_each(|(degree, &own)| *degree = own);
        Ok(())
    }

    fn rounding(&self, unit: f64, mass: f64, energy: f64) -> f64 {
        let (root, gamma, rho) =
            (mass.sqrt() * energy.abs().sqrt(), self.sum_rounding, self.largest_ratio);
        unit * root + 2.0 * gamma * (rho.sqrt() * root + gamma * rho * mass)
    }

    fn is_scattered(&self) -> bool {
        true
    }

    fn pieces(&self, _: usize, _: Option<u8>) -> Range<usize> {
        0..0
    }

    fn first_read(&self, _: usize) -> u32 {
        0
    }

    fn shares(&self, _: &Strips, _: usize) -> u32 {
        1
    }

    fn apply(&self, part: Part, operands: Operands, _: &mut Vec<u32>) -> Result<()> {
        if let Part::Whole = part { operands.pass_whole_to(self) } else { Ok(()) }
    }
}

impl WholeKernel for &Schur<'_> {
    fn run<R: Real, const N: usize>(
        self,
        vector: &[Lanes<R, N>],
        sums: &mut [Lanes<R, N>],
    ) -> Result<()> {
        scatter(self.context, self.star, &mut lock(&self.workers), sums, |block, values| {
            vectorised!({
                for (at, (value, &member)) in values.iter_mut().zip(&block.targets).enumerate() {
                    prefetch_far(vector, block.target_ahead(at));
                    *value = vector[member as usize];
                }
                for (_, members) in block.rows() {
                    to_flows(&block.weights[members.clone()], &self.weights, &mut values[members]);
                }
            })
        })
    }
}
