//! The matrix pencil (L_H, L_G), and the two ends of its spectrum.

use crate::graph::EdgeSource;
use crate::linalg::operator::LaplacianOp;
use crate::linalg::prepared::PreparedGraph;

/// An end of the spectrum. As a number, it is the end's index in a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Low,
    High,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Low, Self::High];

    /// The direction away from the middle.
    pub fn sign(self) -> f64 {
        match self {
            Self::Low => -1.0,
            Self::High => 1.0,
        }
    }

    /// Whichever of two quotients lies further out. A NaN loses.
    pub fn outer(self, one: f64, other: f64) -> f64 {
        match self {
            Self::Low => one.min(other),
            Self::High => one.max(other),
        }
    }

    /// The factors on L_G and L_H of a matrix A that is semidefinite just if no eigenvalue lies
    /// beyond `limit`. It is a multiple of ±(`limit` L_G − L_H) that cannot overflow.
    pub fn shifted(self, limit: f64) -> [f64; 2] {
        let scale = self.sign() / limit.max(1.0);
        [scale * limit, -scale]
    }
}

/// Where the random vectors of a measurement come from.
#[derive(Clone, Copy, Debug)]
pub struct RandomVectors {
    /// No seed gives the vectors of another purpose.
    pub purpose: &'static str,
    pub seed: u64,
}

impl Default for RandomVectors {
    fn default() -> Self {
        Self { purpose: "verify", seed: 0 }
    }
}

/// The matrix pencil L_H − λ L_G.
pub struct Pencil<'a> {
    pub prepared: &'a PreparedGraph<'a>,
    pub graph: &'a dyn LaplacianOp,
    pub sparsifier: Box<dyn LaplacianOp + 'a>,
    /// The edges of H, for exact energies and components.
    pub edges: &'a dyn EdgeSource,
    /// The edges of G. A Schur complement needs none, and uses any that stand in for them only to name edges.
    pub graph_edges: Option<&'a dyn EdgeSource>,
    pub random: RandomVectors,
}

impl Pencil<'_> {
    /// L_G and then L_H.
    pub(super) fn laplacians(&self) -> [&dyn LaplacianOp; 2] {
        [self.graph, &*self.sparsifier]
    }
}
