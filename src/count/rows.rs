//! Consecutive rows, decoded: the pivots of a pass, or a batch of the rows streamed past them.

use super::kernel::gain::{Resistance, resistance};
use super::kernel::{PADDING, narrow};
use super::support::{Precision, is_weighted};
use crate::base::error::Result;
use crate::graph::Columns;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{TASKS, for_each, items, per_thread};
use crate::store::{Span, StoredGraph};
use std::ops::Range;

/// The edges of `spans`.
pub fn edges_in(spans: &[Span]) -> usize {
    spans.iter().map(|span| span.edges as usize).sum()
}

/// The rows of `spans`, which must not be empty.
pub fn nodes_in(spans: &[Span]) -> Range<u32> {
    let last = spans[spans.len() - 1];
    spans[0].first_row..last.first_row + last.rows
}

/// Where the edges of `span` lie in a stretch of blocks that starts with `first`.
pub fn edges_of(span: Span, first: Span) -> Range<usize> {
    let start = (span.first_edge - first.first_edge) as usize;
    start..start + span.edges as usize
}

/// Room for a stretch of blocks. Rows and edges are numbered from the start of the stretch.
pub struct RowBuffer {
    precision: Option<Precision>,
    nodes: Range<u32>,
    offsets: Buffer<u32>,
    targets: Buffer<u32>,
    weights: Buffer<f64>,
    resistances: Buffer<Resistance>,
}

impl RowBuffer {
    pub fn new(
        context: &Context,
        precision: Option<Precision>,
        rows: usize,
        edges: usize,
    ) -> Result<Self> {
        let (budget, edges) = (&context.budget, edges + PADDING);
        let (weights, resistances) = match precision {
            None => (0, 0),
            Some(Precision::Double) => (edges, 0),
            Some(_) => (0, edges),
        };
        Ok(Self {
            precision,
            nodes: 0..0,
            offsets: budget.buffer(rows + 1, "counting")?,
            targets: budget.buffer(edges, "counting")?,
            weights: budget.buffer(weights, "counting")?,
            resistances: budget.buffer(resistances, "counting")?,
        })
    }

    /// Decodes `blocks` in parallel.
    pub fn decode(
        &mut self,
        context: &Context,
        store: &StoredGraph,
        blocks: Range<usize>,
    ) -> Result<Rows<'_>> {
        let spans = &store.spans()[blocks.clone()];
        self.nodes = nodes_in(spans);
        let mut ends = &mut self.offsets[1..];
        let (mut targets, mut weights) = (&mut self.targets[..], &mut self.weights[..]);
        let mut resistances = &mut self.resistances[..];
        let pieces = blocks.zip(spans).map(|(index, &span)| {
            let ends = ends.split_off_mut(..span.rows as usize).unwrap_or_default();
            let targets = targets.split_off_mut(..span.edges as usize).unwrap_or_default();
            let weights = weights.split_off_mut(..span.edges as usize).unwrap_or_default();
            let resistances = resistances.split_off_mut(..span.edges as usize).unwrap_or_default();
            (index, edges_of(span, spans[0]).start as u32, ends, targets, weights, resistances)
        });
        let columns = if is_weighted(store) { Columns::Weights } else { Columns::Ends };
        let mut readers = per_thread(context, || store.reader(context, columns))?;
        for_each(context, &mut readers, items(in_groups(pieces)), |reader, pieces| {
            pieces.into_iter().try_for_each(|(index, base, ends, targets, weights, resistances)| {
                let block = reader.read(index)?;
                ends.iter_mut()
                    .zip(&block.offsets[1..])
                    .for_each(|(end, offset)| *end = base + offset);
                targets.copy_from_slice(&block.targets);
                weights.copy_from_slice(&block.weights[..weights.len()]);
                let codes = resistances.iter_mut().zip(&block.weights);
                if let Some(Precision::Narrow { heaviest }) = self.precision {
                    codes.for_each(|(code, &weight)| *code = narrow::resistance(weight, heaviest));
                    return Ok(());
                }
                codes.for_each(|(code, &weight)| *code = resistance(weight));
                Ok(())
            })
        })?;
        let offsets = &self.offsets[..=self.nodes.len()];
        Ok(Rows {
            first_node: self.nodes.start,
            offsets,
            targets: &self.targets,
            weights: &self.weights,
            resistances: &self.resistances,
        })
    }
}

/// Groups blocks so that each thread maps its own stretch of a file and fills its own pages.
pub fn in_groups<T>(mut blocks: impl ExactSizeIterator<Item = T>) -> impl Iterator<Item = Vec<T>> {
    let group = (blocks.len() / TASKS).clamp(1, 32);
    std::iter::from_fn(move || {
        Some(blocks.by_ref().take(group).collect::<Vec<_>>()).filter(|group| !group.is_empty())
    })
}

/// A view of a [`RowBuffer`].
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub first_node: u32,
    /// Where each row starts, and where the last one ends.
    pub offsets: &'a [u32],
    pub targets: &'a [u32],
    /// Empty unless the graph is weighted, in double precision.
    pub weights: &'a [f64],
    /// Empty unless the graph is weighted, in another precision. They are codes of that one.
    pub resistances: &'a [Resistance],
}

impl<'a> Rows<'a> {
    pub fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn nodes(&self) -> Range<u32> {
        self.first_node..self.first_node + self.count() as u32
    }

    /// The edges of some rows.
    #[inline]
    pub fn edges(&self, rows: Range<usize>) -> Range<usize> {
        self.offsets[rows.start] as usize..self.offsets[rows.end] as usize
    }

    /// Cuts the first `rows` into at most `count` stretches of about equal edges.
    pub fn cut(self, rows: usize, count: usize) -> impl Iterator<Item = Range<usize>> {
        let starts = &self.offsets[..rows];
        let boundary = move |part: usize| {
            let goal = u64::from(self.offsets[rows]) * part as u64 / count as u64;
            if part == count {
                rows
            } else {
                starts.partition_point(|&start| u64::from(start) < goal)
            }
        };
        (0..count)
            .map(move |part| boundary(part)..boundary(part + 1))
            .filter(|rows| !rows.is_empty())
    }

    /// The targets of one row.
    #[inline]
    pub fn row(&self, row: usize) -> &'a [u32] {
        &self.targets[self.edges(row..row + 1)]
    }
}

/// Where `nodes` lie in a sorted row.
#[inline]
pub fn index_range(row: &[u32], nodes: &Range<u32>) -> Range<usize> {
    let position = |node: u32| match row {
        [first, ..] if *first >= node => 0,
        [.., last] if *last < node => row.len(),
        _ => row.partition_point(|&target| target < node),
    };
    let start = position(nodes.start);
    start..position(nodes.end).max(start)
}
