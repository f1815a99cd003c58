//! Settles a table's layout from its first rows and the user's flags.

use super::body::weight_in_dict;
use super::first_row::FirstRow;
use super::layout::{Layout, Surplus};
use super::preamble::Preamble;
use super::row::{Dialect, Flaw};
use super::sample::{self, SampleRow, mostly};
use super::{doubts, header};
use crate::base::error::Result;
use crate::base::units::counted;
use crate::input::batch_builder::Spelling;
use crate::input::chosen::{Choice, Weighing};
use crate::input::columns::names::{ends_in_header, named_ends, pairs};
use crate::input::columns::{Table, Values};
use crate::input::fault::{fault, shown};
use crate::input::number::{integer, is_number};
use crate::input::options::{Column, ReadOptions, Weights};
use crate::input::origin::Origin;
use crate::input::parts::{Header, Shape};
use crate::input::reading::Reading;

/// How to read a table, and where its edges start.
pub struct TablePlan<'a> {
    pub layout: Layout<'a>,
    pub offset: usize,
    pub lines: u64,
    /// The line of a comment that names the columns.
    pub header_comment: Option<u64>,
}

/// `text` starts after `lines_before` lines, and is `whole` if nothing follows it.
pub fn make<'a>(
    text: &[u8],
    whole: bool,
    lines_before: u64,
    preamble: &Preamble,
    origin: &Origin,
    reading: &mut Reading<'a>,
) -> Result<TablePlan<'a>> {
    let options = reading.options;
    let is_first_part = reading.has_weights.is_none();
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
    let top = if is_our_csv {
        header::Top { titles: 0, has_header: true }
    } else {
        header::find(&rows, given, known, dialect.separator)
            .map_err(|error| error.after_lines(lines_before))?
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
    let chosen = if has_no_rows {
        Choice::plain(ends_in_header(&names).0)
    } else {
        let is_whole = whole && !sample::is_full(&rows);
        let has_weights = options.weights.are_required();
        let table = Table { has_weights, ..table_of(&names, body, is_whole) };
        choose(&table, body, preamble, &mut layout, origin, reading)?
    };
    (layout.ends, layout.weight, layout.weighing) = (chosen.ends, chosen.weight, chosen.weighing);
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
    reading.detected.extend(chosen.description.clone());
    if let Some(title) = rows[..top.titles].first() {
        let (count, first) =
            (counted(top.titles as u64, "title line"), shown(title.content().join(" ")));
        reading.notice(format!("{count} skipped (first {first}); ⟨header=false⟩ reads every line"));
    }
    let is_filled = |&column: &usize| body.iter().any(|row| !["", "{}"].contains(&row.get(column)));
    if let Some(notice) = chosen.ignored((0..width).filter(is_filled)) {
        reading.notice(notice);
    }
    if let Some(header) = header {
        layout.header = header.fields[..header.width()].into();
        reading.parts.header =
            Some(Header { fields: header.fields.clone(), names, separator: dialect.separator });
    } else if given.is_none() && names.is_empty() && is_first_part && !options.sparsifier {
        layout.first_row = FirstRow::of(body, layout.ends, dialect.separator, lines_before)?;
    }
    let (offset, lines) = match body.first() {
        _ if header.is_none() && top.titles == 0 => (0, 0),
        _ if header.is_some() => end_of(text, &rows[top.titles], dialect)?,
        Some(first) => (first.offset, first.lines_before),
        None => (0, 0),
    };
    Ok(TablePlan { layout, offset, lines, header_comment })
}

fn dialect_of<'a>(
    text: &[u8],
    whole: bool,
    preamble: &Preamble,
    options: &'a ReadOptions,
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
    let width = widest.max(names.len()).min(sample::MAX_FIELDS * 4 / body.len().max(1));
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

/// The columns to read, with the doubts that only a text table raises.
fn choose(
    table: &Table,
    body: &[SampleRow],
    preamble: &Preamble,
    layout: &mut Layout,
    origin: &Origin,
    reading: &mut Reading,
) -> Result<Choice> {
    let (options, separator) = (reading.options, layout.dialect.separator);
    let is_unnamed = table.names.is_empty();
    let has_dicts = is_unnamed && body.iter().any(|row| row.get(2).starts_with('{'));
    let key = format!("'{}':", options.weights.name().unwrap_or("weight"));
    let has_key = body.iter().any(|row| weight_in_dict(row.get(2).as_bytes(), &key).is_some());
    let third = Weights::Column(Column::Number(3));
    // What the file itself says of its third column comes before the rule for tables.
    let weights = match (&options.weights, preamble.weights.as_deref()) {
        (Weights::Ignored | Weights::Column(Column::Number(_)), _) => options.weights.clone(),
        _ if has_dicts && has_key => third,
        _ if has_dicts => Weights::Ignored,
        (Weights::Column(_), _) | (_, None) => options.weights.clone(),
        (_, Some(b"unweighted")) => Weights::Ignored,
        _ if layout.width > 2 => third,
        _ => Weights::Ignored,
    };
    let width = body.iter().map(SampleRow::width).max().unwrap_or(0);
    let ends_are_known = options.columns.is_some() || options.sparsifier;
    if !ends_are_known {
        check_partitions(table.names, origin, reading)?;
    }
    let shape = Shape::of_table(table, width, origin);
    let mut choice = reading.choose(table, shape, &ReadOptions { weights, ..options.clone() })?;
    layout.weight_key = (has_dicts && options.weights.are_read()).then_some(key);
    // KONECT's word for a multigraph, in which each line counts.
    let counts_lines = preamble.weights.as_deref() == Some(b"positive");
    if reading.use_weights(choice.weight.is_some() || counts_lines)? && choice.weight.is_none() {
        choice.weighing = Weighing::Weighted;
    }
    if ends_are_known {
        return Ok(choice);
    }
    if is_unnamed && choice.ends == [0, 1] && preamble.weights.is_none() {
        doubts::check_unnamed(body, separator, table.has_weights)?;
    }
    if options.labels.is_none() && options.separator.is_none() {
        choice.ends.into_iter().try_for_each(|end| doubts::check_brackets(body, end))?;
        doubts::check_colons(body)?;
    }
    if is_unnamed {
        doubts::check_dicts(body)?;
    }
    if is_unnamed && separator == b' ' && choice.ends == [0, 1] {
        doubts::check_words(body, table)?;
    }
    Ok(choice)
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
                "{column}; write the table as Parquet or without partitions, or give ⟨columns⟩ \
                 if it is not an end"
            )));
        }
        reading.notice(format!("{column}, and is ignored"));
    }
    Ok(())
}
