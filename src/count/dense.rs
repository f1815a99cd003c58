//! Counts the triangles whose first node is among the top ranks, with bitmaps.
//!
//! The top ranks are cut into panels of 1024 columns. For one panel at a time, each row gets a
//! bitmap of its targets there. A row then holds its own targets in the panel in a vector, and
//! *sifts* them through the bitmap of each neighbour: one shuffle tests up to 64 wedges, and the
//! counters stay in a register. Each edge is sifted from both ends, so a row only ever adds to its
//! own counters, and threads share nothing that they write.

use super::kernel::{Bitmap, Kernel, PANEL, Sieve};
use super::rows::{Rows, places_of};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::mapping::prefetch;
use crate::parallel::{for_each, items, per_thread};
use std::ops::Range;

/// What a row with a bitmap takes, beside four bytes for each thread.
pub const BYTES_PER_ROW: u64 = size_of::<Bitmap>() as u64 + 12;
const MOST_PANELS: usize = 128;
/// Streamed rows shorter than this on average are cheaper to probe.
const SHORTEST_ROWS: usize = 12;
const ROWS_AT_A_TIME: usize = 256;
const SAMPLED_ROWS: usize = 512;

// Rough costs in processor cycles, which decide how many panels pay.
const PROBE_CYCLES: f64 = 4.0;
const VISIT_CYCLES: f64 = 60.0;
const ROW_CYCLES: f64 = 50.0;
const TRANSPOSE_CYCLES: f64 = 12.0;

/// The triangles w < v < u that bitmaps count, of one load and one range of pivots.
#[derive(Clone, Copy, Debug, Default)]
pub struct Core {
    /// w is below this.
    pub columns: u32,
    /// v is among this many first pivots.
    pub pivots: usize,
    /// u is among this many first rows of the load.
    pub rows: usize,
}

/// The bitmaps of some rows in the current panel.
struct Side {
    bitmaps: Buffer<Bitmap>,
    /// Where in its row each one's targets in the panel start and end.
    places: Buffer<[u32; 2]>,
}

/// The room that bitmaps need.
pub struct Dense {
    kernel: Kernel,
    pivots: Side,
    load: Side,
    /// Where each pivot's list of the rows that point to it ends.
    source_ends: Buffer<u32>,
}

impl Dense {
    /// Room for `rows` pivots and as many streamed rows.
    pub fn new(context: &Context, kernel: Kernel, rows: usize) -> Result<Self> {
        let budget = &context.budget;
        let side = || -> Result<_> {
            Ok(Side {
                bitmaps: budget.buffer(rows, "counting")?,
                places: budget.buffer(rows, "counting")?,
            })
        };
        let source_ends = budget.buffer(rows + 1, "counting")?;
        Ok(Self { kernel, pivots: side()?, load: side()?, source_ends })
    }

    /// For each pivot of the last core that a row points to, how many of its targets are columns.
    pub fn skipped(&self) -> &[[u32; 2]] {
        &self.pivots.places
    }

    /// Picks the core that should save the most time, from a sample of the load's rows.
    pub fn choose(&self, pivots: Rows, load: Rows) -> Core {
        let Some(sift_cycles) = self.kernel.sift_cycles() else { return Core::default() };
        let most_rows = load.count().min(self.load.places.len());
        let is_long = |&end: &usize| {
            load.edges(end.saturating_sub(64)..end).len() >= SHORTEST_ROWS * end.min(64)
        };
        let rows = (1..=most_rows).rev().step_by(64).find(is_long).unwrap_or(0);
        let step = rows.div_ceil(SAMPLED_ROWS).max(1);
        let sample = || (0..rows).step_by(step).map(|row| load.row(row));

        // The last few pivots are many, and seldom visited.
        let candidates = pivots.first_node
            ..pivots.first_node + pivots.count().min(self.pivots.places.len()) as u32;
        let visited = sample().flat_map(|row| &row[places_of(row, &candidates)]);
        let mut visited: Vec<u32> = visited.step_by(7).copied().collect();
        let usual = visited.len() * 63 / 64;
        let Some(&mut last) = (!visited.is_empty()).then(|| visited.select_nth_unstable(usual).1)
        else {
            return Core::default();
        };
        let nodes = pivots.first_node..last + 1;

        let (mut gains, mut visits) = ([0.0; MOST_PANELS], 0);
        for row in sample() {
            let visited = places_of(row, &nodes);
            visits += visited.len();
            let mut start = 0;
            for (panel, gain) in gains.iter_mut().enumerate() {
                let end = start
                    + row[start..]
                        .iter()
                        .take_while(|&&node| (node as usize) < (panel + 1) * PANEL)
                        .count();
                let after =
                    |place: usize| (visited.end - place.clamp(visited.start, visited.end)) as f64;
                let (wedges, sifts) =
                    ((end - start) as f64 * (after(start) + after(end)) / 2.0, after(start));
                // The pivots sift this row whether or not it has targets in the panel.
                let rounds = (1 + 2 * (end - start).div_ceil(64)).max(2) as f64 / 1.5;
                *gain += wedges * PROBE_CYCLES + (after(start) - after(end)) * VISIT_CYCLES;
                *gain -= sifts * rounds * sift_cycles;
                start = end;
            }
        }
        let mut best = (0.0, 0);
        let mut total = -TRANSPOSE_CYCLES * (visits * step) as f64;
        for (panel, gain) in gains.iter().enumerate() {
            let pivots_left = (nodes.end as usize).saturating_sub(panel * PANEL).min(nodes.len());
            total += gain * step as f64 - ROW_CYCLES * (rows + pivots_left) as f64;
            if total > best.0 {
                best = (total, panel + 1);
            }
        }
        match best.1 {
            0 => Core::default(),
            panels => Core { columns: (panels * PANEL) as u32, pivots: nodes.len(), rows },
        }
    }

