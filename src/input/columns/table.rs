//! The top of a table, and what its names and values say of each column.

use super::names::{self, Pair};
use super::values::{Comparison, Kind, Values};
use crate::input::fault::shown;
use crate::input::options::ReadOptions;

const MAX_ROWS: usize = 1000;
const MAX_CELLS: usize = 20_000;

/// How many rows of a table this wide the rule looks at.
pub fn sample_rows(width: usize) -> usize {
    MAX_ROWS.min(MAX_CELLS / width.clamp(1, 64))
}

/// The top of a table.
pub struct Table<'t> {
    /// Empty without a header.
    pub names: &'t [String],
    /// At least two, and one for each name.
    pub columns: Vec<Values<'t>>,
    /// The columns as their writer saw them, from the left.
    pub order: Vec<usize>,
    /// The columns from here on come from the names of folders.
    pub own_columns: usize,
    /// The column that labels the rows, if a frame had such an index.
    pub row_labels: Option<usize>,
    /// Whether every row has every column.
    pub is_even: bool,
    /// Whether these are all the rows.
    pub is_whole: bool,
    /// Whether the user says that a column holds weights.
    pub has_weights: bool,
}

impl<'t> Table<'t> {
    pub fn new(names: &'t [String], mut columns: Vec<Values<'t>>, is_whole: bool) -> Self {
        let width = columns.len().max(names.len()).max(2);
        columns.resize_with(width, || Values::new(std::iter::empty()));
        let order = (0..width).collect();
        Self {
            names,
            columns,
            order,
            own_columns: width,
            row_labels: None,
            is_even: true,
            is_whole,
            has_weights: false,
        }
    }

    /// For a table whose columns have types, from the [samples](crate::Cell::sample) of its first
    /// [`sample_rows`]. `index` has the columns that were a frame's index.
    pub fn typed(
        names: &'t [String],
        top: &'t [Vec<String>],
        index: &[usize],
        options: &ReadOptions,
    ) -> Self {
        let rows = top.iter().map(Vec::len).max().unwrap_or(0).min(sample_rows(top.len()));
        let values =
            |cells: &'t Vec<String>| Values::new(cells.iter().take(rows).map(String::as_str));
        let mut table =
            Self::new(names, top.iter().map(values).collect(), rows < sample_rows(top.len()));
        table.has_weights = options.weights.are_required();
        table.lead_with(index);
        table
    }

