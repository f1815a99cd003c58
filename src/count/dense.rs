//! Counts the triangles whose first node is among the top ranks, with bitmaps.
//!
//! The top ranks are cut into panels of 1024 columns. For one panel at a time, each row gets a
//! bitmap of its targets there. A row then holds its own targets in the panel in a vector, and
//! tests them against the bitmap of each neighbour: one shuffle tests up to 64 wedges, and the
//! counters stay in a register. A row with many targets there adds up the bitmaps instead. Each
//! edge is tested from both ends, so a row only ever adds to its own counters, and threads share
//! nothing that they write.

use super::buckets::{Bucketed, Buckets, Regrouping};
use super::core::Core;
use super::kernel::{Bitmap, Kernel, NeighbourBitmaps, PANEL};
use super::rows::{Rows, index_range};
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::{prefetch, prefetch_far};
use crate::runtime::parallel::{TASKS, for_each, items};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// What a row with a bitmap takes.
pub const BYTES_PER_ROW: u64 = (size_of::<Bitmap>() + size_of::<RowRanges>()) as u64 + 2;
const MAX_ROWS_IN_TASK: usize = 256;
/// The bits that number a streamed row with a bitmap.
pub const ROW_BITS: u32 = 17;

/// Stretches of one row, each as its start and end.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct RowRanges {
    /// Its targets in the current panel.
    columns: [u32; 2],
    /// For a streamed row, its targets that are pivots of the core.
    in_edges: [u32; 2],
}

impl RowRanges {
    /// The targets in the panels so far.
    pub fn tested(self) -> usize {
        self.columns[1] as usize
    }

    /// The in-edges that come after a target in the panel.
    #[inline]
    fn later_in_edges(self) -> Range<usize> {
        let [start, end] = self.in_edges;
        start.max(self.columns[0] + 1).min(end) as usize..end as usize
    }

    /// A position in each of the first cache lines that the row's next turn reads.
    #[inline]
    fn soon_needed(self) -> impl Iterator<Item = usize> {
        let ([start, end], in_edges) =
            (self.columns.map(|position| position as usize), self.later_in_edges());
        let in_edges = if start < end { in_edges } else { 0..0 };
        [end, end + 16, end + 32, end + 48].into_iter().chain(in_edges.step_by(16).take(16))
    }
}

/// The bitmaps of some rows in the current panel.
struct Side {
    bitmaps: Buffer<Bitmap>,
    positions: Buffer<RowRanges>,
}

/// The room that bitmaps need.
pub struct Dense {
    kernel: Kernel,
    pivots: Side,
    batch: Side,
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
                positions: budget.buffer(rows, "counting")?,
            })
        };
        let source_ends = budget.buffer(rows + 1, "counting")?;
        Ok(Self { kernel, pivots: side()?, batch: side()?, source_ends })
    }

    /// For each pivot of the last core that a row points to, how many of its targets are columns.
    pub fn skipped(&self) -> &[RowRanges] {
        &self.pivots.positions
    }

    /// Adds the core's triangles to the counts of both sides. `room` has an item for each edge of the batch.
    pub fn count(
        &mut self,
        context: &Context,
        core: Core,
        (pivots, pivot_counts): (Rows, &mut [u32]),
        (batch, batch_counts): (Rows, &mut [u32]),
        scratch: &mut [Buffer<u64>],
        room: &mut [u64],
    ) -> Result<()> {
        if core.columns == 0 {
            return Ok(());
        }
        let nodes = pivots.first_node..pivots.first_node + core.pivots as u32;
        let edges = room.len();
        let (staging, sources) = bytemuck::cast_slice_mut(room).split_at_mut(edges);
        let regrouping = Regrouping {
            batch,
            rows: core.rows,
            buckets: Buckets::new(core.pivots),
            pivot_shift: ROW_BITS,
            gather: |index: usize, items: &mut [u64]| {
                let row = batch.row(index);
                let item = |&node: &u32| u64::from(node - nodes.start) << ROW_BITS | index as u64;
                let in_edges = row[index_range(row, &nodes)].iter().map(item);
                items.iter_mut().zip(in_edges).map(|(slot, item)| *slot = item).count()
            },
            // Within a bucket, the low bits of a pivot tell it from the others.
            narrow: |item| item as u32,
        };
        let staged = Bucketed::new(context, scratch, staging, regrouping)?;
        self.list_sources(context, &staged, core.pivots, sources)?;
        let (kernel, sources, ends) = (self.kernel, &*sources, &self.source_ends[..]);

        self.pivots.positions[..core.pivots].fill(RowRanges::default());
        self.batch.for_rows(context, batch, 0..core.rows, batch_counts, |row| {
            let to_pivots = index_range(row.targets, &nodes);
            *row.positions = RowRanges {
                columns: [0; 2],
                in_edges: [to_pivots.start as u32, to_pivots.end as u32],
            };
            row.enter(PANEL as u32);
        })?;
        for first_column in (0..core.columns).step_by(PANEL) {
            let panel_end = first_column + PANEL as u32;
            // A pivot's targets come before it, so the earlier pivots have none here.
            let first_pivot = (first_column.saturating_sub(nodes.start) as usize).min(core.pivots);
            let bitmaps = &self.batch.bitmaps[..];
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
                        row.test_bitmaps(kernel, (bitmaps, 0), neighbours, None);
                    }
                },
            )?;

            let bitmaps = &self.pivots.bitmaps[..];
            self.batch.for_rows(context, batch, 0..core.rows, batch_counts, |row| {
                let in_edges = row.positions.later_in_edges();
                row.test_bitmaps(
                    kernel,
                    (bitmaps, nodes.start),
                    &row.targets[in_edges.clone()],
                    Some(in_edges.start),
                );
                if panel_end < core.columns {
                    row.enter(panel_end + PANEL as u32);
                }
            })?;
        }
        Ok(())
    }

    /// Lists, for each of the first `pivots`, the rows that point to it.
    fn list_sources(
        &mut self,
        context: &Context,
        staged: &Bucketed<u32>,
        pivots: usize,
        mut sources: &mut [u32],
    ) -> Result<()> {
        let (mut ends, mut listed) = (&mut self.source_ends[1..], 0);
        let tasks = Buckets::new(pivots).iter().map(|(bucket, pivots)| {
            let len: usize = staged.segments(bucket).map(<[u32]>::len).sum();
            let ends = ends.split_off_mut(..pivots.len()).unwrap_or_default();
            let lists = sources.split_off_mut(..len).unwrap_or_default();
            listed += len;
            (bucket, pivots.start as u32, ends, lists, (listed - len) as u32)
        });
        for_each(context, &mut vec![(); context.threads()], items(tasks), |(), task| {
            let (bucket, first_pivot, ends, lists, base) = task;
            let pivot =
                |item: u32| (item.wrapping_sub(first_pivot << ROW_BITS) >> ROW_BITS) as usize;
            ends.fill(0);
            staged.segments(bucket).flatten().for_each(|&item| ends[pivot(item)] += 1);
            // Each pivot's end starts out as its start, and moves up as its list fills.
            let mut total = base;
            ends.iter_mut().for_each(|end| (*end, total) = (total, total + *end));
            staged.segments(bucket).flatten().for_each(|&item| {
                let end = &mut ends[pivot(item)];
                lists[(*end - base) as usize] = item % (1 << ROW_BITS);
                *end += 1;
            });
            Ok(())
        })
    }
}

