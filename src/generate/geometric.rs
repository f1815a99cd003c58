//! The geometric model: uniform points on a torus, those within a radius joined with one probability.

use super::thinning::BernoulliTrials;
use super::torus::{Cloud, Torus};
use super::{Model, Pair, Stretch, require, require_nodes};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items};
use std::ops::Range;

/// Up to this many expected candidates, trying them is cheaper than splitting their cell.
const FEW_CANDIDATES: f64 = 16.0;
/// The bound on α is worked out if it takes no more distances than this.
const CHEAP_DISTANCES: f64 = 3e8;
/// Finding a node's neighbours costs about as much as this many distances.
const SEARCH_DISTANCES: f64 = 200.0;
const BOUND_CHUNK_POINTS: u64 = 1 << 10;

/// How far edges reach.
#[derive(Clone, Copy, Debug)]
pub enum Reach {
    Radius(f64),
    /// The radius that gives this expected degree.
    Degree(f64),
}

/// A row is a node, in the order of the cells.
pub struct Geometric {
    torus: Torus,
    cloud: Cloud,
    radius: f64,
    probability: f64,
    seed: u64,
}

impl Geometric {
    /// Draws the positions. `probability` is the paper's δ.
    pub fn new(
        nodes: u32,
        torus: Torus,
        reach: Reach,
        probability: f64,
        seed: u64,
        context: &Context,
    ) -> Result<Self> {
        require_nodes(nodes)?;
        torus.check()?;
        require(
            probability > 0.0 && probability <= 1.0,
            "⟨probability⟩ must be above 0 and 1 at most",
        )?;
        let radius = match reach {
            Reach::Radius(radius) => radius,
            Reach::Degree(degree) => {
                require(degree > 0.0, "⟨degree⟩ must be above 0")?;
                let volume = degree / (probability * f64::from(nodes - 1) * torus.unit_ball());
                let radius = libm::pow(volume, 1.0 / torus.dimensions as f64);
                require(radius <= 0.5, "no ball on the torus holds that ⟨degree⟩; lower it")?;
                radius
            }
        };
        require(radius > 0.0, "⟨radius⟩ must be above 0")?;
        let bytes = u64::from(nodes) * Cloud::bytes_per_point(torus);
        context.budget.require(bytes, "the positions of the nodes")?;
        let mut random = Random::new(seed, "positions", 0);
        let cloud = Cloud::new(torus, nodes as usize, &mut random, context)?;
        Ok(Self { torus, cloud, radius, probability, seed })
    }

    /// The paper's (1/n) Σ 10 P / (E t + 2) for the positions drawn, unless that would take long.
    pub fn alpha_bound(&self, context: &Context) -> Result<Option<f64>> {
        let (points, near) = (self.cloud.len(), self.points_in_reach());
        if points as f64 * (near * near / 2.0 + SEARCH_DISTANCES) > CHEAP_DISTANCES {
            return Ok(None);
        }
        let mut sums = vec![0.0; points.div_ceil(BOUND_CHUNK_POINTS) as usize];
        let chunks = items(sums.iter_mut().zip((0..points).step_by(BOUND_CHUNK_POINTS as usize)));
        for_each(context, &mut vec![(); context.threads()], chunks, |(), (sum, first)| {
            let chunk = first..points.min(first + BOUND_CHUNK_POINTS);
            *sum = chunk.map(|point| self.bound_terms(point)).sum();
            Ok(())
        })?;
        Ok(Some(sums.iter().fold(0.0, |total, sum| total + sum) / points as f64))
    }

    /// The terms of the pairs of `point` with the points before it.
    fn bound_terms(&self, point: u64) -> f64 {
        let (centre, mut near) = (self.cloud.position(point), Vec::new());
        self.cells_in_reach(centre, self.cloud.len(), |points| {
            let others = points.filter(|&other| other != point);
            let others = others.map(|other| (other, self.cloud.position(other)));
            near.extend(others.filter(|(_, position)| self.in_reach(centre, position)));
        });
        let term = |(_, end): &(u64, &[u32])| {
            // The other end is within its own reach, and is no common neighbour.
            let common = near.iter().filter(|(_, third)| self.in_reach(end, third)).count() - 1;
            10.0 * self.probability / (self.probability * self.probability * common as f64 + 2.0)
        };
        near.iter().filter(|(other, _)| *other < point).map(term).sum()
    }

    fn points_in_reach(&self) -> f64 {
        let ball = self.torus.unit_ball() * self.torus.volume(self.radius * self.radius);
        self.cloud.len() as f64 * ball.min(1.0)
    }

    #[inline]
    fn in_reach(&self, a: &[u32], b: &[u32]) -> bool {
        self.torus.squared_distance(a, b) <= self.radius * self.radius
    }

    fn cells_in_reach(&self, centre: &[u32], limit: u64, mut visit: impl FnMut(Range<u64>)) {
        self.cloud.search(centre, limit, |points, nearest, is_smallest| {
            let is_far = nearest > self.radius * self.radius;
            let is_small = is_smallest
                || (points.end - points.start) as f64 * self.probability <= FEW_CANDIDATES;
            if is_small && !is_far {
                visit(points);
            }
            is_small || is_far
        });
    }
}

impl Model for Geometric {
    fn nodes(&self) -> u64 {
        self.cloud.len()
    }

    fn stretches(&self) -> Vec<Stretch> {
        let edges_per_row = self.probability * self.points_in_reach();
        vec![Stretch { rows: self.cloud.len(), edges_per_row }]
    }

    fn draw(&self, rows: Range<u64>, edges: &mut Vec<Pair>) {
        let mut trials =
            BernoulliTrials::new(Random::new(self.seed, "geometric edges", rows.start));
        for point in rows {
            let (u, centre) = (self.cloud.number(point), self.cloud.position(point));
            let probability = |other| {
                self.probability * f64::from(self.in_reach(centre, self.cloud.position(other)))
            };
            self.cells_in_reach(centre, point, |points| {
                let keep = |other| edges.push([u, self.cloud.number(other)]);
                trials.run(points, self.probability, probability, keep);
            });
        }
    }
}
