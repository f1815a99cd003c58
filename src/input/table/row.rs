//! Splits text into rows of fields, with the quoting of CSV under any separator.

use crate::base::error::Error;
use crate::input::encoding::BYTE_ORDER_MARK;
use crate::input::fault::fault;
use crate::input::source::{is_blank, is_line_end, line_end_len, lines};
use std::borrow::Cow;

/// The longest row, in bytes.
pub const LONGEST_ROW: usize = 1 << 20;
/// As many columns as a spreadsheet has.
const MAX_FIELDS: usize = 1 << 14;

/// How rows are written.
#[derive(Clone, Copy)]
pub struct Dialect<'a> {
    /// A space stands for any run of blanks.
    pub separator: u8,
    /// The bytes that start a comment line.
    pub comments: &'a [u8],
}

/// A field, without its quotes or the blanks around it.
#[derive(Clone, Copy)]
pub struct Field<'t> {
    raw: &'t [u8],
    pub quoted: bool,
}

impl<'t> Field<'t> {
    #[inline]
    pub fn bytes(self) -> Cow<'t, [u8]> {
        if !self.quoted || !self.raw.contains(&b'"') {
            return Cow::Borrowed(self.raw);
        }
        let mut is_second = true;
        let is_kept = |&byte: &u8| {
            is_second ^= byte == b'"';
            is_second
        };
        Cow::Owned(self.raw.iter().copied().filter(is_kept).collect())
    }

    pub fn is_empty(self) -> bool {
        self.raw.is_empty()
    }
}

/// The extent of a row. A comment is a row without fields.
pub struct Row<'t> {
    /// Without the line end.
    pub text: &'t [u8],
    /// With the line end.
    pub len: usize,
    pub lines: u64,
    pub is_comment: bool,
}

/// Why a row cannot be split.
#[derive(Debug, PartialEq, Eq)]
pub enum Flaw {
    OpenQuote,
    TextAfterQuote,
    TooLong,
    TooWide,
    Nul,
}

/// The advice for a line with too many fields.
pub const LISTS: &str = "give ⟨format=adjlist⟩ if each line lists a node and its neighbours, \
                         ⟨format=metis⟩ for METIS, or ⟨hypergraph=true⟩ if it lists members";

impl Flaw {
    pub fn error(self) -> Error {
        match self {
            Self::OpenQuote => {
                fault("a quote opens here and is not closed within 1 MiB; mend the line")
            }
            Self::TextAfterQuote => fault(
                "text follows a closing quote; write a quote inside a label as \"\", or give ⟨separator⟩",
            ),
            Self::TooLong => fault(format!("the line is longer than the limit of 1 MiB; {LISTS}")),
            Self::TooWide => fault(format!("the line has more than 16,384 fields; {LISTS}")),
            Self::Nul => {
                fault("the line holds a zero byte, so the file is damaged or binary; copy it again")
            }
        }
    }
}

const ONES: u64 = u64::from_ne_bytes([1; 8]);

