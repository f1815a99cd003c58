//! The two ways to add up a large weighted graph's support, behind one trait: as conductances where
//! the weights are close (`kernel::narrow`), and otherwise as gains (`kernel::gain`).

use super::counters::CountersMut;
use super::kernel::gain::{Resistance, gains};
use super::kernel::narrow::{self, Sum};
use super::kernel::{Kernel, Row, Strip, WeightedMarkerArray, WeightedRow};
use super::rows::Rows;
use super::support::{MAX_SUPPORT, Precision, quanta_to_units};
use std::ops::{AddAssign, Range};

/// What an edge has gained from some triangles, and the kernels that find it.
pub trait Gain: Copy + AddAssign {
    /// It has the size of a [`Strip`], and starts out as zeros.
    type Strip: bytemuck::Pod;
    /// The most pivots of a task. What is used of their strips stays in the second-level cache.
    const TILE_PIVOTS: usize;
    /// About the cycles for probing eight targets, and for eight columns of two strips.
    const CYCLES: [usize; 2];

    /// What one triangle gives each of its edges.
    fn of(triangle: [Resistance; 3]) -> [Self; 3];

    /// Adds it to a thread's own sums.
    fn add_to_sums(self, sums: &mut CountersMut, edge: usize);

    /// Adds it, in the store's units, to the counters of an edge of this resistance.
    fn add_to_counters(self, counters: &mut CountersMut, edge: usize, resistance: Resistance);

    /// Probes `marks` with an in-edge, and returns the gain of its own edge.
    fn probe(
        kernel: Kernel,
        marks: &mut WeightedMarkerArray,
        in_edge: Probe,
        own: Resistance,
    ) -> Self;

    /// Takes the marks of `row` off, and gives `add` each position with its gain.
    fn collect_marks(marks: &mut WeightedMarkerArray, row: &[u32], add: impl FnMut(usize, Self));

    fn spread(strip: &mut Self::Strip, targets: &[u32], resistances: &[Resistance]);

    /// As [`Self::probe`], for a row and a pivot that has no edges past `len`.
    fn meet(kernel: Kernel, strips: [&mut Self::Strip; 2], len: usize, own: Resistance) -> Self;

    /// As [`Self::collect_marks`].
    fn collect_strip(strip: &mut Self::Strip, targets: &[u32], add: impl FnMut(usize, Self));
}

/// Some edges of a batch.
pub struct Probe<'a> {
    pub rows: Rows<'a>,
    pub sums: CountersMut<'a>,
    pub edges: Range<usize>,
    /// The first edge of the probe that follows.
    pub next: usize,
}

/// The gain in single precision.
#[derive(Clone, Copy)]
pub struct Quanta {
    triangles: u32,
    quanta: f64,
}

impl Quanta {
    /// From what a thread has added up for an edge. Its triangles are counted apart.
    #[inline]
    pub fn of_sum(bits: u64) -> Self {
        Self { triangles: 0, quanta: f64::from_bits(bits) }
    }
}

impl AddAssign for Quanta {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.triangles += other.triangles;
        self.quanta += other.quanta;
    }
}

impl Gain for Quanta {
    type Strip = Strip;
    const TILE_PIVOTS: usize = 32;
    const CYCLES: [usize; 2] = [80, 20];

    #[inline]
    fn of(triangle: [Resistance; 3]) -> [Self; 3] {
        gains(triangle).map(|quanta| Self { triangles: 1, quanta })
    }

    #[inline]
    fn add_to_sums(self, sums: &mut CountersMut, edge: usize) {
        sums.counts[edge] += self.triangles;
        *bytemuck::cast_mut::<_, f64>(&mut sums.support[edge]) += self.quanta;
    }

    #[inline]
    fn add_to_counters(self, counters: &mut CountersMut, edge: usize, _: Resistance) {
        counters.add(edge, (self.triangles, quanta_to_units(self.quanta)), MAX_SUPPORT);
    }

