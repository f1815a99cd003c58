//! What the parts of one graph must have in common.

use super::chosen::Choice;
use super::columns::{ENOUGH_ROWS, Kind, Pair, Table, names};
use super::fault::{fault, shown};
use super::options::Format;
use super::origin::Origin;
use crate::base::error::Result;
use crate::base::units::counted;

/// The last header seen, which later parts of the table may repeat or lack.
pub struct Header {
    /// As written.
    pub fields: Vec<String>,
    /// One for each column, which is one more than the fields if R left out the first.
    pub names: Vec<String>,
    pub separator: u8,
}

/// What one file is like.
pub struct Shape {
    file: String,
    argument: usize,
    /// What `part-1.csv` and `part-2.csv` have in common.
    series: String,
    /// Parquet counts as an edge list.
    format: Format,
    names: Vec<String>,
    width: usize,
    choice: Option<Choice>,
    /// Whether one end holds integers and the other text.
    is_mixed: bool,
    /// Whether the rows give each node one of a few classes, if they are enough to tell.
    has_classes: Option<bool>,
}

impl Shape {
    pub fn of_file(format: Format, origin: &Origin) -> Self {
        let is_variable = |c: char| c.is_ascii_digit() || c == '=';
        let steps = origin.name.split(['/', ':']).filter_map(|step| step.split(is_variable).next());
        Self {
            file: origin.name.clone(),
            argument: origin.argument,
            series: steps.chain([&*origin.extension()]).collect::<Vec<_>>().join("/"),
            format,
            names: Vec::new(),
            width: 0,
            choice: None,
            is_mixed: false,
            has_classes: None,
        }
    }

    pub fn of_table(table: &Table, width: usize, origin: &Origin) -> Self {
        let width = width.max(table.names.len());
        Self { names: table.names.into(), width, ..Self::of_file(Format::EdgeList, origin) }
    }

    pub fn file(&self) -> &str {
        &self.file
    }

    fn ends(&self) -> Pair {
        self.choice.as_ref().map_or([0, 1], |choice| choice.ends)
    }

    pub fn with_choice(self, choice: &Choice, table: &Table) -> Self {
        let ends = choice.ends;
        let kinds = ends.map(|end| table.columns.get(end).map(|values| values.kind));
        let is_mixed = [Kind::Integer, Kind::Text].iter().all(|&kind| kinds.contains(&Some(kind)));
        let [nodes, classes] = ends.map(|end| table.columns.get(end));
        let has_classes = nodes.zip(classes).and_then(|(nodes, classes)| {
            let rows = nodes.cells.len();
            let are_few = (2..=rows / 4).contains(&classes.distinct());
            // A star or a tree beside another is no table of nodes.
            let is_telling = if nodes.never_repeats() { are_few } else { nodes.repeats() };
            (rows >= ENOUGH_ROWS && is_telling).then(|| nodes.never_repeats())
        });
        Self { choice: Some(choice.clone()), is_mixed, has_classes, ..self }
    }

    fn end_names(&self) -> Option<[String; 2]> {
        let mut both = names_of(self.ends(), &self.names)?;
        both.sort();
        Some(both)
    }

    /// How a later part differs from this one, if they cannot be one table.
    fn difference(&self, later: &Self) -> Option<Difference> {
        use Difference::*;
        let names_ends = |shape: &Self| !names::pairs(&shape.names, &shape.ends()).is_empty();
        // These formats number their nodes from 1, each file its own.
        let is_numbered =
            matches!(self.format, Format::MatrixMarket | Format::Metis | Format::Dimacs);
        if self.format != later.format {
            return Some(InForm(format!("is {}, not {}", later.format.kind(), self.format.kind())));
        }
        match (self.end_names(), later.end_names()) {
            (Some(ours), Some(theirs)) if ours != theirs => {
                let [ours, theirs] = [ours, theirs].map(|both| both.map(shown).join(" and "));
                let differ = !(names_ends(self) && names_ends(later));
                differ.then(|| InMeaning(format!("has the columns {theirs}, not {ours}")))
            }
            _ if self.series == later.series => None,
            _ if is_numbered => Some(InForm("is a whole graph of its own".into())),
            (None, _) | (_, None)
                if self.has_classes.zip(later.has_classes).is_some_and(|(a, b)| a != b) =>
            {
                Some(InMeaning(match later.has_classes {
                    Some(true) => "has one row for each node, as a table of classes does".into(),
                    _ => "has many rows for each node, not one".into(),
                }))
            }
            (None, _) | (_, None) if self.width != later.width => Some(InForm(format!(
                "has {}, not {}",
                counted(later.width as u64, "column"),
                self.width
            ))),
            _ => {
                (self.is_mixed != later.is_mixed).then(|| InForm("has other kinds of label".into()))
            }
        }
    }
}

enum Difference {
    /// Both may hold edges of one graph, if the user named both.
    InForm(String),
    /// One of them likely holds something else.
    InMeaning(String),
}

fn names_of(ends: Pair, names: &[String]) -> Option<[String; 2]> {
    let [one, other] = ends.map(|end| names.get(end).map(|name| name.to_lowercase()));
    Some([one?, other?])
}

/// What earlier files mean for the next.
#[derive(Default)]
pub struct Parts {
    pub header: Option<Header>,
    /// The names of the ends in the first part that had any.
    end_names: Option<[String; 2]>,
    last: Option<Shape>,
}

impl Parts {
    /// The columns of the part before, if this is more of the same table. A short part must not
    /// come to another choice.
    pub fn known_choice(&self, next: &Shape) -> Option<Choice> {
        let last = self.last.as_ref()?;
        let is_same =
            (last.format, &last.names, last.width) == (next.format, &next.names, next.width);
        last.choice
            .clone()
            .filter(|_| is_same && (!next.names.is_empty() || last.series == next.series))
    }

    /// Swaps the `ends` of a part that has the columns of an earlier one the other way round.
    pub fn align(&mut self, ends: &mut Pair, names: &[String]) {
        let Some([first, second]) = names_of(*ends, names) else { return };
        let known = self.end_names.get_or_insert([first.clone(), second.clone()]);
        if first != second && *known == [second, first] {
            ends.reverse();
        }
    }

    /// As [`Self::admit`], without comparing.
    pub fn remember(&mut self, next: Shape) {
        self.last = Some(next);
    }

    /// Refuses a part of a folder or an archive that is unlike the one before. Files that the user
    /// named one by one may differ in form.
    pub fn admit(&mut self, next: Shape) -> Result<Option<String>> {
        let Some(last) = self.last.replace(next) else { return Ok(None) };
        let Some((next, how)) =
            self.last.as_ref().and_then(|next| Some((next, last.difference(next)?)))
        else {
            return Ok(None);
        };
        match how {
            Difference::InForm(how) if last.argument != next.argument => {
                let are_tables = last.format == next.format && next.width > 0;
                Ok(are_tables.then(|| {
                    format!("unlike {}, {} {how}; both are read as edges", last.file, next.file)
                }))
            }
            Difference::InForm(how) | Difference::InMeaning(how) => Err(fault(format!(
                "this {how}, so it is not a part of the same table as {}; name the edge files \
                 themselves, in an archive give ⟨member⟩, or give ⟨columns⟩ if both hold edges",
                last.file
            ))),
        }
    }
}
