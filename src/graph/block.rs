//! Consecutive rows of a graph in compressed sparse row (CSR) form, with what their edges carry.

use super::edge::Edge;
use crate::runtime::mapping::FAR_AHEAD;
use std::ops::Range;

/// How much of each edge to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Columns {
    /// Its two ends.
    Ends,
    /// Also its weight, if the graph has weights.
    Weights,
    /// Also its count and score.
    All,
}

/// One decoded block. An edge is an index into `targets` and into each column that is not empty.
#[derive(Debug, Default)]
pub struct EdgeBlock {
    /// The block's place in the store.
    pub index: usize,
    pub first_row: u32,
    /// Where each row starts, and where the last one ends.
    pub offsets: Vec<u32>,
    pub targets: Vec<u32>,
    /// Empty for a plain graph.
    pub weights: Vec<f64>,
    /// For a hypergraph, the summed sizes of the hyperedges that hold the pair: the paper's t̃.
    pub sizes: Vec<u64>,
    /// The common neighbours t.
    pub counts: Vec<u32>,
    /// For a weighted graph, the conductance of the two-step paths over the edge's own weight,
    /// in units of [`Self::SUPPORT_UNIT`]. Integers add up the same in any order.
    pub support: Vec<u64>,
}

impl EdgeBlock {
    /// The value of one in `support`.
    pub const SUPPORT_UNIT: f64 = (1u64 << 32) as f64;

    /// Each row's node, and the indices of its edges.
    pub fn rows(&self) -> impl Iterator<Item = (u32, Range<usize>)> {
        let ranges = self.offsets.windows(2).map(|pair| pair[0] as usize..pair[1] as usize);
        (self.first_row..=u32::MAX).zip(ranges)
    }

    /// Each edge, in order.
    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        self.rows().flat_map(move |(row, edges)| {
            edges.map(move |at| Edge { row, target: self.targets[at], weight: self.weight(at) })
        })
    }

    /// Replaces `edges` with those of the block.
    pub fn list(&self, edges: &mut Vec<Edge>) {
        edges.clear();
        for (row, range) in self.rows() {
            let edge = |at: usize| Edge { row, target: self.targets[at], weight: self.weight(at) };
            edges.extend(range.map(edge));
        }
    }

    /// The row and the index of each of the sorted `(row, target)` pairs that is an edge here.
    pub fn find<'b>(&'b self, pairs: &'b [(u32, u32)]) -> impl Iterator<Item = (u32, usize)> {
        let place = |row: u32| pairs.partition_point(|pair| pair.0 < row);
        let rows = self.offsets.len().saturating_sub(1) as u32;
        let here = pairs[place(self.first_row)..place(self.first_row + rows)].iter();
        here.filter_map(|&(row, target)| Some((row, self.index_of(row, target)?)))
    }

    /// The index of an edge, if the block has it.
    pub fn index_of(&self, row: u32, target: u32) -> Option<usize> {
        let row = row.checked_sub(self.first_row)? as usize;
        let [start, end] =
            self.offsets.get(row..)?.first_chunk::<2>()?.map(|offset| offset as usize);
        Some(start + self.targets[start..end].binary_search(&target).ok()?)
    }

    /// The target of an edge some way after `edge`, for which to prefetch, or else node 0.
    #[inline]
    pub fn target_ahead(&self, edge: usize) -> usize {
        self.targets.get(edge + FAR_AHEAD).map_or(0, |&target| target as usize)
    }

    /// The weight of `edge`, which is 1 in a plain graph.
    #[inline]
    pub fn weight(&self, edge: usize) -> f64 {
        self.weights.get(edge).copied().unwrap_or(1.0)
    }

    /// The paper's score for `count` common neighbours: 2/(t + 2).
    #[inline]
    pub fn plain_score(count: u32) -> f64 {
        2.0 / (f64::from(count) + 2.0)
    }

    /// The bound on `edge`'s weight times its effective resistance: 2/(t + 2) in a plain graph.
    #[inline]
    pub fn score(&self, edge: usize) -> f64 {
        match (self.support.get(edge), self.sizes.get(edge)) {
            (Some(&support), _) => Self::SUPPORT_UNIT / (Self::SUPPORT_UNIT + support as f64),
            (_, Some(&sizes)) => 2.0 * self.weights[edge] / sizes as f64,
            _ => Self::plain_score(self.counts[edge]),
        }
    }

    /// The sum of all scores, in the order of the edges.
    // Inlined into a large caller, the sum would live on the stack, which is slower.
    #[inline(never)]
    pub fn score_sum(&self) -> f64 {
        (0..self.counts.len()).map(|edge| self.score(edge)).sum()
    }
}