    #[inline]
    fn probe(
        kernel: Kernel,
        marks: &mut WeightedMarkerArray,
        in_edge: Probe,
        own: Resistance,
    ) -> Self {
        let Probe { rows, sums, edges: Range { start, end }, next } = in_edge;
        let row = WeightedRow {
            row: Row::new(&rows.targets[start..], &mut sums.counts[start..], end - start),
            resistances: &rows.resistances[start..],
            quanta: bytemuck::cast_slice_mut(&mut sums.support[start..]),
            next: next.wrapping_sub(start),
        };
        let (triangles, quanta) = kernel.weigh(marks, row, own);
        Self { triangles, quanta }
    }

    #[inline]
    fn collect_marks(
        marks: &mut WeightedMarkerArray,
        row: &[u32],
        mut add: impl FnMut(usize, Self),
    ) {
        marks.collect(row, |position, triangles, quanta| add(position, Self { triangles, quanta }));
    }

    #[inline]
    fn spread(strip: &mut Strip, targets: &[u32], resistances: &[Resistance]) {
        strip.set(targets, resistances);
    }

    #[inline]
    fn meet(kernel: Kernel, [row, pivot]: [&mut Strip; 2], len: usize, own: Resistance) -> Self {
        let (triangles, quanta) = kernel.weigh_strips(row, pivot, len, own);
        Self { triangles, quanta }
    }

    #[inline]
    fn collect_strip(strip: &mut Strip, targets: &[u32], mut add: impl FnMut(usize, Self)) {
        strip.collect(targets, |position, triangles, quanta| {
            add(position, Self { triangles, quanta })
        });
    }
}

/// The gain where the weights are [`narrow`].
impl Gain for Sum {
    type Strip = narrow::Strip;
    const TILE_PIVOTS: usize = 63;
    const CYCLES: [usize; 2] = [64, 10];

    #[inline]
    fn of(triangle: [Resistance; 3]) -> [Self; 3] {
        Sum::of(triangle)
    }

    #[inline]
    fn add_to_sums(self, sums: &mut CountersMut, edge: usize) {
        sums.support[edge] += self.0;
    }

    #[inline]
    fn add_to_counters(self, counters: &mut CountersMut, edge: usize, resistance: Resistance) {
        counters.add(edge, (self.triangles(), self.support(resistance)), MAX_SUPPORT);
    }

    #[inline]
    fn probe(
        kernel: Kernel,
        marks: &mut WeightedMarkerArray,
        in_edge: Probe,
        own: Resistance,
    ) -> Self {
        let Probe { rows, sums, edges: Range { start, end }, next } = in_edge;
        let row = narrow::Row {
            targets: &rows.targets[start..],
            resistances: &rows.resistances[start..],
            sums: bytemuck::cast_slice_mut(&mut sums.support[start..]),
            len: end - start,
            next: next.wrapping_sub(start),
        };
        kernel.probe_narrow(marks, row, own)
    }

    #[inline]
    fn collect_marks(marks: &mut WeightedMarkerArray, row: &[u32], add: impl FnMut(usize, Self)) {
        narrow::collect(marks, row, add);
    }

    #[inline]
    fn spread(strip: &mut narrow::Strip, targets: &[u32], resistances: &[Resistance]) {
        strip.set(targets, resistances);
    }

    #[inline]
    fn meet(kernel: Kernel, strips: [&mut narrow::Strip; 2], len: usize, own: Resistance) -> Self {
        kernel.meet_narrow(strips, len, own)
    }

    #[inline]
    fn collect_strip(strip: &mut narrow::Strip, targets: &[u32], add: impl FnMut(usize, Self)) {
        strip.collect(targets, add);
    }
}

impl CountersMut<'_> {
    /// Adds one thread's sums for the same edges, and leaves zeros in those.
    pub fn take_from(
        &mut self,
        sums: CountersMut,
        resistances: &[Resistance],
        precision: Option<Precision>,
    ) {
        for (count, more) in self.counts.iter_mut().zip(sums.counts) {
            *count = count.wrapping_add(std::mem::take(more));
        }
        let Some(precision) = precision else { return };
        for (edge, bits) in sums.support.iter_mut().map(std::mem::take).enumerate() {
            match precision {
                Precision::Double => self.add(edge, (0, bits), u64::MAX),
                Precision::Single => {
                    Quanta::of_sum(bits).add_to_counters(self, edge, resistances[edge])
                }
                Precision::Narrow { .. } => {
                    Sum(bits).add_to_counters(self, edge, resistances[edge])
                }
            }
        }
    }
}
