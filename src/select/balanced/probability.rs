//! Turns a score into the probability of keeping its edge.

use super::Balancer;
use crate::score::{DegreeKind, solve};

/// The linear rate is this times the root of the rate that would fill the sample alone.
const LINEAR_FACTOR: f64 = 1.5;
/// Hubs set the error if triangles are few, and that rate makes this share of the sample sure.
const MANY_SURE: f64 = 0.15;
/// The factor is then lower by this, which leaves more edges between hubs.
const LESS_FOR_HUBS: f64 = 0.5;

/// min(1, `linear` r + `root` √(r c)) for a score r and a relative weight c, which is 1 in a plain graph.
///
/// Once degrees are balanced, what is left is the summed variance at each node, and for a given
/// size that is least with probabilities in proportion to that root. The linear term keeps any one edge from
/// being so heavy that it spoils the result alone.
#[derive(Clone, Copy)]
pub(super) struct KeepProbability {
    linear: f32,
    root: f32,
    /// What the probabilities add up to.
    pub expected: f64,
}

impl KeepProbability {
    /// The probabilities that keep `expected` edges, of which the pinned ones are sure.
    pub fn keeping(balancer: &Balancer, expected: f64) -> Self {
        let Balancer { scorer, scores, degrees, .. } = balancer;
        let graph = scorer.graph;
        let keeps_all = expected >= graph.edge_count() as f64;
        let expected = (expected - scores.pinned()).max(0.0);
        let with =
            |linear: f64, root: f64| Self { linear: linear as f32, root: root as f32, expected };
        if keeps_all {
            return with(f64::INFINITY, 0.0);
        }
        if expected == 0.0 {
            return with(0.0, 0.0);
        }
        let total = |probability: Self| {
            scores.sum_with_roots(|score, root| probability.of(score as f32, root as f32).into())
        };
        let alone = solve(|linear| total(with(linear, 0.0)), expected, 1e-30, 1e30);
        // Without relative weights, a root would favour the light edges.
        if !graph.is_plain() && !matches!(degrees.kind, DegreeKind::EffectiveWeighted(_)) {
            return with(alone, 0.0);
        }
        let sure = scores.sum(|score| f64::from(u8::from(alone * score >= 1.0))) / expected;
        let hub_rule = scorer.rule.triangle_scarcity() * (sure / MANY_SURE).min(1.0);
        let factor = LINEAR_FACTOR - LESS_FOR_HUBS * hub_rule;
        let linear = alone.min(factor * alone.sqrt());
        with(linear, solve(|root| total(with(linear, root)), expected, 1e-30, 1e30))
    }

    #[inline]
    pub fn of(self, score: f32, root: f32) -> f32 {
        least(self.linear * score + self.root * root, 1.0)
    }
}

/// As `f32::min`, but one instruction, since it need not care for NaN.
#[inline(always)]
pub(super) fn least(one: f32, other: f32) -> f32 {
    if one < other { one } else { other }
}
