//! Finds where the edges start, below any title and header.

use super::sample::{SampleRow, lower_half, mostly};
use crate::base::error::{Error, Result};
use crate::input::columns::labels_a_matrix;
use crate::input::columns::names::{ends_in_header, named_ends, words_of};
use crate::input::fault::{fault_at, shown};
use crate::input::number::{is_missing, is_number};

const MAX_TITLES: usize = 16;

/// What stands above the edges.
pub struct Top {
    pub titles: usize,
    pub has_header: bool,
}

/// `given` is the user's word on the header, and `known` the header of an earlier part.
pub fn find(
    rows: &[SampleRow],
    given: Option<bool>,
    known: Option<&[String]>,
    separator: u8,
) -> Result<Top> {
    if given == Some(false) || rows.is_empty() {
        return Ok(Top { titles: 0, has_header: false });
    }
    let titles = count_titles(rows);
    let (row, below) = (&rows[titles], &rows[titles + 1..]);
    let has_header =
        given.is_some() || known == Some(&row.fields) || is_header(row, below, separator)?;
    Ok(Top { titles, has_header })
}

fn is_word(field: &str) -> bool {
    !field.is_empty() && !is_number(field) && !is_missing(field.as_bytes())
}

/// Column names have letters and at most one digit, unlike most identifiers.
pub fn may_name_column(field: &str) -> bool {
    is_word(field)
        && field.chars().any(char::is_alphabetic)
        && field.bytes().filter(u8::is_ascii_digit).count() <= 1
}

fn ends_of(row: &SampleRow) -> [usize; 2] {
    ends_in_header(&row.fields).0
}

/// Whether one of the row's ends is a label further down, other than in a copy of the row.
pub fn recurs(row: &SampleRow, below: &[SampleRow]) -> bool {
    let ends = ends_of(row);
    let is_own = |label: &str| !label.is_empty() && ends.iter().any(|&end| row.get(end) == label);
    let mut others = below.iter().filter(|other| other.fields != row.fields);
    others.any(|other| ends.iter().any(|&end| is_own(other.get(end))))
}

/// Whether the row's ends suit columns of nodes, and no label below is built as they are.
pub fn has_column_names(row: &SampleRow, below: &[SampleRow]) -> bool {
    let (ends, suit_nodes) = ends_in_header(&row.fields);
    if !suit_nodes {
        return false;
    }
    // `node1,node2` is an edge above `node3,node4`, and so is `u,v` above `x,y`.
    let stem = |label: &str| match words_of(label).into_iter().next() {
        Some(_) if label.len() == 1 => Some(String::new()),
        stem => stem,
    };
    let stems = ends.map(|end| stem(row.get(end)));
    let mut others = below.iter().filter(|other| other.fields != row.fields);
    !others.any(|other| ends.iter().any(|&end| stems.contains(&stem(other.get(end)))))
}

fn count_titles(rows: &[SampleRow]) -> usize {
    let body = lower_half(rows);
    let mut widths: Vec<_> = body.iter().map(|row| row.content().len()).collect();
    let width = *widths.select_nth_unstable(body.len() / 2).1;
    let is_numeric = mostly(body, SampleRow::starts_with_numbers);
    let may_be_title = |&(index, row): &(usize, &SampleRow)| {
        row.content().iter().any(|field| is_word(field)) && !recurs(row, &rows[index + 1..])
    };
    let limit = rows
        .iter()
        .enumerate()
        .take(MAX_TITLES.min(rows.len() - 1))
        .take_while(may_be_title)
        .count();
    // Above a header whose names leave no doubt, even a line or two shaped like edges are titles.
    let is_under_titles =
        |index: usize| rows[..index].iter().filter(|row| row.content().len() == width).count() <= 2;
    let fits = |row: &SampleRow| {
        row.content().len() + 1 >= width
            && row.content().len() <= width.max(rows[rows.len() - 1].fields.len())
    };
    let candidates = || (0..=limit).filter(|&index| is_under_titles(index) && fits(&rows[index]));
    let below = |index: usize| &rows[index + 1..];
    let is_named = |&index: &usize| {
        named_ends(&rows[index].fields).is_some() && !recurs(&rows[index], below(index))
    };
    let is_unlike_edges =
        |index: usize| is_numeric || rows[..index].iter().all(|row| row.content().len() != width);
    let is_suited =
        |&index: &usize| is_unlike_edges(index) && has_column_names(&rows[index], below(index));
    let is_misfit = |row: &&SampleRow| match row.content().len() {
        ..2 => width >= 2,
        len => {
            is_numeric && !row.starts_with_numbers() && len != width && !is_short_header(row, width)
        }
    };
    let header = candidates().find(is_named).or_else(|| candidates().find(is_suited));
    header.unwrap_or_else(|| rows[..limit].iter().take_while(is_misfit).count())
}

