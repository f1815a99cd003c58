//! The top of a table, split in a trial dialect, and the choice of the separator.

use super::row::Dialect;
use crate::base::error::Result;
use crate::input::columns::names::named_ends;
use crate::input::fault::fault;
use crate::input::number::is_number;
use crate::input::source::{line_end_len, lines};

const MAX_ROWS: usize = 1000;
pub const MAX_FIELDS: usize = 20_000;
/// From the least to the most likely to be part of a label.
const SEPARATORS: [u8; 6] = *b"\t\x01;,| ";

/// A row that is neither blank nor a comment.
pub struct SampleRow {
    /// Its place in the text, and the lines before it there.
    pub offset: usize,
    pub lines_before: u64,
    /// Empty if the row cannot be split.
    pub fields: Vec<String>,
    pub starts_quoted: bool,
}

impl SampleRow {
    pub fn get(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", String::as_str)
    }

    /// The number of fields up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    /// The fields from the first that is not empty.
    pub fn content(&self) -> &[String] {
        let start = self.fields.iter().take_while(|field| field.is_empty()).count();
        &self.fields[start.min(self.width())..self.width()]
    }

    pub fn starts_with_numbers(&self) -> bool {
        matches!(self.content(), [first, second, ..] if is_number(first) && is_number(second))
    }
}

/// The first rows of `text`. Unless it is `whole`, its last row may be cut and is left out.
pub fn rows(text: &[u8], whole: bool, dialect: Dialect) -> Vec<SampleRow> {
    let (mut rows, mut fields) = (Vec::new(), Vec::new());
    let (mut offset, mut lines_before, mut field_count) = (0, 0, 0);
    while offset < text.len() && rows.len() < MAX_ROWS && field_count < MAX_FIELDS {
        let rest = &text[offset..];
        let split = dialect.split(rest, &mut fields);
        let is_broken = split.is_err();
        let (len, line_count) = split.map(|row| (row.len, row.lines)).unwrap_or_else(|_| {
            fields.clear();
            let len = lines(rest).next().map_or(0, <[u8]>::len);
            (len + line_end_len(&rest[len..]), 1)
        });
        if len == rest.len() && !whole && !rows.is_empty() {
            break;
        }
        if is_broken || fields.iter().any(|field| !field.is_empty()) {
            let starts_quoted = fields.first().is_some_and(|field| field.quoted);
            let fields: Vec<_> = fields.iter().map(|field| to_text(&field.bytes())).collect();
            field_count += fields.len();
            rows.push(SampleRow { offset, lines_before, fields, starts_quoted });
        }
        offset += len;
        lines_before += line_count;
    }
    rows
}

/// Whether [`rows`] may have stopped before the end of its text.
pub fn is_full(rows: &[SampleRow]) -> bool {
    rows.len() == MAX_ROWS || rows.iter().map(|row| row.fields.len()).sum::<usize>() >= MAX_FIELDS
}

/// Bytes that do not decode stay distinct, and are refused once they are read as a label.
fn to_text(bytes: &[u8]) -> String {
    str::from_utf8(bytes).map_or_else(|_| bytes.escape_ascii().to_string(), String::from)
}

/// The later half of the rows, where no title or header is.
pub fn lower_half(rows: &[SampleRow]) -> &[SampleRow] {
    &rows[rows.len() / 2..]
}

/// Whether `holds` for more than half of the rows.
pub fn mostly(rows: &[SampleRow], holds: impl Fn(&SampleRow) -> bool) -> bool {
    2 * rows.iter().filter(|row| holds(row)).count() > rows.len()
}

/// Whether every row is `label, label, number`, as in the lists that we write.
pub fn are_weighted_edges(rows: &[SampleRow]) -> bool {
    rows.iter().any(|row| !row.get(1).is_empty())
        && rows.iter().all(|row| row.content().len() == 3 && is_number(row.get(2)))
}

pub fn separator_name(separator: u8) -> String {
    match separator {
        b' ' => "space".into(),
        b'\t' => "tab".into(),
        b',' => "comma".into(),
        b';' => "semicolon".into(),
        b'|' => "bar".into(),
        other => format!("'{}'", other.escape_ascii()),
    }
}

/// The separator under which the rows look most like edges.
pub fn choose_separator(text: &[u8], whole: bool, comments: &[u8]) -> Result<u8> {
    let trials = SEPARATORS.map(|separator| {
        let present = separator == b' ' || text.contains(&separator);
        (separator, rows(if present { text } else { b"" }, whole, Dialect { separator, comments }))
    });
    if are_weighted_edges(&trials[0].1) {
        return Ok(b'\t');
    }
    let is_split = |row: &SampleRow| row.fields.len() >= 2;
    let splits = |rows: &[SampleRow]| rows.iter().filter(|row| is_split(row)).count();
    let viable: Vec<_> =
        trials.iter().filter(|(_, rows)| mostly(lower_half(rows), is_split)).collect();
    let has_names =
        |rows: &[SampleRow]| rows.iter().take(8).any(|row| named_ends(&row.fields).is_some());
    let numeric =
        viable.iter().find(|(_, rows)| mostly(lower_half(rows), SampleRow::starts_with_numbers));
    let named = || viable.iter().find(|(separator, rows)| *separator != b' ' && has_names(rows));
    if let Some((separator, _)) = named().or(numeric) {
        return Ok(*separator);
    }
    let Some(((best, best_rows), others)) = viable.split_first() else {
        // The rows are broken. The likeliest separator gives the most useful message.
        let likeliest = trials.iter().rev().max_by_key(|(_, rows)| splits(rows));
        return Ok(likeliest.filter(|(_, rows)| splits(rows) > 0).map_or(b' ', |trial| trial.0));
    };
    for (other, rows) in others {
        let marks = |field: &str| {
            field.trim_matches(char::from(*best)).bytes().filter(|byte| byte == best).count()
        };
        let is_even =
            rows.iter().all(|row| is_split(row) && row.fields.len() == rows[0].fields.len());
        // As in `a b 0,5`, or where some labels have a comma and some rows have none.
        let is_in_weights = |row: &SampleRow| {
            let follows_ends = row.get(0).ends_with(',') && row.get(1).ends_with(',');
            marks(row.get(0)) + marks(row.get(1)) == 0 && is_number(row.get(2)) && !follows_ends
        };
        let splits_more = *other != b' ' && splits(&best_rows[1..]) + 1 < best_rows.len();
        let is_in_dict = |row: &SampleRow| row.get(2).starts_with('{');
        if mostly(lower_half(rows), is_in_dict)
            || (is_even && splits_more)
            || (*best == b',' && lower_half(rows).iter().all(is_in_weights))
        {
            return Ok(*other);
        }
        // As in `gi|1 gi|2`.
        let is_in_both = |row: &SampleRow| {
            marks(row.get(0)) > 0
                && marks(row.get(0)) == marks(row.get(1))
                && marks(row.get(2)) == 0
        };
        if is_even && rows.iter().all(is_in_both) {
            let (best, other) = (separator_name(*best), separator_name(*other));
            return Err(fault(format!(
                "either a {best} or a {other} may stand between the fields; give ⟨separator={best}⟩ \
                 or ⟨separator={other}⟩"
            )));
        }
    }
    Ok(*best)
}
