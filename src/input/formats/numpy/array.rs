//! An array on disk, whose numbers are read a column at a time, from any thread.

use super::header::{Dtype, Header, damaged};
use crate::base::error::{Error, Result};
use crate::input::archive::zip::Zip;
use crate::input::cell::Cell;
use crate::input::fault::{fault, shown};
use crate::runtime::context::Context;
use crate::runtime::system::Positioned;
use half::f16;
use npyz::TypeChar;
use std::fs::File;
use std::ops::Range;

const BUFFER_BYTES: usize = 1 << 16;

pub struct Array {
    file: File,
    pub header: Header,
    /// The number of values, or of records.
    len: u64,
}

impl Array {
    pub fn open(file: File) -> Result<Self> {
        let header = Header::read(&file)?;
        let len = header.shape.iter().try_fold(1u64, |len, &size| len.checked_mul(size));
        let end = len.and_then(|len| len.checked_mul(header.item_bytes)?.checked_add(header.start));
        match (len.zip(end), file.metadata().map(|found| found.len())) {
            (Some((len, end)), Ok(size)) if end == size => Ok(Self { file, header, len }),
            (Some((_, end)), Ok(size)) if end < size => {
                Err(fault("more bytes follow the array; save each array to a file of its own"))
            }
            _ => Err(damaged()),
        }
    }

    /// Field number `field` of every record, in the order of the file.
    pub fn field(&self, field: usize) -> Column<'_> {
        let (Header { start, item_bytes, .. }, field) = (&self.header, &self.header.fields[field]);
        let start = start + field.offset;
        Column { file: &self.file, dtype: field.dtype, start, stride: *item_bytes, len: self.len }
    }

    /// Of an array with two axes, the values whose index on `axis` is `index`.
    pub fn slice(&self, axis: usize, index: u64) -> Column<'_> {
        let (all, shape) = (self.field(0), &self.header.shape);
        let (step, stride) = if (axis == 0) != self.header.is_column_major {
            (shape[1 - axis], 1)
        } else {
            (1, shape[axis])
        };
        let (start, stride) = (all.start + index * step * all.stride, stride * all.stride);
        Column { start, stride, len: shape[1 - axis], ..all }
    }

    /// Its values, which must be `N` whole numbers.
    pub fn small_integers<const N: usize>(&self) -> Result<[u64; N]> {
        if self.len != N as u64 {
            return Err(fault(format!("an array has {} values where {N} are expected", self.len)));
        }
        let (mut numbers, mut values) = (self.field(0).read(0..self.len)?, [0; N]);
        values.iter_mut().try_for_each(|value| numbers.id().map(|id| *value = id))?;
        Ok(values)
    }

    /// The start of its text, which is ASCII in bytes or in wide characters.
    pub fn word(&self) -> Result<String> {
        let mut bytes = vec![0; (self.len * self.header.item_bytes).min(64) as usize];
        self.file.read_exact_at(&mut bytes, self.header.start).map_err(|_| damaged())?;
        Ok(bytes.into_iter().filter(|&byte| byte != 0).map(char::from).collect())
    }
}

/// Values at equal distances in a file.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    file: &'a File,
    pub dtype: Dtype,
    start: u64,
    stride: u64,
    pub len: u64,
}

impl<'a> Column<'a> {
    pub fn read(self, range: Range<u64>) -> Result<Values<'a>> {
        if range.start <= range.end && range.end <= self.len {
            Ok(Values {
                column: self,
                unread: range,
                buffer: Vec::new(),
                position: 0,
                text: String::new(),
            })
        } else {
            Err(out_of_step())
        }
    }
}

pub fn out_of_step() -> Error {
    fault("the lengths of the arrays do not fit together; save them again")
}

/// Reads a part of a [`Column`] in order.
pub struct Values<'a> {
    column: Column<'a>,
    unread: Range<u64>,
    buffer: Vec<u8>,
    position: usize,
    /// The last value, if it is text in wide characters.
    text: String,
}

