//! Sorts edges into the pages of their strips, on every thread.

use super::kernels::{Kind, POSITION_BITS, flow_entry};
use super::pages::{Label, PageWriter, Pages, Unfinished, WRITER_BYTES};
use super::strips::Strips;
use crate::context::Context;
use crate::edge_spill::Edge;
use crate::error::Result;
use crate::parallel::{for_each, items};
use crate::store::{EdgeBlock, Store};
use crate::units::MIB;

const WHAT: &str = "sorting edges into strips";
const LARGEST_RISE: u32 = u32::MAX >> POSITION_BITS;
/// Longer rows are cut into pieces, so that one fits a page.
const LONGEST_ROW: usize = 1 << 12;
/// The edges are shared out in about this many tasks. Each leaves a short last page in every strip.
const LOADS: usize = 80;
/// A page fits a core's cache beside the sums, and is shorter only if memory is.
const PAGE_WORDS: std::ops::RangeInclusive<usize> = 1 << 8..=1 << 14;

/// The least memory that [`Plan::run`] takes, besides what reads the edges.
pub(super) fn least_bytes(context: &Context, strips: usize) -> u64 {
    let open_pages = 4 * (strips * PAGE_WORDS.start() + 4 * PAGE_WORDS.end()) as u64;
    context.threads() as u64 * (open_pages + WRITER_BYTES)
}

/// How much there is to sort into strips.
pub(super) struct Plan {
    pub units: usize,
    /// About what the pages will take, and how much of that may stay in RAM.
    pub bytes: u64,
    pub allowance: u64,
    /// The kind of the pages whose entries come in no order: `Columns` or `Flows`.
    pub scattered: Kind,
}

impl Plan {
    /// Calls `add` for every unit. Each task takes consecutive units, which fixes the order in a strip.
    pub fn run<S: Send>(
        self,
        context: &Context,
        strips: &Strips,
        readers: Vec<S>,
        add: impl Fn(&mut S, usize, &mut StripSorter) -> Result<()> + Sync,
    ) -> Result<Pages> {
        let (budget, count) = (&context.budget, strips.ranges().len());
        let _least = budget.reserve(least_bytes(context, count), WHAT)?;
        let spare = budget.available().saturating_sub(MIB + self.bytes / 512);
        let open_pages = (4 * count * context.threads()) as u64;
        let page_words =
            (spare.saturating_sub(self.allowance).max(spare / 4) / open_pages) as usize;
        let page_words = page_words.clamp(*PAGE_WORDS.start(), *PAGE_WORDS.end());
        let more = open_pages * (page_words - PAGE_WORDS.start()) as u64;
        let pages = Unfinished::new(context, self.bytes, self.allowance.min(spare - more))?;
        drop(_least);

        let _writers = budget.reserve(least_bytes(context, 0), WHAT)?;
        let sorter = |reader| {
            let open = budget.buffer::<u32>(count * page_words, WHAT)?;
            Ok((reader, open, pages.writer()))
        };
        let mut workers = readers.into_iter().map(sorter).collect::<Result<Vec<_>>>()?;
        let load_units = self.units.div_ceil(LOADS).max(1);
        let loads = items((0..self.units).step_by(load_units));
        for_each(context, &mut workers, loads, |(reader, open, writer), first| {
            let mut sorter = StripSorter {
                strips,
                writer,
                label: Label { strip: 0, kind: self.scattered, order: first as u32 },
                open,
                page_words,
                cursors: vec![Cursor::default(); count],
                in_order: Default::default(),
            };
            let mut units = first..self.units.min(first + load_units);
            units.try_for_each(|unit| add(reader, unit, &mut sorter))?;
            sorter.in_order.iter_mut().try_for_each(|page| page.flush(sorter.writer))?;
            (0..count).try_for_each(|strip| sorter.flush(strip))
        })?;
        let segments = workers.into_iter().map(|(_, _, writer)| writer.finish());
        let segments = segments.collect::<Result<Vec<_>>>()?;
        Ok(pages.finish(segments.into_iter().flatten().collect()))
    }
}

/// The state of a strip's open page.
#[derive(Clone, Copy, Default)]
struct Cursor {
    len: u32,
    last_row: u32,
}

/// Turns one task's edges into pages.
pub(super) struct StripSorter<'s, 'w> {
    strips: &'s Strips,
    writer: &'s mut PageWriter<'w>,
    label: Label,
    /// An open page of `page_words` for each strip.
    open: &'s mut [u32],
    page_words: usize,
    cursors: Vec<Cursor>,
    /// For the edges to hubs, and for the other rows.
    in_order: [OpenPage; 2],
}

/// The one open page of a kind whose entries come strip by strip.
#[derive(Default)]
struct OpenPage {
    label: Option<Label>,
    words: Vec<u32>,
}

impl OpenPage {
    /// Has room for `len` more words under `label`.
    #[inline]
    fn words(
        &mut self,
        writer: &mut PageWriter,
        label: Label,
        len: usize,
    ) -> Result<&mut Vec<u32>> {
        if self.label != Some(label) || self.words.len() + len > *PAGE_WORDS.end() {
            self.flush(writer)?;
            self.label = Some(label);
        }
        Ok(&mut self.words)
    }

    fn flush(&mut self, writer: &mut PageWriter) -> Result<()> {
        self.label.take().map_or(Ok(()), |label| writer.write(label, &self.words))?;
        self.words.clear();
        Ok(())
    }
}

