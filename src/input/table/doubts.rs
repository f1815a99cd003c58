//! Tables that would parse as edge lists but are likely something else.

use super::sample::{SampleRow, mostly};
use crate::error::Result;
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

/// Whether the columns after the first are named as the rows are.
pub fn labels_a_matrix(names: &[String], rows: &[SampleRow]) -> bool {
    // The sample may not reach the end of a large matrix.
    let is_square = names.len() == rows.len() + 1 || names.len() > 16;
    is_square && rows.len() > 2 && names[1..].iter().zip(rows).all(|(name, row)| name == row.get(0))
}

/// Refuses a table with a header that shows it to be no edge list.
pub fn check_named(names: &[String], rows: &[SampleRow]) -> Result<()> {
    if labels_a_matrix(names, rows) {
        return Err(matrix());
    }
    if let [id, label, ..] = names
        && id.eq_ignore_ascii_case("id")
        && ["label", "name"].iter().any(|name| label.eq_ignore_ascii_case(name))
        && super::columns::named_ends(names).is_none()
    {
        return Err(fault(
            "this looks like a table of nodes, not of edges; if it is edges, give --columns",
        ));
    }
    Ok(())
}

fn matrix() -> crate::Error {
    fault(
        "this looks like an adjacency matrix, not a list of edges; write it as sparse Matrix Market, \
         or give --columns 1,2 if it is a list",
    )
}

/// Refuses a table without a header whose first two columns may not be the ends.
pub fn check_unnamed(rows: &[SampleRow], separator: u8, has_weights: bool) -> Result<()> {
    let Some(width) = rows.iter().map(SampleRow::width).min() else { return Ok(()) };
    let is_text = |column| mostly(rows, |row| !is_number(row.get(column)));
    let is_even = rows.iter().all(|row| row.width() == width);

    if width < 3 || !is_even {
        return Ok(());
    }
    if width >= 8 && (2..=3).contains(&rows.len()) && !is_text(width - 1) && !is_text(0) {
        return Err(fault(
            "this looks like an edge in each column, as in an `edge_index`; transpose it, or give \
             --columns 1,2 if each row is an edge",
        ));
    }
    let is_zero = |field: &str| field.parse() == Ok(0.0);
    let is_bit = |field: &String| is_zero(field) || field.parse() == Ok(1.0);
    let has_empty_diagonal = rows.iter().enumerate().all(|(index, row)| is_zero(row.get(index)));
    let is_bits = rows.iter().all(|row| row.fields[..width].iter().all(is_bit));
    let is_square = rows.len() == width || (width > 16 && rows.len() < width);
    if is_square && rows.len() > 2 && (has_empty_diagonal || is_bits) {
        return Err(matrix());
    }
    let [first, second, third] = [0, 1, 2].map(|column| values(rows, column));
    if is_text(1) && is_text(2) && first.is_disjoint(&second) && !first.is_disjoint(&third) {
        return Err(fault(
            "column 2 looks like a relation between columns 1 and 3; give --columns 1,3, or \
             --columns 1,2 if not",
        ));
    }
    let share_nodes = !second.is_disjoint(&third) && third.len() > 1;
    let may_be_ends = match (is_text(1), is_text(2)) {
        (true, true) => rows.len() >= 2,
        (false, false) => {
            rows.len() >= 4
                && separator != b' '
                && !is_path(rows)
                && share_nodes
                && (width > 3 || !has_weights)
        }
        _ => false,
    };
    if may_be_ends && counts_rows(rows, 0) {
        return Err(row_numbers());
    }
    Ok(())
}

/// For a first column that may or may not be an end.
pub fn row_numbers() -> crate::Error {
    fault(
        "column 1 may only number the rows; give --columns 2,3 if so, or --columns 1,2 if it holds nodes",
    )
}

/// Refuses rows that read as sentences.
pub fn check_prose(rows: &[SampleRow], separator: u8) -> Result<()> {
    let advice = "if it is one, give --separator and --columns";
    match is_prose(rows, separator) && !rows.last().is_some_and(SampleRow::starts_with_numbers) {
        true => Err(fault(format!("this looks like prose, not a list of edges; {advice}"))),
        false => Ok(()),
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
