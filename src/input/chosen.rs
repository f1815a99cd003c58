//! Which columns of a table are read, and as what.

use super::fault::fault;
use crate::base::error::Result;

/// The columns to read.
#[derive(Clone, Debug)]
pub struct Choice {
    pub ends: [usize; 2],
    pub weight: Option<usize>,
    pub(super) weighing: Weighing,
    /// Which columns these are, if that is not plain.
    pub description: Option<String>,
    /// What the user should hear of it.
    pub notice: Option<String>,
    /// Why to refuse the table if a row has one label twice.
    pub objection_to_loops: Option<String>,
}

impl Choice {
    /// For a table without rows.
    pub(super) fn plain(ends: [usize; 2]) -> Self {
        Self {
            ends,
            weight: None,
            weighing: Weighing::Plain,
            description: None,
            notice: None,
            objection_to_loops: None,
        }
    }

    /// Refuses a column that a table of this `width` lacks.
    pub fn check_width(&self, width: usize) -> Result<()> {
        match self.ends.into_iter().chain(self.weight).find(|&column| column >= width) {
            Some(column) => Err(fault(format!(
                "there is no column {} among {width}; an edge needs two columns, see ⟨columns⟩",
                column + 1
            ))),
            None => Ok(()),
        }
    }

    /// The notice about those of `columns` that are not read.
    pub fn ignored(&self, columns: impl Iterator<Item = usize>) -> Option<String> {
        let unread =
            columns.filter(|column| !self.ends.contains(column) && self.weight != Some(*column));
        let unread: Vec<_> = unread.map(|column| column + 1).collect();
        Some(match unread[..] {
            [] => return None,
            [only] => format!("column {only} is ignored"),
            [first, second] => format!("columns {first} and {second} are ignored"),
            _ => format!("{} other columns are ignored", unread.len()),
        })
    }
}

/// What is known of the weights of the edges that are being read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weighing {
    Plain,
    /// If the reader gives none, each edge weighs 1.
    Weighted,
    /// They come from a column without a name, which a zero would show to be something else.
    Guessed,
}

impl Weighing {
    pub fn of(is_weighted: bool) -> Self {
        if is_weighted { Self::Weighted } else { Self::Plain }
    }
}
