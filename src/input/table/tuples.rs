//! Rows as Python prints them, such as `(1, 2)` or `('a', 'b', {'weight': 0.5})`, turned into CSV.

use super::row::{Flaw, LONGEST_ROW};
use crate::base::error::Result;
use crate::input::fault::{fault, shown};
use crate::input::source::{Source, is_line_end, lines, words};
use std::io::{self, Read};

/// The items of a line that is one tuple or set, and nothing else.
fn items(line: &[u8]) -> Option<Vec<&[u8]>> {
    let line = line.trim_ascii();
    let ([b'(', inside @ .., b')'] | [b'{', inside @ .., b'}']) =
        line.strip_suffix(b",").unwrap_or(line)
    else {
        return None;
    };
    let (mut items, mut start, mut depth) = (Vec::new(), 0, 0usize);
    let (mut quote, mut is_escaped, mut previous) = (None, false, b',');
    for (at, &byte) in inside.iter().enumerate() {
        match (quote, byte) {
            (Some(_), _) if is_escaped => is_escaped = false,
            (Some(_), b'\\') => is_escaped = true,
            (Some(open), _) => quote = Some(open).filter(|&open| open != byte),
            // The apostrophe in a bare `O'Neil` opens nothing.
            (None, b'\'' | b'"') if !previous.is_ascii_alphanumeric() => quote = Some(byte),
            (None, b'(' | b'[' | b'{') => depth += 1,
            (None, b')' | b']' | b'}') => depth = depth.checked_sub(1)?,
            // A dict is no set.
            (None, b':') if depth == 0 && line[0] == b'{' => return None,
            (None, b',') if depth == 0 => {
                items.push(inside[start..at].trim_ascii());
                start = at + 1;
            }
            _ => {}
        }
        previous = byte;
    }
    items.push(inside[start..].trim_ascii());
    if items.len() == 1 && !inside.iter().any(|byte| b"'\"([{".contains(byte)) {
        items = words(inside).collect();
    }
    (quote.is_none() && depth == 0 && items.len() >= 2).then_some(items)
}

/// Whether the text starts with tuples.
pub fn fit(head: &[u8]) -> bool {
    lines(head).next().and_then(items).is_some()
}

/// Writes an item as a field.
fn write_item(item: &[u8], out: &mut Vec<u8>) -> Result<()> {
    // NumPy prints `np.int64(7)`.
    let in_call = item.strip_prefix(b"np.").and_then(|call| call.strip_suffix(b")"));
    let item = in_call.and_then(|call| call.splitn(2, |&byte| byte == b'(').nth(1)).unwrap_or(item);
    let (text, has_escapes) = match item {
        [b'{', b'\'' | b'}', ..] => {
            out.extend(item);
            return Ok(());
        }
        [b'\'', text @ .., b'\''] | [b'"', text @ .., b'"'] => (text, true),
        _ => (item, false),
    };
    let is_quoted = !text.iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b'.');
    out.extend(is_quoted.then_some(b'"'));
    let mut bytes = text.iter().copied();
    while let Some(mut byte) = bytes.next() {
        if byte == b'\\' && has_escapes {
            byte = bytes.next().filter(|next| b"\\'\"".contains(next)).ok_or_else(|| {
                fault(format!("{} holds an escape; write the edges as CSV", shown(item)))
            })?;
        }
        out.extend((byte == b'"').then_some(b'"'));
        out.push(byte);
    }
    out.extend(is_quoted.then_some(b'"'));
    Ok(())
}

struct Converter<'a> {
    source: Source<'a>,
    comments: &'a [u8],
    line: Vec<u8>,
    csv: io::Cursor<Vec<u8>>,
}

impl Converter<'_> {
    /// Converts the next line. One that is no tuple is an error.
    fn convert_line(&mut self) -> Result<()> {
        let (line, out) = (&mut self.line, self.csv.get_mut());
        line.clear();
        self.source.scan(
            |byte| !is_line_end(byte),
            |piece| {
                line.extend(piece);
                if line.len() > LONGEST_ROW { Err(Flaw::TooLong.error()) } else { Ok(()) }
            },
        )?;
        if line.trim_ascii().first().is_some_and(|first| !self.comments.contains(first)) {
            let refuse = || {
                fault(format!("{} is not a tuple like those above; mend the line", shown(&line)))
            };
            for item in items(line).ok_or_else(refuse)? {
                write_item(item, out)?;
                out.push(b',');
            }
            out.pop();
        }
        out.push(b'\n');
        self.source.skip_line()
    }
}

impl Read for Converter<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.csv.position() == self.csv.get_ref().len() as u64 {
            self.csv.get_mut().clear();
            self.csv.set_position(0);
            if self.source.peek_byte().map_err(io::Error::other)?.is_some() {
                let line = self.source.lines + 1;
                self.convert_line().map_err(|error| io::Error::other(error.at_line(line)))?;
            }
        }
        self.csv.read(out)
    }
}

/// The rest of `source` as CSV, line for line.
pub fn as_csv<'a>(source: Source<'a>, comments: &'a [u8]) -> Source<'a> {
    let lines = source.lines;
    let mut csv =
        Source::new(Converter { source, comments, line: Vec::new(), csv: Default::default() });
    csv.lines = lines;
    csv
}
