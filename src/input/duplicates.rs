//! What a pair weighs that is listed several times.
//!
//! Lines are sorted by pair, and the sign of a line's weight tells its direction. Whether a graph
//! is directed is known only when all pairs have been seen, so a pair whose two directions agree is
//! marked, and gets its weight afterwards.

use super::number::differ_by_rounding;
use crate::base::names::choices;
use crate::sort::Valued;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

choices! {
    /// What a pair weighs that is listed several times.
    #[derive(Default)]
    Duplicates for "duplicates" {
        /// Weights in one direction add up. The two directions count once if they agree for every
        /// pair, and else they add up too. Without weights, a pair is one edge.
        #[default]
        Auto = "auto",
        /// It counts once if all its weights agree up to rounding. Otherwise it is an error.
        Refuse = "refuse",
        /// The largest of its weights.
        Max = "max",
        /// The sum over its lines, in either direction. A line without a weight weighs 1.
        Sum = "sum",
    }
}

/// The value with which a line from `source` to `target` is sorted.
#[inline]
pub fn signed_weight(source: u32, target: u32, weight: f64) -> f64 {
    if source > target { weight } else { -weight }
}

/// Folds the sorted lines of each pair into one record, by a rule. Threads may share it.
pub struct Folder {
    rule: Duplicates,
    is_directed: AtomicBool,
    /// Whether some pair has one weight in both directions.
    has_mutual: AtomicBool,
    /// Whether some pair, or each direction of such a one, weighs other than 1.
    has_weights: AtomicBool,
}

impl Folder {
    pub fn new(rule: Duplicates) -> Self {
        let (is_directed, has_mutual, has_weights) = Default::default();
        Self { rule, is_directed, has_mutual, has_weights }
    }

    /// Adds the `next` lines of a pair, or says what is wrong with the pair. Each direction's
    /// weights come in rising order, so that even a sum of floats has one possible result.
    /// The record has one direction's total as its value, and the other's in its count.
    #[inline(always)]
    pub fn fold(&self, so_far: Option<Valued>, next: Valued) -> Result<Valued, String> {
        let (mut totals, weight) = (so_far.map_or([0.0; 2], totals), next.value.abs());
        match (self.rule, totals[0]) {
            (Duplicates::Auto | Duplicates::Sum, _) => {
                let total = next.value * next.count as i64 as f64;
                totals = [totals[0] + total.max(0.0), totals[1] - total.min(0.0)];
            }
            (Duplicates::Max, first) | (Duplicates::Refuse, first @ 0.0) => {
                totals[0] = first.max(weight);
            }
            (Duplicates::Refuse, first) if differ_by_rounding(first, weight) => {
                totals[0] = first.min(weight);
            }
            (Duplicates::Refuse, first) => {
                return Err(format!(
                    "has the weights {first:?} and {weight:?}; choose ⟨duplicates=max⟩ or \
                     ⟨duplicates=sum⟩"
                ));
            }
        }
        if (totals[0] + totals[1]).is_infinite() {
            return Err("has weights too large to add up; scale them down".into());
        }
        Ok(Valued { key: next.key, value: totals[0], count: totals[1].to_bits() })
    }

    /// Ends a pair whose lines have all been folded. Its value is then one for [`Self::weight`].
    #[inline]
    pub fn close(&self, pair: &mut Valued) {
        let [one, other] = totals(*pair);
        let has_both = self.rule == Duplicates::Auto && one.min(other) > 0.0;
        let is_mutual = has_both && differ_by_rounding(one, other);
        (pair.value, pair.count) = (if is_mutual { -(one + other) / 2.0 } else { one + other }, 0);
        raise(&self.has_mutual, is_mutual);
        raise(&self.is_directed, has_both && !is_mutual);
        raise(&self.has_weights, pair.value.abs() != 1.0);
    }

    /// Whether the two directions of some pair differ. This and what follows need every pair closed.
    pub fn is_directed(&self) -> bool {
        self.is_directed.load(Relaxed)
    }

    /// Whether any value differs from its weight.
    pub fn has_mutual(&self) -> bool {
        self.has_mutual.load(Relaxed)
    }

    /// Whether every pair weighs 1.
    pub fn is_plain(&self) -> bool {
        !(self.has_weights.load(Relaxed) || self.is_directed() && self.has_mutual())
    }

    /// The weight of a closed pair with this value.
    #[inline]
    pub fn weight(&self, value: f64) -> f64 {
        if value < 0.0 && self.is_directed() { -2.0 * value } else { value.abs() }
    }
}

/// Writes only once, so that threads do not fight over the flag's cache line.
#[inline]
fn raise(flag: &AtomicBool, is_so: bool) {
    if !flag.load(Relaxed) && is_so {
        flag.store(true, Relaxed);
    }
}

#[inline]
fn totals(pair: Valued) -> [f64; 2] {
    [pair.value, f64::from_bits(pair.count)]
}
