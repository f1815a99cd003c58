//! Every node's whole sorted neighbour list, in a scratch file. The store has each edge only once.

use super::open::StoredGraph;
use crate::base::error::{Error, IoContext, Result};
use crate::graph::Columns;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items};
use crate::runtime::progress::Unit;
use crate::runtime::system::Positioned;
use crate::sort::{Sorter, flush, halves, pair};
use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

/// Neighbour lists, one after another by rank.
pub struct Neighbourhoods {
    file: File,
    folder: PathBuf,
    offsets: Buffer<u64>,
    /// The start of the file. Those are the hubs' lists, which are wanted most.
    cached: Buffer<u32>,
}

impl Neighbourhoods {
    /// Sorts the store's edges in both directions, and caches what fits in `cache_share` of the
    /// memory that is left.
    pub fn new(context: &Context, store: &StoredGraph, cache_share: f64) -> Result<Self> {
        let (graph, folder) = (store.graph(), context.scratch_dir().to_path_buf());
        crate::runtime::durable::require_disk(
            &folder,
            10 * graph.edges,
            "listing every node's neighbours",
        )?;
        context.progress.start("listing neighbours", Some(3 * graph.edges), Unit::Edges);
        let sorter = Sorter::new(context)?;
        let feeders = sorter.feeders(context, context.budget.available() / 2)?;
        let with_reader = |feeder| Ok((feeder, store.reader(context, Columns::Ends)?));
        let mut workers = feeders.into_iter().map(with_reader).collect::<Result<Vec<_>>>()?;
        for_each(
            context,
            &mut workers,
            items(0..store.spans().len()),
            |(feeder, reader), index| {
                let block = reader.read(index)?;
                context.progress.advance(block.targets.len() as u64);
                block.rows().try_for_each(|(row, edges)| {
                    feeder.extend(
                        block.targets[edges]
                            .iter()
                            .flat_map(|&target| [pair(row, target), pair(target, row)]),
                    )
                })
            },
        )?;
        flush(context, workers.into_iter().map(|(feeder, _)| feeder).collect())?;

        let mut offsets =
            context.budget.buffer::<u64>(graph.nodes as usize + 1, "the neighbour lists")?;
        let mut file = context.scratch_file()?;
        sorter.merge(context, context.budget.available() / 4 * 3, |keys| {
            context.progress.advance(keys.len() as u64);
            keys.chunks(1 << 14).try_for_each(|keys| {
                keys.iter().for_each(|&key| offsets[halves(key).0 as usize + 1] += 1);
                let neighbours: Vec<u32> = keys.iter().map(|&key| halves(key).1).collect();
                file.write_all(bytemuck::cast_slice(&neighbours)).or_cannot("spill to", &folder)
            })
        })?;
        if offsets.iter().any(|&degree| degree > graph.max_degree.into()) {
            return Err(Error::damaged(store.path(), "its edges and its degrees differ"));
        }
        (1..offsets.len()).for_each(|node| offsets[node] += offsets[node - 1]);

        let room = (context.budget.available() as f64 * cache_share) as u64 / 4;
        let mut cached =
            context.budget.buffer(room.min(2 * graph.edges) as usize, "the neighbour lists")?;
        file.read_exact_at(bytemuck::cast_slice_mut(&mut cached), 0)
            .or_cannot("read a spill in", &folder)?;
        Ok(Self { file, folder, offsets, cached })
    }

    /// Where the lists of `nodes` lie among all lists.
    pub fn index_range(&self, nodes: Range<u32>) -> Range<u64> {
        self.offsets[nodes.start as usize]..self.offsets[nodes.end as usize]
    }

    pub fn degree(&self, node: u32) -> usize {
        let places = self.index_range(node..node + 1);
        (places.end - places.start) as usize
    }

    /// The lists of `nodes`, joined. `room` is used if they are not cached, and must hold them.
    pub fn of_range<'a>(&'a self, nodes: Range<u32>, room: &'a mut [u32]) -> Result<&'a [u32]> {
        let Range { start, end } = self.index_range(nodes);
        if let Some(lists) = self.cached.get(start as usize..end as usize) {
            return Ok(lists);
        }
        let room = &mut room[..(end - start) as usize];
        let read = self.file.read_exact_at(bytemuck::cast_slice_mut(room), 4 * start);
        read.or_cannot("read a spill in", &self.folder)?;
        Ok(room)
    }

    /// The list of `node`, as [`Self::of_range`].
    pub fn of<'a>(&'a self, node: u32, room: &'a mut [u32]) -> Result<&'a [u32]> {
        self.of_range(node..node + 1, room)
    }
}
