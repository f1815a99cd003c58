//! Keeps the first blocks of G decoded in whatever memory is spare. Decoding is a third of a step.
//! The edges and their order are the same either way, and so is every result.

use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::store::{Columns, EdgeBlock, Kind, Span, Store};

const WHAT: &str = "the decoded edges";

/// A block's edges, wherever they are kept. The fields are those of [`EdgeBlock`].
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub first_row: u32,
    pub offsets: &'a [u32],
    pub targets: &'a [u32],
    pub weights: &'a [f64],
}

impl<'a> From<&'a EdgeBlock> for Rows<'a> {
    fn from(block: &'a EdgeBlock) -> Self {
        let EdgeBlock { first_row, offsets, targets, weights, .. } = block;
        Self { first_row: *first_row, offsets, targets, weights }
    }
}

pub(super) struct Cache<'a> {
    spans: &'a [Span],
    offsets: Buffer<u32>,
    targets: Buffer<u32>,
    weights: Buffer<f64>,
}

impl<'a> Cache<'a> {
    /// Decodes as many blocks as fit in `bytes`.
    pub fn fill(store: &'a Store, context: &Context, bytes: u64) -> Result<Self> {
        let weighted = usize::from(store.graph().kind != Kind::Plain);
        let ends = |blocks: usize| match blocks.checked_sub(1).map(|last| store.spans()[last]) {
            Some(span) => (
                (span.first_row + span.rows) as usize + blocks,
                span.first_edge as usize + span.edges as usize,
            ),
            None => (0, 0),
        };
        let fits = |&blocks: &usize| {
            let (offsets, edges) = ends(blocks);
            (4 * offsets + (4 + 8 * weighted) * edges) as u64 <= bytes
        };
        let blocks = (1..=store.spans().len()).take_while(fits).count();
        let (offsets, edges) = ends(blocks);
        let mut cache = Self {
            spans: &store.spans()[..blocks],
            offsets: context.budget.buffer(offsets, WHAT)?,
            targets: context.budget.buffer(edges, WHAT)?,
            weights: context.budget.buffer(weighted * edges, WHAT)?,
        };
        let mut reader = store.reader(context, Columns::Weights)?;
        for index in 0..blocks {
            let (block, (offset, edge)) = (reader.read(index)?, ends(index));
            cache.offsets[offset..][..block.offsets.len()].copy_from_slice(&block.offsets);
            cache.targets[edge..][..block.targets.len()].copy_from_slice(&block.targets);
            cache.weights[weighted * edge..][..block.weights.len()].copy_from_slice(&block.weights);
        }
        Ok(cache)
    }

    /// Block `index`, if it is here.
    pub fn get(&self, index: usize) -> Option<Rows<'_>> {
        let span = self.spans.get(index)?;
        let edges = span.first_edge as usize..span.first_edge as usize + span.edges as usize;
        Some(Rows {
            first_row: span.first_row,
            offsets: &self.offsets[span.first_row as usize + index..][..span.rows as usize + 1],
            targets: &self.targets[edges.clone()],
            weights: self.weights.get(edges).unwrap_or_default(),
        })
    }
}
