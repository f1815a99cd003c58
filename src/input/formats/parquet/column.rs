//! The values of one column of a row group, as labels or as weights.

use super::failure::{damaged, failure, guarded};
use super::pages::{self, Progress};
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::input::fault::{fault, shown};
use crate::input::number::{EXACT_FLOATS, integer};
use crate::input::outlet::Outlet;
use crate::runtime::budget::Budget;
use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::file::metadata::RowGroupMetaData;
use parquet::schema::types::ColumnDescriptor;
use std::fs::File;
use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// The largest power of ten that a double holds exactly.
const LARGEST_SCALE: i32 = 22;
const ROWS_AT_A_TIME: usize = 1 << 10;
/// Longer text is sampled by its start and a hash.
const LONGEST_SAMPLE: usize = 64;

#[derive(Clone)]
enum Cell {
    Null,
    Integer(i128),
    /// With the bound below which its type tells integers apart.
    Float(f64, u64),
    Text(ByteArray),
}

pub fn is_numeric(column: &ColumnDescriptor) -> bool {
    let is_number =
        matches!(column.physical_type(), Type::INT32 | Type::INT64 | Type::FLOAT | Type::DOUBLE);
    is_number
        || column.converted_type() == ConvertedType::DECIMAL
        || column.logical_type_ref() == Some(&LogicalType::Float16)
}

pub fn is_time(column: &ColumnDescriptor) -> bool {
    use LogicalType::{Date, Time, Timestamp};
    column.physical_type() == Type::INT96
        || matches!(column.logical_type_ref(), Some(Date | Time(_) | Timestamp(_)))
}

/// What values of a fixed length stand for.
#[derive(Clone, Copy)]
enum Fixed {
    Decimal,
    Half,
    /// Spelled in hexadecimal, as a UUID if there are 16 bytes.
    Bytes,
}

fn hexadecimal(bytes: &[u8]) -> Cell {
    let mut text = Vec::new();
    for (place, byte) in bytes.iter().enumerate() {
        text.extend((bytes.len() == 16 && [4, 6, 8, 10].contains(&place)).then_some(b'-'));
        text.extend([byte >> 4, byte & 15].map(|digit| b"0123456789abcdef"[usize::from(digit)]));
    }
    Cell::Text(text.into())
}