/// All that belongs to one row.
struct PanelRow<'a> {
    index: usize,
    targets: &'a [u32],
    counts: &'a mut [u32],
    bitmap: &'a mut Bitmap,
    positions: &'a mut RowRanges,
}

impl PanelRow<'_> {
    /// Moves on to the panel that ends at `panel_end`.
    #[inline]
    fn enter(&mut self, panel_end: u32) {
        let start = self.positions.columns[1];
        let later = &self.targets[start as usize..];
        self.positions.columns = [start, start + self.bitmap.fill(later, panel_end) as u32];
    }

    /// Tests the row's targets against the bitmaps of `neighbours`. The bitmaps come with their first node.
    #[inline]
    fn test_bitmaps(
        &mut self,
        kernel: Kernel,
        (bitmaps, first_node): (&[Bitmap], u32),
        neighbours: &[u32],
        first_edge: Option<usize>,
    ) {
        let [start, end] = self.positions.columns.map(|position| position as usize);
        if start < end && !neighbours.is_empty() {
            // These are needed only after the last neighbour, so there is time to fetch them.
            for position in [0, 16, 32, 48, end].map(|ahead| (end - 1).min(start + ahead)) {
                prefetch(self.counts, position);
            }
            let bitmaps =
                NeighbourBitmaps { own: self.bitmap, bitmaps, first_node, neighbours, first_edge };
            kernel.test_bitmaps(self.targets, self.counts, start..end, bitmaps);
        }
    }
}

impl Side {
    #[track_caller]
    fn for_rows(
        &mut self,
        context: &Context,
        rows: Rows,
        which: Range<usize>,
        counts: &mut [u32],
        work: impl Fn(&mut PanelRow) + Sync,
    ) -> Result<()> {
        const LOOK_AHEAD: usize = 2;
        let size = (which.len() / TASKS).clamp(1, MAX_ROWS_IN_TASK);
        let mut counts = &mut counts[rows.edges(which.clone())];
        let bitmaps = self.bitmaps[which.clone()].chunks_mut(size);
        let positions = self.positions[which.clone()].chunks_mut(size);
        let tasks =
            which.step_by(size).zip(bitmaps.zip(positions)).map(|(first, (bitmaps, positions))| {
                let edges = rows.edges(first..first + positions.len());
                (first, bitmaps, positions, counts.split_off_mut(..edges.len()).unwrap_or_default())
            });
        for_each(context, &mut vec![(); context.threads()], items(tasks), |(), task| {
            let (first, bitmaps, positions, counts) = task;
            let base = rows.offsets[first] as usize;
            for (position, bitmap) in bitmaps.iter_mut().enumerate() {
                if let Some(later) = positions.get(position + LOOK_AHEAD) {
                    let start = rows.offsets[first + position + LOOK_AHEAD] as usize;
                    for edge in later.soon_needed().map(|position| start + position) {
                        prefetch_far(rows.targets, edge);
                        prefetch_far(counts, edge - base);
                    }
                }
                let (index, positions) = (first + position, &mut positions[position]);
                let edges = rows.edges(index..index + 1);
                let counts = &mut counts[edges.start - base..edges.end - base];
                work(&mut PanelRow {
                    index,
                    targets: &rows.targets[edges],
                    counts,
                    bitmap,
                    positions,
                });
            }
            Ok(())
        })
    }
}
