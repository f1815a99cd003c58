//! What has been decided about a table before its rows are read.

use super::first_row::FirstRow;
use super::row::{Dialect, Field};
use crate::base::error::Result;
use crate::base::label::Label;
use crate::input::batch_builder::Spelling;
use crate::input::chosen::Weighing;
use crate::input::fault::error_cell;
use crate::input::names::NodeNames;
use crate::input::number::{is_error_cell, is_missing, is_number};

/// What to do with a row that has more fields than expected.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Surplus {
    Ignored,
    /// Accepted with a notice where it looks like an optional weight or remark.
    Examined,
    Refused,
}

/// For a table whose labels are numbers from 1. Each end has its own.
pub struct Numbering<'a> {
    pub counts: [u64; 2],
    pub names: [Option<&'a NodeNames>; 2],
    /// The label of number 1, if there are no names.
    pub first: u64,
}

impl<'a> Numbering<'a> {
    #[inline]
    pub fn label(&self, end: usize, number: u64) -> Label<'a> {
        match self.names[end] {
            None => Label::Integer(number - 1 + self.first),
            names => NodeNames::label(names, number),
        }
    }

    /// The numbers up to this suit both ends.
    pub fn common_count(&self) -> u64 {
        self.counts[0].min(self.counts[1])
    }
}

/// How to read each row. Columns count from 0.
pub struct Layout<'a> {
    pub dialect: Dialect<'a>,
    pub ends: [usize; 2],
    pub weight: Option<usize>,
    pub weighing: Weighing,
    /// What stands before the weight, if rows end in a Python dict whose weights are wanted.
    pub weight_key: Option<String>,
    /// The number of fields in a row.
    pub width: usize,
    pub surplus: Surplus,
    /// Whether the labels at the top are mostly numbers.
    pub is_numeric: bool,
    pub spelling: Spelling,
    /// The header's fields, without trailing empty ones, in case it comes again.
    pub header: Vec<String>,
    /// Whether the comment marks are a guess that labels could prove wrong.
    pub guesses_comments: bool,
    pub numbering: Option<Numbering<'a>>,
    /// Set if the first row is a header unless its labels come again.
    pub first_row: Option<FirstRow>,
}

impl<'a> Layout<'a> {
    /// Two integers to a row, and `width` fields in all.
    pub fn plain(dialect: Dialect<'a>, width: usize) -> Self {
        Self {
            dialect,
            ends: [0, 1],
            weight: None,
            weighing: Weighing::Plain,
            weight_key: None,
            width,
            surplus: Surplus::Ignored,
            is_numeric: true,
            spelling: Spelling::Exact,
            header: Vec::new(),
            guesses_comments: false,
            numbering: None,
            first_row: None,
        }
    }

    fn starts_with_ends(&self) -> bool {
        self.ends == [0, 1] && self.weight.is_none_or(|column| (2..self.width).contains(&column))
    }

    pub fn suits_integer_path(&self) -> bool {
        self.starts_with_ends()
            && self.is_numeric
            && self.numbering.as_ref().is_none_or(|nodes| {
                nodes.names[0].is_none() && nodes.first == 1 && nodes.common_count() > 0
            })
    }

    pub fn suits_word_path(&self) -> bool {
        self.starts_with_ends() && !self.is_numeric && self.spelling != Spelling::Integers
    }

    /// A header such as `0,1` has come again only if labels are not numbers.
    #[inline]
    pub fn is_header(&self, fields: &[Field]) -> bool {
        fields.len() == self.header.len()
            && fields
                .iter()
                .zip(&self.header)
                .all(|(field, name)| *field.bytes() == *name.as_bytes())
            && !(self.is_numeric && self.header[0].parse::<u64>().is_ok())
    }

    /// Refuses a comment that is a row whose first cell holds a spreadsheet's error.
    pub fn check_comment(&self, comment: &[u8]) -> Result<()> {
        let (dialect, mut fields) = (Dialect { comments: b"", ..self.dialect }, Vec::new());
        if !self.guesses_comments
            || !is_tight(comment)
            || dialect.split(comment, &mut fields).is_err()
        {
            return Ok(());
        }
        // `#NOTE! Two words` is a comment, so between blanks the rest must fit the table.
        let fits = |field: &Field| {
            let text = field.bytes();
            !self.is_numeric || is_number(&text) || is_missing(&text)
        };
        let is_row = dialect.separator != b' '
            || (fields.len() == self.width && fields.get(1).is_some_and(fits));
        match fields.first().map(|first| first.bytes()) {
            Some(first) if is_error_cell(&first) && is_row && fields.len() > 1 => {
                Err(error_cell(&first))
            }
            _ => Ok(()),
        }
    }

    /// Whether a comment would be a row like any other if its mark were part of a label.
    pub fn comment_may_be_edge(&self, comment: &[u8]) -> bool {
        let (dialect, mut fields) = (Dialect { comments: b"", ..self.dialect }, Vec::new());
        self.guesses_comments
            && !self.is_numeric
            && is_tight(comment)
            && dialect.split(comment, &mut fields).is_ok()
            && fields.len() == self.width
            && self.ends.iter().all(|&end| fields.get(end).is_some_and(|field| !field.is_empty()))
    }
}

/// Whether a word follows the comment's mark directly, as in a hashtag.
pub fn is_tight(comment: &[u8]) -> bool {
    matches!(comment.trim_ascii(), [_, next, ..] if next.is_ascii_alphanumeric() || !next.is_ascii())
}
