//! Reads a graph row by row, whether its rows are stored or are made as they are needed.

use super::block::{Columns, EdgeBlock};
use super::source::{Adjacency, RowReader};
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, in_order, items, per_thread};
use crate::runtime::progress::Unit;

/// A graph whose edges can be listed, each once, in the sorted row of its larger end.
pub trait RowScan: Sync {
    /// Shows `visit` the graph in parts, whose targets lie in rising ranges. How many there are may
    /// depend on the memory. Progress is shown as `task`.
    fn for_each_part(
        &self,
        context: &Context,
        task: &str,
        columns: Columns,
        visit: &mut dyn FnMut(Part) -> Result<()>,
    ) -> Result<()>;
}

/// The edges whose targets lie in one range, as blocks of rising rows.
pub struct Part<'a> {
    /// One for each thread.
    pub readers: Vec<Box<dyn RowReader + 'a>>,
    pub blocks: usize,
    /// Whether it is the only part.
    pub is_whole: bool,
}

impl<G: Adjacency + ?Sized> RowScan for G {
    fn for_each_part(
        &self,
        context: &Context,
        task: &str,
        columns: Columns,
        visit: &mut dyn FnMut(Part) -> Result<()>,
    ) -> Result<()> {
        context.progress.start(task, Some(self.edge_count()), Unit::Edges);
        let readers = per_thread(context, || self.row_reader(context, columns))?;
        visit(Part { readers, blocks: self.blocks(), is_whole: true })
    }
}

impl Part<'_> {
    /// Shows `work` each block on any thread, with that thread's item of `states`.
    #[track_caller]
    pub fn for_each<S: Send>(
        self,
        context: &Context,
        states: &mut [S],
        work: impl Fn(&mut S, &EdgeBlock) -> Result<()> + Sync,
    ) -> Result<()> {
        let mut workers: Vec<_> = self.readers.into_iter().zip(states).collect();
        for_each(context, &mut workers, items(0..self.blocks), |(reader, state), index| {
            work(state, reader.read(index)?)?;
            context.progress.advance(reader.work());
            Ok(())
        })
    }

    /// As [`Self::for_each`], and then `finish` sees the blocks in their order.
    #[track_caller]
    pub fn in_order<S: Send>(
        self,
        context: &Context,
        states: &mut [S],
        work: impl Fn(&mut S, &EdgeBlock) + Sync,
        mut finish: impl FnMut(&mut S, &EdgeBlock) -> Result<()> + Send,
    ) -> Result<()> {
        let mut workers: Vec<_> = self.readers.into_iter().zip(states).collect();
        in_order(
            context,
            &mut workers,
            items(0..self.blocks),
            |(reader, state), index| reader.read(index).map(|block| work(state, block)),
            |(reader, state), ()| {
                context.progress.advance(reader.work());
                finish(state, reader.latest())
            },
        )
    }
}
