//! Lists of edges on disk in store order, which is by row and then by target.

use super::edge::Edge;
use super::edge_spill::EdgeSpill;
use super::source::{Adjacency, EdgeSource};
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::sort::folding::fold_open;
use crate::sort::{Sorter, Valued, halves, pair};

impl Edge {
    /// The record that sorts it into store order.
    #[inline]
    pub fn record(&self) -> Valued {
        Valued { key: pair(self.row, self.target), value: self.weight, count: 1 }
    }

    #[inline]
    pub fn of_record(record: &Valued) -> Self {
        let (row, target) = halves(record.key);
        Self { row, target, weight: record.value }
    }
}

/// The edges of all `sources` in store order. The weights of a repeated pair add up.
pub fn sort_edges(context: &Context, sources: &[&dyn EdgeSource]) -> Result<EdgeSpill> {
    let sorter = Sorter::new(context)?;
    for source in sources {
        let reader = || Ok((source.list_reader(context)?, Vec::new()));
        sorter.fill(context, source.blocks(), reader, |(read, edges), block, feeder| {
            read(block, edges)?;
            feeder.extend(edges.iter().map(Edge::record))
        })?;
    }
    merge_edges(context, sorter)
}

/// The same for a sorter of [`Edge::record`]s.
pub fn merge_edges(context: &Context, sorter: Sorter<Valued>) -> Result<EdgeSpill> {
    let (mut sorted, mut open) = (EdgeSpill::new(context)?, None);
    let add = |so_far: Option<Valued>, next: Valued| {
        let value = so_far.map_or(0.0, |sum| sum.value) + next.value * next.count as f64;
        Ok(Valued { value, ..next })
    };
    sorter.merge(context, context.budget.available(), |records| {
        sorted.extend(fold_open(records, &mut open, add)?.iter().map(Edge::of_record))
    })?;
    sorted.extend(open.iter().map(Edge::of_record)).map(|()| sorted)
}

/// A sorted list of edges, cut where the blocks of a graph end.
pub struct BlockLists<'a> {
    edges: &'a EdgeSpill,
    /// Where each list starts, and where the last one ends.
    starts: Vec<u64>,
}

impl<'a> BlockLists<'a> {
    pub fn new(edges: &'a EdgeSpill, graph: &dyn Adjacency) -> Result<Self> {
        let (mut starts, mut before) = (vec![0], 0);
        edges.scan(|chunk| {
            while starts.len() < graph.blocks() {
                let first_row = graph.rows_of(starts.len()).start;
                let place = chunk.partition_point(|edge| edge.row < first_row);
                if place == chunk.len() {
                    break;
                }
                starts.push(before + place as u64);
            }
            before += chunk.len() as u64;
        })?;
        starts.resize(graph.blocks() + 1, before);
        Ok(Self { edges, starts })
    }

    /// How many edges there are in all.
    pub fn edges(&self) -> u64 {
        self.edges.edges()
    }

    /// Replaces `edges` with those in the rows of `block`.
    pub fn read(&self, block: usize, edges: &mut Vec<Edge>) -> Result<()> {
        self.edges.read_range(self.starts[block]..self.starts[block + 1], edges)
    }
}
