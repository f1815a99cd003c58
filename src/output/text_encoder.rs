//! Formats and compresses one thread's edges, ahead of their turn to be written.

use super::compress::{Compression, Digest, Packer};
use super::digits::Floats;
use super::lines::Lines;
use super::naming::Line;
use crate::base::error::{IoContext, Result};
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use std::path::Path;
use std::sync::Arc;

pub(super) const ENCODER: &str = "encoding the output";
/// Holds a block of the store, unless its labels are long.
const PIECE_BYTES: usize = 3 << 19;

/// One thread's piece of text.
pub(super) struct TextEncoder<'a> {
    style: Arc<dyn Lines + 'a>,
    text: Buffer<u8>,
    len: usize,
    floats: Floats,
    packer: Packer,
    _memory: Reservation,
}

impl<'a> TextEncoder<'a> {
    pub fn new(
        context: &Context,
        style: Arc<dyn Lines + 'a>,
        compression: Compression,
    ) -> Result<Self> {
        let len = PIECE_BYTES.max(style.room());
        let other_bytes = compression.memory(len) + Floats::BYTES;
        Ok(Self {
            _memory: context.budget.reserve(other_bytes as u64, ENCODER)?,
            text: context.budget.buffer(len, ENCODER)?,
            len: 0,
            style,
            floats: Floats::new(),
            packer: Packer::new(compression),
        })
    }

    /// Gives up the piece that it holds, if any, with the digest of its text.
    pub fn take(&mut self) -> Option<(&[u8], &Digest)> {
        let text = &self.text[..std::mem::take(&mut self.len)];
        (!text.is_empty()).then(|| (self.packer.packed(text), &self.packer.digest))
    }

    /// Makes a piece of the first of `edges`, and returns how many went in: at least one, if any.
    pub fn encode(&mut self, edges: &[Line]) -> Result<usize> {
        let taken;
        (taken, self.len) = self.style.put(edges, &mut self.floats, &mut self.text);
        if taken > 0 {
            let text = &self.text[..self.len];
            self.packer.pack(text).or_cannot("compress", Path::new("the output"))?;
        }
        Ok(taken)
    }
}
