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
    /// file. `top` has the [samples](crate::Cell::sample) of each column's first thousand values, and
    /// `names` is empty if the columns have none. These options are changed to suit the rows that
    /// [`crate::EdgeList::add_row`] then takes.
    ///
    /// # Errors
    /// If a column that was named is missing, or the choice is in doubt.
    pub fn choose_columns(&mut self, names: &[String], top: &[Vec<String>]) -> Result<Columns> {
        self.choose_columns_of_frame(names, top, &[])
    }

    /// As [`Self::choose_columns`], for a frame whose `index` is among its columns.
    ///
    /// # Errors
    /// The same.
    pub fn choose_columns_of_frame(
        &mut self,
        names: &[String],
        top: &[Vec<String>],
        index: &[usize],
    ) -> Result<Columns> {
        let options = self.resolve()?.input;
        let choice = choose_columns(names, top, index, &options)?;
        self.group_by = self.group_by.take().map(|_| (1 + options.group_end()).to_string());
        (self.columns, self.weight_column) = (None, None);
        (self.weights, self.no_weights) = (choice.weight.is_some(), choice.weight.is_none());
        let choice = self.table.insert(choice);
        Ok(Columns {
            ends: choice.ends,
            weight: choice.weight,
            notices: choice.notice.iter().cloned().collect(),
        })
    }
}
