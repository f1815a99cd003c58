//! The values of one column of a row group, as labels or as weights.

use super::failure::{damaged, failure, guarded};
use super::pages::{self, Progress};
use crate::base::error::Result;
use crate::input::cell::Cell;
use crate::input::fault::{fault, shown};
use crate::input::number::integer;
use crate::runtime::budget::Budget;
use half::f16;
use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::file::metadata::RowGroupMetaData;
use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

const ROWS_AT_A_TIME: usize = 1 << 10;

/// A decoded value. Bytes keep their page alive.
#[derive(Clone)]
enum Value {
    Fixed(Cell<'static>),
    Bytes(ByteArray),
}

/// What the physical values of a column stand for.
#[derive(Clone, Copy)]
enum Meaning {
    Plain,
    Unsigned,
    /// With its scale.
    Decimal(i32),
    Time,
    Half,
    Text,
    FixedBinary,
}

/// A column's reader, and its current rows.
pub struct Cells {
    /// None for a column that has one value throughout.
    reader: Option<ColumnReader>,
    progress: Arc<Progress>,
    rows_read: u64,
    /// The level that a value has, and a null has not.
    deepest: i16,
    meaning: Meaning,
    values: Vec<Value>,
}

impl Cells {
    pub fn open(
        file: &Arc<File>,
        group: &RowGroupMetaData,
        column: usize,
        budget: &Budget,
    ) -> Result<Self> {
        use ConvertedType::*;
        let chunk = group.columns().get(column).ok_or_else(|| damaged("a column is missing"))?;
        let kind = chunk.column_descr_ptr();
        if kind.max_rep_level() > 0 {
            return Err(fault(format!(
                "column {} holds lists; choose others with ⟨columns⟩ and ⟨weights=true⟩",
                shown(kind.path().string())
            )));
        }
        let meaning = match (kind.converted_type(), kind.logical_type_ref()) {
            (DECIMAL, _) => Meaning::Decimal(kind.type_scale()),
            (UINT_8 | UINT_16 | UINT_32 | UINT_64, _) => Meaning::Unsigned,
            (_, Some(LogicalType::Integer(integer))) if !integer.is_signed => Meaning::Unsigned,
            (_, Some(LogicalType::Date | LogicalType::Time(_) | LogicalType::Timestamp(_))) => {
                Meaning::Time
            }
            (_, Some(LogicalType::Float16)) => Meaning::Half,
            (UTF8 | ENUM | JSON, _) => Meaning::Text,
            _ if kind.physical_type() == Type::FIXED_LEN_BYTE_ARRAY => Meaning::FixedBinary,
            _ => Meaning::Plain,
        };
        let (progress, deepest) = (Arc::<Progress>::default(), kind.max_def_level());
        let pages = pages::open(file, chunk, group.num_rows() as usize, budget, progress.clone())?;
        let reader = Some(get_column_reader(kind, pages));
        Ok(Self { reader, progress, rows_read: 0, deepest, meaning, values: Vec::new() })
    }

    /// The column that a folder such as `src=7` stands for.
    pub fn constant(value: &[u8]) -> Self {
        let whole = |text: &[u8]| integer(text).filter(|_| text == b"0" || !text.starts_with(b"0"));
        // A column of floats holds whole numbers, as it does inside a file.
        let value = match whole(value.strip_suffix(b".0").unwrap_or(value)) {
            _ if value == b"__HIVE_DEFAULT_PARTITION__" => Value::Fixed(Cell::Null),
            Some(number) => Value::Fixed(Cell::Integer(number.into())),
            None => Value::Bytes(value.to_vec().into()),
        };
        let (progress, values) = (Arc::default(), vec![value; ROWS_AT_A_TIME]);
        Self { reader: None, progress, rows_read: 0, deepest: 0, meaning: Meaning::Text, values }
    }

    /// How many rows to read next: those left in the current page, or one to open the next.
    pub fn rows_at_hand(&self) -> usize {
        let left = self.progress.rows.load(Relaxed).saturating_sub(self.rows_read);
        let rows = left.min(self.progress.step.load(Relaxed)).clamp(1, ROWS_AT_A_TIME as u64);
        if self.reader.is_some() { rows as usize } else { ROWS_AT_A_TIME }
    }

