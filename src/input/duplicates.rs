//! What a pair weighs that is listed several times.

use super::number::differ_by_rounding;
use crate::base::names::named;

/// What a pair weighs that is listed several times, in either direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Duplicates {
    /// It counts once if its weights agree up to rounding. Otherwise it is an error.
    #[default]
    Refuse,
    /// The largest of its weights.
    Max,
    /// The sum of its weights.
    Sum,
}

named!(Duplicates, "--duplicates", Refuse => "refuse", Max => "max", Sum => "sum");

impl Duplicates {
    /// A pair's weight after `count` more lines of `weight`, or what is wrong with the pair. Weights
    /// must come in rising order, so that even a sum of floats has one possible result.
    #[inline]
    pub(crate) fn fold(self, so_far: Option<f64>, weight: f64, count: u64) -> Result<f64, String> {
        match (self, so_far) {
            (Self::Sum, _) => Ok(so_far.unwrap_or(0.0) + weight * count as f64),
            (Self::Refuse, Some(first)) if differ_by_rounding(first, weight) => Ok(first),
            (Self::Refuse, Some(first)) => Err(format!(
                "has the weights {first:?} and {weight:?}; choose --duplicates max or --duplicates sum"
            )),
            _ => Ok(weight),
        }
    }
}
