//! What algorithms see of a graph or a sample, wherever its edges come from.
//!
//! Each call through these traits yields a whole block, so inner loops pay nothing for them.

use super::block::{Columns, EdgeBlock};
use super::edge::Edge;
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, in_order, items, per_thread};
use std::ops::Range;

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

    /// The rows of a block.
    fn rows_of(&self, block: usize) -> Range<u32>;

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

    /// What [`Self::read`] last gave.
    fn latest(&self) -> &EdgeBlock;

    /// The progress that this block stands for.
    fn work(&self) -> u64 {
        self.latest().targets.len() as u64
    }
}

/// [`Adjacency::scan_degrees`] for a graph that is not ranked by degree. Its degrees only divide the work,
/// so each is given as the mean.
pub fn scan_mean_degree(graph: &dyn Adjacency, visit: &mut dyn FnMut(&[u32])) {
    let (nodes, means) =
        (graph.node_count() as usize, [(2 * graph.edge_count() / graph.node_count()) as u32; 1024]);
    (0..nodes)
        .step_by(means.len())
        .for_each(|first| visit(&means[..means.len().min(nodes - first)]));
}

/// The degree of every node.
pub fn degrees_of(context: &Context, graph: &dyn Adjacency) -> Result<Buffer<u32>> {
    let mut degrees = context.budget.buffer(graph.node_count() as usize, "the degrees")?;
    let mut filled = 0;
    graph.scan_degrees(&mut |block| {
        degrees[filled..filled + block.len()].copy_from_slice(block);
        filled += block.len();
    })?;
    Ok(degrees)
}

/// Maps every block in parallel and folds the results in their order, so that sums of floats do not
/// depend on the threads. Advances the current task by the edges read.
#[track_caller]
pub fn scan<T: Send>(
    context: &Context,
    graph: &dyn Adjacency,
    columns: Columns,
    map: impl Fn(&EdgeBlock) -> T + Sync,
    mut fold: impl FnMut(T) + Send,
) -> Result<()> {
    // Taking several blocks at a time keeps the threads from waiting on each other's turns.
    const STRIDE: usize = 4;
    let mut readers = per_thread(context, || graph.row_reader(context, columns))?;
    let map_blocks = |reader: &mut Box<dyn RowReader + '_>, first: usize| {
        let map_block = |index| {
            let block = reader.read(index)?;
            context.progress.advance(block.targets.len() as u64);
            Ok(map(block))
        };
        (first..graph.blocks().min(first + STRIDE)).map(map_block).collect::<Result<Vec<_>>>()
    };
    let firsts = items((0..graph.blocks()).step_by(STRIDE));
    in_order(context, &mut readers, firsts, map_blocks, |_, results| {
        results.into_iter().for_each(&mut fold);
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
