//! Chooses the columns of the ends and of the weight by their names. Columns count from 0.

use crate::error::Result;
use crate::input::fault::{fault, shown};
use crate::input::read::no_weights;
use crate::input::{Column, Options, WeightColumn};

const SOURCES: [&str; 6] = ["source", "src", "from", "origin", "sender", "citing"];
const TARGETS: [&str; 9] =
    ["target", "tgt", "dst", "dest", "destination", "to", "receiver", "recipient", "cited"];
/// Words that may join those above, as in `source_id`.
const FILLERS: [&str; 7] = ["id", "node", "vertex", "name", "label", "idx", "index"];
/// Words that name a column of nodes more often than a node.
const NODE_WORDS: [&str; 43] = [
    "node",
    "vertex",
    "id",
    "name",
    "label",
    "user",
    "item",
    "person",
    "friend",
    "follower",
    "followee",
    "followed",
    "following",
    "gene",
    "protein",
    "interactor",
    "author",
    "coauthor",
    "actor",
    "character",
    "parent",
    "child",
    "head",
    "tail",
    "start",
    "end",
    "left",
    "right",
    "ego",
    "alter",
    "subject",
    "object",
    "col",
    "column",
    "var",
    "row",
    "word",
    "drug",
    "city",
    "first",
    "second",
    "u",
    "v",
];

/// The lower-case words of a name: `FromNodeId` and `from_node_id2` give the same three.
pub fn words_of(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.chars().take(80) {
        if letter.is_uppercase() && previous.is_lowercase() {
            spaced.push(' ');
        }
        spaced.extend(if letter.is_alphabetic() { letter } else { ' ' }.to_lowercase());
        previous = letter;
    }
    spaced.split_whitespace().map(String::from).collect()
}

fn is_called(name: &str, choices: &[&str]) -> bool {
    let mut words = words_of(name);
    words.retain(|word| !FILLERS.contains(&word.as_str()));
    !name.contains(|c: char| c.is_ascii_digit())
        && matches!(&words[..], [word] if choices.contains(&word.as_str()))
}

/// The columns called `source` and `target`, or the like.
pub fn named_ends(names: &[String]) -> Option<[usize; 2]> {
    let find = |choices: &[&str]| names.iter().position(|name| is_called(name, choices));
    let [source, target] = [find(&SOURCES)?, find(&TARGETS)?];
    Some([source.min(target), source.max(target)])
}

/// Whether a name such as `protein1` or `User A` suits a column of nodes.
pub fn suits_nodes(name: &str) -> bool {
    let words = words_of(name);
    let is_known = |word: &String| {
        [&NODE_WORDS[..], &SOURCES, &TARGETS].iter().any(|list| list.contains(&word.as_str()))
    };
    let digits = name.bytes().filter(u8::is_ascii_digit).count();
    words.len() <= 3 && digits <= 1 && words.iter().any(is_known)
}

fn is_weight(name: &str) -> bool {
    matches!(&words_of(name)[..], [.., last] if last == "weight" || last == "weights")
}

/// What pandas, R and databases call the column that numbers the rows.
pub fn is_index(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["", "index", "...1", "rowid", "edge_id", "edgeid", "edge id"].contains(&name.as_str())
        || name.starts_with("unnamed: ")
        || name.starts_with("__index_level_")
}

/// The likeliest ends, among the columns from `first` on.
pub fn likely_ends(names: &[String], first: usize) -> [usize; 2] {
    let is_other = |name: &String| is_index(name) || is_weight(name);
    let mut candidates = (first..names.len()).filter(|&column| !is_other(&names[column]));
    let leading = match (candidates.next(), candidates.next()) {
        (Some(source), Some(target)) => [source, target],
        _ => [first, first + 1],
    };
    // In `node1,node2,from,to` the last two are times.
    let stem = |column: usize| names.get(column).and_then(|name| words_of(name).into_iter().next());
    let is_pair = stem(leading[0]) == stem(leading[1])
        && names.get(leading[0]).is_some_and(|name| suits_nodes(name));
    let is_one_end = names.get(leading[0]).is_some_and(|name| is_called(name, &SOURCES));
    named_ends(names).filter(|_| !is_pair || is_one_end).unwrap_or(leading)
}

fn find(column: &Column, names: &[String]) -> Result<usize> {
    let name = match column {
        Column::Number(number) => return Ok(number.saturating_sub(1)),
        Column::Name(name) => name,
    };
    let exact = names.iter().position(|known| known == name);
    exact.or_else(|| names.iter().position(|known| known.eq_ignore_ascii_case(name))).ok_or_else(
        || {
            let known: Vec<_> = names.iter().take(20).map(shown).collect();
            fault(match known.is_empty() {
                true => format!(
                    "no header names a column {}; give its number, or --header",
                    shown(name)
                ),
                false => format!(
                    "no column is called {}; choose among {}",
                    shown(name),
                    known.join(", ")
                ),
            })
        },
    )
}

/// The columns to read.
pub struct Chosen {
    pub ends: [usize; 2],
    pub weight: Option<usize>,
}

impl Chosen {
    /// Follows the flags, and else takes `likely` for the ends. `has_numbers` tells the columns
    /// that a sparsifier's weights could be in.
    pub fn new(
        options: &Options,
        names: &[String],
        width: usize,
        likely: [usize; 2],
        has_numbers: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let ends = match &options.columns {
            Some([source, target]) => [find(source, names)?, find(target, names)?],
            None => likely,
        };
        let named =
            names.iter().position(|name| is_weight(name)).filter(|column| !ends.contains(column));
        let next = Some(ends[0].max(ends[1]).saturating_add(1)).filter(|&column| column < width);
        let weight = match &options.weights {
            Some(WeightColumn::Given(column)) => Some(find(column, names)?),
            Some(WeightColumn::Default) => Some(named.or(next).ok_or_else(no_weights)?),
            None if options.sparsifier => named.or(next.filter(|&column| has_numbers(column))),
            None => None,
        };
        if ends[0] == ends[1] || weight.is_some_and(|weight| ends.contains(&weight)) {
            return Err(fault("one column cannot serve twice; check --columns and --weights"));
        }
        Ok(Self { ends, weight })
    }

    /// Which columns are read, if that is not plain.
    pub fn describe(&self, names: &[String]) -> Option<String> {
        let name = |column: usize| match names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => shown(name),
            None => (column + 1).to_string(),
        };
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
