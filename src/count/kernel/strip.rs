//! A part of a weighted row, spread out with a position for every column.

use super::gain::Resistance;
use bytemuck::{Pod, Zeroable};

/// Some columns of one row, with what their edges have gained. It starts out as zeros.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Strip {
    pub(super) resistances: [Resistance; Strip::COLUMNS],
    pub(super) counts: [u32; Strip::COLUMNS],
    pub(super) quanta: [f64; Strip::COLUMNS],
    /// Keeps the same column of different strips from sharing a cache set.
    padding: [u64; 24],
}

impl Strip {
    /// The columns of a strip. They start at a multiple of this.
    pub const COLUMNS: usize = 512;

    /// Spreads out `targets`, which all lie in one strip.
    #[inline]
    pub fn set(&mut self, targets: &[u32], resistances: &[Resistance]) {
        for (&target, &resistance) in targets.iter().zip(resistances) {
            self.resistances[target as usize % Self::COLUMNS] = resistance;
        }
    }

    /// Gives `add` each position of `targets` with what it has gained, and leaves zeros.
    #[inline]
    pub fn collect(&mut self, targets: &[u32], mut add: impl FnMut(usize, u32, f64)) {
        for (position, &target) in targets.iter().enumerate() {
            let column = target as usize % Self::COLUMNS;
            add(position, self.counts[column], self.quanta[column]);
        }
        bytemuck::write_zeroes(self);
    }
}
