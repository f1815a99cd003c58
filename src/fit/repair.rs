//! Finds thin cuts that the score overlooked, from the vectors on which a sample fails. Their edges
//! are **pinned**: every later sample keeps them at their own weights.

use crate::linalg::eigen::{HighEnergyEdges, error_of};
use serde::{Deserialize, Serialize};

/// How many times a repair earns the same size another try.
const MAX_REPAIRS: u32 = 4;
/// A failure is worth a repair if it overshoots the error allowed by this factor. Smaller ones come
/// and go with the random draws.
const REPAIRABLE_EXCESS: f64 = 1.02;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Repairs {
    /// `(row, target)`, in the order in which they were found.
    pinned: Vec<(u32, u32)>,
    repeated_sizes: u32,
    /// The error of the last sample, if that was repaired and its size tried again.
    error_before: Option<f64>,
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

    /// Pins what explains a failure of a sample with these `extremes`. Says whether the same size
    /// deserves another try.
    pub fn attempt(
        &mut self,
        extremes: [f64; 2],
        high_energy: [HighEnergyEdges; 2],
        eps: f64,
    ) -> bool {
        let (before, mut explained) = (self.pins(), true);
        for (error, of_end) in [1.0 - extremes[0], extremes[1] - 1.0].into_iter().zip(high_energy) {
            if error > REPAIRABLE_EXCESS * eps {
                let (repairable, known) = (of_end.is_concentrated(), self.sorted(usize::MAX));
                let is_new = |edge: &(u32, u32)| repairable && known.binary_search(edge).is_err();
                self.pinned.extend(of_end.edges.into_iter().filter(is_new));
                explained &= repairable;
            }
        }
        // If two more repairs like the last would not do, there are too many to repair.
        let error = error_of(extremes);
        let gain = self.error_before.map_or(0.0, |before| error / before);
        let helping = error * gain * gain < eps;
        let again =
            explained && helping && self.pins() > before && self.repeated_sizes < MAX_REPAIRS;
        self.repeated_sizes += u32::from(again);
        self.error_before = again.then_some(error);
        again
    }
}
