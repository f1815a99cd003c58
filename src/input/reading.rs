//! What the reader of every format works with.

use super::batch::Sink;
use super::batch_builder::BatchBuilder;
use super::chosen::Choice;
use super::columns::{self, Table};
use super::fault::{fault, no_weights};
use super::options::ReadOptions;
use super::parts::{Parts, Shape};
use super::source::Source;
use super::tally::Tally;
use super::tokens::Tokens;
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items};

/// A folder of parts could otherwise give a notice for each.
const MAX_NOTICES: usize = 12;

/// Adds a notice, unless it is there already or there are too many.
pub fn add_notice(notices: &mut Vec<String>, notice: String) {
    if notices.len() < MAX_NOTICES && !notices.contains(&notice) {
        notices.push(notice);
    }
}

/// The flags, the sinks, and what has been found out so far.
pub struct Reading<'a> {
    pub options: &'a ReadOptions,
    pub context: &'a Context,
    /// One for each thread.
    pub sinks: Vec<&'a mut dyn Sink>,
    pub parts: Parts,
    /// The words that describe the current file.
    pub detected: Vec<String>,
    /// What the user should hear about the current file.
    pub notices: Vec<String>,
    /// Whether the files so far have weights that are read.
    pub has_weights: Option<bool>,
    /// Whether the format numbers its nodes from 1, as the rows of a matrix.
    pub counts_from_one: bool,
    /// See [`Choice::objection_to_loops`], with its file.
    pub objection_to_loops: Option<(String, String)>,
}

impl<'a> Reading<'a> {
    pub fn new(
        options: &'a ReadOptions,
        context: &'a Context,
        sinks: Vec<&'a mut dyn Sink>,
    ) -> Self {
        Self {
            options,
            context,
            sinks,
            parts: Parts::default(),
            detected: Vec::new(),
            notices: Vec::new(),
            has_weights: None,
            counts_from_one: false,
            objection_to_loops: None,
        }
    }

    /// The columns of a table, which are those of the part before if it is like this one.
    /// `options` are the user's, with what the file itself says of its weights.
    pub fn choose(&mut self, table: &Table, shape: Shape, options: &ReadOptions) -> Result<Choice> {
        let mut choice = match self.parts.known_choice(&shape) {
            Some(choice) => choice,
            None => columns::choose(table, options)?,
        };
        self.parts.align(&mut choice.ends, table.names);
        if let Some(objection) = choice.objection_to_loops.take() {
            self.objection_to_loops.get_or_insert((shape.file().into(), objection));
        }
        choice.notice.take().into_iter().for_each(|notice| self.notice(notice));
        let shape = shape.with_choice(&choice, table);
        match options.columns {
            // The user has said where the ends are in every part.
            Some(_) => self.parts.remember(shape),
            None => self.admit(shape)?,
        }
        Ok(choice)
    }

    /// Checks that the current file belongs with the one before.
    pub fn admit(&mut self, shape: Shape) -> Result<()> {
        self.parts.admit(shape)?.into_iter().for_each(|notice| self.notice(notice));
        Ok(())
    }

    /// Runs a reader of lines, and gives its errors the line at which it stopped.
    pub fn by_lines(
        &mut self,
        source: Source,
        read: impl FnOnce(&mut Tokens, &mut Self) -> Result<Tally>,
    ) -> Result<Tally> {
        let mut tokens = Tokens::new(source);
        read(&mut tokens, self).map_err(|error| error.at_line(tokens.line()))
    }

    /// The batch builder of a format that is read by one thread.
    pub fn builder(&mut self) -> BatchBuilder<'_> {
        BatchBuilder::new(&mut *self.sinks[0], self.options)
    }

    /// Has every thread `read` some of the `tasks`, into a batch builder of its own.
    pub fn in_parallel<T>(
        &mut self,
        tasks: impl Iterator<Item = T> + Send,
        read: impl Fn(&mut BatchBuilder, T) -> Result<()> + Sync,
    ) -> Result<Tally> {
        let sinks = self.sinks.iter_mut();
        let mut builders: Vec<_> =
            sinks.map(|sink| BatchBuilder::new(&mut **sink, self.options)).collect();
        for_each(self.context, &mut builders, items(tasks), read)?;
        BatchBuilder::finish_all(builders)
    }

    pub fn notice(&mut self, notice: impl Into<String>) {
        add_notice(&mut self.notices, notice.into());
    }

    /// Whether to deliver weights, given whether the file has any. A file without edges need not ask.
    pub fn use_weights(&mut self, present: bool) -> Result<bool> {
        let ReadOptions { weights, counts_lines, .. } = self.options;
        let is_weighted = present && weights.are_read();
        if *counts_lines {
            if !is_weighted {
                self.notice("each line weighs 1, so a pair weighs the number of its lines");
            }
            self.has_weights = Some(true);
        } else if weights.are_required() && !present {
            return Err(no_weights());
        } else if *self.has_weights.get_or_insert(is_weighted) != is_weighted {
            let (ours, theirs) = if is_weighted { ("", "none") } else { ("no ", "some") };
            return Err(fault(format!(
                "this has {ours}weights, and the files before it have {theirs}; name the edge files \
                 themselves, or give ⟨weights=false⟩ for the bare edges"
            )));
        }
        Ok(is_weighted)
    }
}
