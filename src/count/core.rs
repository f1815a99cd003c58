//! Decides which triangles of a load lie densely enough for bitmaps or strips.

use super::kernel::{Kernel, PANEL};
use super::rows::{Rows, places_of};
use super::weighing::Gain;
use std::ops::Range;

const MOST_PANELS: usize = 128;
/// Streamed rows shorter than this on average are cheaper to probe.
const SHORTEST_ROWS: usize = 12;
const SAMPLED_ROWS: usize = 256;

/// The triangles w < v < u of one load and one range of pivots that need no probing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Core {
    /// w is below this.
    pub columns: u32,
    /// v is among this many first pivots.
    pub pivots: usize,
    /// u is among this many first rows of the load.
    pub rows: usize,
}

/// What counts a core. The costs below are rough processor cycles.
#[derive(Clone, Copy)]
pub enum Method {
    Bitmaps(Kernel),
    Strips { tile_pivots: usize, cycles: [usize; 2] },
}

impl Method {
    pub fn strips<G: Gain>() -> Self {
        Self::Strips { tile_pivots: G::TILE_PIVOTS, cycles: G::CYCLES }
    }

    /// What probing takes for this many wedges and visits.
    fn probing(self, wedges: f64, visits: usize) -> f64 {
        match self {
            Self::Bitmaps(_) => 2.0 * wedges + 50.0 * visits as f64,
            Self::Strips { cycles, .. } => cycles[0] as f64 / 8.0 * wedges + 200.0 * visits as f64,
        }
    }

    /// What one panel takes for a row with `columns` targets there and `visits` after them. The
    /// row of a typical one of those pivots reaches over `width` of the panel.
    fn panel(self, columns: usize, visits: usize, width: usize, pivots: usize) -> f64 {
        let cycles = match self {
            // The pivots sift this row whether or not it has targets in the panel.
            Self::Bitmaps(kernel) => {
                let [shuffling, adding] = kernel.sift_cycles(columns, visits, true);
                12 * visits + shuffling.min(adding)
            }
            Self::Strips { .. } if columns == 0 => 0,
            Self::Strips { tile_pivots, cycles } => {
                let spreads = visits.min(pivots.div_ceil(tile_pivots));
                visits * (cycles[1] * width / 8 + 50) + spreads * (12 * columns + PANEL)
            }
        };
        cycles as f64
    }

    /// What it takes to find out which rows point to each pivot.
    fn setup(self, core: Core, visits: usize) -> f64 {
        match self {
            Self::Bitmaps(_) => 20.0 * visits as f64,
            Self::Strips { tile_pivots, .. } => {
                200.0 * (core.rows * core.pivots / tile_pivots) as f64
            }
        }
    }
}

/// What it takes to move one row on to the next panel.
const ROW_CYCLES: f64 = 80.0;

impl Core {
    /// Picks the core that should save the most time, from a sample of the load's rows. It has at
    /// most `most_rows` pivots, and as many rows.
    pub fn choose(method: Method, pivots: Rows, load: Rows, most_rows: usize) -> Self {
        let is_long = |&end: &usize| {
            load.edges(end.saturating_sub(64)..end).len() >= SHORTEST_ROWS * end.min(64)
        };
        let rows = (1..=load.count().min(most_rows)).rev().step_by(64).find(is_long).unwrap_or(0);
        let step = rows.div_ceil(SAMPLED_ROWS).max(1);
        let sample: Vec<_> = (0..rows).step_by(step).map(|row| load.row(row)).collect();
        let end = pivots.first_node + pivots.count().min(most_rows) as u32;
        let candidates = pivots.first_node..end.min(load.first_node + rows as u32);
        let Some(nodes) = usual_pivots(&sample, candidates) else { return Self::default() };

        let (mut gains, mut visits) = ([0.0; MOST_PANELS], 0);
        for row in sample {
            let visited = places_of(row, &nodes);
            visits += visited.len();
            let after = |place: usize| visited.end - place.clamp(visited.start, visited.end);
            let mut start = 0;
            for (panel, gain) in gains.iter_mut().enumerate() {
                if after(start) == 0 {
                    break;
                }
                let within = |&&node: &&u32| (node as usize) < (panel + 1) * PANEL;
                let end = start + row[start..].iter().take_while(within).count();
                let wedges = ((end - start) * (after(start) + after(end))) as f64 / 2.0;
                *gain += method.probing(wedges, after(start) - after(end));
                let typical = row[start.max(visited.start).midpoint(visited.end - 1)] as usize;
                let width = typical.saturating_sub(panel * PANEL).min(PANEL);
                *gain -= method.panel(
                    end - start,
                    after(start).midpoint(after(end)),
                    width,
                    nodes.len(),
                );
                start = end;
            }
        }
        let mut core = Self { columns: 0, pivots: nodes.len(), rows };
        let (mut best, mut total) = (0.0, -method.setup(core, visits * step));
        for (panel, gain) in gains.iter().enumerate() {
            total += gain * step as f64 - ROW_CYCLES * (rows + nodes.len()) as f64;
            if total > best {
                (best, core.columns) = (total, ((panel + 1) * PANEL) as u32);
            }
        }
        if core.columns == 0 { Self::default() } else { core }
    }
}

/// The first `candidates`, which get nearly all visits. The last few are many, and seldom visited.
fn usual_pivots(sample: &[&[u32]], candidates: Range<u32>) -> Option<Range<u32>> {
    let visited = sample.iter().flat_map(|row| &row[places_of(row, &candidates)]);
    let mut visited: Vec<u32> = visited.step_by(7).copied().collect();
    let usual = visited.len() * 63 / 64;
    let last = *(!visited.is_empty()).then(|| visited.select_nth_unstable(usual).1)?;
    // A few more cost little, and the visits to the last ones are the longest.
    let end = last.saturating_add(1 + (last - candidates.start) / 4);
    Some(candidates.start..end.min(candidates.end))
}
