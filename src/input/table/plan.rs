//! Settles a table's layout from its first rows and the user's flags.

use super::body::weight_in_dict;
use super::layout::{Layout, Surplus};
use super::preamble::Preamble;
use super::row::{Dialect, Flaw};
use super::sample::{self, SampleRow, mostly};
use super::{doubts, header};
use crate::base::error::Result;
use crate::base::units::counted;
use crate::input::columns::names::{ends_in_header, named_ends, pairs};
use crate::input::columns::{Chosen, Pair, Table, Values};
use crate::input::fault::{fault, fault_at, shown};
use crate::input::number::{float, integer, is_number};
use crate::input::options::{Column, Options, WeightColumn};
use crate::input::origin::Origin;
use crate::input::outlet::Spelling;
use crate::input::parts::{Header, Shape};
use crate::input::reading::Reading;

/// How to read a table, and where its edges start.
pub struct Plan<'a> {
    pub layout: Layout<'a>,
    pub offset: usize,
    pub lines: u64,
    /// The line of a comment that names the columns.
    pub header_comment: Option<u64>,
    /// If the first row could give the sizes: the number of edges it says, and the notice to give.
    pub size_line: Option<(u64, String)>,
}

/// `text` starts after `lines_before` lines, and is `whole` if nothing follows it.
pub fn make<'a>(
    text: &[u8],
    whole: bool,
    lines_before: u64,
    preamble: &Preamble,
    origin: &Origin,
    reading: &mut Reading<'a>,
) -> Result<Plan<'a>> {
    let options = reading.options;
    let mut dialect = dialect_of(text, whole, preamble, options)?;
    let mut rows = sample::rows(text, whole, dialect);
    let is_our_csv = options.sparsifier
        && rows.first().is_some_and(|row| row.fields == ["source", "target", "weight"]);
    if is_our_csv {
        dialect.comments = b"";
        rows = sample::rows(text, whole, dialect);
    }
    let is_our_tsv = options.sparsifier
        && dialect.separator == b'\t'
        && sample::are_weighted_edges(&rows[..rows.len().min(1)]);
    let commented = commented_header(preamble, dialect, &rows);
    let given = match options.header {
        _ if is_our_tsv || preamble.has_tuples => Some(false),
        Some(true) if commented.is_some() => Some(false),
        given => given.or(is_our_csv.then_some(true)),
    };
    let known = reading.parts.header.as_ref().map(|header| &header.fields[..]);
    let top = match is_our_csv {
        true => header::Top { titles: 0, has_header: true },
        false => {
            header::find(&rows, given, known).map_err(|error| error.after_lines(lines_before))?
        }
    };
    let header = top.has_header.then(|| &rows[top.titles]);
    let body = &rows[top.titles + usize::from(top.has_header)..];
    let narrowest = body.iter().map(|row| row.fields.len()).filter(|&len| len >= 2).min();

    let is_named = header.is_some_and(|header| header::has_column_names(header, body));
    if !is_named && options.columns.is_none() && !options.sparsifier {
        doubts::check_prose(&rows, dialect.separator)?;
    }
    let header_comment = commented.as_ref().map(|(line, _)| *line);
    let names = name_columns(header, commented, body, dialect.separator, reading)?;
    let width = match header {
        Some(_) if names.len() > 2 => names.len(),
        _ => narrowest.unwrap_or(2),
    };
    let mut layout = Layout::plain(dialect, width);
    let has_no_rows = body.is_empty() && whole;
    let chosen = match has_no_rows {
        true => Chosen { ends: ends_in_header(&names).0, weight: None },
        false => {
            let is_whole = whole && !sample::is_full(&rows);
            let has_weights = options.weights.is_some();
            let table = Table { has_weights, ..table_of(&names, body, is_whole) };
            let ends = choose_ends(&table, body, dialect.separator, origin, reading)?;
            choose_weight(&table, ends, body, &mut layout, options)?
        }
    };
    (layout.ends, layout.weight) = (chosen.ends, chosen.weight);
    let labels = || body.iter().flat_map(|row| chosen.ends.map(|end| row.get(end)));
    layout.is_numeric = 2 * labels().filter(|label| is_number(label)).count() > labels().count();
    // numpy.savetxt writes 1 as 1.000000000000000000e+00, whatever the separator.
    let is_from_numpy = labels().all(|label| label.len() == 24 && label.contains("e+"));
    let detected = match layout.is_numeric {
        _ if (is_our_tsv || is_our_csv) && !is_from_numpy => Spelling::Exact,
        true => Spelling::Numbers,
        false => Spelling::Names,
    };
    layout.spelling = Spelling::of(options, detected);
    layout.surplus = match header {
        _ if options.columns.is_some() => Surplus::Ignored,
        Some(_) if dialect.separator != b' ' => Surplus::Refused,
        _ => Surplus::Examined,
    };
    layout.guesses_comments = options.comments.is_none();

    reading.detected.push(format!("{}-separated", sample::separator_name(dialect.separator)));
    reading.detected.push(if header.is_some() { "header" } else { "no header" }.into());
    reading.detected.extend(chosen.describe(&names));
    if let Some(title) = rows[..top.titles].first() {
        let (count, first) =
            (counted(top.titles as u64, "title line"), shown(title.content().join(" ")));
        reading.notice(format!("{count} skipped (first {first}); --no-header reads every line"));
    }
    let is_filled = |&column: &usize| body.iter().any(|row| !["", "{}"].contains(&row.get(column)));
    if let Some(notice) = chosen.ignored((0..width).filter(is_filled)) {
        reading.notice(notice);
    }
    reading.note_counting(chosen.weight.is_some() || has_no_rows);
    let mut size_line = None;
    if let Some(header) = header {
        layout.header = header.fields[..header.width()].into();
        reading.parts.header =
            Some(Header { fields: header.fields.clone(), names, separator: dialect.separator });
    } else if given.is_none() && names.is_empty() {
        size_line = doubt_first_row(body, &layout, reading)
            .map_err(|error| error.after_lines(lines_before))?;
    }
    let (offset, lines) = match body.first() {
        _ if header.is_none() && top.titles == 0 => (0, 0),
        _ if header.is_some() => end_of(text, &rows[top.titles], dialect)?,
        Some(first) => (first.offset, first.lines_before),
        None => (0, 0),
    };
    Ok(Plan { layout, offset, lines, header_comment, size_line })
}

