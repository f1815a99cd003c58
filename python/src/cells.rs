//! The values of an Arrow column, as the library's cells.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType};
use arrow_schema::{DataType, TimeUnit};
use cn_ooc::Cell;

/// Gives the value in a row.
pub type Cells<'a> = Box<dyn Fn(usize) -> Cell<'a> + 'a>;

pub fn cells_of(array: &dyn Array) -> Cells<'_> {
    fn of<'a>(array: &'a dyn Array, value: impl Fn(usize) -> Cell<'a> + 'a) -> Cells<'a> {
        let nulls = array.nulls();
        Box::new(
            move |row| {
                if nulls.is_some_and(|it| it.is_null(row)) { Cell::Null } else { value(row) }
            },
        )
    }
    fn each<'a, T: ArrowPrimitiveType>(
        array: &'a dyn Array,
        cell: impl Fn(T::Native) -> Cell<'static> + 'a,
    ) -> Cells<'a> {
        let values = array.as_primitive::<T>().values();
        of(array, move |row| cell(values[row]))
    }
    fn integers<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array) -> Cells<'_> {
        each::<T>(array, |value| Cell::Integer(value.into()))
    }
    fn floats<T: ArrowPrimitiveType<Native: Into<f64>>>(
        array: &dyn Array,
        digits: u32,
    ) -> Cells<'_> {
        each::<T>(array, move |value| Cell::Float(value.into(), digits))
    }
    fn decimals<T: ArrowPrimitiveType<Native: Into<i128>>>(
        array: &dyn Array,
        scale: i8,
    ) -> Cells<'_> {
        each::<T>(array, move |digits| Cell::decimal(digits.into(), scale.into()))
    }
    fn times<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &dyn Array) -> Cells<'_> {
        each::<T>(array, |ticks| Cell::Time(ticks.into()))
    }
    let text = |text| Cell::Text(str::as_bytes(text));
    match *array.data_type() {
        DataType::Null => Box::new(|_| Cell::Null),
        DataType::Int8 => integers::<Int8Type>(array),
        DataType::Int16 => integers::<Int16Type>(array),
        DataType::Int32 => integers::<Int32Type>(array),
        DataType::Int64 => integers::<Int64Type>(array),
        DataType::UInt8 => integers::<UInt8Type>(array),
        DataType::UInt16 => integers::<UInt16Type>(array),
        DataType::UInt32 => integers::<UInt32Type>(array),
        DataType::UInt64 => integers::<UInt64Type>(array),
        DataType::Decimal32(_, scale) => decimals::<Decimal32Type>(array, scale),
        DataType::Decimal64(_, scale) => decimals::<Decimal64Type>(array, scale),
        DataType::Decimal128(_, scale) => decimals::<Decimal128Type>(array, scale),
        DataType::Decimal256(_, scale) => each::<Decimal256Type>(array, move |digits| {
            digits.to_i128().map_or(Cell::Other, |digits| Cell::decimal(digits, scale.into()))
        }),
        DataType::Float16 => floats::<Float16Type>(array, 11),
        DataType::Float32 => floats::<Float32Type>(array, f32::MANTISSA_DIGITS),
        DataType::Float64 => floats::<Float64Type>(array, f64::MANTISSA_DIGITS),
        DataType::Boolean => of(array, |row| Cell::Integer(array.as_boolean().value(row).into())),
        DataType::Date32 => times::<Date32Type>(array),
        DataType::Date64 => times::<Date64Type>(array),
        DataType::Timestamp(TimeUnit::Second, _) => times::<TimestampSecondType>(array),
        DataType::Timestamp(TimeUnit::Millisecond, _) => times::<TimestampMillisecondType>(array),
        DataType::Timestamp(TimeUnit::Microsecond, _) => times::<TimestampMicrosecondType>(array),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => times::<TimestampNanosecondType>(array),
        DataType::Utf8 => of(array, move |row| text(array.as_string::<i32>().value(row))),
        DataType::LargeUtf8 => of(array, move |row| text(array.as_string::<i64>().value(row))),
        DataType::Utf8View => of(array, move |row| text(array.as_string_view().value(row))),
        DataType::Binary => of(array, |row| Cell::Binary(array.as_binary::<i32>().value(row))),
        DataType::LargeBinary => of(array, |row| Cell::Binary(array.as_binary::<i64>().value(row))),
        DataType::BinaryView => of(array, |row| Cell::Binary(array.as_binary_view().value(row))),
        DataType::FixedSizeBinary(_) => {
            of(array, |row| Cell::FixedBinary(array.as_fixed_size_binary().value(row)))
        }
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let (keys, values) = (cells_of(dictionary.keys()), cells_of(dictionary.values()));
            let known = 0..dictionary.values().len() as i128;
            Box::new(move |row| match keys(row) {
                Cell::Integer(key) if known.contains(&key) => values(key as usize),
                _ => Cell::Null,
            })
        }
        _ => Box::new(|_| Cell::Other),
    }
}

/// Whether ids of this type come back as strings, even if they spell numbers.
pub fn holds_text(kind: &DataType) -> bool {
    match kind {
        DataType::Dictionary(_, values) => holds_text(values),
        _ => !kind.is_primitive() && *kind != DataType::Boolean,
    }
}
