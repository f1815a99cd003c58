//! The ways to say how large a sample is to be.

use crate::base::error::{Error, Result};

/// How large a sample is to be.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Size {
    /// What the scheme's theorem needs for this error.
    Eps(f64),
    /// This many draws.
    Draws(u64),
    /// This many draws for each node.
    Tau(f64),
    /// About this many distinct edges.
    Edges(u64),
    /// About this share of the edges.
    Share(f64),
    /// As many edges as `top` and `min_weight` choose.
    Chosen,
}

impl Size {
    /// Refuses a size that makes no sense for any graph.
    pub(crate) fn check(self) -> Result<()> {
        let problem = match self {
            Self::Eps(eps) if !(eps > 0.0 && eps < 1.0) => {
                "⟨eps⟩ must be above 0 and below 1, such as 0.2"
            }
            Self::Tau(tau) if !(tau > 0.0 && tau.is_finite()) => "⟨tau⟩ must be above 0",
            Self::Draws(0) => "⟨draws⟩ must be at least 1",
            Self::Edges(0) => "⟨keep⟩ must be at least 1 edge",
            Self::Share(share) if !(share > 0.0 && share <= 1.0) => {
                "⟨keep⟩ must be above 0% and at most 100%"
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(problem.into()))
    }

    /// The distinct edges asked for, if that is how the size was given.
    pub(crate) fn edges_wanted(self, edges: u64) -> Option<u64> {
        match self {
            Self::Edges(wanted) => Some(wanted.min(edges)),
            Self::Share(share) => Some(((share * edges as f64).round() as u64).max(1)),
            _ => None,
        }
    }

    /// The draws asked for, if that is how the size was given.
    pub(crate) fn draws_wanted(self, nodes: u64) -> Option<f64> {
        match self {
            Self::Draws(draws) => Some(draws as f64),
            Self::Tau(tau) => Some((tau * nodes as f64).round().max(1.0)),
            _ => None,
        }
    }
}
