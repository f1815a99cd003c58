//! Estimates every edge's effective resistance in A from random vectors, eight for each end of the
//! spectrum.
//!
//! Each vector follows underdamped Langevin dynamics with stiffness A, so its covariance tends to
//! A⁻¹, and its mean squared difference across an edge tends to the edge's resistance. A mode
//! beyond the limit would grow without end. A cap on each node's kinetic energy keeps that growth
//! linear until the weights have caught up.

use super::graph::WHAT;
use super::kept::KeptEdges;
use crate::base::error::Result;
use crate::base::random::{Random, scramble};
use crate::base::widest::vectorised;
use crate::graph::Edge;
use crate::linalg::operator::{LaplacianOp, Multiplier};
use crate::linalg::prepared::PreparedGraph;
use crate::linalg::product::Product;
use crate::linalg::vector::{Lanes, Paged, Real, STRIP_NODES};
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch;
use crate::runtime::parallel::{for_each, items};

const LANES: usize = 16;
/// The lanes of the low end come first.
const LANES_OF_AN_END: usize = LANES / 2;
type Entry<R> = Lanes<R, LANES>;

/// The share of its speed that a node keeps in a step.
const MOMENTUM: f64 = 0.72;
/// The pull of the springs over the diagonal. Within the limit, up to (1 + `MOMENTUM`)/2 is stable.
const PULL: f64 = 0.85;
/// The noise changes once in this many steps, which favours the slow modes near the limit.
const NOISE_STEPS: u32 = 2;
/// The cap on a node's mean squared speed times its diagonal.
const MAX_KINETIC_ENERGY: f64 = 2.0;

pub(super) struct Probes<'a, R> {
    pub prepared: &'a PreparedGraph<'a>,
    graph: &'a dyn LaplacianOp,
    positions: Buffer<Entry<R>>,
    speeds: Paged<Entry<R>>,
    /// One over the root of each coordinate's degree in G, or zero if it has no edge.
    inverse_roots: Paged<R>,
    noise_key: u64,
    steps: u32,
    _spares: Reservation,
}

impl<'a, R: Real> Probes<'a, R> {
    /// The least memory for a vector of this many indices.
    pub fn bytes(context: &Context, indices: u64) -> u64 {
        let threads = context.threads();
        (indices + 3 * STRIP_NODES as u64) * size_of::<Entry<R>>() as u64
            + Multiplier::<R, LANES>::bytes(indices as usize, 0, threads)
            + Self::spare_bytes(threads)
    }

    fn spare_bytes(threads: usize) -> u64 {
        (threads * STRIP_NODES * (size_of::<Entry<R>>() + 16)) as u64
    }

    /// It leaves `other_bytes` of the budget for the steps between its own.
    pub fn new(
        prepared: &'a PreparedGraph<'a>,
        graph: &'a dyn LaplacianOp,
        seed: u64,
        other_bytes: u64,
    ) -> Result<Self> {
        let (context, ranges) = (prepared.context, prepared.ranges());
        let positions = context.budget.buffer(prepared.strips.vector_len(), WHAT)?;
        let _spares = context.budget.reserve(Self::spare_bytes(context.threads()), WHAT)?;
        // What every later step needs comes before holding these two in RAM.
        let leave = prepared.max_bytes()
            + Self::bytes(context, 2 * prepared.outer_indices() as u64)
            + other_bytes;
        let mut inverse_roots = Paged::new(context, ranges, leave)?;
        prepared.for_each_cut([graph], inverse_roots.pages(), |page, _, degrees| {
            let invert = |&Lanes([degree]): &Lanes<f64, 1>| {
                R::of(if degree > 0.0 { 1.0 / degree.sqrt() } else { 0.0 })
            };
            page.set(&degrees.iter().map(invert).collect::<Vec<_>>())
        })?;
        let (speeds, noise_key) =
            (Paged::new(context, ranges, leave)?, Random::new(seed, "refine", 0).bits());
        Ok(Self { prepared, graph, positions, speeds, inverse_roots, noise_key, steps: 0, _spares })
    }

    pub fn steps(&self) -> u32 {
        self.steps
    }

    /// Moves the probes by some `steps`, for the sample `kept` and this `limit`.
    pub fn advance(&mut self, kept: &KeptEdges, limit: f64, steps: u32) -> Result<()> {
        let Self { prepared, graph, positions, speeds, inverse_roots, .. } = self;
        let (context, ranges) = (prepared.context, prepared.ranges());
        let sample = {
            let for_the_product = Product::<R, LANES>::bytes(prepared);
            let lists = 2 * KeptEdges::list_bytes(prepared.graph) * context.threads() as u64;
            let _room = context.budget.reserve(for_the_product.max(lists), WHAT)?;
            prepared.laplacian_of(kept, None)?
        };
        let mut product = Product::new(prepared, [*graph, &*sample])?;
        let mut spares = vec![(Vec::new(), Vec::new()); context.threads()];
        for _ in 0..steps {
            self.steps += 1;
            let keys = [self.steps - 1, self.steps]
                .map(|step| scramble(self.noise_key.wrapping_add((step / NOISE_STEPS).into())));
            let motion = Motion::new(limit, keys);
            product.multiply(
                positions,
                &mut spares,
                speeds.pages(),
                |spares, strip, page, found| {
                    let inverse_roots = inverse_roots.read(strip, &mut spares.1)?;
                    let products = found.products.map(|product| &*product);
                    page.update(&mut spares.0, |speeds| {
                        vectorised!(motion.push(
                            ranges[strip].start,
                            speeds,
                            products,
                            inverse_roots
                        ))
                    })
                },
            )?;
            let (mut rest, speeds) = (&mut positions[..], &*speeds);
            let strips = ranges.iter().map_while(|range| rest.split_off_mut(..range.len()));
            for_each(
                context,
                &mut spares,
                items(strips.enumerate()),
                |spares, (strip, entries)| {
                    let speeds = speeds.read(strip, &mut spares.0)?;
                    vectorised!(
                        entries.iter_mut().zip(speeds).for_each(|(at, &speed)| *at += speed)
                    );
                    Ok(())
                },
            )?;
        }
        prepared.basis.spread(positions);
        Ok(())
    }