/// A column's reader, and its current rows.
pub struct Cells {
    name: String,
    /// None for a column that has one value throughout.
    reader: Option<ColumnReader>,
    progress: Arc<Progress>,
    rows_read: u64,
    /// The level that a value has, and a null has not.
    deepest: i16,
    fixed: Fixed,
    is_unsigned: bool,
    /// For a decimal column, what its integers are divided by.
    divisor: Option<i128>,
    cells: Vec<Cell>,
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
        let name = shown(kind.path().string());
        let is_decimal = kind.converted_type() == DECIMAL;
        let is_text = kind.physical_type() == Type::BYTE_ARRAY;
        let is_id = kind.physical_type() == Type::FIXED_LEN_BYTE_ARRAY
            && kind.converted_type() == NONE
            && kind.type_length() <= 64;
        if kind.max_rep_level() > 0
            || !(is_text || is_id || is_numeric(&kind))
            || (is_decimal && kind.type_scale() > LARGEST_SCALE)
        {
            return Err(fault(format!(
                "column {name} holds neither plain numbers nor text; choose with --columns and --weights"
            )));
        }
        let is_unsigned = matches!(kind.converted_type(), UINT_8 | UINT_16 | UINT_32 | UINT_64)
            || matches!(kind.logical_type_ref(), Some(LogicalType::Integer(integer)) if !integer.is_signed);
        let divisor = is_decimal.then(|| 10i128.pow(kind.type_scale().max(0) as u32));
        let fixed = match kind.logical_type_ref() {
            _ if is_decimal => Fixed::Decimal,
            Some(LogicalType::Float16) => Fixed::Half,
            _ => Fixed::Bytes,
        };
        let (progress, deepest) = (Arc::<Progress>::default(), kind.max_def_level());
        let pages = pages::open(file, chunk, group.num_rows() as usize, budget, progress.clone())?;
        let (reader, cells) = (Some(get_column_reader(kind, pages)), Vec::new());
        Ok(Self {
            name,
            reader,
            progress,
            rows_read: 0,
            deepest,
            fixed,
            is_unsigned,
            divisor,
            cells,
        })
    }

    /// The column that a folder such as `src=7` stands for.
    pub fn constant((name, value): &(String, Vec<u8>)) -> Self {
        let whole = |text: &[u8]| integer(text).filter(|_| text == b"0" || !text.starts_with(b"0"));
        let cell = match &value[..] {
            b"__HIVE_DEFAULT_PARTITION__" => Cell::Null,
            // A column of floats holds whole numbers, as it does inside a file.
            text => match whole(text.strip_suffix(b".0").unwrap_or(text)) {
                Some(number) => Cell::Integer(number.into()),
                None => Cell::Text(value.clone().into()),
            },
        };
        Self {
            name: shown(name),
            reader: None,
            progress: Arc::default(),
            rows_read: 0,
            deepest: 0,
            fixed: Fixed::Bytes,
            is_unsigned: false,
            divisor: None,
            cells: vec![cell; ROWS_AT_A_TIME],
        }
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
        let Self { reader: Some(reader), cells, is_unsigned, divisor, fixed, deepest, .. } = self
        else {
            return Ok(());
        };
        let cells = (cells, *deepest);
        let number = |value: i128| match *divisor {
            Some(divisor) if value % divisor != 0 => Cell::Float(value as f64 / divisor as f64, 0),
            Some(divisor) => Cell::Integer(value / divisor),
            None => Cell::Integer(value),
        };
        // A long decimal is a big-endian integer in two's complement.
        let decimal = |bytes: &[u8]| {
            let sign = if bytes.first().is_some_and(|&top| top >= 0x80) { -1 } else { 0 };
            let push = |value: i128, &byte: &u8| value.checked_mul(256)?.checked_add(byte.into());
            bytes.iter().try_fold(sign, push).map_or(Cell::Float(f64::INFINITY, 0), number)
        };
        match reader {
            ColumnReader::Int32ColumnReader(reader) => fill(reader, rows, cells, |value| {
                number(if *is_unsigned { (value as u32).into() } else { value.into() })
            }),
            ColumnReader::Int64ColumnReader(reader) => fill(reader, rows, cells, |value| {
                number(if *is_unsigned { (value as u64).into() } else { value.into() })
            }),
            ColumnReader::FloatColumnReader(reader) => {
                fill(reader, rows, cells, |value| Cell::Float(value.into(), 1 << 24))
            }
            ColumnReader::DoubleColumnReader(reader) => {
                fill(reader, rows, cells, |value| Cell::Float(value, EXACT_FLOATS))
            }
            ColumnReader::ByteArrayColumnReader(reader) => fill(reader, rows, cells, |value| {
                if divisor.is_some() { decimal(value.data()) } else { Cell::Text(value) }
            }),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                fill(reader, rows, cells, |value| match (*fixed, value.data()) {
                    (Fixed::Decimal, bytes) => decimal(bytes),
                    (Fixed::Half, &[low, high]) => {
                        Cell::Float(half::f16::from_le_bytes([low, high]).into(), 1 << 11)
                    }
                    (_, bytes) => hexadecimal(bytes),
                })
            }
            _ => Err(damaged("a column has the wrong type")),
        }
    }

    /// The label in a row, if it is the usual kind.
    #[inline]
    pub fn integer(&self, row: usize) -> Option<Label<'static>> {
        match self.cells[row] {
            Cell::Integer(value) => value.try_into().ok().map(Label::Integer),
            _ => None,
        }
    }

    /// The label in a row, with `digits` as room to spell a number.
    pub fn spelling<'a>(&'a self, row: usize, digits: &'a mut itoa::Buffer) -> Result<&'a [u8]> {
        match &self.cells[row] {
            Cell::Null => Err(self.null()),
            Cell::Text(text) => Ok(text.data()),
            Cell::Integer(value) => Ok(digits.format(*value).as_bytes()),
            &Cell::Float(value, exact) if value.fract() == 0.0 && value.abs() < exact as f64 => {
                Ok(digits.format(value as i64).as_bytes())
            }
            Cell::Float(value, _) => Err(fault(format!(
                "the label {value:?} in column {} is not surely a whole number; store labels as \
                 integers or text, or choose others with --columns",
                self.name
            ))),
        }
    }

    pub fn weight(&self, row: usize, outlet: &mut Outlet) -> Result<f64> {
        match &self.cells[row] {
            Cell::Null => Err(self.null()),
            Cell::Text(text) => outlet.weight(text.data()),
            Cell::Integer(value) => outlet.checked_weight(*value as f64),
            Cell::Float(value, _) => outlet.checked_weight(*value),
        }
    }

    /// A row's value as a text table would show it.
    pub fn sample(&self, row: usize) -> String {
        match &self.cells[row] {
            Cell::Null => String::new(),
            Cell::Integer(value) => value.to_string(),
            Cell::Float(value, _) => format!("{value:?}"),
            Cell::Text(text) => match text.data().split_at_checked(LONGEST_SAMPLE) {
                Some((start, rest)) => {
                    let hash = foldhash::quality::FixedState::default().hash_one(rest);
                    format!("{}{hash:016x}", String::from_utf8_lossy(start))
                }
                None => String::from_utf8_lossy(text.data()).into(),
            },
        }
    }

    fn null(&self) -> Error {
        fault(format!("column {} is null; drop the rows with missing values first", self.name))
    }
}

/// Reads `rows` cells. Only a value has the `deepest` level.
fn fill<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    (cells, deepest): (&mut Vec<Cell>, i16),
    convert: impl Fn(T::T) -> Cell,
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
        match has_nulls {
            true => cells.extend(levels.iter().map(|&level| {
                (level == deepest).then(|| values.next()).flatten().unwrap_or(Cell::Null)
            })),
            false => cells.extend(values),
        }
        cells.resize_with(rows, || Cell::Null);
        Ok(())
    })
}
