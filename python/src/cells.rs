//! The values of an Arrow column of any type that can be an id or a weight.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType};
use arrow_schema::DataType;
use cn_ooc::Label;

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Null,
    Integer(i128),
    /// With the binary digits of its type.
    Float(f64, u32),
    Text(&'a str),
}

/// Gives the value in a row.
pub type Cells<'a> = Box<dyn Fn(usize) -> Cell<'a> + 'a>;

/// `None` for a type that holds neither numbers nor text.
pub fn cells_of(array: &dyn Array) -> Option<Cells<'_>> {
    fn of<'a>(array: &'a dyn Array, value: impl Fn(usize) -> Cell<'a> + 'a) -> Option<Cells<'a>> {
        let nulls = array.nulls();
        Some(Box::new(move |row| {
            if nulls.is_some_and(|it| it.is_null(row)) { Cell::Null } else { value(row) }
        }))
    }
    fn integers<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array) -> Option<Cells<'_>> {
        let values = array.as_primitive::<T>().values();
        of(array, |row| Cell::Integer(values[row].into()))
    }
    fn floats<T: ArrowPrimitiveType<Native: Into<f64>>>(
        array: &dyn Array,
        digits: u32,
    ) -> Option<Cells<'_>> {
        let values = array.as_primitive::<T>().values();
        of(array, move |row| Cell::Float(values[row].into(), digits))
    }
    match array.data_type() {
        DataType::Null => Some(Box::new(|_| Cell::Null)),
        DataType::Int8 => integers::<Int8Type>(array),
        DataType::Int16 => integers::<Int16Type>(array),
        DataType::Int32 => integers::<Int32Type>(array),
        DataType::Int64 => integers::<Int64Type>(array),
        DataType::UInt8 => integers::<UInt8Type>(array),
        DataType::UInt16 => integers::<UInt16Type>(array),
        DataType::UInt32 => integers::<UInt32Type>(array),
        DataType::UInt64 => integers::<UInt64Type>(array),
        DataType::Decimal128(_, 0) => integers::<Decimal128Type>(array),
        &DataType::Decimal128(_, scale) => {
            let (values, unit) =
                (array.as_primitive::<Decimal128Type>().values(), 10f64.powi(scale.into()));
            of(array, move |row| Cell::Float(values[row] as f64 / unit, f64::MANTISSA_DIGITS))
        }
        DataType::Float16 => floats::<Float16Type>(array, 11),
        DataType::Float32 => floats::<Float32Type>(array, f32::MANTISSA_DIGITS),
        DataType::Float64 => floats::<Float64Type>(array, f64::MANTISSA_DIGITS),
        DataType::Boolean => of(array, |row| Cell::Integer(array.as_boolean().value(row).into())),
        DataType::Utf8 => of(array, |row| Cell::Text(array.as_string::<i32>().value(row))),
        DataType::LargeUtf8 => of(array, |row| Cell::Text(array.as_string::<i64>().value(row))),
        DataType::Utf8View => of(array, |row| Cell::Text(array.as_string_view().value(row))),
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let (keys, values) = (cells_of(dictionary.keys())?, cells_of(dictionary.values())?);
            let known = 0..dictionary.values().len() as i128;
            Some(Box::new(move |row| match keys(row) {
                Cell::Integer(key) if known.contains(&key) => values(key as usize),
                _ => Cell::Null,
            }))
        }
        _ => None,
    }
}

pub fn holds_text(kind: &DataType) -> bool {
    match kind {
        DataType::Dictionary(_, values) => holds_text(values),
        _ => matches!(kind, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View),
    }
}

impl<'a> Cell<'a> {
    /// The error says what is wrong with it.
    #[inline]
    pub fn id(self) -> Result<Label<'a>, String> {
        match self {
            Self::Text(text) => Ok(Label::Text(text)),
            Self::Integer(value) if value < 0 => Err(format!("the id {value} is negative")),
            Self::Integer(value) => value
                .try_into()
                .map(Label::Integer)
                .map_err(|_| format!("the id {value} does not fit in 64 bits")),
            Self::Null => Err("an id is null".into()),
            Self::Float(value, _) if value < 0.0 => Err(format!("the id {value} is negative")),
            Self::Float(value, _) if value.fract() != 0.0 => {
                Err(format!("the id {value} is not a whole number"))
            }
            Self::Float(value, digits) if value >= (1u64 << digits) as f64 => {
                Err(format!("the id {value} is a float that may have lost digits"))
            }
            Self::Float(value, _) => Ok(Label::Integer(value as u64)),
        }
    }

    #[inline]
    pub fn weight(self) -> Result<f64, String> {
        match self {
            Self::Integer(value) => Ok(value as f64),
            Self::Float(value, _) => Ok(value),
            Self::Null => Err("a weight is null or NaN".into()),
            Self::Text(_) => Err("a weight is text, not a number".into()),
        }
    }

    /// As a file would have it.
    pub fn spelled(self) -> String {
        match self {
            Self::Null => String::new(),
            Self::Integer(value) => value.to_string(),
            Self::Float(value, _) => value.to_string(),
            Self::Text(text) => text.into(),
        }
    }
}
