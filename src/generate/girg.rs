//! Geometric inhomogeneous random graphs, in time near-linear in the edges.
//!
//! Node i, from 1, has the weight w = δ (n/i)^(1/(β−1)) and a uniform position. Two nodes are
//! joined with probability min(1, (w w′ / (W distance^r))^γ). Nodes of like weight form a layer with its
//! own cells. A node searches the layers before it, and splits a cell only while the bound on its
//! probabilities would yield many candidates.

use super::thinning::BernoulliTrials;
use super::torus::{Cloud, Torus};
use super::{Model, Pair, Stretch, require, require_nodes};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use std::ops::Range;

/// Each layer ends this many times further on than the one before.
const LAYER_GROWTH: u64 = 4;
/// Up to this many expected candidates, trying them is cheaper than splitting their cell.
const FEW_CANDIDATES: f64 = 2.0;
/// So is trying all of a cell this small.
const FEW_POINTS: u64 = 8;
const WEIGHTS: &str = "the weights and positions of the nodes";

/// The parameters, by the paper's names.
#[derive(Clone, Copy, Debug)]
pub struct GirgShape {
    /// The smallest weight.
    pub delta: f64,
    /// The exponent of the power law of degrees.
    pub beta: f64,
    /// How sharply the probability of an edge falls with distance.
    pub gamma: f64,
    pub torus: Torus,
}

/// Node 0 is the heaviest. A row is a node, in the order of layers and then of cells.
pub struct Girg {
    shape: GirgShape,
    nodes: u32,
    total_weight: f64,
    layers: Vec<Layer>,
    seed: u64,
}

struct Layer {
    first: u64,
    heaviest: f64,
    cloud: Cloud,
    weights: Buffer<f64>,
}

impl Girg {
    /// Draws the positions.
    pub fn new(nodes: u32, shape: GirgShape, seed: u64, context: &Context) -> Result<Self> {
        let GirgShape { delta, beta, gamma, torus } = shape;
        require_nodes(nodes)?;
        torus.check()?;
        require((1e-9..=1e9).contains(&delta), "⟨delta⟩ must be from 1e-9 to 1e9")?;
        require((2.0..=100.0).contains(&beta), "⟨beta⟩ must be from 2 to 100")?;
        require((1.0..=100.0).contains(&gamma), "⟨gamma⟩ must be from 1 to 100")?;
        context.budget.require(Self::memory(nodes, torus), WEIGHTS)?;

        let weight_of =
            |node: u64| delta * libm::pow(f64::from(nodes) / (node + 1) as f64, 1.0 / (beta - 1.0));
        let (mut layers, mut first) = (Vec::new(), 0);
        while first < nodes.into() {
            let len = ((first + 1) * LAYER_GROWTH - 1).min(nodes.into()) - first;
            let mut random = Random::new(seed, "girg positions", first);
            let cloud = Cloud::new(torus, len as usize, &mut random, context)?;
            let mut weights = context.budget.buffer(len as usize, WEIGHTS)?;
            for (point, weight) in (0..).zip(weights.iter_mut()) {
                *weight = weight_of(first + u64::from(cloud.number(point)));
            }
            layers.push(Layer { first, heaviest: weight_of(first), cloud, weights });
            first += len;
        }
        let total_weight = layers.iter().flat_map(|layer| layer.weights.iter()).sum();
        Ok(Self { shape, nodes, total_weight, layers, seed })
    }

    pub(super) fn memory(nodes: u32, torus: Torus) -> u64 {
        u64::from(nodes) * (Cloud::bytes_per_point(torus) + 8)
    }

    /// The probability of an edge whose ends have w w′ / W = `pull`.
    #[inline]
    fn probability(&self, pull: f64, squared_distance: f64) -> f64 {
        match (pull / self.shape.torus.volume(squared_distance), self.shape.gamma) {
            (1.0.., _) => 1.0,
            (ratio, 1.0) => ratio,
            (ratio, 2.0) => ratio * ratio,
            (ratio, gamma) => libm::pow(ratio, gamma),
        }
    }

    /// At least the mean of [`Self::probability`] over all positions.
    fn mean_probability(&self, pull: f64) -> f64 {
        let (sure, gamma) = ((pull * self.shape.torus.unit_ball()).min(1.0), self.shape.gamma);
        sure * (1.0 + (-libm::log(sure)).min(1.0 / (gamma - 1.0)))
    }
}

impl Model for Girg {
    fn nodes(&self) -> u64 {
        self.nodes.into()
    }

