//! Inhomogeneous Erdős–Rényi graphs in which the probability of an edge depends on the types of its ends.

use super::thinning::BernoulliTrials;
use super::{Model, Pair, Stretch, require, require_nodes};
use crate::base::error::Result;
use crate::base::random::Random;
use std::ops::Range;

const MAX_TYPES: usize = 500;
/// Under a power law, each type has this fraction of the nodes before it, and at least one.
const TYPE_FRACTION: u32 = 10;

/// A type's nodes are consecutive. A row is a node, with its edges to the nodes before it.
pub struct Inhomogeneous {
    types: Vec<Range<u64>>,
    /// Row by row, for each two types.
    probabilities: Vec<f64>,
    seed: u64,
}

impl Inhomogeneous {
    /// Types of the given `sizes`, with the symmetric matrix of `probabilities` row by row.
    pub fn new(sizes: &[u32], probabilities: &[f64], seed: u64) -> Result<Self> {
        let (len, nodes) = (sizes.len(), sizes.iter().map(|&size| u64::from(size)).sum::<u64>());
        let counted = len <= MAX_TYPES && !sizes.contains(&0);
        require(counted, "⟨sizes⟩ must be at most 500 positive numbers")?;
        require((2..1 << 32).contains(&nodes), "⟨sizes⟩ must add up to 2 to 4294967295 nodes")?;
        let rule = format!("⟨probabilities⟩ must be a symmetric {len} by {len} matrix, row by row");
        require(probabilities.len() == len * len, &rule)?;
        let are_probabilities =
            probabilities.iter().all(|probability| (0.0..=1.0).contains(probability));
        require(are_probabilities, "⟨probabilities⟩ must be from 0 to 1")?;
        require(
            (0..len * len).all(|at| probabilities[at] == probabilities[at % len * len + at / len]),
            &rule,
        )?;
        let types = sizes.iter().scan(0, |end, &size| {
            *end += u64::from(size);
            Some(*end - u64::from(size)..*end)
        });
        Ok(Self { types: types.collect(), probabilities: probabilities.into(), seed })
    }

    /// Probabilities min(1, c w w′), with c set for a mean `degree`. Weights are equal without `beta`;
    /// with it they follow a power law, in steps of a tenth of the rank.
    pub fn with_degree(nodes: u32, degree: f64, beta: Option<f64>, seed: u64) -> Result<Self> {
        require_nodes(nodes)?;
        let possible = degree > 0.0 && degree <= f64::from(nodes - 1);
        require(possible, "⟨degree⟩ must be above 0 and below ⟨nodes⟩")?;
        let Some(beta) = beta else {
            return Self::new(&[nodes], &[degree / f64::from(nodes - 1)], seed);
        };
        require((2.0..=100.0).contains(&beta), "⟨beta⟩ must be from 2 to 100")?;
        let (mut sizes, mut weights, mut first) = (Vec::new(), Vec::new(), 0);
        while first < nodes {
            let size = (first / TYPE_FRACTION).clamp(1, nodes - first);
            let rank = f64::from(first) + (f64::from(size) + 1.0) / 2.0;
            weights.push(libm::pow(f64::from(nodes) / rank, 1.0 / (beta - 1.0)));
            sizes.push(size);
            first += size;
        }
        let scaled = |scale: f64| {
            let row = |w: f64| weights.iter().map(move |other| (scale * (w * other)).min(1.0));
            Self::new(&sizes, &weights.iter().copied().flat_map(row).collect::<Vec<_>>(), seed)
        };
        // No weight is below one, so a scale of one joins every pair.
        let (mut low, mut high) = (1e-60f64, 1.0);
        for _ in 0..40 {
            let middle = (low * high).sqrt();
            let is_short = scaled(middle)?.mean_degree() < degree;
            (low, high) = if is_short { (middle, high) } else { (low, middle) };
        }
        scaled(high)
    }

    /// The paper's (1/n) Σ 10 P / (E t + 2) over all pairs.
    pub fn alpha_bound(&self) -> f64 {
        let term = |(a, b): (usize, usize)| {
            let through = |c: usize| {
                let others = self.size(c) - f64::from(c == a) - f64::from(c == b);
                others.max(0.0) * self.probability(a, c) * self.probability(b, c)
            };
            let common: f64 = (0..self.types.len()).map(through).sum();
            self.pairs(a, b) * 10.0 * self.probability(a, b) / (common + 2.0)
        };
        self.type_pairs().map(term).sum::<f64>() / self.nodes() as f64
    }

    fn mean_degree(&self) -> f64 {
        let edges: f64 =
            self.type_pairs().map(|(a, b)| self.pairs(a, b) * self.probability(a, b)).sum();
        2.0 * edges / self.nodes() as f64
    }

    fn type_pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.types.len()).flat_map(|a| (0..=a).map(move |b| (a, b)))
    }

    fn size(&self, of: usize) -> f64 {
        (self.types[of].end - self.types[of].start) as f64
    }

    fn pairs(&self, a: usize, b: usize) -> f64 {
        self.size(a) * if a == b { (self.size(a) - 1.0) / 2.0 } else { self.size(b) }
    }

    fn probability(&self, a: usize, b: usize) -> f64 {
        self.probabilities[a * self.types.len() + b]
    }
}

impl Model for Inhomogeneous {
    fn nodes(&self) -> u64 {
        self.types.last().map_or(0, |last| last.end)
    }

    fn stretches(&self) -> Vec<Stretch> {
        let stretch = |a: usize| Stretch {
            rows: self.size(a) as u64,
            edges_per_row: (0..=a).map(|b| self.size(b) * self.probability(a, b)).sum(),
        };
        (0..self.types.len()).map(stretch).collect()
    }

    fn draw(&self, rows: Range<u64>, edges: &mut Vec<Pair>) {
        let mut trials = BernoulliTrials::new(Random::new(self.seed, "typed edges", rows.start));
        let own = self.types.partition_point(|nodes| nodes.end <= rows.start);
        for u in rows {
            for (other, nodes) in self.types[..=own].iter().enumerate() {
                let probability = self.probability(own, other);
                let keep = |v| edges.push([u as u32, v as u32]);
                trials.run(nodes.start..nodes.end.min(u), probability, |_| probability, keep);
            }
        }
    }
}
