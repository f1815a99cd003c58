//! What the reader of every format works with.

use super::batch::Sink;
use super::columns::{self, Pair, Table};
use super::fault::no_weights;
use super::options::Options;
use super::outlet::Outlet;
use super::parts::{Parts, Shape};
use super::source::Source;
use super::tally::Tally;
use super::tokens::Tokens;
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items};

/// A folder of parts could otherwise give a notice for each.
const MOST_NOTICES: usize = 12;

/// Adds a notice, unless it is there already or there are too many.
pub fn add_notice(notices: &mut Vec<String>, notice: String) {
    if notices.len() < MOST_NOTICES && !notices.contains(&notice) {
        notices.push(notice);
    }
}

/// The flags, the sinks, and what has been found out so far.
pub struct Reading<'a> {
    pub options: &'a Options,
    pub context: &'a Context,
    /// One for each thread.
    pub sinks: Vec<&'a mut dyn Sink>,
    pub parts: Parts,
    /// The words that describe the current file.
    pub detected: Vec<String>,
    /// What the user should hear about the current file.
    pub notices: Vec<String>,
}

impl Reading<'_> {
    /// The ends of a table, which are those of the part before if it is like this one.
    pub fn ends(&mut self, table: &Table, shape: Shape) -> Result<Pair> {
        let (ends, doubt) = match self.parts.known_ends(&shape) {
            Some(ends) => (ends, None),
            None => columns::choose_ends(table, self.options)?,
        };
        if self.options.columns.is_none() {
            self.admit(shape.with_ends(ends, table))?;
        }
        doubt.into_iter().for_each(|doubt| self.notice(doubt));
        Ok(ends)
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

    /// The outlet of a format that is read by one thread.
    pub fn outlet(&mut self) -> Outlet<'_> {
        Outlet::new(&mut *self.sinks[0], self.options)
    }

    /// Has every thread `read` some of the `tasks`, into an outlet of its own.
    pub fn in_parallel<T>(
        &mut self,
        tasks: impl Iterator<Item = T> + Send,
        read: impl Fn(&mut Outlet, T) -> Result<()> + Sync,
    ) -> Result<Tally> {
        let sinks = self.sinks.iter_mut();
        let mut outlets: Vec<_> =
            sinks.map(|sink| Outlet::new(&mut **sink, self.options)).collect();
        for_each(self.context, &mut outlets, items(tasks), read)?;
        Outlet::finish_all(outlets)
    }

    pub fn notice(&mut self, notice: impl Into<String>) {
        add_notice(&mut self.notices, notice.into());
    }

    /// Says so if the lines of a file are counted for want of weights.
    pub fn note_counting(&mut self, has_weights: bool) {
        if self.options.may_lack_weights && !has_weights {
            self.notice("each line weighs 1, so a pair weighs the number of its lines");
        }
    }

    /// Whether to deliver weights, given whether the file has any.
    pub fn use_weights(&mut self, present: bool) -> Result<bool> {
        let asked = self.options.weights.is_some();
        if asked && !present && !self.options.may_lack_weights {
            return Err(no_weights());
        }
        self.note_counting(present && asked);
        if present && !asked && !self.options.sparsifier {
            self.notice("the edge weights are ignored without --weights");
            return Ok(false);
        }
        Ok(present)
    }
}