fn dialect_of<'a>(
    text: &[u8],
    whole: bool,
    preamble: &Preamble,
    options: &'a Options,
) -> Result<Dialect<'a>> {
    let comments = options.comment_marks();
    let separator = match (options.separator.or(preamble.separator), preamble.tight.first()) {
        (Some(separator), _) => separator,
        // Every line was taken for a comment, so only those lines can show the separator.
        (None, Some((_, comment))) if text.is_empty() => {
            sample::choose_separator(comment, true, b"")?
        }
        (None, _) => sample::choose_separator(text, whole, comments)?,
    };
    Ok(Dialect { separator, comments })
}

/// The place after `row`, and the lines before that place.
fn end_of(text: &[u8], row: &SampleRow, dialect: Dialect) -> Result<(usize, u64)> {
    let extent = dialect.split(&text[row.offset..], &mut Vec::new()).map_err(Flaw::error)?;
    Ok((row.offset + extent.len, row.lines_before + extent.lines))
}

/// The names in a comment such as `#node1 node2 score`, and its line.
fn commented_header(
    preamble: &Preamble,
    dialect: Dialect,
    rows: &[SampleRow],
) -> Option<(u64, Vec<String>)> {
    let (line, text) = preamble.last.as_ref()?;
    let row = sample::rows(text, true, dialect).pop()?;
    let fits = rows.first().is_none_or(|first| first.fields.len() == row.fields.len());
    let names_nodes = named_ends(&row.fields).is_some() || header::has_column_names(&row, rows);
    (fits && names_nodes).then_some((*line, row.fields))
}

/// One name for each column, or none.
fn name_columns(
    header: Option<&SampleRow>,
    commented: Option<(u64, Vec<String>)>,
    body: &[SampleRow],
    separator: u8,
    reading: &Reading,
) -> Result<Vec<String>> {
    let options = reading.options;
    let width = body.first().map_or(0, |row| row.fields.len());
    let mut names = match (header, commented, &reading.parts.header) {
        (Some(header), ..) => header.fields.clone(),
        (None, Some((_, names)), _) => names,
        // Only the first part of a split file has the header.
        (None, None, Some(earlier))
            if (earlier.names.len(), earlier.separator) == (width, separator) =>
        {
            return Ok(earlier.names.clone());
        }
        _ => return Ok(Vec::new()),
    };
    if !body.is_empty()
        && body.iter().all(|row| row.fields.len() == names.len() + 1)
        && body.iter().any(|row| row.width() > names.len())
    {
        let is_like_second = mostly(body, |row| {
            integer(row.get(1).as_bytes()).is_some() == integer(row.get(2).as_bytes()).is_some()
        });
        let may_be_row_names = doubts::has_distinct_integers(body, 0) && is_like_second;
        let is_counter = body.len() > 2 && doubts::counts_rows(body, 0) && !doubts::is_path(body);
        if may_be_row_names && (body[0].starts_quoted || (is_counter && separator != b',')) {
            names.insert(0, String::new());
        } else if may_be_row_names && options.columns.is_none() {
            return Err(doubts::row_numbers());
        }
    }
    Ok(names)
}

