//! Writes a store. New files get new names, so the old store stays whole until the manifest moves.

use super::block_file::BlockWriter;
use super::cutter::EncodedBlock;
use super::lock::StoreLock;
use super::manifest::{CountInfo, Files, GraphInfo, Kind, Manifest};
use super::nodes::{write_numbers, write_text_labels};
use super::open::StoredGraph;
use super::spans::Span;
use crate::base::error::Result;
use crate::base::label::Label;
use crate::base::packed::{pack, pack_wide};
use crate::runtime::context::Context;

/// Writes a graph: its nodes in rank order, then its edges in store order.
pub struct GraphWriter<'a> {
    lock: &'a StoreLock,
    /// The sizes that follow from what is written are filled in.
    pub info: GraphInfo,
    labels: BlockWriter,
    degrees: BlockWriter,
    adjacency: BlockWriter,
    weights: Option<BlockWriter>,
    sides: Option<BlockWriter>,
    generation: u64,
}

impl<'a> GraphWriter<'a> {
    /// Starts a graph that will replace whatever the store holds.
    pub fn create(lock: &'a StoreLock, info: GraphInfo) -> Result<Self> {
        let generation = lock.next_generation()?;
        let create = |file| lock.create(file, generation);
        Ok(Self {
            lock,
            labels: create("labels")?,
            degrees: create("degrees")?,
            adjacency: create("adjacency")?,
            weights: (info.kind != Kind::Plain).then(|| create("weights")).transpose()?,
            sides: None,
            generation,
            info,
        })
    }

    /// Writes the degree of each of `nodes`, by rank. It comes before all else of the nodes.
    pub fn write_degrees(
        &mut self,
        context: &Context,
        nodes: usize,
        degree_of: impl Fn(usize) -> u32 + Sync,
    ) -> Result<()> {
        (self.info.nodes, self.info.max_degree) = (nodes as u64, degree_of(0));
        write_numbers(context, &mut self.degrees, nodes, degree_of, pack)
    }

    /// Writes every node's label. `any_text` says whether some label is no integer.
    pub fn write_labels<'l>(
        &mut self,
        context: &Context,
        label_of: impl Fn(usize) -> Label<'l> + Sync,
        any_text: bool,
    ) -> Result<()> {
        let (file, nodes) = (&mut self.labels, self.info.nodes as usize);
        if any_text {
            self.info.label_text_bytes = write_text_labels(file, (0..nodes).map(label_of))?;
            return Ok(());
        }
        let integer_of = |rank| match label_of(rank) {
            Label::Integer(value) => value,
            Label::Text(_) => unreachable!("no label is text"),
        };
        write_numbers(context, file, nodes, integer_of, pack_wide)
    }

    /// For a bipartite graph, writes whether each node is on the right.
    pub fn write_sides(
        &mut self,
        context: &Context,
        is_right: impl Fn(usize) -> bool + Sync,
    ) -> Result<()> {
        let file = self.sides.insert(self.lock.create("sides", self.generation)?);
        let nodes = self.info.nodes as usize;
        self.info.right_nodes = (0..nodes).filter(|&rank| is_right(rank)).count() as u64;
        write_numbers(context, file, nodes, |rank| is_right(rank).into(), pack)
    }

    /// Adds the next blocks, as [`super::Cut::encode`] gave them.
    pub fn push(&mut self, blocks: Vec<EncodedBlock>, bytes: &[u8]) -> Result<()> {
        for EncodedBlock { rows, edges, wedges, adjacency, weights } in blocks {
            self.adjacency.push(rows, edges, &bytes[adjacency])?;
            if let Some(file) = &mut self.weights {
                file.push(rows, edges, &bytes[weights])?;
            }
            self.info.edges += u64::from(edges);
            self.info.wedges += wedges;
        }
        Ok(())
    }

    /// Publishes the graph.
    pub fn commit(self) -> Result<()> {
        let files = Files {
            labels: self.labels.finish()?,
            degrees: self.degrees.finish()?,
            adjacency: self.adjacency.finish()?,
            weights: self.weights.map(BlockWriter::finish).transpose()?,
            counts: None,
            sides: self.sides.map(BlockWriter::finish).transpose()?,
        };
        self.lock.commit(&Manifest { graph: self.info, counts: None, files, count_stamp: None })
    }
}

/// Writes the counts of a stored graph.
pub struct CountsWriter<'a> {
    lock: &'a StoreLock,
    file: BlockWriter,
    generation: u64,
}

impl<'a> CountsWriter<'a> {
    /// Starts counts that will replace any that the store holds.
    pub fn create(lock: &'a StoreLock) -> Result<Self> {
        let generation = lock.next_generation()?;
        Ok(Self { lock, file: lock.create("counts", generation)?, generation })
    }

    /// Adds the next block, as [`super::encode_tally`] encodes it.
    pub fn push(&mut self, span: Span, tally: &[u8]) -> Result<()> {
        self.file.push(span.rows, span.edges, tally)
    }

    /// Publishes the counts. `store` must have been opened under the lock.
    pub fn commit(self, store: &StoredGraph, info: CountInfo) -> Result<()> {
        let mut manifest = store.manifest.clone();
        manifest.files.counts = Some(self.file.finish()?);
        (manifest.counts, manifest.count_stamp) = (Some(info), Some(self.generation));
        self.lock.commit(&manifest)
    }
}
