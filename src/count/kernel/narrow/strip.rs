//! Adds up conductances where two strips meet.

use super::{OPEN, Resistance, Sum, conductances, ohms};
use bytemuck::{Pod, Zeroable};

const COLUMNS: usize = super::super::Strip::COLUMNS;
/// The bits below the triangles in a recent sum.
pub const RECENT_BITS: u32 = 26;
/// The meetings that a recent sum can hold.
const MAX_MEETINGS: u64 = (1 << (32 - RECENT_BITS)) - 1;

/// As [`super::super::Strip`], and of the same size. Columns without an edge gather nonsense.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Strip {
    resistances: [f32; COLUMNS],
    /// Each a [`Sum`] in half the bits.
    recent: [u32; COLUMNS],
    earlier: [Sum; COLUMNS],
    meetings: u64,
    padding: [u64; 23],
}

const _: () = assert!(size_of::<Strip>() == size_of::<super::super::Strip>());

impl Strip {
    /// Spreads out `targets`, which all lie in one strip.
    #[inline]
    pub fn set(&mut self, targets: &[u32], resistances: &[Resistance]) {
        self.resistances.fill(OPEN);
        for (&target, &resistance) in targets.iter().zip(resistances) {
            self.resistances[target as usize % COLUMNS] = ohms(resistance);
        }
    }

    /// Readies it for one more meeting.
    #[inline(always)]
    fn side(&mut self) -> Side<'_> {
        if self.meetings > 0 && self.meetings.is_multiple_of(MAX_MEETINGS) {
            for (earlier, recent) in self.earlier.iter_mut().zip(&mut self.recent) {
                *earlier += widened(std::mem::take(recent));
            }
        }
        self.meetings += 1;
        Side { resistances: &self.resistances, recent: &mut self.recent }
    }

    /// Gives `add` each position of `targets` with its sum, and leaves zeros.
    #[inline]
    pub fn collect(&mut self, targets: &[u32], mut add: impl FnMut(usize, Sum)) {
        let has_earlier = std::mem::take(&mut self.meetings) > MAX_MEETINGS;
        for (position, &target) in targets.iter().enumerate() {
            let mut sum = widened(self.recent[target as usize % COLUMNS]);
            if has_earlier {
                sum += self.earlier[target as usize % COLUMNS];
            }
            add(position, sum);
        }
        self.recent.fill(0);
        if has_earlier {
            self.earlier.fill(Sum::default());
        }
    }
}

/// One of two strips that meet.
pub struct Side<'a> {
    pub resistances: &'a [f32; COLUMNS],
    pub recent: &'a mut [u32; COLUMNS],
}

/// The resistance of the edge from a row to a pivot, and the sides of their strips.
#[inline(always)]
pub fn meeting(own: Resistance, strips: [&mut Strip; 2]) -> (f32, [Side<'_>; 2]) {
    (ohms(own), strips.map(Strip::side))
}

/// Returns the sum for `own`. The pivot has no edges past `len`.
#[inline]
pub fn meet_strips(own: f32, [row, pivot]: [Side; 2], len: usize) -> Sum {
    let (mut triangles, mut gained) = (0, 0);
    for column in 0..len.min(COLUMNS) {
        let [for_own, for_row, for_pivot] =
            conductances([own, row.resistances[column], pivot.resistances[column]]);
        (triangles, gained) = (triangles + for_own.min(1), gained + for_own);
        row.recent[column] += for_own.min(1) << RECENT_BITS | for_row;
        pivot.recent[column] += for_own.min(1) << RECENT_BITS | for_pivot;
    }
    Sum::new(triangles, gained.into())
}

#[inline(always)]
fn widened(recent: u32) -> Sum {
    Sum::new(recent >> RECENT_BITS, (recent & ((1 << RECENT_BITS) - 1)).into())
}
