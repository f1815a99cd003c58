//! Sorts edges into the pages of their strips, on every thread.
//!
//! A task takes a **load** of consecutive edges, one batch at a time. It sorts the ends of a batch
//! by their strips, and those of a strip by the window of the vector that holds their far ends.

use super::format::{Kind, POSITION_BITS};
use super::loose::LoosePages;
use super::pages::{Label, PAGE_WORDS, PageWriter, Pages, Unfinished, WRITER_BYTES};
use super::strips::Strips;
use super::tiling::{End, Tiler, Weight, sort_by_counting};
use crate::base::error::Result;
use crate::base::units::MIB;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items};
use crate::store::Store;
use std::ops::RangeInclusive;

const WHAT: &str = "sorting edges into strips";
/// The edges make about this many loads. Each leaves a short last page in every strip.
const LOADS: u64 = 80;
/// A smaller load would make tiles that are too small.
const LEAST_LOAD_EDGES: u64 = 1 << 16;
/// What a batch takes. It depends on G alone, so a sample has room for tiles as large.
const BATCH_BYTES: RangeInclusive<u64> = MIB / 8..=2 * MIB;
/// The batch, and the lists that it is sorted through.
const BATCH_COPIES: u64 = 5;

fn batch_bytes(edges: u64) -> u64 {
    edges.clamp(*BATCH_BYTES.start(), *BATCH_BYTES.end())
}

/// The least memory that [`Plan::run`] takes, besides what reads the edges.
pub(super) fn least_bytes(context: &Context, strips: usize, edges: u64) -> u64 {
    let open_pages = 4 * (strips * PAGE_WORDS.start()) as u64;
    context.threads() as u64 * (open_pages + WRITER_BYTES + BATCH_COPIES * batch_bytes(edges) + MIB)
}

/// How much there is to sort into strips.
pub(super) struct Plan {
    pub units: usize,
    pub edges: u64,
    /// About what the pages will take, and how much of that may stay in RAM.
    pub bytes: u64,
    pub allowance: u64,
}

impl Plan {
    /// Calls `add` for every unit. Each task takes consecutive units, which fixes the order in a strip.
    pub fn run<S: Send, W: Weight>(
        self,
        context: &Context,
        strips: &Strips,
        readers: Vec<S>,
        add: impl Fn(&mut S, usize, &mut StripSorter<W>) -> Result<()> + Sync,
    ) -> Result<Pages> {
        let (budget, count) = (&context.budget, strips.ranges().len());
        let _least = budget.reserve(least_bytes(context, count, strips.edges()), WHAT)?;
        let spare = budget.available().saturating_sub(MIB + self.bytes / 256);
        let open_pages = (4 * count * context.threads()) as u64;
        let page_words =
            (spare.saturating_sub(self.allowance).max(spare / 4) / open_pages) as usize;
        let page_words = page_words.clamp(*PAGE_WORDS.start(), *PAGE_WORDS.end());
        let more = open_pages * (page_words - PAGE_WORDS.start()) as u64;
        let pages = Unfinished::new(context, self.bytes, self.allowance.min(spare - more))?;
        drop(_least);

        let _writers = budget.reserve(least_bytes(context, 0, strips.edges()), WHAT)?;
        let batch_edges = batch_bytes(strips.edges()) as usize / size_of::<End<W>>();
        let sorter = |reader| {
            let sorter = StripSorter {
                strips,
                writer: pages.writer(),
                load: 0,
                batch: Vec::with_capacity(batch_edges),
                batch_edges,
                lists: Default::default(),
                ends: Default::default(),
                loose: LoosePages::new(context, count, page_words)?,
                tiler: Tiler::default(),
            };
            Ok((reader, sorter))
        };
        let mut workers = readers.into_iter().map(sorter).collect::<Result<Vec<_>>>()?;
        let loads =
            (self.edges / LEAST_LOAD_EDGES.max(batch_edges as u64)).clamp(1, LOADS) as usize;
        let load_units = self.units.div_ceil(loads).max(1);
        let loads = items((0..self.units).step_by(load_units));
        for_each(context, &mut workers, loads, |(reader, sorter), first| {
            sorter.load = (first / load_units) as u32;
            let mut units = first..self.units.min(first + load_units);
            units.try_for_each(|unit| add(reader, unit, sorter))?;
            sorter.sort_batch()?;
            (0..count).try_for_each(|strip| {
                let label = sorter.label(strip, W::LOOSE);
                sorter.loose.flush(&mut sorter.writer, label)
            })
        })?;
        let segments = workers.into_iter().map(|(_, sorter)| sorter.writer.finish());
        let segments = segments.collect::<Result<Vec<_>>>()?;
        Ok(pages.finish(segments.into_iter().flatten().collect()))
    }
}

