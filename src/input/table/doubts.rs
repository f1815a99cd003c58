//! Tables that would parse as edge lists but are likely something else.

use super::sample::{SampleRow, mostly};
use crate::base::error::{Error, Result};
use crate::input::columns::{Kind, Table};
use crate::input::fault::fault;
use crate::input::number::{integer, is_number};
use std::collections::HashSet;

fn values(rows: &[SampleRow], column: usize) -> HashSet<&str> {
    rows.iter().map(|row| row.get(column)).collect()
}

/// Whether a column counts the rows, from 0 or from 1.
pub fn counts_rows(rows: &[SampleRow], column: usize) -> bool {
    let counts_from = |start: u64| {
        rows.iter()
            .zip(start..)
            .all(|(row, number)| integer(row.get(column).as_bytes()) == Some(number))
    };
    !rows.is_empty() && (counts_from(0) || counts_from(1))
}

/// Whether a column has a different integer in each row, as row names do.
pub fn has_distinct_integers(rows: &[SampleRow], column: usize) -> bool {
    let values = values(rows, column);
    values.len() == rows.len() && values.iter().all(|value| integer(value.as_bytes()).is_some())
}

/// Whether each node steps to the next, which also makes the first column count the rows.
pub fn is_path(rows: &[SampleRow]) -> bool {
    let number = |row: &SampleRow, column| integer(row.get(column).as_bytes());
    mostly(rows, |row| number(row, 0).and_then(|from| from.checked_add(1)) == number(row, 1))
}

/// Refuses a table without a header whose first column may only number the rows.
pub fn check_unnamed(rows: &[SampleRow], separator: u8, has_weights: bool) -> Result<()> {
    let Some(width) = rows.iter().map(SampleRow::width).min() else { return Ok(()) };
    if width < 3 || rows.iter().any(|row| row.width() != width) || !counts_rows(rows, 0) {
        return Ok(());
    }
    let is_text = |column| mostly(rows, |row| !is_number(row.get(column)));
    let [second, third] = [1, 2].map(|column| values(rows, column));
    let may_be_ends = match (is_text(1), is_text(2)) {
        (true, true) => rows.len() >= 2,
        (false, false) => {
            rows.len() >= 4
                && separator != b' '
                && !is_path(rows)
                && (!second.is_disjoint(&third) && third.len() > 1)
                && (width > 3 || !has_weights)
        }
        _ => false,
    };
    if may_be_ends { Err(row_numbers()) } else { Ok(()) }
}

/// Refuses labels that are the pieces of something in brackets, such as `(0,` and `1)`.
pub fn check_brackets(rows: &[SampleRow], column: usize) -> Result<()> {
    let is_open = |row: &SampleRow| {
        let label = row.get(column);
        let is_cut = |[open, close]: [char; 2]| {
            label.starts_with(open)
                && !label.contains(close)
                && row.fields[column..].iter().any(|field| field.contains(close))
        };
        !row.starts_quoted && [['(', ')'], ['[', ']'], ['{', '}']].into_iter().any(is_cut)
    };
    if mostly(rows, is_open) {
        Err(fault(
            "a bracket opens in one field and closes in another; quote such labels, give the \
             right ⟨separator⟩, or give ⟨labels=text⟩ to take them as they are",
        ))
    } else {
        Ok(())
    }
}

/// Refuses rows such as `7: 1 2`, whose first label would keep its colon.
pub fn check_colons(rows: &[SampleRow]) -> Result<()> {
    let lists = |row: &SampleRow| row.get(0).strip_suffix(':').is_some_and(is_number);
    if mostly(rows, lists) {
        Err(fault(
            "a colon follows the first node of each line; give ⟨format=adjlist⟩ if its neighbours \
             come next, or ⟨labels=text⟩ if the colon is a part of the label",
        ))
    } else {
        Ok(())
    }
}

/// Refuses a Python dict anywhere but after two ends.
pub fn check_dicts(rows: &[SampleRow]) -> Result<()> {
    let is_dict = |field: &String| field == "{}" || field.starts_with("{'");
    match rows.iter().filter_map(|row| row.fields.iter().position(is_dict)).find(|&at| at != 2) {
        None => Ok(()),
        Some(..2) => Err(multiline_list()),
        Some(_) => Err(labels_with_blanks()),
    }
}

pub fn multiline_list() -> Error {
    fault(
        "this is a multiline adjacency list of NetworkX; write it with write_adjlist or write_edgelist",
    )
}

/// Refuses rows of more than two words between blanks, such as `New York Boston`.
pub fn check_words(rows: &[SampleRow], table: &Table) -> Result<()> {
    let is_word = |column: usize| table.columns.get(column).is_some_and(|it| it.kind == Kind::Text);
    let is_bare =
        |row: &SampleRow| !row.starts_quoted && row.width() > 2 && !row.get(2).starts_with('{');
    if (0..3).all(is_word) && rows.iter().all(is_bare) { Err(labels_with_blanks()) } else { Ok(()) }
}

fn labels_with_blanks() -> Error {
    fault(
        "the rows have more than two words, so labels may hold blanks; put tabs or commas between \
         the labels, give ⟨format=adjlist⟩ if lines list neighbours, or give ⟨columns=1,2⟩ if the \
         first two words are the ends",
    )
}

/// For a first column that may or may not be an end.
pub fn row_numbers() -> Error {
    fault(
        "column 1 may only number the rows; give ⟨columns=2,3⟩ if so, or ⟨columns=1,2⟩ if it holds nodes",
    )
}

/// Refuses rows that read as sentences.
pub fn check_prose(rows: &[SampleRow], separator: u8) -> Result<()> {
    let advice = "if it is one, give ⟨separator⟩ and ⟨columns⟩, or ⟨format=adjlist⟩";
    if is_prose(rows, separator) && !rows.last().is_some_and(SampleRow::starts_with_numbers) {
        Err(fault(format!("this looks like prose, not a list of edges; {advice}")))
    } else {
        Ok(())
    }
}

fn is_prose(rows: &[SampleRow], separator: u8) -> bool {
    let is_word = |word: &&str| {
        word.trim_end_matches(['.', ',', ';', ':', '!', '?']).chars().all(char::is_alphabetic)
    };
    let is_sentence = |row: &SampleRow| {
        let words = || row.fields.iter().flat_map(|field| field.split_whitespace());
        let (all, plain) = (words().count(), words().filter(is_word).count());
        !row.starts_quoted && all >= if separator == b' ' { 4 } else { 6 } && 5 * plain > 4 * all
    };
    // The labels of a graph come again, and the halves of sentences do not.
    let labels = values(rows, 0).union(&values(rows, 1)).count();
    let recur = labels < rows.iter().map(|row| row.width().min(2)).sum::<usize>();
    let is_even = rows.iter().all(|row| row.fields.len() == rows[0].fields.len());
    let is_table = is_even && (recur || separator == b'\t');
    mostly(rows, is_sentence) && !is_table
}
