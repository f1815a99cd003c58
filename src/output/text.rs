//! The text formats: a header, then lines in pieces that may be compressed.

use super::compress::{Compression, Digest, Packer};
use super::digits::Floats;
use super::lines::{LineStyle, Texts};
use super::matrix_market::Matrix;
use super::quote::Quoting;
use super::sink::Sink;
use super::{Destination, ENCODER, Format, Line, Names, Naming, Value};
use crate::base::error::{IoContext, Result};
use crate::base::units::counted;
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use std::path::Path;

/// Holds a block of the store, unless its labels are long.
const PIECE_BYTES: usize = 3 << 19;

pub(super) struct TextWriter<'a> {
    sink: Sink,
    style: LineStyle<'a>,
    compression: Compression,
    /// Of the lines so far, and of a header that went before them.
    digest: Digest,
    matrix: Option<Matrix>,
}

impl<'a> TextWriter<'a> {
    pub fn create(
        destination: &Destination,
        value: Value,
        naming: Naming<'a>,
        context: &Context,
    ) -> Result<Self> {
        let (format, compression) = destination.layout()?;
        let (mut matrix, mut header, names) = (None, String::new(), naming.names);
        let style = match format {
            Format::Mtx => {
                let (started, style) = Matrix::start(destination, value, naming, context)?;
                matrix = Some(started);
                style
            }
            Format::Csv => {
                let count = if value.has_count() { ",t" } else { "" };
                let weight = if value.has_weight() { ",weight" } else { "" };
                header = format!("source,target{count}{weight}\n");
                let guard_formulas = destination.guard_formulas;
                let quoting = Quoting { separator: b',', guard_formulas };
                announce_guards(names, quoting, context);
                LineStyle::labelled(names, quoting, value)
            }
            _ => LineStyle::labelled(names, Quoting::TSV, value),
        };
        let mut sink = Sink::open(destination, context)?;
        let digest = match matrix {
            Some(_) => Digest::default(),
            None => write_header(&mut sink, compression, &header)?,
        };
        Ok(Self { sink, style, compression, digest, matrix })
    }

    pub fn encoder(&self, context: &Context) -> Result<TextEncoder<'a>> {
        let len = PIECE_BYTES.max(self.style.room);
        let other_bytes = self.compression.memory(len) + Floats::BYTES;
        Ok(TextEncoder {
            _memory: context.budget.reserve(other_bytes as u64, ENCODER)?,
            text: context.budget.buffer(len, ENCODER)?,
            len: 0,
            style: self.style,
            floats: Floats::new(),
            packer: Packer::new(self.compression),
        })
    }

    /// Writes the piece that `encoder` holds, if any.
    pub fn write(&mut self, encoder: &mut TextEncoder) -> Result<()> {
        let text = &encoder.text[..std::mem::take(&mut encoder.len)];
        if text.is_empty() {
            return Ok(());
        }
        self.digest.append(&encoder.packer.digest);
        match &mut self.matrix {
            Some(matrix) => matrix.hold(encoder.packer.packed(text)),
            None => self.sink.append(encoder.packer.packed(text)),
        }
    }

    pub fn finish(self, edges: u64) -> Result<()> {
        let Self { mut sink, compression, digest, matrix, .. } = self;
        let Some(mut matrix) = matrix else {
            sink.append(&compression.closing(digest))?;
            return sink.publish();
        };
        let mut whole = write_header(&mut sink, compression, &matrix.header(edges))?;
        whole.append(&digest);
        matrix.release(&mut sink)?;
        sink.append(&compression.closing(whole))?;
        matrix.publish(sink)
    }
}

/// Even an empty header makes a piece, since a compressed file cannot be of no bytes.
fn write_header(sink: &mut Sink, compression: Compression, header: &str) -> Result<Digest> {
    let mut packer = Packer::new(compression);
    packer.pack(header.as_bytes()).or_cannot("compress", &sink.name)?;
    sink.append(&[compression.opening(), packer.packed(header.as_bytes())].concat())?;
    Ok(packer.digest)
}

fn announce_guards(names: Names, quoting: Quoting, context: &Context) {
    let labels = Texts::of(names).into_iter().flat_map(Texts::iter);
    let guarded = labels.filter(|label| quoting.needs_guard(label)).count() as u64;
    if guarded > 0 {
        context.progress.notice(&format!(
            "the CSV puts ' before {} that a spreadsheet could run as a formula; \
             --no-formula-guard writes labels unchanged",
            counted(guarded, "label")
        ));
    }
}

/// One thread's piece of text.
pub(super) struct TextEncoder<'a> {
    style: LineStyle<'a>,
    text: Buffer<u8>,
    len: usize,
    floats: Floats,
    packer: Packer,
    _memory: Reservation,
}

impl TextEncoder<'_> {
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
