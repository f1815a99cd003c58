//! Sorted edges in scratch files, read as the rows of a graph.

use crate::base::error::Result;
use crate::graph::edge_spill::EdgeSpill;
use crate::graph::record_file::RecordFile;
use crate::graph::{
    Adjacency, Columns, Edge, EdgeBlock, EdgeSource, ListReader, RowReader, scan_mean_degree,
};
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::store::{BLOCK_EDGES, Span};
use std::ops::Range;

/// Its blocks have supports in place of counts, so that each edge has a score.
pub struct Candidates {
    pub edges: EdgeSpill,
    pub supports: RecordFile<u64>,
    nodes: u32,
    spans: Vec<Span>,
}

impl Candidates {
    /// Cuts `edges`, which are in store order, into blocks as a store would.
    pub fn new(context: &Context, edges: EdgeSpill, nodes: u32) -> Result<Self> {
        let mut spans = vec![Span { first_row: 0, rows: 0, first_edge: 0, edges: 0 }];
        let mut add_rows_through = |row: u32, edges: u32| {
            loop {
                let last = spans.last_mut().expect("there is a first");
                let (next_row, next_edge) =
                    (last.first_row + last.rows, last.first_edge + u64::from(last.edges));
                if next_row > row {
                    return last.edges += edges;
                } else if last.rows.max(last.edges) as usize >= BLOCK_EDGES {
                    spans.push(Span {
                        first_row: next_row,
                        rows: 0,
                        first_edge: next_edge,
                        edges: 0,
                    });
                } else {
                    last.rows += 1;
                }
            }
        };
        edges.scan(|edges| {
            edges
                .chunk_by(|one, other| one.row == other.row)
                .for_each(|row| add_rows_through(row[0].row, row.len() as u32))
        })?;
        add_rows_through(nodes - 1, 0);
        Ok(Self { edges, supports: RecordFile::new(context)?, nodes, spans })
    }

    fn places(&self, block: usize) -> Range<u64> {
        let span = self.spans[block];
        span.first_edge..span.first_edge + u64::from(span.edges)
    }
}

struct Reader<'a> {
    graph: &'a Candidates,
    columns: Columns,
    edges: Vec<Edge>,
    block: EdgeBlock,
    _memory: Reservation,
}

impl RowReader for Reader<'_> {
    fn read(&mut self, index: usize) -> Result<&EdgeBlock> {
        let Self { graph, edges, block, .. } = self;
        graph.edges.read_range(graph.places(index), edges)?;
        if self.columns == Columns::All {
            graph.supports.read(graph.places(index), &mut block.support)?;
        }
        let Span { first_row, rows, .. } = graph.spans[index];
        (block.index, block.first_row) = (index, first_row);
        block.offsets.clear();
        block.offsets.resize(rows as usize + 1, 0);
        (1..)
            .zip(&*edges)
            .for_each(|(end, edge)| block.offsets[(edge.row - first_row) as usize + 1] = end);
        (1..=rows as usize)
            .for_each(|row| block.offsets[row] = block.offsets[row].max(block.offsets[row - 1]));
        block.targets.clear();
        block.targets.extend(edges.iter().map(|edge| edge.target));
        block.weights.clear();
        block.weights.extend(edges.iter().map(|edge| edge.weight));
        Ok(block)
    }

    fn latest(&self) -> &EdgeBlock {
        &self.block
    }
}

impl EdgeSource for Candidates {
    fn edge_count(&self) -> u64 {
        self.edges.edges()
    }

    fn blocks(&self) -> usize {
        self.spans.len()
    }

    fn list_reader(&self, _: &Context) -> Result<ListReader<'_>> {
        Ok(Box::new(|index, edges| self.edges.read_range(self.places(index), edges)))
    }
}

impl Adjacency for Candidates {
    fn node_count(&self) -> u64 {
        self.nodes.into()
    }

    fn is_plain(&self) -> bool {
        false
    }

    fn rows_of(&self, block: usize) -> Range<u32> {
        let span = self.spans[block];
        span.first_row..span.first_row + span.rows
    }

    fn largest_block(&self) -> usize {
        self.spans.iter().map(|span| span.edges as usize).max().unwrap_or(0)
    }

    fn row_reader(&self, context: &Context, columns: Columns) -> Result<Box<dyn RowReader + '_>> {
        let _memory = context
            .budget
            .reserve(40 * self.largest_block().max(BLOCK_EDGES) as u64, "the candidates")?;
        Ok(Box::new(Reader {
            graph: self,
            columns,
            edges: Vec::new(),
            block: EdgeBlock::default(),
            _memory,
        }))
    }

    fn scan_degrees(&self, visit: &mut dyn FnMut(&[u32])) -> Result<()> {
        scan_mean_degree(self, visit);
        Ok(())
    }
}
