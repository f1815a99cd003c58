//! The header of a `.npy` file, as `numpy.lib.format` specifies it: a Python dict with the keys
//! `descr`, `fortran_order` and `shape`. It is parsed, never evaluated.

use crate::base::error::{Error, Result};
use crate::input::fault::{fault, shown};
use crate::runtime::system::Positioned;
use std::fs::File;

pub const MAGIC: &[u8] = b"\x93NUMPY";
const LONGEST_HEADER: u32 = 1 << 16;

/// The type of a value, such as `<i8`.
#[derive(Clone, Copy)]
pub struct Dtype {
    /// NumPy's letter: `i`, `u`, `f`, `b` for a boolean, or `S` or `U` for text.
    pub kind: u8,
    pub bytes: usize,
    pub is_big_endian: bool,
}

pub struct Header {
    /// The fields of a record, or else one with no name.
    pub fields: Vec<(String, Dtype)>,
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
        let mut lead = [0; 12];
        file.read_exact_at(&mut lead, 0).map_err(|_| damaged())?;
        let (len, offset) = match lead.strip_prefix(MAGIC) {
            Some(&[1, _, a, b, ..]) => (u16::from_le_bytes([a, b]).into(), 10),
            Some(&[2 | 3, _, a, b, c, d]) => (u32::from_le_bytes([a, b, c, d]), 12),
            _ => return Err(damaged()),
        };
        let mut text = vec![0; len.min(LONGEST_HEADER) as usize];
        file.read_exact_at(&mut text, offset).map_err(|_| damaged())?;
        let text = String::from_utf8_lossy(&text).replace('"', "'");
        let value = |key: &str| {
            let (_, rest) = text.rsplit_once(&format!("'{key}':")).ok_or_else(damaged)?;
            Ok::<_, Error>(rest.trim_start())
        };
        let (sizes, _) = value("shape")?
            .strip_prefix('(')
            .and_then(|it| it.split_once(')'))
            .ok_or_else(damaged)?;
        // Python 2 wrote an L after a long integer.
        let sizes = sizes
            .split(',')
            .map(|size| size.trim().trim_end_matches('L'))
            .filter(|size| !size.is_empty());
        Ok(Self {
            fields: fields_of(value("descr")?)?,
            is_column_major: value("fortran_order")?.starts_with("True"),
            shape: sizes.map(|size| size.parse().map_err(|_| damaged())).collect::<Result<_>>()?,
            start: offset + u64::from(len),
        })
    }
}

/// `descr` starts with `'<i8'`, or with a list such as `[('source', '<i8'), ('target', '<i8')]`.
fn fields_of(descr: &str) -> Result<Vec<(String, Dtype)>> {
    let Some(list) = descr.strip_prefix('[') else {
        return Ok(vec![(
            String::new(),
            Dtype::parse(descr.split('\'').nth(1).ok_or_else(damaged)?)?,
        )]);
    };
    let (list, _) = list.split_once(")]").ok_or_else(damaged)?;
    let field = |text: &str| match text.split('\'').collect::<Vec<_>>()[..] {
        [_, name, ", ", dtype, ""] => Ok((name.into(), Dtype::parse(dtype)?)),
        _ => Err(fault("the array's records are nested; save plain columns")),
    };
    list.split("), ").map(field).collect()
}

impl Dtype {
    fn parse(text: &str) -> Result<Self> {
        let refuse =
            || fault(format!("the array's type is {}; save it as plain numbers", shown(text)));
        let (is_big_endian, kind, digits) = match text.as_bytes() {
            [_, b'O', ..] => {
                return Err(fault(
                    "the array holds pickled Python objects, which are never loaded; save it as numbers",
                ));
            }
            &[order @ (b'<' | b'>' | b'|' | b'='), kind, ..] => {
                (order == b'>', kind, text.get(2..))
            }
            _ => return Err(refuse()),
        };
        let count: u16 = digits.and_then(|digits| digits.parse().ok()).ok_or_else(refuse)?;
        let bytes = match (kind, usize::from(count)) {
            (b'i' | b'u', size @ (1 | 2 | 4 | 8))
            | (b'f', size @ (2 | 4 | 8))
            | (b'b', size @ 1) => size,
            (b'S', size @ 1..) => size,
            (b'U', characters @ 1..) => 4 * characters,
            _ => return Err(refuse()),
        };
        Ok(Self { kind, bytes, is_big_endian })
    }
}