    /// Probes that have grown large are slow to shrink by themselves.
    pub fn scale(&mut self, factor: f64) {
        let factor = Lanes::splat(R::of(factor));
        self.positions.iter_mut().for_each(|entry| *entry = *entry * factor);
    }

    /// The resistances of `edge` at the low and the high end, each times its weight.
    #[inline(always)]
    pub fn resistances(&self, edge: Edge) -> [f32; 2] {
        let (Edge { row, target, weight }, positions) =
            (self.prepared.edge_in_basis(edge), &*self.positions);
        let drop = positions[row as usize] - positions[target as usize];
        let [low, high] = mean_squares(drop);
        [(weight * low) as f32, (weight * high) as f32]
    }

    /// Asks for the memory that the resistances of an edge to `node` will need.
    #[inline(always)]
    pub fn expect(&self, node: u32) {
        prefetch(&self.positions, node as usize);
    }
}

/// The mean square of the lanes of each end.
#[inline(always)]
fn mean_squares<R: Real>(entry: Entry<R>) -> [f64; 2] {
    let squares = (entry * entry).0;
    let quarter = |first: usize| Lanes::<R, 4>(std::array::from_fn(|lane| squares[first + lane]));
    let mean =
        |Lanes([a, b, c, d]): Lanes<R, 4>| ((a + c) + (b + d)).into() / LANES_OF_AN_END as f64;
    [mean(quarter(0) + quarter(4)), mean(quarter(8) + quarter(12))]
}

/// One step's rule for the speeds. The diagonal of A is taken to be the limit times G's.
struct Motion<R> {
    /// The factors on L_G x and on L_H x that make the pull, but for the degree.
    pulls: [Entry<R>; 2],
    /// The size of the noise, but for the root of the degree.
    noise: f64,
    /// The step's noise is the mean of two draws, which keeps it out of the fastest modes.
    noise_keys: [u64; 2],
    max_kinetic_energy: f64,
}

impl<R: Real> Motion<R> {
    fn new(limit: f64, noise_keys: [u64; 2]) -> Self {
        let by_end = |[low, high]: [f64; 2]| {
            Lanes::from_fn(|lane| PULL / limit * if lane < LANES_OF_AN_END { low } else { high })
        };
        let variance = 2.0 * PULL * (1.0 - MOMENTUM) / (f64::from(NOISE_STEPS) * limit);
        Self {
            pulls: [by_end([limit - 1.0, limit + 1.0]), by_end([1.0, -1.0])],
            noise: variance.sqrt() / 2.0,
            noise_keys,
            max_kinetic_energy: MAX_KINETIC_ENERGY / limit,
        }
    }

    /// Changes the `speeds` of the strip that starts at the index `first`.
    #[inline(always)]
    fn push(
        &self,
        first: usize,
        speeds: &mut [Entry<R>],
        [graph, sample]: [&[Entry<R>]; 2],
        inverse_roots: &[R],
    ) {
        let (momentum, noise) =
            (Lanes::splat(R::of(MOMENTUM)), [-self.noise, self.noise].map(R::of));
        for (at, speed) in speeds.iter_mut().enumerate() {
            let inverse_root = Lanes::splat(inverse_roots[at]);
            let draw = |key: u64| {
                let bits = (scramble(key ^ (first + at) as u64) >> 48) as u32;
                Lanes(std::array::from_fn(
                    |lane| if bits & 1 << lane == 0 { noise[0] } else { noise[1] },
                ))
            };
            let pull = (self.pulls[0] * graph[at] + self.pulls[1] * sample[at]) * inverse_root;
            let kick = draw(self.noise_keys[0]) + draw(self.noise_keys[1]) - pull;
            *speed = momentum * *speed + kick * inverse_root;
            let inverse_root: f64 = inverse_roots[at].into();
            let (kinetic_energies, most) =
                (mean_squares(*speed), self.max_kinetic_energy * inverse_root * inverse_root);
            if kinetic_energies[0].max(kinetic_energies[1]) > most {
                let [low, high] = kinetic_energies.map(|kinetic_energy| {
                    if kinetic_energy > most { (most / kinetic_energy).sqrt() } else { 1.0 }
                });
                *speed =
                    *speed * Lanes::from_fn(|lane| if lane < LANES_OF_AN_END { low } else { high });
            }
        }
    }
}
