//! What the first values of a column say about it, alone and beside another column.

use crate::input::number::{Number, classify, float, is_missing};
use foldhash::{HashMap, HashSet};

/// In fewer rows, how often values repeat is mostly chance.
pub const ENOUGH_ROWS: usize = 20;

/// What most values of a column are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// No value was seen.
    Unknown,
    Integer,
    Fraction,
    /// A date, or a time of day.
    Date,
    Text,
}

/// The first values of a column.
pub struct Values<'t> {
    /// One for each row. A missing value is empty.
    pub cells: Vec<&'t str>,
    counts: HashMap<&'t str, usize>,
    pub kind: Kind,
    /// Whether a number has a decimal mark, as no year or row number does.
    pub has_points: bool,
    /// The least and the greatest number.
    range: [f64; 2],
}

/// `2024-10-17`, `17.10.2024` or `12:30:00`, perhaps with more after it. Not `10.0.0.1`.
fn is_date(text: &str) -> bool {
    let start = text.split([' ', 'T', '+', 'Z']).next().unwrap_or("");
    ['-', '/', '.', ':'].into_iter().any(|mark| {
        let digits = |part: &str| part.bytes().all(|b| b.is_ascii_digit()).then_some(part.len());
        let is_year = |part: &str| part.len() == 4 && ["19", "20"].contains(&&part[..2]);
        let parts: Vec<_> = start.splitn(4, mark).collect();
        match parts.iter().map(|part| digits(part)).collect::<Option<Vec<_>>>().as_deref() {
            Some([1 | 2, 2, 2]) => mark == ':',
            Some([4, 1 | 2, 1 | 2]) => is_year(parts[0]),
            Some([1 | 2, 1 | 2, 4]) => is_year(parts[2]),
            _ => false,
        }
    })
}

fn kind_of(text: &str) -> Kind {
    match classify(text.as_bytes()) {
        Some(Number::Fraction) => Kind::Fraction,
        Some(_) => Kind::Integer,
        None if text.starts_with(|c: char| c.is_ascii_digit()) && is_date(text) => Kind::Date,
        None if float(text.as_bytes()).is_some_and(f64::is_finite) => Kind::Fraction,
        None => Kind::Text,
    }
}

/// Whether neither amount is more than `factor` times the other.
fn within(factor: f64, one: f64, other: f64) -> bool {
    one <= factor * other && other <= factor * one
}

