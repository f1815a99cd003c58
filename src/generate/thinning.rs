//! Terms a coin for each of many candidates, in time that follows the number of heads.

use crate::base::random::Random;
use std::ops::Range;

/// Above this chance, tossing every coin is cheaper than skipping.
const SKIP_BELOW: f64 = 0.2;

pub(super) struct Coins {
    random: Random,
    /// An exponential variate, less the hazard of the candidates skipped since it was drawn. It has
    /// no memory, so it carries over between calls, and a call with no head draws nothing.
    patience: f64,
}

impl Coins {
    pub fn new(mut random: Random) -> Self {
        Self { patience: -libm::log(random.unit()), random }
    }

    /// Shows `keep` each of `candidates` with its own `chance`, which is at most `bound`.
    #[inline]
    pub fn toss(
        &mut self,
        mut candidates: Range<u64>,
        bound: f64,
        chance: impl Fn(u64) -> f64,
        mut keep: impl FnMut(u64),
    ) {
        if bound >= SKIP_BELOW {
            let mut heads = |chance| chance >= 1.0 || chance > 0.0 && self.random.unit() < chance;
            return candidates.filter(|&candidate| heads(chance(candidate))).for_each(keep);
        }
        // This is at least -ln(1 - bound), so skipping stops at a candidate often enough.
        let hazard = bound / (1.0 - bound);
        let mut stop_chance = None;
        while !candidates.is_empty() {
            let total = hazard * (candidates.end - candidates.start) as f64;
            if self.patience >= total {
                self.patience -= total;
                return;
            }
            let stop = (candidates.start + (self.patience / hazard) as u64).min(candidates.end - 1);
            let stop_chance = *stop_chance.get_or_insert_with(|| -libm::expm1(-hazard));
            if self.random.unit() * stop_chance < chance(stop) {
                keep(stop);
            }
            self.patience = -libm::log(self.random.unit());
            candidates.start = stop + 1;
        }
    }
}