    /// Adds the core's triangles to the counts of both sides. `sources` is room for the load's edges.
    pub fn count(
        &mut self,
        context: &Context,
        core: Core,
        (pivots, pivot_counts): (Rows, &mut [u32]),
        (load, load_counts): (Rows, &mut [u32]),
        sources: &mut [u32],
    ) -> Result<()> {
        if core.columns == 0 {
            return Ok(());
        }
        let nodes = pivots.first_node..pivots.first_node + core.pivots as u32;
        self.transpose(context, load, core.rows, &nodes, sources)?;
        self.pivots.places[..core.pivots].fill([0; 2]);
        self.load.places[..core.rows].fill([0; 2]);
        let (kernel, sources, ends) = (self.kernel, &*sources, &self.source_ends[..]);
        for first_column in (0..core.columns).step_by(PANEL) {
            let panel_end = first_column + PANEL as u32;
            self.load
                .for_rows(context, load, 0..core.rows, load_counts, |row| row.enter(panel_end))?;

            // A pivot's targets come before it, so the earlier pivots have none here.
            let first_pivot = (first_column.saturating_sub(nodes.start) as usize).min(core.pivots);
            let bitmaps = &self.load.bitmaps[..];
            self.pivots.for_rows(
                context,
                pivots,
                first_pivot..core.pivots,
                pivot_counts,
                |row| {
                    let neighbours =
                        &sources[ends[row.index] as usize..ends[row.index + 1] as usize];
                    if !neighbours.is_empty() {
                        row.enter(panel_end);
                        row.sift(
                            kernel,
                            Sieve { bitmaps, first_node: 0, neighbours, first_edge: None },
                        );
                    }
                },
            )?;

            let bitmaps = &self.pivots.bitmaps[..];
            self.load.for_rows(context, load, 0..core.rows, load_counts, |row| {
                let [start, end] = *row.places;
                if start < end {
                    let later = &row.targets[start as usize + 1..];
                    let visited = places_of(later, &nodes);
                    let first_edge = Some(start as usize + 1 + visited.start);
                    row.sift(
                        kernel,
                        Sieve {
                            bitmaps,
                            first_node: nodes.start,
                            neighbours: &later[visited],
                            first_edge,
                        },
                    );
                }
            })?;
        }
        Ok(())
    }

