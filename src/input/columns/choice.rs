//! The columns to read: those that the user named, or else those that the rules find.

use super::names::{self, Pair};
use super::table::{Table, spell};
use super::{ends, node_sets, shapes, weight};
use crate::base::error::Result;
use crate::input::chosen::{Choice, Weighing};
use crate::input::fault::{fault, shown};
use crate::input::options::{Column, ReadOptions, Weights};

/// The place of a column that the user named.
fn find_column(column: &Column, names: &[String]) -> Result<usize> {
    let name = match column {
        Column::Number(number) => return Ok(number.saturating_sub(1)),
        Column::Name(name) => name,
    };
    let exact = names.iter().position(|known| known == name);
    let is_close = |known: &String| {
        [known, names::untyped(known)].iter().any(|known| known.eq_ignore_ascii_case(name))
    };
    exact.or_else(|| names.iter().position(is_close)).ok_or_else(|| {
        let known: Vec<_> = names.iter().take(20).map(shown).collect();
        fault(if known.is_empty() {
            format!("no header names a column {}; give its number, or ⟨header=true⟩", shown(name))
        } else {
            format!("no column is called {}; choose among {}", shown(name), known.join(", "))
        })
    })
}

/// The columns that the user named, and otherwise those that the rules find.
pub fn choose(table: &Table, options: &ReadOptions) -> Result<Choice> {
    let (ends, notice) = choose_ends(table, options)?;
    let (weight, weighing) = match &options.weights {
        Weights::Ignored => (None, Weighing::Plain),
        Weights::Column(column) => (Some(find_column(column, table.names)?), Weighing::Weighted),
        Weights::Detected | Weights::Required => weight::find(table, ends, options)?,
    };
    if ends[0] == ends[1] || weight.is_some_and(|weight| ends.contains(&weight)) {
        return Err(fault("one column cannot serve twice; check ⟨columns⟩ and ⟨weights=true⟩"));
    }
    let is_settled =
        options.bipartite || options.one_set || options.hypergraph || options.sparsifier;
    let objection_to_loops = if is_settled { None } else { node_sets::check(table, ends)? };
    let description = describe(table.names, ends, weight);
    Ok(Choice { ends, weight, weighing, description, notice, objection_to_loops })
}

fn choose_ends(table: &Table, options: &ReadOptions) -> Result<(Pair, Option<String>)> {
    let (mut ends, notice) = find_ends(table, options)?;
    if let Some(group) = &options.group_by {
        let group = find_column(group, table.names)?;
        if !ends.contains(&group) {
            return Err(fault(format!(
                "the ends are columns {}, and ⟨group_by⟩ names neither; give ⟨columns⟩ with the \
                 group and the member",
                table.spell(ends)
            )));
        }
        if ends[options.group_end()] != group {
            ends.reverse();
        }
    }
    Ok((ends, notice))
}

fn find_ends(table: &Table, options: &ReadOptions) -> Result<(Pair, Option<String>)> {
    if let Some([source, target]) = &options.columns {
        return Ok(([find_column(source, table.names)?, find_column(target, table.names)?], None));
    }
    // Without a header, a sparsifier is a list of two ends and a weight.
    if options.sparsifier && table.names.is_empty() {
        return Ok((table.first_two(), None));
    }
    let doubt = if options.sparsifier { None } else { shapes::check(table)? };
    let (ends, notice) = ends::find(table)?;
    shapes::check_ends(table, ends)?;
    if ends.iter().any(|&end| table.name(end).eq_ignore_ascii_case("weight")) {
        return Err(fault(
            "a column called `weight` would be an end; name the ends with ⟨columns⟩",
        ));
    }
    Ok((ends, doubt.or(notice)))
}

fn describe(names: &[String], ends: Pair, weight: Option<usize>) -> Option<String> {
    let name = |column: usize| spell(names, column);
    let weight = weight.map(|column| format!(", weights from column {}", name(column)));
    let columns = format!("columns {} and {}", name(ends[0]), name(ends[1]));
    (!names.is_empty() || ends != [0, 1] || weight.is_some())
        .then(|| columns + &weight.unwrap_or_default())
}
