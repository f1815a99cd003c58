//! What the theorems ask of a sample's size, and what they then promise.

use crate::score::{Scorer, solve};
use crate::store::Estimate;
use libm::{log, log1p};

/// With estimated counts, a score may be too small by this factor (the paper's Theorem 2.2).
const ESTIMATE_SLACK: f64 = 1.5;

/// A theorem's promise: the error is at most `eps`, but for a probability of `failures` / n.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Guarantee {
    pub eps: f64,
    pub failures: u32,
}

/// The theorems, for one graph and one score. A rate is the draws expected for a score of 1.
pub struct Theory {
    log_nodes: f64,
    slack: f64,
    /// None if no theorem applies.
    failures: Option<u32>,
}

impl Theory {
    pub fn new(scorer: &Scorer, estimate: Option<Estimate>) -> Self {
        let (nodes, is_a_bound) = (scorer.graph.node_count(), scorer.rule.is_a_bound());
        let (slack, failures) = match estimate.filter(|_| is_a_bound) {
            // The estimates themselves may be off, with a probability below 1/n.
            Some(estimate) => (ESTIMATE_SLACK, estimate.has_enough_probes(nodes).then_some(2)),
            None => (1.0, is_a_bound.then_some(1)),
        };
        Self { log_nodes: log(nodes as f64), slack, failures }
    }

    /// The paper's rate, 8 ln n / ε².
    pub fn multinomial_rate(&self, eps: f64) -> f64 {
        8.0 * self.slack * self.log_nodes / (eps * eps)
    }

    /// The matrix Chernoff bound's rate, at a failure probability of 1/n.
    pub fn independent_rate(&self, eps: f64) -> f64 {
        self.slack * (std::f64::consts::LN_2 + 2.0 * self.log_nodes)
            / ((1.0 + eps) * log1p(eps) - eps)
    }

    /// The promise of an error of `eps`, if there is a theorem and `eps` says anything.
    pub fn guarantee(&self, eps: f64) -> Option<Guarantee> {
        self.failures.filter(|_| eps < 1.0).map(|failures| Guarantee { eps, failures })
    }
}

/// The least ε for which `rate` is what `needed` asks, or 1 if there is none below that.
pub fn eps_at(rate: f64, needed: impl Fn(f64) -> f64) -> f64 {
    solve(|eps| -needed(eps), -rate, 1e-7, 1.0)
}
