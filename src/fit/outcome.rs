//! A sample that has been measured, and what that showed.

use crate::graph::edge_spill::EdgeSpill;
use crate::linalg::eigen::{Measurement, Obstacle};
use crate::store::Note;

/// What a fit or a refinement found.
pub struct Measured {
    pub edges: EdgeSpill,
    pub outcome: Outcome,
    /// If refinement was asked for and this is false, the edges are those that come without it.
    pub is_refined: bool,
    /// Whether the size asked could not keep every component whole, so that more was kept.
    pub too_small: bool,
    pub work: Work,
    /// The record from which a fit that is killed goes on. Remove it once the sample is safe.
    pub tries: Option<Note>,
}

/// How many samples were measured, and the passes over the edges that took.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub measurements: u32,
    pub steps: u32,
}

impl std::ops::Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            measurements: self.measurements + other.measurements,
            steps: self.steps + other.steps,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Outcome {
    /// A fit's measurement converged to this error, and ruled out more than was allowed.
    Certified(f64),
    /// Every edge is a bridge, so the edges are the whole graph.
    Forest,
    /// No sample passed, so the edges are the whole graph.
    NothingSmaller,
    /// The same, though a sample seemed to pass and could not be shown to.
    Undecided(Obstacle),
    /// A sample of a given size was measured, with no error to meet.
    OfSize(Measurement),
}

impl Measured {
    pub(super) fn new(edges: EdgeSpill, outcome: Outcome, work: Work) -> Self {
        Self { edges, outcome, is_refined: false, too_small: false, work, tries: None }
    }

    /// The error, if its measurement converged. That of the graph itself is zero.
    pub fn error(&self) -> Option<f64> {
        match self.outcome {
            Outcome::Certified(error) => Some(error),
            Outcome::Forest | Outcome::NothingSmaller | Outcome::Undecided(_) => Some(0.0),
            Outcome::OfSize(found) => found.converged().then(|| found.error()),
        }
    }
}