    pub(super) fn name(&self, column: usize) -> &'t str {
        self.names.get(column).map_or("", String::as_str)
    }

    pub(super) fn values(&self, column: usize) -> &Values<'t> {
        &self.columns[column]
    }

    pub(super) fn compare(&self, [one, other]: Pair) -> Comparison<'_> {
        Comparison(self.values(one), self.values(other))
    }

    pub(super) fn is_outer(&self, column: usize) -> bool {
        column >= self.own_columns
    }

    pub(super) fn is_index(&self, column: usize) -> bool {
        self.names.get(column).is_some_and(|name| names::is_index(name))
    }

    pub(super) fn is_time(&self, column: usize) -> bool {
        let values = self.values(column);
        values.kind == Kind::Date || (values.is_numeric() && names::is_time(self.name(column)))
    }

    /// Whether a column is called an amount and holds one, or must hold the weights.
    pub(super) fn is_measure(&self, column: usize) -> bool {
        let is_last = self.order.len() == 3 && self.order[2] == column;
        self.is_measure_by_name(column)
            || (self.has_weights && is_last && self.values(column).is_numeric())
    }

    /// `w` and `n` may be nodes too.
    pub(super) fn is_surely_measure(&self, column: usize) -> bool {
        self.values(column).kind == Kind::Fraction
            || (self.name(column).len() > 1 && self.is_measure_by_name(column))
    }

    pub(super) fn is_measure_by_name(&self, column: usize) -> bool {
        self.values(column).is_numeric() && names::is_measure(self.name(column))
    }

    pub(super) fn may_be_times(&self, pair: Pair) -> bool {
        pair.iter().all(|&column| self.is_time(column) || self.values(column).may_be_times())
    }

    pub(super) fn could_be_ends(&self, pair: Pair) -> bool {
        let both = self.compare(pair);
        let kinds = pair.map(|column| self.values(column).kind);
        // The ids of LDBC and Twitter can pass for times, but are called ids.
        let is_id = names::words_of(self.name(pair[0])).iter().any(|word| word == "id");
        (kinds.contains(&Kind::Unknown) || both.kind().is_some() || self.names_nodes(pair))
            && !kinds.contains(&Kind::Fraction)
            && !pair.iter().any(|&column| self.is_time(column))
            && (is_id || !self.may_be_times(pair))
    }

    pub(super) fn names_nodes(&self, pair: Pair) -> bool {
        pair.iter().all(|&column| names::names_nodes(self.name(column)) && !self.is_time(column))
            && !names::are_a_series(self.order.iter().map(|&column| self.name(column)))
    }

    pub(super) fn place(&self, column: usize) -> Option<usize> {
        self.order.iter().position(|&known| known == column)
    }

    pub(super) fn in_order(&self, mut pair: Pair) -> Pair {
        pair.sort_by_key(|&column| self.place(column));
        pair
    }

    pub(super) fn first_two(&self) -> Pair {
        self.order.first_chunk().copied().unwrap_or([0, 1])
    }

    /// The columns that neither number the rows nor are called a weight.
    pub(super) fn candidates(&self) -> Vec<usize> {
        let is_other = |column| self.is_index(column) || names::is_weight(self.name(column));
        let mut columns: Vec<_> = self.order.iter().copied().filter(|&at| !is_other(at)).collect();
        // Of `buyer,seller,amount`, a folder for each buyer leaves one end in the files.
        if let [_, second, third] = columns[..]
            && self.is_outer(third)
            && !self.is_outer(second)
            && !self.is_time(third)
            && self.is_surely_measure(second)
        {
            columns.remove(1);
        }
        // In `id,parent,depth` the ids count the rows and are nodes all the same.
        if let [first, second, third, ..] = columns[..]
            && !self.is_outer(third)
            && names::may_be_counter(self.name(first))
            && self.values(first).counts_rows()
            && !self.is_surely_measure(third)
            && self.values(third).kind != Kind::Date
            && (!self.values(third).may_be_instants() || self.compare([second, third]).look_alike())
            && !(names::words_of(self.name(second)).contains(&"parent".into())
                || names::pairs(self.names, &[first, second]).len() == 1)
        {
            columns.remove(0);
        }
        columns
    }

    /// Puts the columns of a pandas index first, where its CSV would have them. An index of one
    /// level stays behind unless it looks like an end, since most are ids or times.
    fn lead_with(&mut self, index: &[usize]) {
        self.row_labels = index.first().copied().filter(|_| index.len() == 1);
        let plain = self.order.iter().copied().find(|column| !index.contains(column));
        if let (&[only], Some(plain)) = (index, plain)
            && (self.values(only).never_repeats() || !self.compare([only, plain]).are_related())
        {
            return;
        }
        self.order.sort_by_key(|column| !index.contains(column));
    }

    /// For a message: the names of two columns, or else their numbers.
    pub(super) fn spell(&self, pair: Pair) -> String {
        pair.map(|column| spell(self.names, column)).join(" and ")
    }

    /// The column after the ends, or else the only one between them.
    pub(super) fn column_after(&self, ends: Pair) -> Option<usize> {
        let is_free = |&column: &usize| {
            !ends.contains(&column)
                && !self.is_outer(column)
                && !self.name(column).starts_with("__index_level_")
        };
        let [first, second] = ends.map(|end| self.place(end));
        let (first, last) = (first?.min(second?), first?.max(second?));
        let between = Some(self.order[first + 1])
            .filter(|&at| last == first + 2 && self.values(at).is_numeric());
        self.order[last + 1..].iter().copied().find(is_free).or(between.filter(is_free))
    }
}

pub(super) fn spell(names: &[String], column: usize) -> String {
    names.get(column).filter(|name| !name.is_empty()).map_or((column + 1).to_string(), shown)
}
