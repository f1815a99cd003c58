//! Which rows and edges each block holds.

use super::block_file::BlockFile;
use super::manifest::GraphInfo;
use crate::base::error::{Error, Result};

/// A block ends with the row that brings it to this many edges, or to this many rows.
pub const BLOCK_EDGES: usize = 1 << 14;

/// The rows and edges of one block.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub first_row: u32,
    pub rows: u32,
    pub first_edge: u64,
    pub edges: u32,
}

pub(super) fn spans(adjacency: &BlockFile, graph: &GraphInfo) -> Result<Vec<Span>> {
    let mismatch = || Error::damaged(&adjacency.path, "its sizes differ from the manifest's");
    let (mut first_row, mut first_edge) = (0u32, 0);
    let mut spans = Vec::with_capacity(adjacency.entries.len());
    let longest_row = graph.edges.saturating_mul(2).isqrt();
    for entry in &adjacency.entries {
        let (rows, edges) = (entry.rows, entry.items);
        if !(1..=BLOCK_EDGES as u32).contains(&rows)
            || u64::from(edges) > BLOCK_EDGES as u64 + longest_row
        {
            return Err(mismatch());
        }
        spans.push(Span { first_row, rows, first_edge, edges });
        first_row = first_row.checked_add(rows).ok_or_else(mismatch)?;
        first_edge += u64::from(edges);
    }
    if (first_row.into(), first_edge) != (graph.nodes, graph.edges) {
        return Err(mismatch());
    }
    Ok(spans)
}