impl<'t> Values<'t> {
    pub fn new(cells: impl Iterator<Item = &'t str>) -> Self {
        let cells: Vec<_> = cells.collect();
        let has_points = cells.iter().any(|cell| cell.contains(['.', ',']));
        let plain = |cell: &'t str| {
            if is_missing(cell.as_bytes()) { "" } else { cell.strip_suffix(".0").unwrap_or(cell) }
        };
        let cells: Vec<_> = cells.into_iter().map(plain).collect();
        let (mut counts, mut kinds) = (HashMap::default(), [0; Kind::Text as usize + 1]);
        let mut range = [f64::INFINITY, f64::NEG_INFINITY];
        for &cell in cells.iter().filter(|cell| !cell.is_empty()) {
            *counts.entry(cell).or_insert(0) += 1;
            kinds[kind_of(cell) as usize] += 1;
            if let Some(number) = float(cell.replace(',', ".").as_bytes()) {
                range = [range[0].min(number), range[1].max(number)];
            }
        }
        let [_, integers, fractions, dates, texts] = kinds;
        let kind = match () {
            () if counts.is_empty() => Kind::Unknown,
            () if dates > integers + fractions + texts => Kind::Date,
            () if texts + dates >= integers + fractions => Kind::Text,
            () if fractions > 0 => Kind::Fraction,
            () => Kind::Integer,
        };
        Self { cells, counts, kind, has_points, range }
    }

    pub fn distinct(&self) -> usize {
        self.counts.len()
    }

    pub fn is_numeric(&self) -> bool {
        matches!(self.kind, Kind::Integer | Kind::Fraction)
    }

    /// Whether the values are numbers, if perhaps with a currency or a thousands separator.
    pub fn holds_amounts(&self) -> bool {
        let is_amount = |cell: &&&str| {
            cell.contains(|c: char| c.is_ascii_digit()) && !cell.contains(char::is_alphabetic)
        };
        self.is_numeric()
            || (self.kind == Kind::Text
                && 2 * self.counts.keys().filter(is_amount).count() > self.distinct())
    }

    pub fn holds(&self, label: &str) -> bool {
        self.counts.contains_key(label)
    }

    /// As with an id.
    pub fn never_repeats(&self) -> bool {
        self.distinct() == self.cells.len().max(1)
    }

    /// Whether each value comes twice on average, or more often.
    pub fn repeats(&self) -> bool {
        (1..=self.cells.len() / 2).contains(&self.distinct())
    }

    /// Whether the values count the rows, from 0 or from 1.
    pub fn counts_rows(&self) -> bool {
        let counts_from = |start: u32| {
            self.cells.iter().zip(start..).all(|(cell, row)| cell.parse() == Ok(f64::from(row)))
        };
        !self.cells.is_empty() && (counts_from(0) || counts_from(1))
    }

    pub fn lies_in(&self, least: f64, greatest: f64) -> bool {
        self.is_numeric() && least <= self.range[0] && self.range[1] <= greatest
    }

    /// Whether the values could be Unix times from 1995 to 2039, in seconds or a finer unit.
    pub fn may_be_instants(&self) -> bool {
        [1.0, 1e3, 1e6, 1e9].into_iter().any(|unit| self.lies_in(8e8 * unit, 2.2e9 * unit))
    }

    pub fn may_be_times(&self) -> bool {
        let is_day =
            |day: u32| (1..=12).contains(&(day / 100 % 100)) && (1..=31).contains(&(day % 100));
        let are_days = self.lies_in(1900e4, 2100e4)
            && self.counts.keys().all(|cell| cell.parse().is_ok_and(is_day));
        let are_years = self.kind == Kind::Integer && self.lies_in(1900.0, 2100.0);
        self.kind == Kind::Date || self.may_be_instants() || are_days || are_years
    }

    /// The mean length of the values, and the share of digits in them.
    fn spelling(&self) -> (f64, f64) {
        let bytes = || self.counts.keys().flat_map(|value| value.bytes());
        let (all, digits) = (bytes().count() as f64, bytes().filter(u8::is_ascii_digit).count());
        (all / self.distinct() as f64, digits as f64 / all)
    }
}

/// How two columns compare.
#[derive(Clone, Copy)]
pub struct Comparison<'v>(pub &'v Values<'v>, pub &'v Values<'v>);

