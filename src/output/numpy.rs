//! NumPy's files: `.npy` with a record for each edge, and `.npz` with a SciPy matrix.
//!
//! An array's header gives its length, so the edges wait in a scratch file until all are known.

use super::naming::{Line, Names, Naming, Value};
use super::sink::Sink;
use super::text_encoder::TextEncoder;
use super::writer::{FormatKind, FormatWriter};
use super::{Destination, Format};
use crate::base::error::{Error, IoContext, Result};
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::runtime::system::Positioned;
use crate::store::Labels;
use std::fs::File;
use std::io::{self, Write};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, System, ZipWriter};

const CHUNK_EDGES: usize = 1 << 13;
/// The values start at a multiple of this.
const ALIGNMENT: usize = 64;

pub const RECORDS: FormatKind = FormatKind {
    signature: Some(b"\x93NUMPY\x01\x00"),
    against_compression: Some("NumPy does not read compressed files"),
    start: |to, value, naming, context| {
        Ok(Box::new(ArrayWriter::create(to, value, naming, context)?))
    },
};
pub const MATRIX: FormatKind = FormatKind { signature: Some(b"PK\x03\x04"), ..RECORDS };

struct ArrayWriter<'a> {
    sink: Sink,
    /// None if each node is its own number.
    labels: Option<&'a [u64]>,
    value: Value,
    /// That of the matrix, for `.npz`.
    shape: Option<[u64; 2]>,
    is_symmetric: bool,
    is_signed: bool,
    /// What a label is above its index.
    first: u64,
    /// For each edge its ends' labels and its values, in eight bytes each.
    spool: File,
    context: Context,
    _memory: Reservation,
}

impl<'a> ArrayWriter<'a> {
    pub fn create(
        destination: &Destination,
        value: Value,
        naming: Naming<'a>,
        context: &Context,
    ) -> Result<Self> {
        let refuse = |cause: &str| {
            Err(Error::Invalid(format!(
                "cannot write {destination}: {cause}; write .tsv or .parquet"
            )))
        };
        let labels = match naming.names {
            Names::Stored(Labels::Integers(labels)) => Some(&labels[..]),
            Names::Stored(Labels::Text { .. }) => {
                return refuse("NumPy's files take only integer labels");
            }
            Names::Numbers => None,
        };
        let format = destination.layout()?.0;
        let first =
            u64::from(format == Format::Npz && naming.stored.is_some_and(|it| it.counts_from_one));
        let mut largest = [if labels.is_none() { naming.nodes - 1 } else { 0 }; 2];
        for (node, &label) in (0..=u32::MAX).zip(labels.unwrap_or_default()) {
            largest[naming.side(node)] =
                label.saturating_sub(first).max(largest[naming.side(node)]);
        }
        if let Some(cause) = value.against_matrix(naming).filter(|_| format == Format::Npz) {
            return refuse(cause);
        }
        let shape = match format {
            Format::Npy => None,

            _ if largest.iter().any(|&label| label >= i64::MAX as u64) => {
                return refuse("a label is too large for an index of SciPy");
            }
            _ if naming.sides().is_some() => Some(largest.map(|label| label + 1)),
            _ => Some([largest[0] + 1; 2]),
        };
        let _memory = context.budget.reserve(128 * CHUNK_EDGES as u64, "writing the arrays")?;
        let (sink, spool) = (Sink::open(destination, context)?, context.scratch_file()?);
        let is_symmetric = naming.sides().is_none() && value != Value::ArcWeight;
        Ok(Self {
            sink,
            labels,
            value,
            shape,
            is_symmetric,
            is_signed: naming.names.fit_signed(),
            first,
            spool,
            context: context.clone(),
            _memory,
        })
    }

    /// Shows `visit` the spool, some thousands of edges at a time.
    fn replay(&self, edges: u64, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut bytes = Vec::new();
        for first in (0..edges).step_by(CHUNK_EDGES) {
            self.context.check_cancelled()?;
            bytes.resize((edges - first).min(CHUNK_EDGES as u64) as usize * self.edge_bytes(), 0);
            let read = self.spool.read_exact_at(&mut bytes, first * self.edge_bytes() as u64);
            read.or_cannot("read a spill in", self.context.scratch_dir())?;
            visit(&bytes)?;
        }
        Ok(())
    }

    fn edge_bytes(&self) -> usize {
        8 * (2 + self.value.columns().count())
    }

