//! Sorts edges into the pages of their strips, on every thread.
//!
//! A task takes a **load** of consecutive edges, one batch at a time. It sorts the ends of a batch
//! by their strips, and those of a strip by the window of the vector that holds their far ends.

use super::counting_sort::CountingSort;
use super::format::{End, Kind, POSITION_BITS, Weight, far, near};
use super::loose::LoosePages;
use super::pages::{Label, PAGE_WORDS, PageWriter, Pages, Unfinished, WRITER_BYTES};
use super::stages::stage_of;
use super::tiling::Tiler;
use crate::base::error::Result;
use crate::base::units::MIB;
use crate::graph::Adjacency;
use crate::linalg::vector::Strips;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items};
use std::ops::RangeInclusive;

const WHAT: &str = "sorting edges into strips";
/// The edges make about this many loads. Each leaves a short last page in every strip.
const LOADS: u64 = 80;
/// A smaller load would make tiles that are too small.
const MIN_LOAD_EDGES: u64 = 1 << 16;
/// What a batch takes in a graph of few nodes.
const BATCH_BYTES: RangeInclusive<u64> = MIB / 8..=2 * MIB;
/// The batch, and the lists that it is sorted through.
const BATCH_COPIES: u64 = 5;
/// Edges that spread over more indices need a larger batch to make dense tiles. It takes the room
/// that the vectors will have later.
const BATCH_BYTES_FOR_A_INDEX: u64 = 2;

/// What a batch takes unless there are many indices. It depends on G alone, so a sample has room
/// for tiles as large.
fn usual_batch_bytes(edges: u64) -> u64 {
    edges.clamp(*BATCH_BYTES.start(), *BATCH_BYTES.end())
}

/// What a thread takes besides its batch and its open pages. The tiler's own lists grow with a tile.
fn tiler_bytes(batch_bytes: u64) -> u64 {
    WRITER_BYTES + MIB + batch_bytes.saturating_sub(*BATCH_BYTES.end())
}

/// What a thread takes with the smallest open pages.
fn thread_bytes(strips: usize, batch_bytes: u64) -> u64 {
    4 * (strips * PAGE_WORDS.start()) as u64 + BATCH_COPIES * batch_bytes + tiler_bytes(batch_bytes)
}

/// The least memory that [`TilingPlan::run`] takes, besides what reads the edges. With many indices it
/// may take more, but on fewer threads, and then less than one vector of them.
pub(super) fn min_bytes(context: &Context, strips: usize, edges: u64) -> u64 {
    context.threads() as u64 * thread_bytes(strips, usual_batch_bytes(edges))
}

/// How much there is to sort into strips.
pub(super) struct TilingPlan {
    pub units: usize,
    pub edges: u64,
    /// The words of a loose edge's weight.
    pub weight_words: usize,
    /// About what the pages will take, and how much of that may stay in RAM.
    pub bytes: u64,
    pub allowance: u64,
}

impl TilingPlan {
    /// The graphs alone fix it, since it shapes the tiles and so the rounding.
    fn batch_edges<W>(&self, strips: &Strips) -> usize {
        let edges_in = |bytes: u64| bytes / size_of::<End<W>>() as u64;
        let for_indices = edges_in(BATCH_BYTES_FOR_A_INDEX * strips.indices() as u64);
        edges_in(usual_batch_bytes(strips.edges())).max(for_indices.min(self.edges / LOADS))
            as usize
    }

