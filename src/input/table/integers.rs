//! The fast path: rows that start with two plain integers, read eight digits at a time.
//!
//! It stops at any row that is not exactly of the expected shape and leaves that row to the
//! general path, so it never reports an error and must never accept what that path would not.

use super::layout::Layout;
use super::row::{LONGEST_ROW, field_end};
use crate::input::batch::Batch;
use crate::input::batch_builder::BatchBuilder;

/// Two integers of 20 digits, what follows each, and the overhang of the last load.
const WINDOW: usize = 64;
const ONES: u64 = u64::from_ne_bytes([1; 8]);
const POWERS: [u64; 9] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];

/// The digits among the eight bytes at `at`, before any other byte: their value and their count.
#[inline(always)]
fn digits(window: &[u8; WINDOW], at: usize) -> Option<(u64, usize)> {
    let word = u64::from_le_bytes(*window.get(at..)?.first_chunk()?) ^ (ONES * 0x30);
    // Adding 0x76 sets the top bit of a byte above 9. A carry can only spoil later bytes.
    let others = (word.wrapping_add(ONES * 0x76) | word) & (ONES * 0x80);
    let count = others.trailing_zeros() as usize / 8;
    // Shifting pads with leading zeros. Each step then joins neighbours into twice the digits.
    let singles = word.unbounded_shl(64 - 8 * count as u32);
    let pairs = (singles.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some((fours.wrapping_mul(10_000 << 32 | 1) >> 32, count))
}

/// The integer at `start` if it is spelled in the shortest way, and the place after it.
#[inline(always)]
fn integer(window: &[u8; WINDOW], start: usize) -> Option<(u64, usize)> {
    let (mut value, mut count) = digits(window, start)?;
    if count == 0 || (window[start] == b'0' && count > 1) {
        return None;
    }
    let mut end = start + count;
    while count == 8 {
        let more;
        (more, count) = digits(window, end)?;
        value = value.checked_mul(POWERS[count])?.checked_add(more)?;
        end += count;
    }
    Some((value, end))
}

/// The two ends, and the place after the second.
#[inline(always)]
fn ends(window: &[u8; WINDOW], separators: [u8; 2]) -> Option<([u64; 2], usize)> {
    let (first, mut at) = integer(window, 0)?;
    let separator = *window.get(at)?;
    if separator != separators[0] && separator != separators[1] {
        return None;
    }
    let (second, end) = loop {
        at += 1;
        match integer(window, at) {
            Some(found) => break found,
            None if *window.get(at)? == b' ' => {}
            None => return None,
        }
    };
    Some(([first, second], end))
}

/// Checks the fields after the ends, and gives the row's length and its weight's spelling.
#[inline(always)]
pub fn rest_of_row<'t>(row: &'t [u8], mut at: usize, layout: &Layout) -> Option<(usize, &'t [u8])> {
    let mut weight = &row[..0];
    let skip_spaces = |at: usize| at + row[at..].iter().take_while(|&&byte| byte == b' ').count();
    for column in 2..layout.width {
        if !layout.dialect.separates(*row.get(at)?) {
            return None;
        }
        let start = skip_spaces(at + 1);
        at = field_end(row, start, layout.dialect.separator);
        if matches!(row[start..at], [] | [b'"' | b'#' | b'{', ..] | [.., b' ']) {
            return None;
        }
        if layout.weight == Some(column) {
            weight = &row[start..at];
        }
    }
    at = skip_spaces(at);
    match row[at..] {
        _ if at > LONGEST_ROW => None,
        [b'\r', b'\n', ..] => Some((at + 2, weight)),
        [b'\n' | b'\r', ..] => Some((at + 1, weight)),
        _ => None,
    }
}

/// Reads plain rows from the start of `text` until the batch is full, and gives their length.
pub fn read_rows(text: &[u8], layout: &Layout, builder: &mut BatchBuilder) -> usize {
    let separator = layout.dialect.separator;
    let separators = [separator, if separator == b' ' { b'\t' } else { separator }];
    let (lowest, span) =
        layout.numbering.as_ref().map_or((0, u64::MAX), |nodes| (1, nodes.common_count() - 1));
    let is_bare = layout.width == 2 && layout.weight.is_none();
    // As a local, the vector's length can stay in a register.
    let mut labels = std::mem::take(&mut builder.batch.labels);
    let (mut rest, before, first_line) = (text, labels.len(), builder.line);
    while labels.len() < Batch::FULL_LABELS
        && let Some(window) = rest.first_chunk()
        && let Some((pair, end)) = ends(window, separators)
        && pair[0].wrapping_sub(lowest).max(pair[1].wrapping_sub(lowest)) <= span
    {
        let len = match window.get(end..) {
            Some([b'\n', ..]) if is_bare => end + 1,
            Some([b'\r', b'\n', ..]) if is_bare => end + 2,
            _ => {
                let Some((len, weight)) = rest_of_row(rest, end, layout) else { break };
                if layout.weight.is_some() {
                    builder.line = first_line + (labels.len() - before) as u64 / 2 + 1;
                    match builder.plain_weight(weight) {
                        Some(weight) => builder.batch.weights.push(weight),
                        None => break,
                    }
                }
                len
            }
        };
        labels.extend_from_slice(&pair);
        rest = &rest[len..];
    }
    let rows = (labels.len() - before) as u64 / 2;
    builder.batch.labels = labels;
    builder.line = first_line + rows;
    builder.tally.records += rows;
    if builder.spelling.is_tallied() {
        builder.tally.numbers += 2 * rows;
    }
    text.len() - rest.len()
}
