//! Lists of numbers in a scratch file, in blocks that any thread may read.

use crate::base::error::Result;
use crate::graph::EdgeBlock;
use crate::graph::record_file::RecordFile;
use crate::runtime::context::Context;
use crate::store::{BLOCK_EDGES, Span};

/// Each list is a row, from 0. Either every item has a value, which is read as its weight, or none has.
pub struct Lists {
    /// For each block its offsets, and then its items.
    words: RecordFile<u32>,
    values: RecordFile<f64>,
    has_values: bool,
    pub spans: Vec<Span>,
    open: EdgeBlock,
}

impl Lists {
    pub fn new(context: &Context, has_values: bool) -> Result<Self> {
        let (words, values) = (RecordFile::new(context)?, RecordFile::new(context)?);
        let open = EdgeBlock { offsets: vec![0], ..EdgeBlock::default() };
        Ok(Self { words, values, has_values, spans: Vec::new(), open })
    }

    pub fn has_values(&self) -> bool {
        self.has_values
    }

    /// What a block takes at most, in RAM.
    pub fn block_bytes(&self) -> u64 {
        let item = if self.has_values { 12 } else { 4 };
        let bytes =
            self.spans.iter().map(|span| item * u64::from(span.edges) + 4 * u64::from(span.rows));
        bytes.max().unwrap_or(0)
    }

    /// Adds a list. The block ends with it if that makes it full, or if it `is_last`.
    pub fn push(&mut self, items: &[u32], values: &[f64], is_last: bool) -> Result<()> {
        let open = &mut self.open;
        open.targets.extend_from_slice(items);
        open.weights.extend_from_slice(values);
        open.offsets.push(open.targets.len() as u32);
        let is_full = open.targets.len().max(open.offsets.len()) >= BLOCK_EDGES;
        if is_last || is_full { self.close_block() } else { Ok(()) }
    }

    /// Call it after the last list.
    pub fn close_block(&mut self) -> Result<()> {
        let open = std::mem::replace(
            &mut self.open,
            EdgeBlock { offsets: vec![0], ..EdgeBlock::default() },
        );
        let after =
            |last: &Span| (last.first_row + last.rows, last.first_edge + u64::from(last.edges));
        let (first_row, first_edge) = self.spans.last().map_or((0, 0), after);
        let (rows, edges) = (open.offsets.len() as u32 - 1, open.targets.len() as u32);
        if rows == 0 {
            return Ok(());
        }
        self.spans.push(Span { first_row, rows, first_edge, edges });
        let start = self.start_of(self.spans.len() - 1);
        self.words.write(start, &open.offsets)?;
        self.words.write(start + open.offsets.len() as u64, &open.targets)?;
        self.values.write(first_edge, &open.weights)
    }

    fn start_of(&self, index: usize) -> u64 {
        self.spans[index].first_edge + u64::from(self.spans[index].first_row) + index as u64
    }

    /// Replaces `block` with the one of this `index`.
    pub fn read(&self, index: usize, block: &mut EdgeBlock) -> Result<()> {
        let (Span { first_row, rows, first_edge, edges }, start) =
            (self.spans[index], self.start_of(index));
        (block.index, block.first_row) = (index, first_row);
        let (middle, edges) = (start + u64::from(rows) + 1, u64::from(edges));
        self.words.read(start..middle, &mut block.offsets)?;
        self.words.read(middle..middle + edges, &mut block.targets)?;
        let values = if self.has_values { edges } else { 0 };
        self.values.read(first_edge..first_edge + values, &mut block.weights)
    }
}