fn table_of<'t>(names: &'t [String], body: &'t [SampleRow], is_whole: bool) -> Table<'t> {
    let widest = body.iter().map(SampleRow::width).max().unwrap_or(0);
    // One long row among many short ones must not multiply the sample.
    let width = widest.max(names.len()).min(sample::MOST_FIELDS * 4 / body.len().max(1));
    let column = |column| Values::new(body.iter().map(move |row| row.get(column)));
    let mut table = Table::new(names, (0..width).map(column).collect(), is_whole);
    table.is_even = body.iter().all(|row| row.width() == widest);
    // A sheet may leave its first columns empty.
    let is_empty = |&column: &usize| body.iter().all(|row| row.get(column).is_empty());
    let first_width = body.first().map_or(0, |row| row.fields.len());
    let margin = (0..first_width.min(width).saturating_sub(2)).take_while(is_empty).count();
    table.order.drain(..margin);
    table
}

fn choose_ends(
    table: &Table,
    body: &[SampleRow],
    separator: u8,
    origin: &Origin,
    reading: &mut Reading,
) -> Result<Pair> {
    let options = reading.options;
    let width = body.iter().map(SampleRow::width).max().unwrap_or(0);
    let ends = reading.ends(table, Shape::of_table(table, width, origin))?;
    if options.columns.is_some() || options.sparsifier {
        return Ok(ends);
    }
    if table.names.is_empty() && ends == [0, 1] {
        doubts::check_unnamed(body, separator, options.weights.is_some())?;
    }
    if options.labels.is_none() && options.separator.is_none() {
        ends.into_iter().try_for_each(|end| doubts::check_brackets(body, end))?;
        doubts::check_colons(body)?;
    }
    check_partitions(table.names, origin, reading)?;
    Ok(ends)
}

/// Refuses a part whose header lacks the end that a folder such as `src=7` stands for.
fn check_partitions(names: &[String], origin: &Origin, reading: &mut Reading) -> Result<()> {
    let has_pair = |names: &[String]| {
        let columns: Vec<_> = (0..names.len()).rev().take(32).rev().collect();
        named_ends(names).is_some() || !pairs(names, &columns).is_empty()
    };
    for (key, _) in origin.partitions().into_iter().filter(|(key, _)| !names.contains(key)) {
        let column = format!("column {} is only in the names of the folders", shown(&key));
        if !has_pair(names) && has_pair(&[names, &[key]].concat()) {
            return Err(fault(format!(
                "{column}; write the table as Parquet or without partitions, or give --columns \
                 if it is not an end"
            )));
        }
        reading.notice(format!("{column}, and is ignored"));
    }
    Ok(())
}

fn choose_weight(
    table: &Table,
    ends: Pair,
    body: &[SampleRow],
    layout: &mut Layout,
    options: &Options,
) -> Result<Chosen> {
    let has_dict =
        table.names.is_empty() && body.first().is_some_and(|row| row.get(2).starts_with('{'));
    if let (true, Some(WeightColumn::Given(Column::Name(key)))) = (has_dict, &options.weights) {
        layout.weight_key = format!("'{key}':");
        return Ok(Chosen { ends, weight: Some(2) });
    }
    let is_weight = |field: &str| {
        is_number(field)
            || float(field.as_bytes()).is_some_and(f64::is_finite)
            || weight_in_dict(field.as_bytes(), &layout.weight_key).is_some()
    };
    Chosen::new(table, ends, options, |column| body.iter().any(|row| is_weight(row.get(column))))
}

/// The first row is being read as an edge. Says so if it may be a header or a line of sizes.
fn doubt_first_row(
    body: &[SampleRow],
    layout: &Layout,
    reading: &mut Reading,
) -> Result<Option<(u64, String)>> {
    let Some((first, below)) = body.split_first() else { return Ok(None) };
    let text = shown(first.content().join(" "));
    let sizes: Option<Vec<_>> =
        first.fields.iter().map(|field| integer(field.as_bytes())).collect();
    let may_be_header =
        layout.dialect.separator != b' ' && below.len() > 1 && !header::recurs(first, below);
    let header_notice =
        format!("{text} was read as an edge; give --header if it names the columns");
    match sizes.as_deref() {
        // pandas calls unnamed columns so.
        Some([0, 1] | [0, 1, 2, ..]) if may_be_header => {
            reading.notice(header_notice);
            Ok(None)
        }
        Some(&[rows, columns, entries])
            if rows == columns
                && entries >= below.len() as u64
                && below.len() > 1
                && below.iter().all(|row| row.width() == 2) =>
        {
            let cause = format!(
                "{text} looks like the size line of Matrix Market; give --format mtx, or --no-header if it is an edge"
            );
            Err(fault_at(first.lines_before + 1, cause))
        }
        Some(&[_, edges] | &[_, _, edges]) if edges > 2 => {
            let notice = format!(
                "{text} was read as an edge; give --skip-lines if it counts the nodes and edges"
            );
            let nodes = integer(first.get(0).as_bytes());
            let is_within =
                |row: &SampleRow| (0..2).all(|end| integer(row.get(end).as_bytes()) <= nodes);
            Ok(below.iter().all(is_within).then_some((edges, notice)))
        }
        _ => {
            let is_names = first.fields.iter().all(|field| header::may_name_column(field));
            if is_names && below.len() > 1 && !header::recurs(first, below) {
                reading.notice(header_notice);
            }
            Ok(None)
        }
    }
}
