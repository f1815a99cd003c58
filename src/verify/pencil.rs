//! The pair (L_H, L_G), and the two ends of its spectrum.

use super::reference::Reference;
use crate::laplacian::Tiles;
use crate::structures::edge_spill::EdgeSpill;

/// An end of the spectrum. As a number, it is the end's place in a pair.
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

pub(super) struct Pencil<'a> {
    pub reference: &'a Reference<'a>,
    pub graph: &'a Tiles,
    pub sparsifier: Tiles,
    pub edges: &'a EdgeSpill,
}

impl Pencil<'_> {
    /// G and then H.
    pub fn tiles(&self) -> [&Tiles; 2] {
        [self.graph, &self.sparsifier]
    }
}
