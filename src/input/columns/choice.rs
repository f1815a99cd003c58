//! The columns to read: those that the user named, or else those that the rules find.

use super::names::{self, Pair};
use super::table::{Table, spell};
use super::{ends, shapes};
use crate::base::error::Result;
use crate::input::fault::{fault, no_weights, shown};
use crate::input::options::{Column, Options, WeightColumn};

/// The place of a column that the user named.
pub fn find_column(column: &Column, names: &[String]) -> Result<usize> {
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
        fault(match known.is_empty() {
            true => {
                format!("no header names a column {}; give its number, or --header", shown(name))
            }
            false => {
                format!("no column is called {}; choose among {}", shown(name), known.join(", "))
            }
        })
    })
}

/// The columns to read.
#[derive(Clone, Copy)]
pub struct Chosen {
    pub ends: Pair,
    pub weight: Option<usize>,
}

/// The ends that the user named, or else those that the rule finds, and what the user should hear.
pub fn choose_ends(table: &Table, options: &Options) -> Result<(Pair, Option<String>)> {
    let (mut ends, notice) = find_ends(table, options)?;
    if let Some(group) = &options.group_by {
        let group = find_column(group, table.names)?;
        if !ends.contains(&group) {
            return Err(fault(format!(
                "the ends are columns {}, and --group-by names neither; give --columns with the \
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

fn find_ends(table: &Table, options: &Options) -> Result<(Pair, Option<String>)> {
    if let Some([source, target]) = &options.columns {
        return Ok(([find_column(source, table.names)?, find_column(target, table.names)?], None));
    }
    // Without a header, a sparsifier is a list of two ends and a weight.
    if options.sparsifier && table.names.is_empty() {
        return Ok((table.first_two(), None));
    }
    let doubt = match options.sparsifier {
        true => None,
        false => shapes::check(table)?,
    };
    let (ends, notice) = ends::find(table)?;
    Ok((ends, doubt.or(notice)))
}

impl Chosen {
    /// Adds the weight to `ends`. `has_numbers` tells the columns that a sparsifier's weights
    /// could be in.
    pub fn new(
        table: &Table,
        ends: Pair,
        options: &Options,
        has_numbers: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let mut others = (0..table.names.len()).filter(|column| !ends.contains(column));
        let is_named = |&column: &usize| names::is_weight(table.name(column));
        // As in `weight_kg`, and not in `weight_unit`.
        let mentions = |&column: &usize| {
            table.values(column).is_numeric()
                && names::words_of(table.name(column)).contains(&"weight".into())
        };
        let next = table.column_after(ends);
        let is_poor = |column: usize| table.values(column).may_be_times() || !has_numbers(column);
        let named = others.clone().find(is_named);
        let named = named.or_else(|| others.find(mentions).filter(|_| next.is_none_or(is_poor)));
        let weight = match &options.weights {
            Some(WeightColumn::Given(column)) => Some(find_column(column, table.names)?),
            Some(WeightColumn::Default) if options.may_lack_weights && named.or(next).is_none() => {
                None
            }
            Some(WeightColumn::Default) => {
                let weight = named.or(next).ok_or_else(no_weights)?;
                if named.is_none() {
                    table.check_guessed_weight(weight, ends)?;
                }
                Some(weight)
            }
            None if options.sparsifier => named.or(next.filter(|&column| has_numbers(column))),
            None => None,
        };
        if ends[0] == ends[1] || weight.is_some_and(|weight| ends.contains(&weight)) {
            return Err(fault("one column cannot serve twice; check --columns and --weights"));
        }
        Ok(Self { ends, weight })
    }

    /// Refuses a column that a table of this `width` lacks.
    pub fn check_width(&self, width: usize) -> Result<()> {
        match self.ends.into_iter().chain(self.weight).find(|&column| column >= width) {
            Some(column) => Err(fault(format!(
                "there is no column {} among {width}; an edge needs two columns, see --columns",
                column + 1
            ))),
            None => Ok(()),
        }
    }

    /// Which columns are read, if that is not plain.
    pub fn describe(&self, names: &[String]) -> Option<String> {
        let name = |column: usize| spell(names, column);
        let weight = self.weight.map(|column| format!(", weights from column {}", name(column)));
        let ends = format!("columns {} and {}", name(self.ends[0]), name(self.ends[1]));
        (!names.is_empty() || self.ends != [0, 1] || weight.is_some())
            .then(|| ends + &weight.unwrap_or_default())
    }

    /// The notice about those of `columns` that are not read.
    pub fn ignored(&self, columns: impl Iterator<Item = usize>) -> Option<String> {
        let unread =
            columns.filter(|column| !self.ends.contains(column) && self.weight != Some(*column));
        let unread: Vec<_> = unread.map(|column| column + 1).collect();
        let could_weigh = self.weight.is_none() && unread.last() > Some(&(self.ends[1] + 1));
        let why = if could_weigh { " without --weights" } else { "" };
        Some(match unread[..] {
            [] => return None,
            [only] => format!("column {only} is ignored{why}"),
            [first, second] => format!("columns {first} and {second} are ignored{why}"),
            _ => format!("{} other columns are ignored{why}", unread.len()),
        })
    }
}
