//! The values of one column of a row group, as labels or as weights.

use super::{damaged, failure, guarded, pages};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::input::fault::{fault, shown};
use crate::input::number::EXACT_FLOATS;
use crate::input::outlet::{Outlet, checked_weight};
use crate::label::Label;
use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::file::metadata::RowGroupMetaData;
use parquet::schema::types::ColumnDescriptor;
use std::fs::File;
use std::sync::Arc;

/// The largest power of ten that a double holds exactly.
const LARGEST_SCALE: i32 = 22;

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
    is_number || column.converted_type() == ConvertedType::DECIMAL
}

/// A column's reader, and its current rows.
pub struct Cells {
    name: String,
    reader: ColumnReader,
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
        if kind.max_rep_level() > 0
            || !(is_text || is_numeric(&kind))
            || (is_decimal && kind.type_scale() > LARGEST_SCALE)
        {
            return Err(fault(format!(
                "column {name} holds neither plain numbers nor text; choose with --columns and --weights"
            )));
        }
        let is_unsigned = matches!(kind.converted_type(), UINT_8 | UINT_16 | UINT_32 | UINT_64)
            || matches!(kind.logical_type_ref(), Some(LogicalType::Integer(integer)) if !integer.is_signed);
        let divisor = is_decimal.then(|| 10i128.pow(kind.type_scale().max(0) as u32));
        let pages = pages::open(file, chunk, group.num_rows() as usize, budget)?;
        Ok(Self {
            name,
            reader: get_column_reader(kind, pages),
            is_unsigned,
            divisor,
            cells: Vec::new(),
        })
    }

    /// Replaces the current rows with the next `rows`.
    pub fn advance(&mut self, rows: usize) -> Result<()> {
        let Self { reader, cells, is_unsigned, divisor, .. } = self;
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
                fill(reader, rows, cells, |value| decimal(value.data()))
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
            Cell::Integer(value) => checked_weight(*value as f64),
            Cell::Float(value, _) => checked_weight(*value),
        }
    }

    fn null(&self) -> Error {
        fault(format!("column {} is null; drop the rows with missing values first", self.name))
    }
}

/// Reads `rows` cells, or up to the first null, at which the reading will stop.
fn fill<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    cells: &mut Vec<Cell>,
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
        // Only a value reaches the deepest level.
        let deepest = levels.iter().max().filter(|_| values.len() < rows);
        let present = deepest.and_then(|deepest| levels.iter().position(|level| level < deepest));
        cells.extend(values.into_iter().take(present.unwrap_or(rows)).map(convert));
        cells.resize_with(rows, || Cell::Null);
        Ok(())
    })
}