/// The first place from `at` that holds `separator` or a control byte, or else the end.
#[inline]
pub fn field_end(text: &[u8], mut at: usize, separator: u8) -> usize {
    // A borrow can only mark bytes after the first true one, and only the first is used.
    let below = |word: u64, limit: u64| word.wrapping_sub(ONES * limit) & !word & (ONES * 0x80);
    while let Some(&bytes) = text[at..].first_chunk() {
        let word = u64::from_le_bytes(bytes);
        let marks = below(word, 0x20) | below(word ^ (ONES * u64::from(separator)), 1);
        if marks != 0 {
            return at + marks.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at + text[at..].iter().take_while(|&&byte| byte >= 0x20 && byte != separator).count()
}

impl Dialect<'_> {
    #[inline]
    pub fn separates(&self, byte: u8) -> bool {
        byte == self.separator || (self.separator == b' ' && byte == b'\t')
    }

    #[inline]
    fn skip_padding(&self, text: &[u8], mut at: usize) -> usize {
        let is_padding = |&byte: &u8| byte == b' ' || (byte == b'\t' && self.separator != b'\t');
        while text.get(at).is_some_and(is_padding) {
            at += 1;
        }
        at
    }

    /// Splits the row that `text` starts with. The end of `text` ends the row.
    #[inline]
    pub fn split<'t>(&self, text: &'t [u8], fields: &mut Vec<Field<'t>>) -> Result<Row<'t>, Flaw> {
        fields.clear();
        let text = &text[..text.len().min(LONGEST_ROW + 2)];
        // Files that were joined keep their marks.
        let start = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        let at = self.skip_padding(text, start);
        let first = text.get(at).copied().unwrap_or(b'\n');
        // 0x1a is the end-of-file mark of DOS.
        let is_comment = self.comments.contains(&first)
            || (first == 0x1a && text.get(at + 1).is_none_or(|&next| is_line_end(next)));
        let (mut at, lines) = if is_comment { (at, 1) } else { self.fields(text, at, fields)? };
        if text.get(at).is_some_and(|&byte| !is_line_end(byte)) {
            at += memchr::memchr2(b'\n', b'\r', &text[at..]).unwrap_or(text.len() - at);
        }
        if at > LONGEST_ROW {
            return Err(Flaw::TooLong);
        }
        let len = at + line_end_len(&text[at..]);
        Ok(Row { text: &text[start..at], len, lines, is_comment })
    }

    /// Gathers the fields from `at` on, and gives where they end and how many lines they span.
    #[inline]
    fn fields<'t>(
        &self,
        text: &'t [u8],
        mut at: usize,
        fields: &mut Vec<Field<'t>>,
    ) -> Result<(usize, u64), Flaw> {
        let mut line_count = 1;
        loop {
            let rest = &text[at..];
            let is_extra = fields.len() >= 2;
            match rest {
                [] | [b'\n' | b'\r', ..] if self.separator == b' ' => break,
                [b'#', ..] if is_extra && self.separator == b' ' => break,
                // NetworkX ends a row with the attributes as a Python dict.
                [b'{', b'\'', ..] if is_extra => {
                    fields.push(Field { raw: lines(rest).next().unwrap_or(rest), quoted: false });
                    break;
                }
                [b'"', inside @ ..] => {
                    let len = quoted_len(inside).ok_or(Flaw::OpenQuote)?;
                    line_count += lines(&rest[..len + 2]).count() as u64 - 1;
                    fields.push(Field { raw: &inside[..len], quoted: true });
                    at += len + 2;
                    if self.separator != b' ' {
                        at = self.skip_padding(text, at);
                    }
                }
                _ => {
                    let len = self.bare_len(rest)?;
                    let mut raw = &rest[..len];
                    while let [start @ .., b' ' | b'\t'] = raw {
                        raw = start;
                    }
                    fields.push(Field { raw, quoted: false });
                    at += len;
                }
            }
            match text.get(at) {
                None | Some(b'\n' | b'\r') => break,
                _ if fields.len() == MAX_FIELDS => return Err(Flaw::TooWide),
                Some(&byte) if self.separates(byte) => at = self.skip_padding(text, at + 1),
                Some(_) => return Err(Flaw::TextAfterQuote),
            }
        }
        Ok((at, line_count))
    }

    #[inline]
    fn bare_len(&self, text: &[u8]) -> Result<usize, Flaw> {
        let mut len = 0;
        loop {
            len = field_end(text, len, self.separator);
            match text.get(len) {
                Some(0) => return Err(Flaw::Nul),
                Some(&byte) if !is_line_end(byte) && !self.separates(byte) => len += 1,
                _ => return Ok(len),
            }
        }
    }

    /// The length of the whole rows that `text` starts with, when more text may follow.
    pub fn whole_rows(&self, text: &[u8]) -> usize {
        // A last CR may be half of a CRLF.
        let text = text.strip_suffix(b"\r").unwrap_or(text);
        let text = &text[..memchr::memrchr2(b'\n', b'\r', text).map_or(0, |last| last + 1)];
        // A quote that follows other text opens nothing, so after it we are outside of quotes.
        let may_open = |before: u8| {
            self.separates(before) || is_blank(before) || b"\n\r\"\xbf".contains(&before)
        };
        if memchr::memrchr(b'"', text).is_none_or(|last| last > 0 && !may_open(text[last - 1])) {
            return text.len();
        }
        let (mut at, mut fields) = (0, Vec::new());
        while at < text.len() {
            match self.split(&text[at..], &mut fields) {
                Ok(row) => at += row.len,
                Err(Flaw::OpenQuote) => return at,
                // Whoever parses these rows meets the same flaw, and reports it.
                Err(_) => break,
            }
        }
        text.len()
    }
}

/// The place of the closing quote.
#[inline]
fn quoted_len(inside: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr::memchr(b'"', &inside[at..])?;
        if inside.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}
