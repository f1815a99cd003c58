//! A value in a table whose columns have types: Parquet, NumPy's records, Arrow, or a data frame.
//! They all get their labels and weights from here, so that one table is one graph.

use super::batch_builder::BatchBuilder;
use super::fault::fault;
use crate::base::error::Result;
use crate::base::label::Label;
use std::borrow::Cow;
use std::hash::BuildHasher;

/// Longer text is sampled by its start and a hash.
const LONGEST_SAMPLE: usize = 64;

/// A value in a table.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// A missing value.
    Null,
    /// A whole number, or a truth value as 0 or 1.
    Integer(i128),
    /// A float, and the binary digits of its type, which say whether it can be an exact id.
    Float(f64, u32),
    /// Text, which must be UTF-8.
    Text(&'a [u8]),
    /// Bytes of any length. They are text if they are UTF-8, and else `\x` and hexadecimal digits.
    Binary(&'a [u8]),
    /// Bytes of a fixed length, spelled in hexadecimal digits. Sixteen are a UUID.
    FixedBinary(&'a [u8]),
    /// A date or a time, in any unit.
    Time(i64),
    /// Something that can be neither a label nor a weight, such as a list.
    Other,
}

impl<'a> Cell<'a> {
    /// The number `digits` / 10^`scale`. It is a label only if it is whole.
    pub fn decimal(digits: i128, scale: i32) -> Self {
        let power = 10i128.checked_pow(scale.unsigned_abs());
        let whole = power.and_then(|power| {
            if scale < 0 {
                digits.checked_mul(power)
            } else {
                (digits % power == 0).then(|| digits / power)
            }
        });
        let rounded = || digits as f64 / power.map_or(10f64.powi(scale), |power| power as f64);
        whole.map_or_else(|| Self::Float(rounded(), 0), Self::Integer)
    }

    /// The value as a text table would show it, for the rule that chooses columns.
    pub fn sample(self) -> String {
        let text = match self {
            Self::Float(value, _) if !value.is_nan() => return format!("{value:?}"),
            Self::Time(ticks) => return format!("2000-01-01 {ticks}"),
            _ => self.spelling().unwrap_or_default(),
        };
        match text.split_at_checked(LONGEST_SAMPLE) {
            Some((start, rest)) => {
                let hash = foldhash::quality::FixedState::default().hash_one(rest);
                format!("{}{hash:016x}", String::from_utf8_lossy(start))
            }
            None => String::from_utf8_lossy(&text).into(),
        }
    }

    /// The label that it stands for, which is empty if the value is missing.
    ///
    /// # Errors
    /// If it cannot be a label.
    pub fn spelling(self) -> Result<Cow<'a, [u8]>> {
        let owned = |text: String| Ok(text.into_bytes().into());
        match self {
            Self::Null => Ok(Cow::default()),
            Self::Float(value, _) if value.is_nan() => Ok(Cow::default()),
            Self::Text(text) => Ok(text.into()),
            // Text that starts with the mark gets it too, so that no two values share a label.
            Self::Binary(bytes) if str::from_utf8(bytes).is_err() || bytes.starts_with(b"\\x") => {
                owned(format!("\\x{}", hexadecimal(bytes, &[])))
            }
            Self::Binary(text) => Ok(text.into()),
            Self::FixedBinary(bytes) => {
                owned(hexadecimal(bytes, if bytes.len() == 16 { &[4, 6, 8, 10] } else { &[] }))
            }
            Self::Integer(value) => owned(value.to_string()),
            Self::Time(ticks) => owned(ticks.to_string()),
            Self::Float(value, _) if value.fract() != 0.0 => {
                Err(fault(format!("the id {value:?} is not a whole number; {STORE_AS}")))
            }
            Self::Float(value, digits) if value.abs() >= 2f64.powi(digits as i32) => Err(fault(
                format!("the id {value:?} is a float that may have lost digits; {STORE_AS}"),
            )),
            Self::Float(value, _) => owned((value as i64).to_string()),
            Self::Other => Err(fault(format!("an id is neither a number nor text; {STORE_AS}"))),
        }
    }

    /// The label, if it is the usual kind.
    #[inline(always)]
    fn integer(self) -> Option<Label<'static>> {
        match self {
            Self::Integer(value) => value.try_into().ok().map(Label::Integer),
            Self::Float(value, 24..) if (0.0..16e6).contains(&value) && value.fract() == 0.0 => {
                Some(Label::Integer(value as u64))
            }
            _ => None,
        }
    }
}

const STORE_AS: &str = "store ids as integers or text, or choose other ends with ⟨columns⟩";

fn hexadecimal(bytes: &[u8], dashes_before: &[usize]) -> String {
    let mut text = String::new();
    for (place, byte) in bytes.iter().enumerate() {
        text.extend(dashes_before.contains(&place).then_some('-'));
        text.extend(
            [byte >> 4, byte & 15].map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])),
        );
    }
    text
}

impl BatchBuilder<'_> {
    /// Adds the edge in a row of a table.
    #[inline(always)]
    pub fn row(&mut self, ends: [Cell; 2], weight: Option<Cell>) -> Result<()> {
        let (Some(source), Some(target)) = (ends[0].integer(), ends[1].integer()) else {
            return self.spelled_row(ends, weight);
        };
        let weight = self.weight_in(weight)?;
        self.edge([source, target], weight)
    }

    fn spelled_row(&mut self, ends: [Cell; 2], weight: Option<Cell>) -> Result<()> {
        let ends = [&*ends[0].spelling()?, &*ends[1].spelling()?];
        self.spelled_edge(ends, |builder| builder.weight_in(weight))
    }

    #[inline(always)]
    fn weight_in(&mut self, cell: Option<Cell>) -> Result<Option<f64>> {
        let weight = cell.map(|cell| match cell {
            Cell::Float(value, _) => self.checked_weight(value),
            Cell::Integer(value) => self.checked_weight(value as f64),
            Cell::Time(ticks) => self.checked_weight(ticks as f64),
            Cell::Text(text) | Cell::Binary(text) => self.weight(text),
            Cell::Null => self.weight(b""),
            Cell::FixedBinary(_) | Cell::Other => {
                Err(fault("a weight is not a number; give ⟨weights=COLUMN⟩, or ⟨weights=false⟩"))
            }
        });
        weight.transpose()
    }
}