impl Values<'_> {
    #[cold]
    fn refill(&mut self) -> Result<()> {
        let Column { file, dtype, start, stride, .. } = self.column;
        let count =
            (self.unread.end - self.unread.start).min((BUFFER_BYTES as u64 / stride).max(1));
        let last = count.checked_sub(1).ok_or_else(out_of_step)?;
        self.buffer.resize((last * stride) as usize + dtype.bytes, 0);
        file.read_exact_at(&mut self.buffer, start + self.unread.start * stride)
            .map_err(|_| damaged())?;
        (self.unread.start, self.position) = (self.unread.start + count, 0);
        Ok(())
    }

    /// The next value's bits, in the highest bytes.
    #[inline(always)]
    fn bits(&mut self) -> Result<u64> {
        if self.position >= self.buffer.len() {
            self.refill()?;
        }
        let (Dtype { bytes, is_big_endian, .. }, rest) =
            (self.column.dtype, &self.buffer[self.position..]);
        let word = rest.first_chunk().copied();
        let word =
            word.unwrap_or_else(|| std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0)));
        self.position += self.column.stride as usize;
        let unused = 64 - 8 * bytes;
        Ok(if is_big_endian {
            u64::from_be_bytes(word) >> unused << unused
        } else {
            u64::from_le_bytes(word) << unused
        })
    }

    #[inline(always)]
    pub fn cell(&mut self) -> Result<Cell<'_>> {
        use TypeChar::*;
        let Dtype {
            kind: Some(kind @ (Bool | Int | Uint | Float | DateTime | TimeDelta)),
            bytes,
            ..
        } = self.column.dtype
        else {
            return self.text_cell();
        };
        let (bits, unused) = (self.bits()?, 64 - 8 * bytes);
        Ok(match (kind, bytes) {
            (Int, _) => Cell::Integer((bits as i64 >> unused).into()),
            (Bool | Uint, _) => Cell::Integer((bits >> unused).into()),
            (Float, 8) => Cell::Float(f64::from_bits(bits), f64::MANTISSA_DIGITS),
            (Float, 4) => {
                Cell::Float(f32::from_bits((bits >> unused) as u32).into(), f32::MANTISSA_DIGITS)
            }
            (Float, _) => {
                Cell::Float(f16::from_bits((bits >> unused) as u16).into(), f16::MANTISSA_DIGITS)
            }
            // This is NaT.
            _ if bits as i64 == i64::MIN => Cell::Null,
            _ => Cell::Time(bits as i64),
        })
    }

    fn text_cell(&mut self) -> Result<Cell<'_>> {
        if self.position >= self.buffer.len() {
            self.refill()?;
        }
        let Dtype { kind, bytes, is_big_endian } = self.column.dtype;
        let value = &self.buffer[self.position..][..bytes];
        self.position += self.column.stride as usize;
        // Both kinds of string are padded with zeros.
        Ok(match kind {
            Some(TypeChar::ByteStr) => Cell::Binary(
                &value[..value.iter().rposition(|&byte| byte != 0).map_or(0, |at| at + 1)],
            ),
            Some(TypeChar::UnicodeStr) => {
                let decode = if is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
                let characters =
                    value.as_chunks().0.iter().map(|&unit| char::from_u32(decode(unit)));
                self.text = characters.collect::<Option<_>>().ok_or_else(damaged)?;
                Cell::Text(self.text.trim_end_matches('\0').as_bytes())
            }
            Some(_) => Cell::FixedBinary(value),
            None => Cell::Other,
        })
    }

    /// The next value of a matrix.
    #[inline(always)]
    pub fn value(&mut self) -> Result<f64> {
        match self.cell()? {
            Cell::Float(value, _) => Ok(value),
            Cell::Integer(value) => Ok(value as f64),
            _ => Err(fault("the matrix does not hold real numbers; save it with those")),
        }
    }

    /// The next index or size of a matrix.
    #[inline(always)]
    pub fn id(&mut self) -> Result<u64> {
        match self.cell()? {
            Cell::Integer(value @ 0..) => Ok(value as u64),
            Cell::Float(value @ 0.0..9e15, _) if value.fract() == 0.0 => Ok(value as u64),
            _ => Err(fault("an index or a size is negative or not whole; save the arrays again")),
        }
    }
}

/// The arrays of an archive, by name.
pub struct Members<'a> {
    pub zip: &'a mut Zip,
    pub context: &'a Context,
}

impl Members<'_> {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.zip.names().iter().filter_map(|name| name.strip_suffix(".npy"))
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|known| known == name)
    }

    /// Copies it to a scratch file, which tests its checksum.
    pub fn array(&mut self, name: &str) -> Result<Array> {
        let file = self.zip.extract(&format!("{name}.npy"), self.context)?;
        Array::open(
            file.ok_or_else(|| {
                fault(format!("the array {} is missing; save it again", shown(name)))
            })?,
        )
    }
}
