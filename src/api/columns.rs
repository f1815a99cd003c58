//! Chooses the columns of a table in memory, by the rule for files.

use super::reading::BuildOptions;
use crate::base::error::Result;
use crate::input::choose_columns;

/// The columns to read in a table, counted from 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Columns {
    /// The two ends of an edge.
    pub ends: [usize; 2],
    /// Its weight, if that is read.
    pub weight: Option<usize>,
    /// What the user should hear of the choice.
    pub notices: Vec<String>,
}

impl BuildOptions {
    /// Chooses the columns of a table that the caller reads itself, as they would be chosen in a
    /// file. `top` has each column's first thousand values or so, as text. A `group_by` is changed
    /// to the end that it names, so that these options suit the edges.
    ///
    /// # Errors
    /// If a column that was named is missing, or the choice is in doubt.
    pub fn choose_columns(&mut self, names: &[String], top: &[Vec<String>]) -> Result<Columns> {
        let options = self.resolve()?.input;
        let (ends, weight, notices) =
            choose_columns(names, top, &options).map_err(|error| error.in_file("the table"))?;
        self.group_by = self.group_by.take().map(|_| (1 + options.group_end()).to_string());
        Ok(Columns { ends, weight, notices })
    }
}
