//! The groups of a projection, each as a row of its members, and the squared norm of each node.

use super::block_file::{BlockFile, BlockWriter};
use super::codec::{decode_rows, encode_rows, expect_end, pack_weights, unpack_weights};
use super::manifest::ProjectionInfo;
use super::spans::{BLOCK_EDGES, Span, spans_of};
use crate::base::error::{Error, Result};
use crate::base::packed::unpack_wide;
use crate::graph::EdgeBlock;
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use crate::runtime::mapping::{WINDOW_BYTES, Window};

/// Groups of two or more, from the largest down. Group g is row n + g, after the n nodes, so that the
/// rows are those of the graph that joins each group to its members.
pub struct Memberships {
    members: BlockFile,
    norms: BlockFile,
    nodes: u32,
    pub info: ProjectionInfo,
    pub spans: Vec<Span>,
}

impl Memberships {
    pub(super) fn new(
        members: BlockFile,
        norms: BlockFile,
        nodes: u64,
        info: &ProjectionInfo,
    ) -> Result<Self> {
        let spans = spans_of(&members, [info.stored_groups, info.stored_memberships], nodes)?;
        let rows: u64 = norms.entries.iter().map(|entry| u64::from(entry.rows)).sum();
        if rows != nodes || nodes + info.stored_groups > u32::MAX.into() {
            return Err(Error::damaged(&norms.path, "its sizes differ from the manifest's"));
        }
        Ok(Self { members, norms, nodes: nodes as u32, info: info.clone(), spans })
    }

    /// The most memberships in one block.
    pub fn largest_block(&self) -> usize {
        self.spans.iter().map(|span| span.edges as usize).max().unwrap_or(0)
    }

    /// A reader for one thread, paid for from the budget. It has room for a weight on each membership.
    pub fn reader(&self, context: &Context) -> Result<GroupReader<'_>> {
        let per_member = if self.info.has_values { 36 } else { 16 };
        let bytes = WINDOW_BYTES + per_member * self.largest_block() as u64;
        let _memory = context.budget.reserve(bytes, "reading the memberships")?;
        Ok(GroupReader {
            memberships: self,
            window: Window::default(),
            block: EdgeBlock::default(),
            _memory,
        })
    }

    /// Shows `visit` every block in order.
    pub fn scan(
        &self,
        context: &Context,
        visit: &mut dyn FnMut(&EdgeBlock) -> Result<()>,
    ) -> Result<()> {
        let mut reader = self.reader(context)?;
        (0..self.spans.len()).try_for_each(|index| {
            context.check_cancelled()?;
            visit(reader.read(index)?)
        })
    }

    /// Each node's sum of b² over all its groups.
    pub fn norms(&self, context: &Context) -> Result<Buffer<f64>> {
        let mut norms = context.budget.buffer::<u64>(self.nodes as usize, "the norms")?;
        let (mut rest, mut window) = (&mut *norms, Window::default());
        for (index, entry) in self.norms.entries.iter().enumerate() {
            let block;
            (block, rest) = rest.split_at_mut(entry.rows as usize);
            self.norms.decode(index, &mut window, |bytes| {
                expect_end(unpack_wide(bytes, block)?)?;
                block.iter_mut().for_each(|bits| *bits = bits.swap_bytes());
                block.iter().all(|&bits| bits < f64::INFINITY.to_bits()).then_some(())
            })?;
        }
        Ok(norms.cast())
    }
}

/// One thread's view of the groups.
pub struct GroupReader<'a> {
    memberships: &'a Memberships,
    window: Window,
    /// The block last read. Its weights are the values, if there are any.
    pub block: EdgeBlock,
    _memory: Reservation,
}

impl GroupReader<'_> {
    pub fn read(&mut self, index: usize) -> Result<&EdgeBlock> {
        let Self {
            memberships: Memberships { members, nodes, info, spans, .. },
            window,
            block,
            ..
        } = self;
        let Span { first_row, rows, edges, .. } = spans[index];
        (block.index, block.first_row) = (index, nodes + first_row);
        block.offsets.resize(rows as usize + 1, 0);
        block.targets.resize(edges as usize, 0);
        block.weights.resize(if info.has_values { edges as usize } else { 0 }, 0.0);
        members.decode(index, window, |bytes| {
            let rows = unpack_weights(bytes, &mut block.weights)?;
            decode_rows(rows, block.first_row, &mut block.offsets, &mut block.targets)?;
            block
                .rows()
                .all(|(_, row)| row.len() >= 2 && block.targets[row.end - 1] < *nodes)
                .then_some(())
        })?;
        Ok(block)
    }
}

/// Writes the groups in their order.
pub(super) struct GroupWriter {
    pub file: BlockWriter,
    lengths: Vec<u32>,
    members: Vec<u32>,
    values: Vec<f64>,
}

impl GroupWriter {
    pub fn new(file: BlockWriter) -> Self {
        Self { file, lengths: Vec::new(), members: Vec::new(), values: Vec::new() }
    }

    /// `members` rise. `values` is as long, or always empty.
    pub fn push(&mut self, members: &[u32], values: &[f64]) -> Result<()> {
        self.lengths.push(members.len() as u32);
        self.members.extend_from_slice(members);
        self.values.extend_from_slice(values);
        if self.members.len() >= BLOCK_EDGES { self.close_block() } else { Ok(()) }
    }

    pub fn close_block(&mut self) -> Result<()> {
        if self.lengths.is_empty() {
            return Ok(());
        }
        let mut bytes = Vec::new();
        pack_weights(self.values.drain(..), &mut bytes);
        encode_rows(&self.lengths, &mut self.members, &mut bytes);
        self.file.push(self.lengths.len() as u32, self.members.len() as u32, &bytes)?;
        self.lengths.clear();
        self.members.clear();
        Ok(())
    }
}
