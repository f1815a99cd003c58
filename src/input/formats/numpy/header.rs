//! The header of a `.npy` file, as `numpy.lib.format` specifies it. `npyz` parses it, and nothing is
//! ever evaluated or unpickled.

use crate::base::error::{Error, Result};
use crate::base::label::LONGEST_LABEL;
use crate::input::fault::fault;
use crate::runtime::system::Positioned;
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};
use std::fs::File;

pub const MAGIC: &[u8] = b"\x93NUMPY";
const LONGEST_HEADER: u32 = 1 << 16;
/// The parser backtracks, so its time doubles with each level of brackets.
const DEEPEST_NESTING: i32 = 6;

/// The type of a value, such as `<i8`.
#[derive(Clone, Copy)]
pub struct Dtype {
    /// None for what is neither a number, a time nor text, such as a nested record.
    pub kind: Option<TypeChar>,
    pub bytes: usize,
    pub is_big_endian: bool,
}

/// A field of a record.
pub struct Field {
    pub name: String,
    pub dtype: Dtype,
    pub offset: u64,
}

pub struct Header {
    /// The fields of a record, or else one with no name.
    pub fields: Vec<Field>,
    /// The bytes of a value, or of a record with its padding.
    pub item_bytes: u64,
    pub is_column_major: bool,
    pub shape: Vec<u64>,
    /// Where the values begin.
    pub start: u64,
}

pub fn damaged() -> Error {
    fault("the NumPy array is damaged or cut short; fetch or save it again")
}

impl Header {
    pub fn read(file: &File) -> Result<Self> {
        let bytes = bounded_header(file).ok_or_else(damaged)?;
        let header = NpyHeader::from_reader(&bytes[..]).map_err(|_| damaged())?;
        if header.uses_pickled_array() {
            return Err(fault(
                "the array holds pickled Python objects, which are never loaded; save it as \
                 numbers or strings",
            ));
        }
        let parts = match header.dtype() {
            DType::Record(parts) => parts,
            dtype => vec![npyz::Field { name: String::new(), dtype }],
        };
        let (mut fields, mut offset, is_record) = (Vec::new(), 0, parts.len() > 1);
        for npyz::Field { name, dtype } in parts {
            let dtype = Dtype::of(&dtype).ok_or_else(damaged)?;
            let is_padding = is_record && name.is_empty();
            fields.extend((!is_padding).then_some(Field { name, dtype, offset }));
            offset += dtype.bytes as u64;
        }
        Ok(Self {
            fields: Some(fields).filter(|all| !all.is_empty() && offset > 0).ok_or_else(damaged)?,
            item_bytes: offset,
            is_column_major: header.order() == Order::Fortran,
            shape: header.shape().into(),
            start: bytes.len() as u64,
        })
    }
}

/// The header's bytes, unless parsing them could take much memory or time.
fn bounded_header(file: &File) -> Option<Vec<u8>> {
    let mut lead = [0; 12];
    file.read_exact_at(&mut lead, 0).ok()?;
    let (len, start) = match *lead.strip_prefix(MAGIC)? {
        [1, _, a, b, ..] => (u16::from_le_bytes([a, b]).into(), 10),
        [_, _, a, b, c, d] => (u32::from_le_bytes([a, b, c, d]), 12),
        _ => return None,
    };
    let mut bytes = vec![0; start + Some(len).filter(|&len| len <= LONGEST_HEADER)? as usize];
    file.read_exact_at(&mut bytes, 0).ok()?;
    let mut depth = 0;
    for at in start..bytes.len() {
        match bytes[at] {
            b'(' | b'[' | b'{' if depth == DEEPEST_NESTING => return None,
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth -= i32::from(depth > 0),
            _ => {}
        }
        // Python 2 wrote an L after a long integer.
        if matches!(bytes[at - 1..], [b'0'..=b'9', b'L', b',' | b')', ..]) {
            bytes[at] = b' ';
        }
    }
    Some(bytes)
}

impl Dtype {
    fn of(dtype: &DType) -> Option<Self> {
        use TypeChar::*;
        let bytes = dtype.num_bytes().filter(|&bytes| bytes <= LONGEST_LABEL)?;
        let DType::Plain(plain) = dtype else {
            return Some(Self { kind: None, bytes, is_big_endian: false });
        };
        let kind = Some(plain.type_char()).filter(|kind| match kind {
            Bool | Int | Uint | Float | DateTime | TimeDelta => bytes <= 8,
            kind => matches!(kind, ByteStr | UnicodeStr | RawData),
        });
        Some(Self { kind, bytes, is_big_endian: plain.endianness() == Endianness::Big })
    }
}