/// Turns one thread's edges into pages.
pub(super) struct StripSorter<'s, W> {
    strips: &'s Strips,
    writer: PageWriter<'s>,
    load: u32,
    /// One end of each edge.
    batch: Vec<End<W>>,
    batch_edges: usize,
    /// The ends by strip, and those of one strip by window; and where each strip or window stops.
    lists: [Vec<End<W>>; 2],
    ends: [Vec<u32>; 2],
    loose: LoosePages,
    tiler: Tiler<W>,
}

impl<W: Weight> StripSorter<'_, W> {
    fn label(&self, strip: usize, kind: Kind) -> Label {
        Label { strip: strip as u32, kind, order: self.load }
    }

    pub fn add_degrees(&mut self, store: &Store) -> Result<()> {
        let (mut node, mut written) = (0, Ok(()));
        store.scan_degrees(|mut degrees| {
            while !degrees.is_empty() && written.is_ok() {
                let strip = self.strips.strip_of(node);
                let (range, here);
                range = &self.strips.ranges()[strip];
                (here, degrees) = degrees.split_at(degrees.len().min(range.end - node as usize));
                let label = Label { strip: strip as u32, kind: Kind::Degrees, order: node };
                written = self.writer.write(label, &[&[node - range.start as u32], here].concat());
                node += here.len() as u32;
            }
        })?;
        written
    }

    /// Takes the two places and the weight of each edge. Tiles need edges in about store order.
    #[inline]
    pub fn add(&mut self, mut edges: impl ExactSizeIterator<Item = (u32, u32, W)>) -> Result<()> {
        let end = |(near, far, weight)| End { near, far, weight };
        while edges.len() > self.batch_edges - self.batch.len() {
            self.batch.extend(edges.by_ref().take(self.batch_edges - self.batch.len()).map(end));
            self.sort_batch()?;
        }
        self.batch.extend(edges.map(end));
        Ok(())
    }

    /// Lists the batch under the ends that it has, and then under the others.
    fn sort_batch(&mut self) -> Result<()> {
        for _ in 0..2 {
            let Self { strips, writer, load, batch, lists, ends, loose, tiler, .. } = self;
            let ([by_strip, by_window], [strip_ends, window_ends]) = (lists, ends);
            let strip_of = |end: &End<W>| strips.strip_of(end.near);
            for list in sort_by_counting(batch, (by_strip, strip_ends), strip_of) {
                let strip = strip_of(&list[0]);
                let (first, places) = (strips.ranges()[strip].start as u32, strips.places());
                let label = |kind| Label { strip: strip as u32, kind, order: *load };
                let window_of = |end: &End<W>| (end.far >> POSITION_BITS) as usize;
                for list in sort_by_counting(list, (by_window, window_ends), window_of) {
                    if !tiler.add(writer, (label(Kind::Tiles), first), list, places)? {
                        W::add_loose(loose, writer, (label(W::LOOSE), first), list)?;
                    }
                }
                tiler.flush(writer, label(Kind::Tiles))?;
            }
            batch.iter_mut().for_each(|end| std::mem::swap(&mut end.near, &mut end.far));
        }
        self.batch.clear();
        Ok(())
    }
}
