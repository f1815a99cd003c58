//! Weighted edges between ranks in a scratch file, stored plainly so that they stream fast.

use super::edge::Edge;
use super::record_file::RecordFile;
use super::source::{EdgeSource, ListReader};
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::runtime::parallel::{Stages, for_each, in_stages, items, per_thread};
use std::ops::Range;

/// Small enough to stay in cache between the read and the use.
const CHUNK_EDGES: usize = 1 << 13;
/// What the list of one chunk takes.
pub const CHUNK_BYTES: u64 = (CHUNK_EDGES * size_of::<Edge>()) as u64;

/// A list of edges that any number of threads may read. It vanishes when dropped.
pub struct EdgeSpill {
    file: RecordFile<Edge>,
    edges: u64,
}

impl EdgeSpill {
    /// An empty list.
    pub fn new(context: &Context) -> Result<Self> {
        Ok(Self { file: RecordFile::new(context)?, edges: 0 })
    }

    /// The edges of `source`, in its order.
    pub fn copy_of(context: &Context, source: &dyn EdgeSource) -> Result<Self> {
        let mut spill = Self::new(context)?;
        let mut readers = per_thread(context, || Ok((source.list_reader(context)?, Vec::new())))?;
        let read =
            |(read, edges): &mut (ListReader, Vec<Edge>), index| read(index, edges).map(|()| 0);
        let stages = spill.append_after(Stages::new(), |(_, edges): &(_, Vec<Edge>)| edges);
        in_stages(context, &mut readers, items(0..source.blocks()), read, stages)?;
        Ok(spill)
    }

    /// How many edges it holds.
    pub fn edges(&self) -> u64 {
        self.edges
    }

    /// Appends `edges`, unbuffered.
    pub fn append(&mut self, edges: &[Edge]) -> Result<()> {
        self.file.write(self.edges, edges)?;
        self.edges += edges.len() as u64;
        Ok(())
    }

    /// Adds the stages that append each item's `list`.
    pub fn append_after<'a, S: 'a>(
        &'a mut self,
        stages: Stages<'a, S, u64>,
        list: fn(&S) -> &[Edge],
    ) -> Stages<'a, S, u64> {
        let edges = &mut self.edges;
        self.file.write_after(stages, list, move |len| std::mem::replace(edges, *edges + len))
    }

    /// Lets `change` alter every chunk in place, on any thread.
    pub fn rewrite(
        &mut self,
        context: &Context,
        change: impl Fn(&mut [Edge]) -> Result<()> + Sync,
    ) -> Result<()> {
        self.rewrite_at(context, |_, edges| change(edges))
    }

    /// The same, with the place of each chunk's first edge.
    pub fn rewrite_at(
        &mut self,
        context: &Context,
        change: impl Fn(u64, &mut [Edge]) -> Result<()> + Sync,
    ) -> Result<()> {
        let mut lists = vec![Vec::new(); context.threads()];
        for_each(context, &mut lists, items(0..self.chunks()), |edges, chunk| {
            self.read(chunk, edges)?;
            change(chunk * CHUNK_EDGES as u64, edges)?;
            self.file.write(chunk * CHUNK_EDGES as u64, edges)
        })
    }

    /// How many chunks [`Self::read`] offers.
    pub fn chunks(&self) -> u64 {
        self.edges.div_ceil(CHUNK_EDGES as u64)
    }

    /// Replaces `edges` with chunk number `chunk`.
    pub fn read(&self, chunk: u64, edges: &mut Vec<Edge>) -> Result<()> {
        let first = chunk * CHUNK_EDGES as u64;
        self.read_range(first..self.edges.min(first + CHUNK_EDGES as u64), edges)
    }

    /// Replaces `edges` with those at `places`.
    pub fn read_range(&self, places: Range<u64>, edges: &mut Vec<Edge>) -> Result<()> {
        self.file.read(places, edges)
    }

    /// Appends `edges`, a chunk at a time.
    pub fn extend(&mut self, mut edges: impl Iterator<Item = Edge>) -> Result<()> {
        let mut chunk = Vec::new();
        loop {
            chunk.clear();
            chunk.extend(edges.by_ref().take(CHUNK_EDGES));
            self.append(&chunk)?;
            if chunk.len() < CHUNK_EDGES {
                return Ok(());
            }
        }
    }

    /// Shows `visit` every chunk in order.
    pub fn scan(&self, mut visit: impl FnMut(&[Edge])) -> Result<()> {
        self.try_scan(|edges| {
            visit(edges);
            Ok(())
        })
    }

    /// The same for a `visit` that can fail.
    pub fn try_scan(&self, mut visit: impl FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        let mut edges = Vec::new();
        (0..self.chunks())
            .try_for_each(|chunk| self.read(chunk, &mut edges).and_then(|()| visit(&edges)))
    }
}

impl EdgeSource for EdgeSpill {
    fn edge_count(&self) -> u64 {
        self.edges
    }

    fn blocks(&self) -> usize {
        self.chunks() as usize
    }

    fn list_reader(&self, _: &Context) -> Result<ListReader<'_>> {
        Ok(Box::new(|index, edges| self.read(index as u64, edges)))
    }
}
