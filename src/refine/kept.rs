//! The edges of a sample with what refinement knows of them, on disk, block by block of the store.

use super::graph::WHAT;
use crate::base::error::Result;
use crate::base::units::MIB;
use crate::graph::edge_spill::EdgeSpill;
use crate::graph::record_file::RecordFile;
use crate::graph::{Adjacency, Edge, EdgeSource, ListReader};
use crate::runtime::context::Context;
use crate::runtime::parallel::{Stages, for_each, in_stages, items};
use crate::sort::{Sorter, Valued, flush, halves, pair};
use crate::store::StoredGraph;
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Kept {
    pub row: u32,
    pub target: u32,
    /// The weight that it came with, and the factor on that by now.
    pub base: f64,
    pub factor: f32,
    /// Running means of its resistances at the low and the high end, each times `base`.
    pub resistances: [f32; 2],
    /// The rounds since it came, or [`Self::PINNED`].
    pub age: u32,
}

impl Kept {
    /// The age of an edge that stays as it is.
    pub const PINNED: u32 = u32::MAX;

    pub fn new(Edge { row, target, weight }: Edge) -> Self {
        Self { row, target, base: weight, factor: 1.0, resistances: [0.0; 2], age: 0 }
    }

    pub fn ends(&self) -> (u32, u32) {
        (self.row, self.target)
    }

    /// Its weight is positive and finite, whatever the factor.
    pub fn edge(&self) -> Edge {
        let weight = self.base * f64::from(self.factor);
        let weight = if weight > 0.0 && weight.is_finite() { weight } else { self.base };
        Edge { row: self.row, target: self.target, weight }
    }
}

/// A list for each block of the store, in store order.
pub(super) struct KeptEdges {
    file: RecordFile<Kept>,
    /// Where each list starts, and where the last one ends.
    starts: Vec<u64>,
}

impl KeptEdges {
    fn empty(context: &Context) -> Result<Self> {
        Ok(Self { file: RecordFile::new(context)?, starts: vec![0] })
    }

    /// The edges of `sample`, which are edges of the graph in any order.
    pub fn sort(context: &Context, store: &StoredGraph, sample: &EdgeSpill) -> Result<Self> {
        let _list = context.budget.reserve(Self::list_bytes(store), WHAT)?;
        let sorter = Sorter::new(context)?;
        let memory = context.budget.available().saturating_sub(8 * MIB) / 2;
        let mut workers: Vec<_> =
            sorter.feeders(context, memory)?.into_iter().map(|one| (one, Vec::new())).collect();
        for_each(context, &mut workers, items(0..sample.chunks()), |(feeder, edges), chunk| {
            sample.read(chunk, edges)?;
            feeder.extend(edges.iter().map(|edge| Valued {
                key: pair(edge.row, edge.target),
                value: edge.weight,
                count: 1,
            }))
        })?;
        flush(context, workers.into_iter().map(|worker| worker.0).collect())?;

        let (mut kept, mut list, spans) = (Self::empty(context)?, Vec::new(), store.spans());
        let mut close_blocks_before = |row: u32, list: &mut Vec<Kept>| {
            while spans.get(kept.blocks()).is_some_and(|span| span.first_row + span.rows <= row) {
                kept.file.write(kept.len(), list)?;
                kept.starts.push(kept.len() + list.len() as u64);
                list.clear();
            }
            Ok(())
        };
        let add = |records: &mut [Valued]| {
            records.iter().try_for_each(|record| {
                let (row, target) = halves(record.key);
                close_blocks_before(row, &mut list)?;
                list.push(Kept::new(Edge { row, target, weight: record.value }));
                Ok(())
            })
        };
        sorter.merge(context, context.budget.available(), add)?;
        close_blocks_before(u32::MAX, &mut list).map(|()| kept)
    }

    /// Has `fill` make the list of each of these `blocks`, with one of `states`.
    pub fn collect<S: Send>(
        context: &Context,
        blocks: usize,
        states: Vec<S>,
        fill: impl Fn(&mut S, usize, &mut Vec<Kept>) -> Result<()> + Sync,
    ) -> Result<Self> {
        Self::collect_in_stages(context, blocks, states, fill, Stages::new())
    }

    /// As [`Self::collect`], and then each state and its list go through `stages`.
    pub fn collect_in_stages<S: Send>(
        context: &Context,
        blocks: usize,
        states: Vec<S>,
        fill: impl Fn(&mut S, usize, &mut Vec<Kept>) -> Result<()> + Sync,
        stages: Stages<(S, Vec<Kept>), u64>,
    ) -> Result<Self> {
        let Self { file, mut starts } = Self::empty(context)?;
        let mut workers: Vec<_> = states.into_iter().map(|state| (state, Vec::new())).collect();
        let work = |(state, list): &mut (S, Vec<Kept>), block| {
            list.clear();
            fill(state, block, list).map(|()| 0)
        };
        let place = |len| {
            let start = starts[starts.len() - 1];
            starts.push(start + len);
            start
        };
        let stages = file.write_after(stages, |(_, list)| list, place);
        in_stages(context, &mut workers, items(0..blocks), work, stages)?;
        Ok(Self { file, starts })
    }

    /// What the longest list can take.
    pub fn list_bytes(graph: &dyn Adjacency) -> u64 {
        (size_of::<Kept>() * graph.largest_block()) as u64
    }

    pub fn len(&self) -> u64 {
        self.starts[self.blocks()]
    }

    pub fn read(&self, block: usize, list: &mut Vec<Kept>) -> Result<()> {
        self.file.read(self.starts[block]..self.starts[block + 1], list)
    }

    /// Replaces the list of `block` with one as long.
    pub fn write(&self, block: usize, list: &[Kept]) -> Result<()> {
        self.file.write(self.starts[block], list)
    }

    /// Shows `visit` a copy of every list with its block, on any thread.
    pub fn for_each(
        &self,
        context: &Context,
        visit: impl Fn(usize, &mut [Kept]) -> Result<()> + Sync,
    ) -> Result<()> {
        let mut lists = vec![Vec::new(); context.threads()];
        for_each(context, &mut lists, items(0..self.blocks()), |list, block| {
            self.read(block, list)?;
            visit(block, list)
        })
    }
}

impl EdgeSource for KeptEdges {
    fn edge_count(&self) -> u64 {
        self.len()
    }

    fn blocks(&self) -> usize {
        self.starts.len() - 1
    }

    fn list_reader(&self, _: &Context) -> Result<ListReader<'_>> {
        let mut list = Vec::new();
        Ok(Box::new(move |block, edges| {
            self.read(block, &mut list)?;
            edges.clear();
            edges.extend(list.iter().map(Kept::edge));
            Ok(())
        }))
    }
}
