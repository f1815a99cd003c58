//! How a fit ended.

use crate::linalg::eigen::Obstacle;

/// How a fit ended. Unless it is certified, the edges are the whole graph.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// A measurement converged to this error, and ruled out more than was allowed.
    Certified(f64),
    NothingSmaller,
    /// A sample seemed to pass, but could not be shown to.
    Undecided(Obstacle),
}

impl Outcome {
    /// The measured error, which for the graph itself is zero.
    pub fn error(self) -> f64 {
        if let Self::Certified(error) = self { error } else { 0.0 }
    }
}
