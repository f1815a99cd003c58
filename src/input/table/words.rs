//! The fast path for text: rows that start with two ASCII words, bare or in plain quotes.
//!
//! Like the one for integers, it leaves every other row to the general path.

use super::integers::rest_of_row;
use super::layout::Layout;
use super::row::field_end;
use crate::base::label::Label;
use crate::input::batch_builder::BatchBuilder;
use crate::input::number::{classify, is_missing};
use crate::input::tally::Warning;

/// The word at `start`, if nothing about it needs thought, and the place after it.
#[inline(always)]
fn word(text: &str, start: usize, separator: u8) -> Option<(&str, usize)> {
    let bytes = text.as_bytes();
    let is_quoted = *bytes.get(start)? == b'"';
    let start = start + usize::from(is_quoted);
    let end = field_end(bytes, start, if is_quoted { b'"' } else { separator });
    let word = text.get(start..end)?;
    let is_plain = match word.as_bytes() {
        [.., b' '] => false,
        [b'a'..=b'z' | b'A'..=b'Z', ..] => !is_missing(word.as_bytes()),
        [b'0'..=b'9', ..] => classify(word.as_bytes()).is_none(),
        _ => false,
    };
    let is_closed = !is_quoted || bytes.get(end) == Some(&b'"');
    (is_plain && is_closed).then_some((word, end + usize::from(is_quoted)))
}

/// Reads plain rows from the start of `text` until the batch is full, and gives their length.
/// `is_ascii` says that no word needs that test.
pub fn read_rows(text: &str, is_ascii: bool, layout: &Layout, builder: &mut BatchBuilder) -> usize {
    let is_tallied = builder.spelling.is_tallied();
    // The general path keeps the first word as the example.
    if is_tallied && builder.tally.count(Warning::Word) == 0 {
        return 0;
    }
    let (dialect, header) = (layout.dialect, layout.header.first().map_or("", String::as_str));
    let (mut rest, mut rows) = (text, 0);
    while !builder.batch.is_full()
        && let Some((source, end)) = word(rest, 0, dialect.separator)
        && rest.as_bytes().get(end).is_some_and(|&byte| dialect.separates(byte))
        && let Some((target, end)) = word(rest, end + 1, dialect.separator)
        && let Some((len, weight)) = rest_of_row(rest.as_bytes(), end, layout)
        && source != header
        && (is_ascii || (source.is_ascii() && target.is_ascii()))
    {
        builder.line += 1;
        if layout.weight.is_some() {
            let Some(weight) = builder.plain_weight(weight) else {
                builder.line -= 1;
                break;
            };
            builder.batch.weights.push(weight);
        }
        builder.batch.push(Label::Text(source));
        builder.batch.push(Label::Text(target));
        (rest, rows) = (&rest[len..], rows + 1);
    }
    builder.tally.records += rows;
    if is_tallied {
        builder.tally.add(Warning::Word, 2 * rows);
    }
    text.len() - rest.len()
}
