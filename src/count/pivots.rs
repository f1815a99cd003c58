//! The range of rows that a pass holds in memory.

use super::kernel::PADDING;
use super::tallies::is_weighted;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::parallel::{for_each, items, per_thread};
use crate::store::{Columns, Span, Store};
use std::ops::Range;

/// The columns that counting reads.
pub fn columns(store: &Store) -> Columns {
    if is_weighted(store) { Columns::Weights } else { Columns::Ends }
}

/// The edges of `spans`.
pub fn edges_in(spans: &[Span]) -> usize {
    spans.iter().map(|span| span.edges as usize).sum()
}

/// Where the edges of `span` lie in a stretch of blocks that starts with `first`.
pub fn edges_of(span: Span, first: Span) -> Range<usize> {
    let start = (span.first_edge - first.first_edge) as usize;
    start..start + span.edges as usize
}

/// Consecutive rows, decoded.
pub struct Pivots {
    pub nodes: Range<u32>,
    /// Where each row starts, and where the last one ends.
    pub offsets: Buffer<u32>,
    pub targets: Buffer<u32>,
    /// Empty unless the graph is weighted.
    pub weights: Buffer<f64>,
}

impl Pivots {
    /// Decodes `blocks`, which must not be empty, in parallel.
    pub fn load(context: &Context, store: &Store, blocks: Range<usize>) -> Result<Self> {
        let spans = &store.spans()[blocks.clone()];
        let (first, last, edges) = (spans[0], spans[spans.len() - 1], edges_in(spans));
        let nodes = first.first_row..last.first_row + last.rows;
        let budget = &context.budget;
        let mut pivots = Self {
            offsets: budget.buffer(nodes.len() + 1, "counting")?,
            targets: budget.buffer(edges + PADDING, "counting")?,
            weights: budget.buffer(if is_weighted(store) { edges } else { 0 }, "counting")?,
            nodes,
        };
        let mut ends = &mut pivots.offsets[1..];
        let (mut targets, mut weights) = (&mut pivots.targets[..], &mut pivots.weights[..]);
        let pieces = blocks.zip(spans).map(|(index, &span)| {
            let ends = ends.split_off_mut(..span.rows as usize).unwrap_or_default();
            let targets = targets.split_off_mut(..span.edges as usize).unwrap_or_default();
            let weights = weights.split_off_mut(..span.edges as usize).unwrap_or_default();
            (index, edges_of(span, first).start as u32, ends, targets, weights)
        });
        let mut readers = per_thread(context, || store.reader(context, columns(store)))?;
        for_each(
            context,
            &mut readers,
            items(pieces),
            |reader, (index, base, ends, targets, weights)| {
                let block = reader.read(index)?;
                ends.iter_mut()
                    .zip(&block.offsets[1..])
                    .for_each(|(end, offset)| *end = base + offset);
                targets.copy_from_slice(&block.targets);
                weights.copy_from_slice(&block.weights);
                Ok(())
            },
        )?;
        Ok(pivots)
    }
}
