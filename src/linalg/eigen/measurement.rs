//! What a measurement found, and what may be concluded from it.

use super::certify::Obstacle;
use super::survey::{Connectivity, WorstDegree};

/// A converged error is certified to be too low by at most this share of itself.
pub const TOLERANCE: f64 = 0.018;

/// How close a sparsifier H is to the graph G.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measurement {
    /// The lowest xᵀ L_H x / xᵀ L_G x found. The true one is no higher.
    pub lambda_min: f64,
    /// The highest found, infinite if H joins components. The true one is no lower.
    pub lambda_max: f64,
    /// What the true extremes were certified to lie between, if both were.
    pub certified: Option<[f64; 2]>,
    /// What stood in the way of that, if it was tried.
    pub obstacle: Option<Obstacle>,
    pub connectivity: Connectivity,
    pub worst_degree: WorstDegree,
    /// How many times both graphs were streamed.
    pub steps: u32,
}

impl Measurement {
    /// λ_min and λ_max, as found.
    pub fn extremes(&self) -> [f64; 2] {
        [self.lambda_min, self.lambda_max]
    }

    /// The error found. The true one is no lower.
    pub fn error(&self) -> f64 {
        error_of(self.extremes())
    }

    /// Whether the true error was shown to be within [`TOLERANCE`] of the one found.
    pub fn converged(&self) -> bool {
        self.certified.is_some()
    }

    /// What the true error was certified not to exceed.
    pub fn error_bound(&self) -> Option<f64> {
        self.certified.map(error_of)
    }

    /// Whether the error is certified to be at most `eps`.
    pub fn passes(&self, eps: f64) -> bool {
        self.certified.is_some_and(|[low, high]| low >= 1.0 - eps && high <= 1.0 + eps)
    }
}

/// The error of a spectrum with these ends.
pub fn error_of([low, high]: [f64; 2]) -> f64 {
    (1.0 - low).max(high - 1.0)
}
