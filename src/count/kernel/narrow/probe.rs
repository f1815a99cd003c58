//! Adds up conductances where a row meets the marks of a pivot.

use super::super::marker_array::{BATCH, Batch, SLOTS, WeightedMarkerArray, put};
use super::{Resistance, Sum, conductances, ohms};
use crate::runtime::mapping::prefetch_far;

const LANES: usize = 8;
/// The last vector of a batch is left for blanking what lies past the end of a row.
const BATCH_EDGES: usize = (BATCH - 1) * LANES;

/// A row with its sums: the first `len` of slices that run on by two vectors.
pub struct Row<'a> {
    pub targets: &'a [u32],
    pub resistances: &'a [Resistance],
    pub sums: &'a mut [Sum],
    pub len: usize,
    /// See [`super::super::WeightedRow::next`].
    pub next: usize,
}

/// Edges of a row, and the pivot's to the same nodes. Both have one more vector than `sums`.
pub struct Vectors<'a> {
    pub row: &'a [[Resistance; LANES]],
    pub pivot: &'a [[Resistance; LANES]],
    pub sums: &'a mut [[Sum; LANES]],
    pub credit: Credit<'a>,
}

/// Takes the conductances for the pivot's edges to their slots.
pub struct Credit<'a> {
    pub conductances: &'a mut [[u32; LANES]; BATCH],
    slots: &'a [[u16; LANES]; BATCH],
    sums: &'a mut [Sum; SLOTS],
    next: usize,
}

impl Credit<'_> {
    /// Adds one vector of them. The slots of misses gather nonsense.
    #[inline(always)]
    pub fn add(&mut self, vector: usize) {
        let (slots, conductances) =
            (&self.slots[vector % BATCH], &self.conductances[vector % BATCH]);
        for lane in 0..LANES {
            self.sums[usize::from(slots[lane])] += Sum::new(1, conductances[lane].into());
        }
    }

    /// Fetches the part of the next row that goes with this part.
    #[inline(always)]
    pub fn fetch(&self, resistances: &[Resistance], sums: &[Sum]) {
        prefetch_far(resistances, self.next);
        prefetch_far(sums, self.next);
    }
}

/// Adds to the sums of the row and the pivot, and returns that for `own`.
#[inline(always)]
pub fn meet_marks(own: f32, Vectors { row, pivot, sums, mut credit }: Vectors) -> Sum {
    let (mut triangles, mut gained) = (0, 0);
    let pairs = row.as_flattened().iter().zip(pivot.as_flattened());
    let outputs = sums.as_flattened_mut().iter_mut().zip(credit.conductances.as_flattened_mut());
    for ((&row, &pivot), (sum, later)) in pairs.zip(outputs) {
        let [for_own, for_row, for_pivot] = conductances([own, ohms(row), ohms(pivot)]);
        (triangles, gained, *later) = (triangles + for_own.min(1), gained + for_own, for_pivot);
        *sum += Sum::new(for_own.min(1), for_row.into());
    }
    for (vector, (row, sums)) in row.iter().zip(&*sums).enumerate() {
        credit.fetch(row, sums);
        credit.add(vector);
    }
    Sum::new(triangles, gained.into())
}

/// Probes `marks` with `row`, and returns the sum for `own`, its edge to the pivot. `meet` is a form
/// of [`meet_marks`].
#[inline(always)]
pub fn probe(
    marks: &mut WeightedMarkerArray,
    Row { targets, resistances, sums, len, next }: Row,
    own: Resistance,
    meet: impl Fn(f32, Vectors) -> Sum,
) -> Sum {
    let WeightedMarkerArray { cells, resistances: marked, sums: pivot_sums, batch } = marks;
    let Batch { slots, opposite, gains } = &mut **batch;
    let (mask, mut total) = (cells.len() - 1, Sum::default());
    let (cells, marked, pivot_sums) = (&cells[..=mask], &**marked, sums_of(pivot_sums));
    let [conductances, _, _] = bytemuck::cast_mut::<_, [_; 3]>(gains);
    for first in (0..len).step_by(BATCH_EDGES) {
        let edges = BATCH_EDGES.min(len - first);
        let padded = first..first + edges.next_multiple_of(LANES);
        let targets = targets[padded.clone()].as_chunks::<LANES>().0;
        for ((targets, slots), opposite) in targets.iter().zip(&mut *slots).zip(&mut *opposite) {
            prefetch_far(targets, next);
            for lane in 0..LANES {
                let slot = cells[targets[lane] as usize & mask];
                put(&mut slots[lane], slot);
                put(&mut opposite[lane], marked[usize::from(slot)]);
            }
        }
        if opposite.as_flattened()[..edges].iter().all(|&code| code == 0) {
            continue;
        }
        slots.as_flattened_mut()[edges..][..LANES].fill(0);
        opposite.as_flattened_mut()[edges..][..LANES].fill(0);
        let row = resistances[first..padded.end + LANES].as_chunks().0;
        let credit = Credit { conductances, slots, sums: pivot_sums, next };
        let sums = sums[padded].as_chunks_mut().0;
        total += meet(ohms(own), Vectors { row, pivot: opposite, sums, credit });
    }
    total
}

/// Takes the marks of `row` off, and gives `add` each position with its sum.
#[inline]
pub fn collect(marks: &mut WeightedMarkerArray, row: &[u32], mut add: impl FnMut(usize, Sum)) {
    marks.take_off(row, |sums, slot, position| {
        add(position, std::mem::take(&mut sums_of(sums)[slot]))
    });
}

/// The sums of the slots.
#[inline(always)]
fn sums_of(room: &mut [[f64; 2]; SLOTS]) -> &mut [Sum; SLOTS] {
    bytemuck::cast_slice_mut(room).first_chunk_mut().expect("a sum takes half the room")
}
