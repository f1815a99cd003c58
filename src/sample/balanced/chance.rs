//! Turns a score into the chance of keeping its edge.

use super::toss::least;
use crate::sample::histogram::{Histogram, solve};
use crate::store::{GraphInfo, Kind};

/// The linear rate is this times the root of the rate that would fill the sample alone.
const LINEAR_FACTOR: f64 = 1.5;

/// min(1, `linear` r + `root` √r) for a score r.
///
/// Once degrees are balanced, what is left is the summed variance at each node, and for a given
/// size that is least with chances in proportion to √r. The linear term keeps any one edge from
/// being so heavy that it spoils the result alone.
#[derive(Clone, Copy)]
pub(super) struct Chance {
    linear: f32,
    root: f32,
    /// What the chances add up to.
    pub expected: f64,
}

impl Chance {
    /// The chances that keep `expected` of the edges of `graph`.
    pub fn keeping(scores: &Histogram, expected: f64, graph: &GraphInfo) -> Self {
        let with =
            |linear: f64, root: f64| Self { linear: linear as f32, root: root as f32, expected };
        if expected >= graph.edges as f64 {
            return with(f64::INFINITY, 0.0);
        }
        if expected == 0.0 {
            return with(0.0, 0.0);
        }
        let total = |chance: Self| scores.sum(|score| chance.of(score as f32).into());
        let alone = solve(|linear| total(with(linear, 0.0)), expected, 1e-30, 1e30);
        // Where scores differ because weights do, the variance is least with no root at all.
        if graph.kind != Kind::Plain {
            return with(alone, 0.0);
        }
        let linear = alone.min(LINEAR_FACTOR * alone.sqrt());
        with(linear, solve(|root| total(with(linear, root)), expected, 1e-30, 1e30))
    }

    #[inline]
    pub fn of(self, score: f32) -> f32 {
        least(self.linear * score + self.root * score.sqrt(), 1.0)
    }
}