    fn stretches(&self) -> Vec<Stretch> {
        let stretch = |(index, own): (usize, &Layer)| {
            let edges = self.layers[..=index].iter().map(|other| {
                let pull = own.heaviest * other.heaviest / self.total_weight;
                other.cloud.len() as f64 * self.mean_probability(pull).min(1.0)
            });
            Stretch { rows: own.cloud.len(), edges_per_row: edges.sum() }
        };
        self.layers.iter().enumerate().map(stretch).collect()
    }

    fn draw(&self, rows: Range<u64>, edges: &mut Vec<Pair>) {
        let mut trials = BernoulliTrials::new(Random::new(self.seed, "girg edges", rows.start));
        let layers = &self.layers[..self.layers.partition_point(|it| it.first <= rows.start)];
        let Some(own) = layers.last() else { return };
        for row in rows {
            let point = row - own.first;
            let (u, centre) =
                (own.first as u32 + own.cloud.number(point), own.cloud.position(point));
            let share = own.weights[point as usize] / self.total_weight;
            for Layer { first, heaviest, cloud, weights } in layers {
                cloud.search(centre, row - first, |points, nearest, is_smallest| {
                    let (len, bound) =
                        (points.end - points.start, self.probability(share * heaviest, nearest));
                    if !is_smallest && len > FEW_POINTS && len as f64 * bound > FEW_CANDIDATES {
                        return false;
                    }
                    let probability = |other| {
                        let apart =
                            self.shape.torus.squared_distance(centre, cloud.position(other));
                        self.probability(share * weights[other as usize], apart)
                    };
                    let keep = |other| edges.push([u, *first as u32 + cloud.number(other)]);
                    trials.run(points, bound, probability, keep);
                    true
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generate::{Norm, draw_all};

    /// Works out the probability of every pair from the definition, sorts the pairs by its order of
    /// magnitude, and expects as many edges in each class as a trial for every pair would give.
    #[test]
    fn agrees_with_a_trial_for_every_pair() {
        const NODES: usize = 1200;
        let context = Context::new(1 << 28, 1, &std::env::temp_dir()).unwrap();
        for (dimensions, norm, gamma) in [
            (3, Norm::Max, 2.0),
            (3, Norm::Euclidean, 2.0),
            (1, Norm::Max, 1.5),
            (10, Norm::Euclidean, 1.0),
        ] {
            let shape =
                GirgShape { delta: 2.0, beta: 2.5, gamma, torus: Torus { dimensions, norm } };
            let girg = Girg::new(NODES as u32, shape, 7, &context).unwrap();
            let mut joined = vec![[false; NODES]; NODES];
            let copy = |_: &mut (), edges: &[Pair]| Ok(edges.to_vec());
            draw_all(&girg, "", &context, &mut [()], copy, |_, edges| {
                for [u, v] in edges {
                    let seen = &mut joined[u.max(v) as usize][u.min(v) as usize];
                    assert!(u != v && !std::mem::replace(seen, true));
                }
                Ok(())
            })
            .unwrap();

            let mut positions = vec![&[][..]; NODES];
            for Layer { first, cloud, .. } in &girg.layers {
                for point in 0..cloud.len() {
                    positions[*first as usize + cloud.number(point) as usize] =
                        cloud.position(point);
                }
            }
            let weights: Vec<f64> =
                (1..=NODES).map(|i| 2.0 * (NODES as f64 / i as f64).powf(1.0 / 1.5)).collect();
            let total: f64 = weights.iter().sum();
            let mut classes = [(0.0, 0.0, 0.0); 16];
            for (u, v) in (0..NODES).flat_map(|u| (0..u).map(move |v| (u, v))) {
                let gaps = positions[u].iter().zip(positions[v]).map(|(&a, &b)| {
                    let gap = f64::from(a.abs_diff(b)) / 2f64.powi(32);
                    gap.min(1.0 - gap)
                });
                let distance = match norm {
                    Norm::Max => gaps.fold(0.0, f64::max),
                    Norm::Euclidean => gaps.map(|gap| gap * gap).sum::<f64>().sqrt(),
                };
                let ratio = weights[u] * weights[v] / total / distance.powi(dimensions as i32);
                let probability = ratio.powf(gamma).min(1.0);
                let (found, mean, variance) =
                    &mut classes[(-probability.log2()).ceil().min(15.0) as usize];
                *found += f64::from(joined[u][v]);
                *mean += probability;
                *variance += probability * (1.0 - probability);
            }
            for (found, mean, variance) in classes {
                assert!(
                    (found - mean).abs() <= 4.0 * variance.sqrt(),
                    "{shape:?}: {found}, {mean}"
                );
            }
        }
    }
}
