//! A graph in RAM, for tests of what takes any source of edges.

use super::block::{Columns, EdgeBlock};
use super::edge::Edge;
use super::source::{Adjacency, EdgeSource, ListReader, RowReader};
use crate::base::error::Result;
use crate::runtime::context::Context;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

const BLOCK_EDGES: usize = 3000;

pub struct InMemory {
    degrees: Vec<u32>,
    blocks: Vec<EdgeBlock>,
}

impl InMemory {
    /// Ranks the labels of `edges`, and drops loops and repeats. It is plain if all weights are 1.
    pub fn new(edges: impl IntoIterator<Item = (u64, u64, f64)>) -> Self {
        let edges = edges.into_iter().filter(|(a, b, _)| a != b);
        let edges: BTreeMap<_, _> = edges.map(|(a, b, w)| ((a.max(b), a.min(b)), w)).collect();
        let mut degrees = BTreeMap::new();
        edges
            .keys()
            .flat_map(|&(a, b)| [a, b])
            .for_each(|end| *degrees.entry(end).or_insert(0) += 1);
        let mut ranked: Vec<(u64, u32)> = degrees.into_iter().collect();
        ranked.sort_by_key(|&(_, degree)| Reverse(degree));
        let rank: BTreeMap<_, _> = ranked.iter().map(|&(label, _)| label).zip(0u32..).collect();
        let mut rows = vec![BTreeMap::new(); ranked.len()];
        for ((a, b), &weight) in &edges {
            rows[rank[a].max(rank[b]) as usize].insert(rank[a].min(rank[b]), weight);
        }

        let is_plain = edges.values().all(|&weight| weight == 1.0);
        let mut blocks = Vec::<EdgeBlock>::new();
        for (first_row, row) in (0..).zip(rows) {
            if blocks.last().is_none_or(|block| block.targets.len() >= BLOCK_EDGES) {
                let index = blocks.len();
                blocks.push(EdgeBlock { index, first_row, offsets: vec![0], ..Default::default() });
            }
            let block = blocks.last_mut().unwrap();
            block.targets.extend(row.keys());
            block.weights.extend(row.values().filter(|_| !is_plain));
            block.offsets.push(block.targets.len() as u32);
        }
        Self { degrees: ranked.into_iter().map(|(_, degree)| degree).collect(), blocks }
    }

    /// All edges, between ranks.
    pub fn edges(&self) -> Vec<Edge> {
        let list = |block: &EdgeBlock| {
            let mut edges = Vec::new();
            block.list(&mut edges);
            edges
        };
        self.blocks.iter().flat_map(list).collect()
    }
}

impl EdgeSource for InMemory {
    fn edge_count(&self) -> u64 {
        self.blocks.iter().map(|block| block.targets.len() as u64).sum()
    }

    fn blocks(&self) -> usize {
        self.blocks.len()
    }

    fn list_reader(&self, _: &Context) -> Result<ListReader<'_>> {
        Ok(Box::new(|index, edges| {
            self.blocks[index].list(edges);
            Ok(())
        }))
    }
}

impl Adjacency for InMemory {
    fn node_count(&self) -> u64 {
        self.degrees.len() as u64
    }

    fn is_plain(&self) -> bool {
        self.blocks.iter().all(|block| block.weights.is_empty())
    }

    fn rows_of(&self, block: usize) -> Range<u32> {
        let block = &self.blocks[block];
        block.first_row..block.first_row + block.offsets.len() as u32 - 1
    }

    fn largest_block(&self) -> usize {
        self.blocks.iter().map(|block| block.targets.len()).max().unwrap_or(0)
    }

    fn row_reader(&self, _: &Context, _: Columns) -> Result<Box<dyn RowReader + '_>> {
        Ok(Box::new((self, 0)))
    }

    fn scan_degrees(&self, visit: &mut dyn FnMut(&[u32])) -> Result<()> {
        self.degrees.chunks(1000).for_each(visit);
        Ok(())
    }
}

impl RowReader for (&InMemory, usize) {
    fn read(&mut self, index: usize) -> Result<&EdgeBlock> {
        self.1 = index;
        Ok(self.latest())
    }

    fn latest(&self) -> &EdgeBlock {
        &self.0.blocks[self.1]
    }
}

impl EdgeSource for Vec<Edge> {
    fn edge_count(&self) -> u64 {
        self.len() as u64
    }

    fn blocks(&self) -> usize {
        self.len().div_ceil(BLOCK_EDGES)
    }

    fn list_reader(&self, _: &Context) -> Result<ListReader<'_>> {
        Ok(Box::new(|index, edges| {
            *edges = self.chunks(BLOCK_EDGES).nth(index).unwrap().into();
            Ok(())
        }))
    }
}