    /// Calls `add` for every unit. Each task takes consecutive units, which fixes the order in a strip.
    pub fn run<S: Send, W: Weight>(
        self,
        context: &Context,
        strips: &Strips,
        mut readers: Vec<S>,
        add: impl Fn(&mut S, usize, &mut StripSorter<W>) -> Result<()> + Sync,
    ) -> Result<Pages> {
        let (budget, count) = (&context.budget, strips.ranges().len());
        let batch_edges = self.batch_edges::<W>(strips);
        let batch_bytes = (batch_edges * size_of::<End<W>>()) as u64;
        // Large batches leave half the memory to the pages, as far as fewer threads can help that.
        let room = min_bytes(context, count, strips.edges()).max(budget.available() / 2);
        readers.truncate((room / thread_bytes(count, batch_bytes)).max(1) as usize);
        let threads = readers.len() as u64;
        let _least = budget.reserve(threads * thread_bytes(count, batch_bytes), WHAT)?;
        let spare = budget.available().saturating_sub(MIB + self.bytes / 256);
        let open_pages = 4 * count as u64 * threads;
        let page_words =
            (spare.saturating_sub(self.allowance).max(spare / 4) / open_pages) as usize;
        let page_words = page_words.clamp(*PAGE_WORDS.start(), *PAGE_WORDS.end());
        let more = open_pages * (page_words - PAGE_WORDS.start()) as u64;
        let pages = Unfinished::new(context, self.bytes, self.allowance.min(spare - more))?;
        drop(_least);

        let _writers = budget.reserve(threads * tiler_bytes(batch_bytes), WHAT)?;
        let list = || budget.buffer(batch_edges, WHAT);
        let sorter = |reader| {
            let sorter = StripSorter {
                strips,
                writer: pages.writer(),
                load: 0,
                batch: list()?,
                batched: 0,
                lists: [list()?, list()?],
                ends: Default::default(),
                loose: LoosePages::new(context, count, page_words, self.weight_words)?,
                tiler: Tiler::new([list()?, list()?]),
            };
            Ok((reader, sorter))
        };
        let mut workers = readers.into_iter().map(sorter).collect::<Result<Vec<_>>>()?;
        let loads = (self.edges / MIN_LOAD_EDGES.max(batch_edges as u64)).clamp(1, LOADS) as usize;
        let load_units = self.units.div_ceil(loads).max(1);
        let loads = items((0..self.units).step_by(load_units));
        for_each(context, &mut workers, loads, |(reader, sorter), first| {
            sorter.load = (first / load_units) as u32;
            let mut units = first..self.units.min(first + load_units);
            units.try_for_each(|unit| add(reader, unit, sorter))?;
            sorter.sort_batch()?;
            (0..count).try_for_each(|strip| {
                let label = sorter.label(strip, Kind::Steps);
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
    /// One end of each of `batched` edges.
    batch: Buffer<End<W>>,
    batched: usize,
    /// The ends by strip, and those of one strip by window; and where each strip or window stops.
    lists: [Buffer<End<W>>; 2],
    ends: [Vec<u32>; 2],
    loose: LoosePages,
    tiler: Tiler<W>,
}

impl<W: Weight> StripSorter<'_, W> {
    fn label(&self, strip: usize, kind: Kind) -> Label {
        Label { strip: strip as u32, stage: None, kind, order: self.load }
    }

    pub fn add_degrees(&mut self, graph: &dyn Adjacency) -> Result<()> {
        let (mut node, mut written) = (0, Ok(()));
        graph.scan_degrees(&mut |mut degrees| {
            while !degrees.is_empty() && written.is_ok() {
                let strip = self.strips.strip_of(node);
                let (range, here);
                range = &self.strips.ranges()[strip];
                (here, degrees) = degrees.split_at(degrees.len().min(range.end - node as usize));
                let label = Label { order: node, ..self.label(strip, Kind::Degrees) };
                written = self.writer.write(label, &[&[node - range.start as u32], here].concat());
                node += here.len() as u32;
            }
        })?;
        written
    }

    /// Takes the larger index, the smaller and the weight of each edge. Tiles need edges in about store order.
    #[inline]
    pub fn add(&mut self, mut edges: impl ExactSizeIterator<Item = (u32, u32, W)>) -> Result<()> {
        loop {
            let room = &mut self.batch[self.batched..];
            self.batched += room.len().min(edges.len());
            for (end, (near, far, weight)) in room.iter_mut().zip(&mut edges) {
                *end = End { near, far, weight };
            }
            if edges.len() == 0 {
                return Ok(());
            }
            self.sort_batch()?;
        }
    }

    /// Lists the batch under its larger ends, and then under those of the others that are no hubs.
    fn sort_batch(&mut self) -> Result<()> {
        let batched = std::mem::take(&mut self.batched);
        self.list(batched, self.strips.hubs())?;
        let (batch, hubs, mut turned) = (&mut self.batch[..batched], self.strips.hubs(), 0);
        for index in 0..batched {
            let End { near, far, weight } = batch[index];
            batch[turned] = End { near: far, far: near, weight };
            turned += usize::from(far as usize >= hubs);
        }
        self.list(turned, 0)
    }

    /// Lists the first `len` of the batch under their near ends.
    fn list(&mut self, len: usize, hubs: usize) -> Result<()> {
        if len == 0 {
            return Ok(());
        }
        let Self { strips, writer, load, batch, lists, ends, loose, tiler, .. } = self;
        let ([by_strip, by_window], [strip_ends, window_ends]) = (lists, ends);
        let strip_of = |index| strips.strip_of(index);
        for list in CountingSort::of(&batch[..len], near).groups((by_strip, strip_ends), strip_of) {
            let strip = strip_of(list[0].near);
            let (first, indices) = (strips.ranges()[strip].start as u32, strips.indices());
            let mut label =
                Label { strip: strip as u32, stage: None, kind: Kind::Tiles, order: *load };
            let window_of = |index| (index >> POSITION_BITS) as usize;
            for list in CountingSort::of(list, far).groups((by_window, window_ends), window_of) {
                let stage = stage_of(list[0].far, hubs);
                if stage != label.stage {
                    tiler.flush(writer, label)?;
                    label.stage = stage;
                }
                if !tiler.add(writer, (label, first), list, indices)? {
                    loose.add(writer, (Label { kind: Kind::Steps, ..label }, first), list)?;
                }
            }
            tiler.flush(writer, label)?;
        }
        Ok(())
    }
}
