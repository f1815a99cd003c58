//! The text formats: a header, then lines in pieces that may be compressed.

use super::compress::{Compression, Digest, Packer};
use super::lines::{LineStyle, Lines, Texts};
use super::matrix_market::Matrix;
use super::naming::{Line, Names, Naming, Value};
use super::quote::Quoting;
use super::sink::Sink;
use super::text_encoder::TextEncoder;
use super::writer::{FormatKind, FormatWriter};
use super::{Destination, Format};
use crate::base::error::{IoContext, Result};
use crate::base::message::Message;
use crate::base::units::counted;
use crate::runtime::context::Context;
use std::sync::Arc;

pub const TSV: FormatKind = FormatKind {
    signature: None,
    against_compression: None,
    start: |to, value, naming, context| {
        Ok(Box::new(TextWriter::create(to, value, naming, context)?))
    },
};
pub const CSV: FormatKind = FormatKind { signature: Some(b"source,target,weight\n"), ..TSV };
pub const MATRIX_MARKET: FormatKind =
    FormatKind { signature: Some(b"%%MatrixMarket matrix coordinate real "), ..TSV };

pub(super) struct TextWriter<'a> {
    sink: Sink,
    style: Arc<dyn Lines + 'a>,
    compression: Compression,
    /// Of the lines so far, and of a header that went before them.
    digest: Digest,
    matrix: Option<Matrix>,
    /// What follows the last edge.
    footer: String,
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
                header = ["source", "target"]
                    .into_iter()
                    .chain(value.columns())
                    .collect::<Vec<_>>()
                    .join(",")
                    + "\n";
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
        Ok(Self {
            sink,
            style: Arc::new(style),
            compression,
            digest,
            matrix,
            footer: String::new(),
        })
    }

    /// For a format whose edges stand between a `header`, any [more text](Self::append), and a `footer`.
    pub fn framed(
        destination: &Destination,
        [header, footer]: [&str; 2],
        style: Arc<dyn Lines + 'a>,
        context: &Context,
    ) -> Result<Self> {
        let (compression, mut sink) = (destination.layout()?.1, Sink::open(destination, context)?);
        let digest = write_header(&mut sink, compression, header)?;
        Ok(Self { sink, style, compression, digest, matrix: None, footer: footer.into() })
    }

    /// Writes `text` as one piece.
    pub fn append(&mut self, text: &[u8]) -> Result<()> {
        let mut packer = Packer::new(self.compression);
        packer.pack(text).or_cannot("compress", &self.sink.name)?;
        self.digest.append(&packer.digest);
        self.sink.append(packer.packed(text))
    }

    fn write_piece(&mut self, encoder: &mut TextEncoder) -> Result<()> {
        let Some((piece, digest)) = encoder.take() else { return Ok(()) };
        self.digest.append(digest);
        match &mut self.matrix {
            Some(matrix) => matrix.hold(piece),
            None => self.sink.append(piece),
        }
    }
}

impl<'a> FormatWriter<'a> for TextWriter<'a> {
    fn encoder(&self, context: &Context) -> Result<Option<TextEncoder<'a>>> {
        TextEncoder::new(context, self.style.clone(), self.compression).map(Some)
    }

    fn write(&mut self, encoder: Option<&mut TextEncoder>, mut edges: &[Line]) -> Result<()> {
        let encoder = encoder.expect("the encoder comes from this writer");
        self.write_piece(encoder)?;
        // Only long labels leave edges over, which bounds the memory that they take.
        while !edges.is_empty() {
            edges = &edges[encoder.encode(edges)?..];
            self.write_piece(encoder)?;
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, edges: u64) -> Result<()> {
        let footer = std::mem::take(&mut self.footer);
        if !footer.is_empty() {
            self.append(footer.as_bytes())?;
        }
        let Self { mut sink, compression, digest, matrix, .. } = *self;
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
        context.progress.tell(&Message::new(&format!(
            "the CSV puts ' before {} that a spreadsheet could run as a formula; \
             ⟨formula_guard=false⟩ writes labels unchanged",
            counted(guarded, "label")
        )));
    }
}
