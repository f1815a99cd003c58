//! What algorithms see of a graph or a sample, wherever its edges come from.
//!
//! Each call through these traits yields a whole block, so inner loops pay nothing for them.

use super::block::{Columns, EdgeBlock};
use super::edge::Edge;
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items, per_thread};

/// Weighted edges in blocks, which threads read independently and in any order. The blocks must
/// not depend on the threads or the memory, since they fix the order of every sum.
pub trait EdgeSource: Sync {
    fn edge_count(&self) -> u64;

    fn blocks(&self) -> usize;

    /// A reader for one thread.
    fn list_reader(&self, context: &Context) -> Result<ListReader<'_>>;
}

/// Replaces a list with the edges of the block that has this index.
pub type ListReader<'a> = Box<dyn FnMut(usize, &mut Vec<Edge>) -> Result<()> + Send + 'a>;

/// A whole graph, whose blocks are sorted rows. Nodes are ranked by falling degree, and each edge
/// stands once, in the row of its larger rank.
pub trait Adjacency: EdgeSource {
    fn node_count(&self) -> u64;

    /// Whether every weight is 1, so that blocks hold none.
    fn is_plain(&self) -> bool;

    /// The most edges in one block.
    fn largest_block(&self) -> usize;

    /// A reader for one thread.
    fn row_reader(&self, context: &Context, columns: Columns) -> Result<Box<dyn RowReader + '_>>;

    /// Shows `visit` the degrees of all nodes by rank, some at a time.
    fn scan_degrees(&self, visit: &mut dyn FnMut(&[u32])) -> Result<()>;
}

/// One thread's view of an [`Adjacency`].
pub trait RowReader: Send {
    fn read(&mut self, index: usize) -> Result<&EdgeBlock>;
}

/// Shows `visit` each block of `graph` on any thread, and advances the current task by its edges.
#[track_caller]
pub fn for_each_block(
    context: &Context,
    graph: &dyn Adjacency,
    columns: Columns,
    visit: &(dyn Fn(&EdgeBlock) + Sync),
) -> Result<()> {
    let mut readers = per_thread(context, || graph.row_reader(context, columns))?;
    for_each(context, &mut readers, items(0..graph.blocks()), |reader, index| {
        let block = reader.read(index)?;
        visit(block);
        context.progress.advance(block.targets.len() as u64);
        Ok(())
    })
}

/// The result of `map` for each block of `source`, in their order. It is shown a copy of the block's
/// edges, on any thread.
#[track_caller]
pub fn map_blocks<T: Send + Default>(
    context: &Context,
    source: &dyn EdgeSource,
    map: impl Fn(&mut [Edge]) -> T + Sync,
) -> Result<Vec<T>> {
    let mut readers = per_thread(context, || Ok((source.list_reader(context)?, Vec::new())))?;
    let mut results: Vec<_> = (0..source.blocks()).map(|_| T::default()).collect();
    let tasks = items(results.iter_mut().enumerate());
    for_each(context, &mut readers, tasks, |(read, edges), (index, result)| {
        read(index, edges).map(|()| *result = map(edges))
    })?;
    Ok(results)
}