    /// Lists, for each of `nodes`, which of the load's first `rows` point to it.
    fn transpose(
        &mut self,
        context: &Context,
        load: Rows,
        rows: usize,
        nodes: &Range<u32>,
        mut sources: &mut [u32],
    ) -> Result<()> {
        let mut tallies =
            per_thread(context, || context.budget.buffer::<u32>(nodes.len(), "counting"))?;
        for_each(
            context,
            &mut tallies,
            items((0..rows).step_by(ROWS_AT_A_TIME)),
            |tally, first| {
                let tally = &mut tally[..];
                for row in (first..rows.min(first + ROWS_AT_A_TIME)).map(|row| load.row(row)) {
                    row[places_of(row, nodes)]
                        .iter()
                        .for_each(|&node| tally[(node - nodes.start) as usize] += 1);
                }
                Ok(())
            },
        )?;
        // Each pivot's end starts out as its start, and moves up as its list fills.
        let (mut ends, mut total) = (&mut self.source_ends[1..=nodes.len()], 0);
        ends.fill(0);
        tallies.iter().for_each(|tally| {
            ends.iter_mut().zip(tally.iter()).for_each(|(end, more)| *end += more)
        });
        ends.iter_mut().for_each(|end| (*end, total) = (total, total + *end));

        let (threads, mut first) = (context.threads(), nodes.start);
        let shares = (1..=threads).map(|share| {
            let goal = u64::from(total) * share as u64 / threads as u64;
            let count = if share == threads {
                ends.len()
            } else {
                ends.partition_point(|&start| u64::from(start) < goal)
            };
            let base = ends.first().copied().unwrap_or(total);
            let len = ends.get(count).copied().unwrap_or(total) - base;
            first += count as u32;
            let lists = sources.split_off_mut(..len as usize).unwrap_or_default();
            (
                first - count as u32..first,
                base,
                ends.split_off_mut(..count).unwrap_or_default(),
                lists,
            )
        });
        for_each(
            context,
            &mut vec![(); threads],
            items(shares),
            |(), (nodes, base, ends, lists)| {
                for (index, row) in (0..rows).map(|row| (row as u32, load.row(row))) {
                    for &node in &row[places_of(row, &nodes)] {
                        let end = &mut ends[(node - nodes.start) as usize];
                        lists[(*end - base) as usize] = index;
                        *end += 1;
                    }
                }
                Ok(())
            },
        )
    }
}

/// All that belongs to one row.
struct PanelRow<'a> {
    index: usize,
    targets: &'a [u32],
    counts: &'a mut [u32],
    bitmap: &'a mut Bitmap,
    places: &'a mut [u32; 2],
}

impl PanelRow<'_> {
    /// Moves on to the panel that ends at `panel_end`.
    #[inline]
    fn enter(&mut self, panel_end: u32) {
        let start = self.places[1];
        *self.bitmap = bytemuck::Zeroable::zeroed();
        let columns = self.targets[start as usize..].iter().take_while(|&&node| node < panel_end);
        *self.places = [start, start + columns.map(|&node| self.bitmap.set(node)).count() as u32];
    }

    #[inline]
    fn sift(&mut self, kernel: Kernel, sieve: Sieve) {
        let columns = self.places[0] as usize..self.places[1] as usize;
        if !columns.is_empty() && !sieve.neighbours.is_empty() {
            kernel.sift(self.targets, self.counts, columns, sieve);
        }
    }
}

impl Side {
    fn for_rows(
        &mut self,
        context: &Context,
        rows: Rows,
        which: Range<usize>,
        counts: &mut [u32],
        work: impl Fn(&mut PanelRow) + Sync,
    ) -> Result<()> {
        const LOOK_AHEAD: usize = 4;
        let mut counts = &mut counts[rows.edges(which.clone())];
        let bitmaps = self.bitmaps[which.clone()].chunks_mut(ROWS_AT_A_TIME);
        let places = self.places[which.clone()].chunks_mut(ROWS_AT_A_TIME);
        let pieces = which.step_by(ROWS_AT_A_TIME).zip(bitmaps.zip(places)).map(
            |(first, (bitmaps, places))| {
                let edges = rows.edges(first..first + places.len());
                (first, bitmaps, places, counts.split_off_mut(..edges.len()).unwrap_or_default())
            },
        );
        for_each(
            context,
            &mut vec![(); context.threads()],
            items(pieces),
            |(), (first, bitmaps, places, counts)| {
                let base = rows.offsets[first] as usize;
                for (place, bitmap) in bitmaps.iter_mut().enumerate() {
                    if let Some([_, end]) = places.get(place + LOOK_AHEAD) {
                        let edge = (rows.offsets[first + place + LOOK_AHEAD] + end) as usize;
                        for edge in [edge, edge + 16] {
                            prefetch(rows.targets, edge);
                            prefetch(counts, edge - base);
                        }
                    }
                    let (index, places) = (first + place, &mut places[place]);
                    let edges = rows.edges(index..index + 1);
                    let counts = &mut counts[edges.start - base..edges.end - base];
                    work(&mut PanelRow {
                        index,
                        targets: &rows.targets[edges],
                        counts,
                        bitmap,
                        places,
                    });
                }
                Ok(())
            },
        )
    }
}
