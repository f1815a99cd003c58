//! Parquet: edges gather as node numbers, and get their labels one column at a time.

use super::Destination;
use super::lines::Texts;
use super::naming::{Line, Names, Value};
use super::sink::Sink;
use super::text_encoder::TextEncoder;
use super::writer::{FormatKind, FormatWriter};
use crate::base::error::{Error, Result};
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::store::Labels;
use parquet::basic::{Compression, ZstdLevel};
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::parser::parse_message_type;
use std::io;
use std::path::{Path, PathBuf};

const GROUP_ROWS: usize = 1 << 18;
const BATCH_ROWS: usize = 1 << 12;
const PAGE_BYTES: usize = 256 << 10;
/// A page is held as a batch, encoded and compressed, in vectors that double as they grow.
const PAGE_COPIES: usize = 8;
const COMPRESSOR_BYTES: usize = 2 << 20;
/// What the footer keeps in memory for each row group.
const FOOTER_BYTES_PER_GROUP: u64 = 4 << 10;
const WRITING: &str = "writing Parquet";

pub const KIND: FormatKind = FormatKind {
    signature: Some(b"PAR1"),
    against_compression: Some("Parquet is compressed inside"),
    start: |to, value, naming, context| {
        Ok(Box::new(ParquetWriter::create(to, value, naming.names, context)?))
    },
};

struct ParquetWriter<'a> {
    file: SerializedFileWriter<Sink>,
    name: PathBuf,
    names: Names<'a>,
    value: Value,
    rows: Vec<Line>,
    memory: Reservation,
    reserved: u64,
}

impl<'a> ParquetWriter<'a> {
    pub fn create(
        destination: &Destination,
        value: Value,
        names: Names<'a>,
        context: &Context,
    ) -> Result<Self> {
        let texts = Texts::of(names);
        let page = PAGE_BYTES + texts.map_or(0, Texts::longest);
        let reserved = GROUP_ROWS * size_of::<Line>() + PAGE_COPIES * page + COMPRESSOR_BYTES;
        let memory = context.budget.reserve(reserved as u64, WRITING)?;

        // pandas and igraph cannot index by unsigned integers.
        let is_signed = names.fit_signed();
        let label = |column| match texts {
            Some(_) => format!("required binary {column} (STRING);"),
            None if is_signed => format!("required int64 {column};"),
            None => format!("required int64 {column} (INTEGER(64, false));"),
        };
        let (source, target) = (label("source"), label("target"));
        let field =
            |name| format!("required {} {name};", if name == "t" { "int64" } else { "double" });
        let fields: String = value.columns().map(field).collect();
        let schema = format!("message edges {{ {source} {target} {fields} }}");
        // A dictionary holds back a column's pages, and statistics copy labels into the footer.
        let properties = WriterProperties::builder()
            .set_created_by("cn-ooc".into())
            .set_compression(Compression::ZSTD(ZstdLevel::default()))
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_offset_index_disabled(true)
            .set_data_page_size_limit(PAGE_BYTES)
            .build();

        let sink = Sink::open(destination, context)?;
        let name = sink.name.clone();
        let file = parse_message_type(&schema)
            .and_then(|schema| SerializedFileWriter::new(sink, schema.into(), properties.into()))
            .map_err(|error| cannot_write(&name, error))?;
        let rows = Vec::with_capacity(GROUP_ROWS);
        Ok(Self { file, name, names, value, rows, memory, reserved: reserved as u64 })
    }

    fn write_group(&mut self) -> ParquetResult<()> {
        let Self { file, names, value, rows, .. } = self;
        let (mut group, mut index) = (file.next_row_group()?, 0);
        while let Some(mut column) = group.next_column()? {
            let end = |edge: &Line| if index == 0 { edge.u } else { edge.v };
            match (index, Texts::of(*names), *names) {
                (0 | 1, Some(texts), _) => {
                    write_texts(&mut column, rows.iter().map(|edge| texts.get(end(edge))))
                }
                (0 | 1, _, Names::Stored(Labels::Integers(labels))) => {
                    write::<Int64Type>(&mut column, rows, |edge| labels[end(edge) as usize] as i64)
                }
                (0 | 1, ..) => write::<Int64Type>(&mut column, rows, |edge| end(edge).into()),
                (2, ..) if value.has_count() => {
                    write::<Int64Type>(&mut column, rows, |edge| edge.count.into())
                }
                _ if value.columns().nth(index - 2) == Some("score") => {
                    write::<DoubleType>(&mut column, rows, |edge| edge.score)
                }
                _ => write::<DoubleType>(&mut column, rows, |edge| edge.weight),
            }?;
            column.close()?;
            index += 1;
        }
        rows.clear();
        group.close().map(drop)
    }
}

impl FormatWriter<'_> for ParquetWriter<'_> {
    fn write(&mut self, _: Option<&mut TextEncoder>, mut edges: &[Line]) -> Result<()> {
        while !edges.is_empty() {
            let taken;
            (taken, edges) = edges.split_at(edges.len().min(GROUP_ROWS - self.rows.len()));
            self.rows.extend_from_slice(taken);
            if self.rows.len() == GROUP_ROWS {
                self.reserved += FOOTER_BYTES_PER_GROUP;
                self.memory.grow_to(self.reserved, WRITING)?;
                self.write_group().map_err(|error| cannot_write(&self.name, error))?;
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, _: u64) -> Result<()> {
        let written = if self.rows.is_empty() { Ok(()) } else { self.write_group() };
        // `into_inner` would turn an I/O error into text, and lose its kind.
        let finished = written.and_then(|()| self.file.finish());
        finished.map_err(|error| cannot_write(&self.name, error))?;
        self.file.inner_mut().take().publish()
    }
}

fn write<T: DataType>(
    column: &mut SerializedColumnWriter,
    rows: &[Line],
    cell: impl Fn(&Line) -> T::T,
) -> ParquetResult<()> {
    rows.chunks(BATCH_ROWS).try_for_each(|rows| {
        let batch: Vec<_> = rows.iter().map(&cell).collect();
        column.typed::<T>().write_batch(&batch, None, None).map(drop)
    })
}

/// Batches end by bytes as well as by rows, since a label may be as long as many pages.
fn write_texts<'a>(
    column: &mut SerializedColumnWriter,
    labels: impl Iterator<Item = &'a [u8]>,
) -> ParquetResult<()> {
    let mut labels = labels.peekable();
    while labels.peek().is_some() {
        let (mut bytes, mut spans) = (Vec::new(), Vec::new());
        while let Some(label) = labels.next_if(|_| bytes.len() < PAGE_BYTES / 4) {
            spans.push((bytes.len(), label.len()));
            bytes.extend_from_slice(label);
            if spans.len() == BATCH_ROWS {
                break;
            }
        }
        let bytes = ByteArray::from(bytes);
        let batch: Vec<_> = spans.iter().map(|&(start, len)| bytes.slice(start, len)).collect();
        column.typed::<ByteArrayType>().write_batch(&batch, None, None)?;
    }
    Ok(())
}

fn cannot_write(path: &Path, error: ParquetError) -> Error {
    let source = match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |io| *io),
        other => io::Error::other(other),
    };
    Error::Io { action: "write", path: path.into(), source }
}
