//! The edges of a sample with what refinement knows of them, on disk, block by block of the store.

use super::graph::{RefinedGraph, WHAT};
use crate::base::error::Result;
use crate::graph::edge_spill::EdgeSpill;
use crate::graph::record_file::RecordFile;
use crate::graph::sorted::{BlockLists, sort_edges};
use crate::graph::{Adjacency, Edge, EdgeSource, ListReader};
use crate::linalg::prepared::PreparedGraph;
use crate::runtime::context::Context;
use crate::runtime::parallel::{Stages, for_each, in_stages, items};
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
    pub fn sort(graph: &RefinedGraph, sample: &EdgeSpill) -> Result<Self> {
        let &PreparedGraph { context, graph: rows, .. } = graph.prepared;
        let sorted = sort_edges(context, &[sample])?;
        let lists = BlockLists::new(&sorted, rows)?;
        let _lists =
            context.budget.reserve(2 * Self::list_bytes(rows) * context.threads() as u64, WHAT)?;
        let states = vec![Vec::new(); context.threads()];
        Self::collect(context, rows.blocks(), states, |edges, block, list| {
            lists.read(block, edges)?;
            list.extend(edges.iter().copied().map(Kept::new));
            let Some(pins) = graph.pins else { return Ok(()) };
            pins.read(block, edges)?;
            for pin in edges {
                if let Ok(place) = list.binary_search_by_key(&(pin.row, pin.target), Kept::ends) {
                    list[place].age = Kept::PINNED;
                }
            }
            Ok(())
        })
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