impl StripSorter<'_, '_> {
    pub fn add_degrees(&mut self, store: &Store) -> Result<()> {
        let (mut node, mut written) = (0, Ok(()));
        store.scan_degrees(|mut degrees| {
            while !degrees.is_empty() && written.is_ok() {
                let (strip, position) = self.strips.locate(node);
                let room = self.strips.ranges()[strip].len() - position as usize;
                let here;
                (here, degrees) = degrees.split_at(room.min(degrees.len()));
                let label = Label { strip: strip as u32, kind: Kind::Degrees, order: node };
                written = self.writer.write(label, &[&[position], here].concat());
                node += here.len() as u32;
            }
        })?;
        written
    }

    pub fn add_plain(&mut self, block: &EdgeBlock) -> Result<()> {
        let hubs = self.strips.hubs() as u32;
        for (row, edges) in block.rows() {
            let targets = &block.targets[edges];
            let (to_hubs, others) =
                targets.split_at(targets.partition_point(|&target| target < hubs));
            self.add_row(Kind::HubRows, row, to_hubs)?;
            self.add_row(Kind::Rows, row, others)?;
            others.iter().try_for_each(|&target| self.add_column(row, target))?;
        }
        Ok(())
    }

    #[inline]
    fn add_row(&mut self, kind: Kind, row: u32, targets: &[u32]) -> Result<()> {
        let (strip, position) = self.strips.locate(row);
        let label = Label { strip: strip as u32, kind, ..self.label };
        for targets in targets.chunks(LONGEST_ROW) {
            let page = &mut self.in_order[usize::from(kind == Kind::Rows)];
            let words = page.words(self.writer, label, 1 + targets.len())?;
            words.push((targets.len() as u32) << POSITION_BITS | position);
            words.extend_from_slice(targets);
        }
        Ok(())
    }

    #[inline]
    fn add_column(&mut self, row: u32, target: u32) -> Result<()> {
        let (strip, position) = self.strips.locate(target);
        let mut cursor = self.cursors[strip];
        if cursor.len.wrapping_sub(1) >= self.page_words as u32 - 1
            || row - cursor.last_row > LARGEST_RISE
        {
            cursor = self.prepare_column(strip, row)?;
        }
        self.open[strip * self.page_words + cursor.len as usize] =
            (row - cursor.last_row) << POSITION_BITS | position;
        self.cursors[strip] = Cursor { len: cursor.len + 1, last_row: row };
        Ok(())
    }

    /// Makes the open page ready for an entry of `row`. Entries at the unused position bridge a gap.
    #[cold]
    fn prepare_column(&mut self, strip: usize, row: u32) -> Result<Cursor> {
        let (mut cursor, start) = (self.cursors[strip], strip * self.page_words);
        let bridges = (row - cursor.last_row) / LARGEST_RISE;
        if cursor.len == 0 || (cursor.len + bridges) as usize >= self.page_words {
            self.flush(strip)?;
            self.open[start] = row;
            return Ok(Cursor { len: 1, last_row: row });
        }
        self.open[start + cursor.len as usize..][..bridges as usize].fill(u32::MAX);
        cursor.len += bridges;
        cursor.last_row += bridges * LARGEST_RISE;
        Ok(cursor)
    }

    /// Edges to hubs must come in about the order of their rows, or they fill many short pages.
    pub fn add_weighted(&mut self, edges: &[Edge]) -> Result<()> {
        let (strips, hubs) = (self.strips, self.strips.hubs() as u32);
        let mut rest = edges;
        while let Some(first) = rest.first() {
            let strip = strips.locate(first.row).0;
            let (range, run);
            range = strips.ranges()[strip].clone();
            (run, rest) = rest.split_at(
                rest.iter().take_while(|edge| range.contains(&(edge.row as usize))).count(),
            );
            let label = Label { strip: strip as u32, kind: Kind::HubFlows, ..self.label };
            // Taking turns among distant edges keeps the additions to one row from waiting on each other.
            let stride = run.len().div_ceil(4);
            for &Edge { row, target, weight } in
                (0..stride).flat_map(|first| run[first..].iter().step_by(stride))
            {
                if target < hubs {
                    let entry = flow_entry(target, row - range.start as u32, weight);
                    self.in_order[0].words(self.writer, label, entry.len())?.extend(entry);
                } else {
                    self.add_end(row, target, weight)?;
                    self.add_end(target, row, weight)?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn add_end(&mut self, near: u32, far: u32, weight: f64) -> Result<()> {
        let (strip, position) = self.strips.locate(near);
        if self.cursors[strip].len as usize + 3 > self.page_words {
            self.flush(strip)?;
        }
        let len = &mut self.cursors[strip].len;
        let entry = flow_entry(far, position, weight);
        self.open[strip * self.page_words + *len as usize..][..3].copy_from_slice(&entry);
        *len += 3;
        Ok(())
    }

    #[cold]
    fn flush(&mut self, strip: usize) -> Result<()> {
        let len = std::mem::take(&mut self.cursors[strip].len) as usize;
        let page = &self.open[strip * self.page_words..][..len];
        if len == 0 {
            Ok(())
        } else {
            self.writer.write(Label { strip: strip as u32, ..self.label }, page)
        }
    }
}