    /// Replaces the current rows with the next `rows`.
    pub fn advance(&mut self, rows: usize) -> Result<()> {
        self.rows_read += rows as u64;
        let Some(reader) = &mut self.reader else { return Ok(()) };
        let (meaning, room) = (self.meaning, (&mut self.values, self.deepest));
        let integer = |signed: i64, unsigned: u64| {
            Value::Fixed(match meaning {
                Meaning::Unsigned => Cell::Integer(unsigned.into()),
                Meaning::Decimal(scale) => Cell::decimal(signed.into(), scale),
                Meaning::Time => Cell::Time(signed),
                _ => Cell::Integer(signed.into()),
            })
        };
        let float = |value: f64, digits: u32| Value::Fixed(Cell::Float(value, digits));
        match reader {
            ColumnReader::BoolColumnReader(reader) => {
                fill(reader, rows, room, |it| integer(it.into(), 0))
            }
            ColumnReader::Int32ColumnReader(reader) => {
                fill(reader, rows, room, |value| integer(value.into(), (value as u32).into()))
            }
            ColumnReader::Int64ColumnReader(reader) => {
                fill(reader, rows, room, |value| integer(value, value as u64))
            }
            ColumnReader::Int96ColumnReader(reader) => {
                fill(reader, rows, room, |value| Value::Fixed(Cell::Time(value.to_micros())))
            }
            ColumnReader::FloatColumnReader(reader) => {
                fill(reader, rows, room, |value| float(value.into(), f32::MANTISSA_DIGITS))
            }
            ColumnReader::DoubleColumnReader(reader) => {
                fill(reader, rows, room, |value| float(value, f64::MANTISSA_DIGITS))
            }
            ColumnReader::ByteArrayColumnReader(reader) => fill(reader, rows, room, Value::Bytes),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                fill(reader, rows, room, |value| Value::Bytes(value.into()))
            }
        }
    }

    /// The value in one of the current rows.
    #[inline]
    pub fn get(&self, row: usize) -> Cell<'_> {
        let bytes = match &self.values[row] {
            Value::Fixed(cell) => return *cell,
            Value::Bytes(bytes) => bytes.data(),
        };
        match (self.meaning, bytes) {
            (Meaning::Text, _) => Cell::Text(bytes),
            (Meaning::Half, &[low, high]) => {
                Cell::Float(f16::from_le_bytes([low, high]).into(), f16::MANTISSA_DIGITS)
            }
            // A long decimal is a big-endian integer in two's complement.
            (Meaning::Decimal(scale), _) => {
                let sign = if bytes.first().is_some_and(|&top| top >= 0x80) { -1 } else { 0 };
                let push =
                    |value: i128, &byte: &u8| value.checked_mul(256)?.checked_add(byte.into());
                bytes
                    .iter()
                    .try_fold(sign, push)
                    .map_or(Cell::Other, |digits| Cell::decimal(digits, scale))
            }
            (Meaning::FixedBinary, _) => Cell::FixedBinary(bytes),
            _ => Cell::Binary(bytes),
        }
    }
}

/// Reads `rows` cells. Only a value has the `deepest` level.
fn fill<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    (cells, deepest): (&mut Vec<Value>, i16),
    convert: impl Fn(T::T) -> Value,
) -> Result<()> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    cells.clear();
    guarded(|| {
        let (read, ..) =
            reader.read_records(rows, Some(&mut levels), None, &mut values).map_err(failure)?;
        if read != rows {
            return Err(damaged("a column ends early"));
        }
        let has_nulls = values.len() < rows;
        let mut values = values.into_iter().map(convert);
        if has_nulls {
            cells.extend(levels.iter().map(|&level| {
                (level == deepest)
                    .then(|| values.next())
                    .flatten()
                    .unwrap_or(Value::Fixed(Cell::Null))
            }))
        } else {
            cells.extend(values)
        }
        cells.resize_with(rows, || Value::Fixed(Cell::Null));
        Ok(())
    })
}
