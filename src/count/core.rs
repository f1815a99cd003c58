//! Decides which triangles of a batch lie densely enough for bitmaps or strips. Those are its
//! **core**. A sample of the batch's rows and a model of each method's cost settle its width.

use super::kernel::{Kernel, PANEL};
use super::rows::{Rows, index_range};
use super::weighing::Gain;
use std::ops::Range;

const MAX_PANELS: usize = 128;
/// Streamed rows shorter than this on average are cheaper to probe.
const SHORTEST_ROWS: usize = 12;
const SAMPLED_ROWS: usize = 256;

/// The triangles w < v < u of one batch and one range of pivots that need no probing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Core {
    /// w is below this.
    pub columns: u32,
    /// v is among this many first pivots.
    pub pivots: usize,
    /// u is among this many first rows of the batch.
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

    /// What probing takes for this many wedges and in-edges.
    fn probing(self, wedges: f64, in_edges: usize) -> f64 {
        match self {
            Self::Bitmaps(_) => 2.0 * wedges + 50.0 * in_edges as f64,
            Self::Strips { cycles, .. } => {
                cycles[0] as f64 / 8.0 * wedges + 200.0 * in_edges as f64
            }
        }
    }

    /// What one panel takes for a row with `columns` targets there and `in_edges` after them. The
    /// row of a typical one of those pivots reaches over `width` of the panel.
    fn panel(self, columns: usize, in_edges: usize, width: usize, pivots: usize) -> f64 {
        let cycles = match self {
            // The pivots test their targets against this row whether or not it has targets in the panel.
            Self::Bitmaps(kernel) => {
                let [shuffling, adding] = kernel.bitmap_cycles(columns, in_edges, true);
                12 * in_edges + shuffling.min(adding)
            }
            Self::Strips { .. } if columns == 0 => 0,
            Self::Strips { tile_pivots, cycles } => {
                let spreads = in_edges.min(pivots.div_ceil(tile_pivots));
                in_edges * (cycles[1] * width / 8 + 50) + spreads * (12 * columns + PANEL)
            }
        };
        cycles as f64
    }

    /// What it takes to find out which rows point to each pivot.
    fn setup(self, core: Core, in_edges: usize) -> f64 {
        match self {
            Self::Bitmaps(_) => 20.0 * in_edges as f64,
            Self::Strips { tile_pivots, .. } => {
                200.0 * (core.rows * core.pivots / tile_pivots) as f64
            }
        }
    }
}

/// What it takes to move one row on to the next panel.
const ROW_CYCLES: f64 = 80.0;

impl Core {
    /// Picks the core that should save the most time, from a sample of the batch's rows. It has at
    /// most `max_rows` pivots, and as many rows.
    pub fn choose(method: Method, pivots: Rows, batch: Rows, max_rows: usize) -> Self {
        let is_long = |&end: &usize| {
            batch.edges(end.saturating_sub(64)..end).len() >= SHORTEST_ROWS * end.min(64)
        };
        let rows = (1..=batch.count().min(max_rows)).rev().step_by(64).find(is_long).unwrap_or(0);
        let step = rows.div_ceil(SAMPLED_ROWS).max(1);
        let sample: Vec<_> = (0..rows).step_by(step).map(|row| batch.row(row)).collect();
        let end = pivots.first_node + pivots.count().min(max_rows) as u32;
        let candidates = pivots.first_node..end.min(batch.first_node + rows as u32);
        let Some(nodes) = usual_pivots(&sample, candidates) else { return Self::default() };

        let (mut gains, mut in_edges) = ([0.0; MAX_PANELS], 0);
        for row in sample {
            let to_pivots = index_range(row, &nodes);
            in_edges += to_pivots.len();
            let after =
                |position: usize| to_pivots.end - position.clamp(to_pivots.start, to_pivots.end);
            let mut start = 0;
            for (panel, gain) in gains.iter_mut().enumerate() {
                if after(start) == 0 {
                    break;
                }
                let within = |&&node: &&u32| (node as usize) < (panel + 1) * PANEL;
                let end = start + row[start..].iter().take_while(within).count();
                let wedges = ((end - start) * (after(start) + after(end))) as f64 / 2.0;
                *gain += method.probing(wedges, after(start) - after(end));
                let typical = row[start.max(to_pivots.start).midpoint(to_pivots.end - 1)] as usize;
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
        let (mut best, mut total) = (0.0, -method.setup(core, in_edges * step));
        for (panel, gain) in gains.iter().enumerate() {
            total += gain * step as f64 - ROW_CYCLES * (rows + nodes.len()) as f64;
            if total > best {
                (best, core.columns) = (total, ((panel + 1) * PANEL) as u32);
            }
        }
        if core.columns == 0 { Self::default() } else { core }
    }
}

/// The first `candidates`, which get nearly all in-edges. The last few are many, and few rows point to them.
fn usual_pivots(sample: &[&[u32]], candidates: Range<u32>) -> Option<Range<u32>> {
    let to_pivots = sample.iter().flat_map(|row| &row[index_range(row, &candidates)]);
    let mut to_pivots: Vec<u32> = to_pivots.step_by(7).copied().collect();
    let usual = to_pivots.len() * 63 / 64;
    let last = *(!to_pivots.is_empty()).then(|| to_pivots.select_nth_unstable(usual).1)?;
    // A few more cost little, and the in-edges to the last ones are the longest.
    let end = last.saturating_add(1 + (last - candidates.start) / 4);
    Some(candidates.start..end.min(candidates.end))
}