impl Comparison<'_> {
    fn rows(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.cells.iter().copied().zip(self.1.cells.iter().copied())
    }

    /// The kind of both columns, if they have the same.
    pub fn kind(self) -> Option<Kind> {
        (self.0.kind == self.1.kind).then_some(self.0.kind)
    }

    /// The rows with one value in both columns.
    pub fn loops(self) -> usize {
        self.rows().filter(|(one, other)| one == other && !one.is_empty()).count()
    }

    /// Whether one column mostly copies the other.
    pub fn is_copy(self) -> bool {
        2 * self.loops() > self.0.cells.len()
    }

    /// The number of labels that both columns hold.
    pub fn shared(self) -> usize {
        self.0.counts.keys().filter(|label| self.1.holds(label)).count()
    }

    /// The number of labels that either column holds.
    pub fn labels(self) -> usize {
        self.0.distinct() + self.1.distinct() - self.shared()
    }

    /// The share of their labels that both columns hold.
    pub fn overlap(self) -> f64 {
        self.shared() as f64 / self.labels().max(1) as f64
    }

    pub fn distinct_pairs(self) -> usize {
        self.rows().collect::<HashSet<_>>().len()
    }

    /// Unlike small integers, words are not shared by chance.
    pub fn shares_words(self) -> bool {
        let least = if self.0.cells.len() < ENOUGH_ROWS { 1 } else { 2 };
        self.kind() == Some(Kind::Text) && self.shared() >= least && !self.is_copy()
    }

    /// Whether the columns share most labels and yet never meet in a row, as the ends of a graph
    /// without loops do. Unrelated columns would meet seven times, and never with odds of e⁻⁷.
    pub fn avoids_loops(self) -> bool {
        let meetings = |(label, count): (&&str, &usize)| Some(count * self.1.counts.get(label)?);
        let expected = self.0.counts.iter().filter_map(meetings).sum::<usize>();
        self.overlap() >= 0.5 && expected >= 7 * self.0.cells.len() && self.loops() == 0
    }

    /// Whether the columns share ten times as many integers as chance would give in their range.
    pub fn shares_rare_integers(self) -> bool {
        let [least, greatest] = [0, 1].map(|at| [self.0.range[at], self.1.range[at]]);
        let span = (greatest[0] - least[0]).max(greatest[1] - least[1]) + 1.0;
        let by_chance = self.0.distinct() as f64 * self.1.distinct() as f64 / span;
        self.kind() == Some(Kind::Integer)
            && self.shared() as f64 >= (10.0 * by_chance).max(3.0)
            && least[0].max(least[1]) >= 100.0
    }

    /// Whether the smaller integer always comes first, which unrelated columns would break in
    /// fifteen rows.
    fn keeps_order(self) -> bool {
        let numbers = |values: &Values| -> Vec<f64> {
            values.cells.iter().filter_map(|cell| cell.parse().ok()).collect()
        };
        if self.kind() != Some(Kind::Integer) || self.overlap() < 0.25 {
            return false;
        }
        let (firsts, mut seconds) = (numbers(self.0), numbers(self.1));
        if !firsts.iter().zip(&seconds).all(|(first, second)| first < second) {
            return false;
        }
        seconds.sort_by(f64::total_cmp);
        let breaks = firsts.iter().map(|first| seconds.partition_point(|second| second <= first));
        breaks.sum::<usize>() >= 15 * firsts.len()
    }

    /// Whether the columns go together in a way that chance does not explain.
    pub fn are_surely_ends(self) -> bool {
        let are_labels = matches!(self.kind(), Some(Kind::Integer | Kind::Text)) && !self.is_copy();
        are_labels
            && (self.shares_words()
                || self.shares_rare_integers()
                || self.avoids_loops()
                || self.keeps_order())
    }

    /// Whether the columns go together as ends do, though a column of amounts might by chance.
    pub fn may_be_ends(self) -> bool {
        self.look_alike()
            && self.0.distinct().min(self.1.distinct()) >= 4
            && self.shared() >= 3
            && self.loops() == 0
    }

    /// Whether more than one row in ten repeats an earlier one.
    pub fn repeats_pairs(self) -> bool {
        10 * self.distinct_pairs() < 9 * self.0.cells.len()
    }

    /// Whether the values could come from one set of labels, of which a sample shows too few for
    /// any to be shared.
    pub fn look_alike(self) -> bool {
        match self.kind() {
            Some(Kind::Integer) => within(4.0, self.0.range[1] + 1.0, self.1.range[1] + 1.0),
            Some(Kind::Text) => {
                let (one, other) = (self.0.spelling(), self.1.spelling());
                within(1.25, one.0, other.0) && (one.1 - other.1).abs() < 0.15
            }
            _ => false,
        }
    }

    pub fn are_related(self) -> bool {
        self.shared() > 0 || self.look_alike()
    }

    /// Whether the columns have about as many different values.
    pub fn vary_alike(self) -> bool {
        within(2.0, self.0.distinct() as f64, self.1.distinct() as f64)
    }
}
