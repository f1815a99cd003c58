//! What each edge is worth: the number in proportion to which a scheme samples it.
//!
//! A new score is a file with a [`rule::Rule`] and a [`rule::ScoreKind`], and an entry in [`Score`].

mod blend;
mod common_neighbours;
mod degree;
mod effective_degrees;
mod histogram;
mod inverse_degrees;
mod rule;
mod scorer;
mod uniform;

pub use blend::with_leverages;
pub use effective_degrees::MAX_WHOLE;
pub use histogram::{Histogram, solve};
pub use inverse_degrees::{DegreeKind, InverseDegrees, MIN_SHARE};
pub use rule::RuleInputs;
pub use scorer::{ScoreReader, Scorer};

use crate::base::names::choices;

choices! {
    /// What edges are sampled in proportion to.
    Score for "score" -> rule::ScoreKind {
        /// 2/(t + 2), or its form for weights and hyperedges. It bounds the effective resistance.
        Cn = "cn" => common_neighbours::KIND,
        /// w (1/d_u + 1/d_v), with weighted degrees. It bounds nothing.
        Degree = "degree" => degree::KIND,
        /// The largest `Cn` score for every edge, so still a bound.
        Uniform = "uniform" => uniform::KIND,
        /// The larger of `Degree` and a fraction of `Cn`. It bounds nothing.
        Blend = "blend" => blend::KIND,
    }
}