    fn write_records(&self, sink: &mut Sink, edges: u64) -> Result<()> {
        let field = |name| format!(", ('{name}', '<{}8')", if name == "t" { 'i' } else { 'f' });
        let fields: String = self.value.columns().map(field).collect();
        let id = if self.is_signed { "'<i8'" } else { "'<u8'" };
        sink.append(&match self.value {
            Value::None => header(id, &format!("{edges}, 2")),
            _ => header(
                &format!("[('source', {id}), ('target', {id}){fields}]"),
                &format!("{edges},"),
            ),
        })?;
        self.replay(edges, |bytes| sink.append(bytes))
    }

    /// In coordinate form, which needs no sorting, and no room for the rows that are empty.
    fn write_matrix(&self, sink: &mut Sink, shape: [u64; 2], edges: u64) -> Result<()> {
        let name = sink.name.clone();
        let mut zip = ZipWriter::new_stream(Fused(Some(sink)));
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        let options = options.system(System::Unix).large_file(true);
        let copies = 1 + usize::from(self.is_symmetric);
        let entries = format!("{},", copies as u64 * edges);
        let index = if shape.iter().all(|&size| size <= i32::MAX as u64) {
            ("'<i4'", 4)
        } else {
            ("'<i8'", 8)
        };
        let value = match self.value {
            Value::None => ("'|b1'", 1),
            Value::Count => ("'<i8'", 8),
            _ => ("'<f8'", 8),
        };
        let begin = |zip: &mut ZipWriter<_>, member: &str, start: Vec<u8>| {
            let begun = zip.start_file(format!("{member}.npy"), options).map_err(io::Error::from);
            begun.and_then(|()| zip.write_all(&start)).or_cannot("write", &name)
        };
        begin(&mut zip, "format", [header("'|S3'", ""), b"coo".into()].concat())?;
        begin(
            &mut zip,
            "shape",
            [&header("'<i8'", "2,"), shape.map(u64::to_le_bytes).as_flattened()].concat(),
        )?;
        let mut out = Vec::new();
        for (member, fields, (dtype, size)) in
            [("row", [0, 1], index), ("col", [1, 0], index), ("data", [2, 2], value)]
        {
            begin(&mut zip, member, header(dtype, &entries))?;
            self.replay(edges, |bytes| {
                out.clear();
                for edge in bytes.chunks(self.edge_bytes()) {
                    for field in &fields[..copies] {
                        // An edge without a value is true.
                        out.extend_from_slice(
                            edge.get(8 * field..8 * field + size).unwrap_or(&[1]),
                        );
                    }
                }
                zip.write_all(&out).or_cannot("write", &name)
            })?;
        }
        zip.finish().map(drop).map_err(io::Error::from).or_cannot("write", &name)
    }
}

impl FormatWriter<'_> for ArrayWriter<'_> {
    fn write(&mut self, _: Option<&mut TextEncoder>, edges: &[Line]) -> Result<()> {
        let label = |node: u32| {
            self.labels
                .map_or(node.into(), |labels| labels[node as usize].saturating_sub(self.first))
        };
        let mut words = Vec::new();
        for edges in edges.chunks(CHUNK_EDGES) {
            words.clear();
            for edge in edges {
                words.extend([label(edge.u), label(edge.v)].map(u64::to_le_bytes));
                words.extend(self.value.has_count().then(|| u64::from(edge.count).to_le_bytes()));
                words.extend(self.value.has_weight().then_some(edge.weight.to_le_bytes()));
                words.extend(self.value.has_score().then_some(edge.score.to_le_bytes()));
            }
            self.spool
                .write_all(words.as_flattened())
                .or_cannot("spill to", self.context.scratch_dir())?;
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, edges: u64) -> Result<()> {
        let mut sink = self.sink.take();
        match self.shape {
            None => self.write_records(&mut sink, edges),
            Some(shape) => self.write_matrix(&mut sink, shape, edges),
        }?;
        sink.publish()
    }
}

/// The start of an array, in version 1 of the format. `shape` is the inside of a tuple.
fn header(dtype: &str, shape: &str) -> Vec<u8> {
    const LEAD: &[u8] = b"\x93NUMPY\x01\x00";
    let text = format!("{{'descr': {dtype}, 'fortran_order': False, 'shape': ({shape}), }}");
    let before = LEAD.len() + size_of::<u16>();
    let len = (before + text.len() + 1).next_multiple_of(ALIGNMENT) - before;
    [LEAD, &(len as u16).to_le_bytes(), format!("{text:0$}\n", len - 1).as_bytes()].concat()
}

/// Discards all that follows an error. A [`ZipWriter`] that is dropped writes on, and would print
/// the error again.
struct Fused<'s>(Option<&'s mut Sink>);

impl Write for Fused<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.0.as_mut().map_or(Ok(()), |sink| sink.write_all(bytes));
        written.map(|()| bytes.len()).inspect_err(|_| self.0 = None)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
