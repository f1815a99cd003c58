//! The ways in which programs spell numbers.

/// Up to here, a double tells every integer from its neighbours.
pub const EXACT_FLOATS: u64 = 1 << 53;

/// What a label's spelling says about it.
#[derive(Debug, PartialEq, Eq)]
pub enum Number {
    /// Digits, perhaps with a sign: `7`, `-1`, `007`.
    Digits,
    /// A whole number that went through floating point unharmed: `1.0`, `1e+05`.
    WholeFloat { negative: bool, value: u64 },
    /// A whole number that may have lost digits: `1e+20`, `1.23457E+11`.
    RoundedFloat,
    /// `1.5`.
    Fraction,
}

/// Plain digits that fit a `u64`.
#[inline]
pub fn integer(text: &[u8]) -> Option<u64> {
    let push = |value: u64, &byte: &u8| {
        let digit = byte.is_ascii_digit().then(|| u64::from(byte - b'0'))?;
        value.checked_mul(10)?.checked_add(digit)
    };
    text.iter().try_fold(0, push).filter(|_| !text.is_empty())
}

pub fn is_number(text: impl AsRef<[u8]>) -> bool {
    classify(text.as_ref()).is_some()
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len()))
}

fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

/// Reads a decimal number, with a point or a comma, without rounding it.
#[inline]
pub fn classify(text: &[u8]) -> Option<Number> {
    let (negative, unsigned) = split_sign(text);
    let (whole, rest) = split_digits(unsigned);
    let (fraction, rest) = match rest {
        [] => return (!whole.is_empty()).then_some(Number::Digits),
        [b'.' | b',', rest @ ..] => split_digits(rest),
        _ => (&[][..], rest),
    };
    let exponent = match rest {
        _ if whole.is_empty() && fraction.is_empty() => return None,
        [] => 0,
        [b'e' | b'E', rest @ ..] => {
            let (negative, digits) = split_sign(rest);
            let size = integer(digits).filter(|&size| size < 1000)? as i64;
            if negative { -size } else { size }
        }
        _ => return None,
    };
    let digits = || whole.iter().chain(fraction).map(|byte| u64::from(byte - b'0'));
    let (written, places) =
        (whole.len() + fraction.len(), (whole.len() as i64 + exponent).max(0) as usize);
    if digits().skip(places).any(|digit| digit != 0) {
        return Some(Number::Fraction);
    }
    // R writes 125000000 as 1.25e+08, because that is shorter and exact. Excel's 1.25E+11 and
    // printf's 1.25001e+08 stand for many numbers.
    let is_from_r = rest.starts_with(b"e") && written < 6 && unsigned.len() < places;
    let is_rounded = places > written && written > 2 && !is_from_r;
    let mut padded = digits().chain(std::iter::repeat(0)).take(places);
    let value =
        padded.try_fold(0, |value, digit| Some(value * 10 + digit).filter(|&v| v < EXACT_FLOATS));
    Some(match value {
        Some(value) if !is_rounded => Number::WholeFloat { negative: negative && value > 0, value },
        _ => Number::RoundedFloat,
    })
}

/// Whether two weights differ by no more than computing one in two ways would explain: 11 digits
/// agree, or they are neighbours in single precision. Counts are never rounded.
pub fn differ_by_rounding(one: f64, other: f64) -> bool {
    let is_count = |weight: f64| weight.fract() == 0.0 && weight < EXACT_FLOATS as f64;
    let is_single = |weight: f64| f64::from(weight as f32) == weight;
    let tolerance =
        if is_single(one) && is_single(other) { 2.0 * f64::from(f32::EPSILON) } else { 1e-11 };
    let is_close = (one - other).abs() <= tolerance * one.max(other);
    one == other || (is_close && !(is_count(one) && is_count(other)))
}

/// Whether `mark` could be a thousands separator here, as in `1,234`.
pub fn may_be_grouped(text: &[u8], mark: u8) -> bool {
    let (whole, rest) = split_digits(text);
    matches!(whole, [b'1'..=b'9', ..] if whole.len() <= 3)
        && matches!(rest, [first, group @ ..] if *first == mark && group.len() == 3 && integer(group).is_some())
}

/// What R, pandas, Excel and databases write where a value is missing, spelled exactly as they do.
/// `Nan` and `Null` are names.
#[inline]
pub fn is_missing_marker(text: &[u8]) -> bool {
    matches!(
        text,
        b"NA"
            | b"N/A"
            | b"n/a"
            | b"<NA>"
            | b"NaN"
            | b"nan"
            | b"NaT"
            | b"NULL"
            | b"null"
            | b"None"
            | b"\\N"
            | b"-"
    ) || is_error_cell(text)
}

/// Whether `text` would stand for a missing value in a column of numbers.
#[inline]
pub fn is_missing(text: &[u8]) -> bool {
    const MARKERS: [&str; 12] =
        ["na", "nan", "nat", "n/a", "<na>", "null", "none", "nil", "\\n", "inf", "-inf", "#n/a"];
    matches!(text, [b'n' | b'N' | b'i' | b'I' | b'<' | b'\\' | b'-' | b'#', ..])
        && (is_error_cell(text)
            || (text.len() <= 4
                && MARKERS.iter().any(|marker| marker.as_bytes().eq_ignore_ascii_case(text))))
}

/// What a spreadsheet shows where a formula failed, in any language: `#DIV/0!`, `#NAME?`, `#NV`.
pub fn is_error_cell(text: &[u8]) -> bool {
    const NOT_AVAILABLE: [&str; 7] = ["N/A", "NV", "N/D", "N/B", "Н/Д", "ERROR", "GETTING_DATA"];
    let is_capital = |byte: &u8| matches!(byte, b'A'..=b'Z' | b'0' | b'/' | b'_' | 0x80..);
    match text {
        [b'#', name @ .., b'!' | b'?'] => name.len() >= 3 && name.iter().all(is_capital),
        [b'#', name @ ..] => NOT_AVAILABLE.iter().any(|known| known.as_bytes() == name),
        _ => false,
    }
}

/// A weight's value. Fortran writes the exponent of a double as `D+00`.
#[inline]
pub fn float(text: &[u8]) -> Option<f64> {
    let text = std::str::from_utf8(text).ok()?;
    let fortran =
        || text.contains(['.', '+', '-']).then(|| text.replace(['D', 'd'], "e").parse().ok())?;
    text.parse().ok().or_else(fortran)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_are_whole_only_where_no_digit_can_be_lost() {
        let whole =
            [("1.0", 1), ("1e+05", 100_000), ("1.25e+08", 125_000_000), ("12,00", 12), ("-0.0", 0)];
        for (text, value) in whole.into_iter().chain([("4.200000000000000000e+01", 42)]) {
            assert_eq!(
                classify(text.as_bytes()),
                Some(Number::WholeFloat { negative: false, value })
            );
        }
        for text in ["9007199254740992.0", "1e+20", "1.23E+11", "1.23457e+06", "1e999"] {
            assert_eq!(classify(text.as_bytes()), Some(Number::RoundedFloat), "{text}");
        }
        for text in ["1.5", ".5", "1e-3", "1.0000000000000000000001"] {
            assert_eq!(classify(text.as_bytes()), Some(Number::Fraction), "{text}");
        }
        for text in ["", "-", ".", "e5", "1e", "1.2.3", "0x10", "nan"] {
            assert_eq!(classify(text.as_bytes()), None, "{text}");
        }
    }
}
