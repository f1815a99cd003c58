//! Learns from the vectors on which a sample fails. The edges that hold most of their energy are
//! **pinned**: every later sample keeps them at their own weights.

use crate::linalg::eigen::HighEnergyEdges;
use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Repairs {
    /// `(row, target)`, in the order in which they were found.
    pinned: Vec<(u32, u32)>,
}

impl Repairs {
    pub fn pins(&self) -> usize {
        self.pinned.len()
    }

    /// The first `count` pins, in store order.
    pub fn sorted(&self, count: usize) -> Vec<(u32, u32)> {
        let mut pinned: Vec<_> = self.pinned.iter().copied().take(count).collect();
        pinned.sort_unstable();
        pinned
    }

    /// Pins the edges of each end whose `extremes` are beyond `eps`.
    pub fn learn(&mut self, extremes: [f64; 2], high_energy: [HighEnergyEdges; 2], eps: f64) {
        let known = self.sorted(usize::MAX);
        let edges = edges_of(failing(extremes, high_energy, eps)).into_iter();
        self.pinned.extend(edges.filter(|edge| known.binary_search(edge).is_err()));
    }
}

/// Those of `high_energy` whose `extremes` are beyond `eps`.
pub(super) fn failing(
    extremes: [f64; 2],
    high_energy: [HighEnergyEdges; 2],
    eps: f64,
) -> impl Iterator<Item = HighEnergyEdges> {
    let errors = [1.0 - extremes[0], extremes[1] - 1.0].into_iter().zip(high_energy);
    errors.filter_map(move |(error, of_end)| (error > eps).then_some(of_end))
}

/// The edges of all `lists` in store order, each once.
pub(super) fn edges_of(lists: impl Iterator<Item = HighEnergyEdges>) -> Vec<(u32, u32)> {
    let mut edges: Vec<_> = lists.flat_map(|list| list.edges).collect();
    edges.sort_unstable();
    edges.dedup();
    edges
}
