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
    // A projection may have been ranked by bounds on its degrees.
    let longest_row = if graph.projection.is_some() {
        graph.nodes
    } else {
        graph.edges.saturating_mul(2).isqrt()
    };
    spans_of(adjacency, [graph.nodes, graph.edges], longest_row)
}

/// The spans of a file that holds so many rows and entries in all.
pub(super) fn spans_of(file: &BlockFile, sizes: [u64; 2], longest_row: u64) -> Result<Vec<Span>> {
    let mismatch = || Error::damaged(&file.path, "its sizes differ from the manifest's");
    let (mut first_row, mut first_edge) = (0u32, 0);
    let mut spans = Vec::with_capacity(file.entries.len());
    for entry in &file.entries {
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
    if [first_row.into(), first_edge] != sizes {
        return Err(mismatch());
    }
    Ok(spans)
}
