//! An independent Bernoulli trial for each of many candidates, in time that follows the number of
//! successes. It skips ahead geometrically (Batagelj and Brandes, 2005), and thins by rejection.

use crate::base::random::Random;
use std::ops::Range;

/// Above this probability, a draw for every candidate is cheaper than skipping.
const SKIP_BELOW: f64 = 0.2;

pub(super) struct BernoulliTrials {
    random: Random,
    /// An exponential variate, less the hazard of the candidates skipped since it was drawn. It has
    /// no memory, so it carries over between calls, and a call with no success draws nothing.
    exponential: f64,
}

impl BernoulliTrials {
    pub fn new(mut random: Random) -> Self {
        Self { exponential: -libm::log(random.unit()), random }
    }

    /// Shows `keep` each of `candidates` with its own `probability`, which is at most `bound`.
    #[inline]
    pub fn run(
        &mut self,
        mut candidates: Range<u64>,
        bound: f64,
        probability: impl Fn(u64) -> f64,
        mut keep: impl FnMut(u64),
    ) {
        if bound >= SKIP_BELOW {
            let mut succeeds = |probability| {
                probability >= 1.0 || probability > 0.0 && self.random.unit() < probability
            };
            return candidates.filter(|&candidate| succeeds(probability(candidate))).for_each(keep);
        }
        // This is at least -ln(1 - bound), so skipping stops at a candidate often enough.
        let hazard = bound / (1.0 - bound);
        let mut stop_probability = None;
        while !candidates.is_empty() {
            let total = hazard * (candidates.end - candidates.start) as f64;
            if self.exponential >= total {
                self.exponential -= total;
                return;
            }
            let stop =
                (candidates.start + (self.exponential / hazard) as u64).min(candidates.end - 1);
            let stop_probability = *stop_probability.get_or_insert_with(|| -libm::expm1(-hazard));
            if self.random.unit() * stop_probability < probability(stop) {
                keep(stop);
            }
            self.exponential = -libm::log(self.random.unit());
            candidates.start = stop + 1;
        }
    }
}