/// R leaves the column of row names out of the header, and pandas leaves its name empty.
fn is_short_header(row: &SampleRow, width: usize) -> bool {
    row.content().len() + 1 == width && row.content().iter().all(|field| is_word(field))
}

fn undecided(row: &SampleRow) -> Error {
    let names = shown(row.content().join(" "));
    let cause = format!("{names} may be a header or an edge; give ⟨header=true⟩ or ⟨header=false⟩");
    fault_at(row.lines_before + 1, cause)
}

fn is_header(row: &SampleRow, below: &[SampleRow], separator: u8) -> Result<bool> {
    let holds_numbers = |column: usize| {
        let values = || below.iter().map(|row| row.get(column)).filter(|value| !value.is_empty());
        10 * values().filter(|value| is_number(value)).count() > 7 * values().count()
    };
    let ends = ends_of(row);
    let is_named = named_ends(&row.fields).is_some();
    if row.content().len() < 2 {
        return Ok(false);
    }
    let first_column = || below.iter().map(|row| row.get(0)).collect::<Vec<_>>();
    if row.get(0).is_empty() && labels_a_matrix(&row.fields, &first_column()) {
        return Ok(true);
    }
    // pandas calls unnamed columns 0, 1, 2.
    if row.content().iter().enumerate().all(|(number, name)| *name == number.to_string()) {
        let has_index = row.get(0).is_empty() && mostly(below, |row| !row.get(0).is_empty());
        let is_text = |row: &SampleRow| ends.iter().all(|&end| is_word(row.get(end)));
        if has_index || (!below.is_empty() && below.iter().all(is_text)) {
            return Ok(true);
        }
        // Among weights that all have a point, pandas would have written 2.0.
        let has_floats = below.len() > 2 && below.iter().all(|row| row.get(2).contains('.'));
        return if has_floats && row.width() > 2 && separator != b' ' {
            Err(undecided(row))
        } else {
            Ok(false)
        };
    }
    if row.fields.iter().any(is_number) {
        return Ok(is_named && ends.iter().all(|&end| holds_numbers(end)));
    }
    let columns = 0..row.width().min(64);
    let contrasts: Vec<_> =
        columns.filter(|&column| is_word(row.get(column)) && holds_numbers(column)).collect();
    // As in `a,b,weight`, whatever the nodes are called.
    let names_numbers =
        |&column: &usize| !ends.contains(&column) && may_name_column(row.get(column));
    if contrasts.iter().any(names_numbers) && ends.iter().all(|&end| may_name_column(row.get(end)))
    {
        return Ok(true);
    }
    if recurs(row, below) {
        if is_named && contrasts.is_empty() {
            return Err(undecided(row));
        }
        return Ok(is_named);
    }
    let has_digit = |label: &str| label.bytes().any(|byte| byte.is_ascii_digit());
    let stands_out = |&end: &usize| {
        is_word(row.get(end))
            && !has_digit(row.get(end))
            && below.iter().all(|row| has_digit(row.get(end)))
    };
    let has_index = row.get(0).is_empty() && mostly(below, |row| !row.get(0).is_empty());
    Ok(is_named
        || (has_index && holds_numbers(0))
        || has_column_names(row, below)
        || (below.len() >= 3 && ends.iter().any(|end| contrasts.contains(end)))
        || ends.iter().all(|end| contrasts.contains(end))
        || (below.len() >= 5 && ends.iter().all(stands_out)))
}
