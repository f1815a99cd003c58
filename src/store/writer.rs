//! Writes a store. New files get new names, so the old store stays whole until the manifest moves.

use super::block_file::BlockWriter;
use super::cutter::EncodedBlock;
use super::lock::StoreLock;
use super::manifest::{CountInfo, Files, GraphInfo, Kind, Manifest};
use super::nodes::{write_labels, write_numbers};
use super::open::Store;
use super::spans::Span;
use crate::base::error::Result;
use crate::base::label::Label;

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

    /// Writes every node's degree and label. `any_text` says whether some label is no integer.
    pub fn write_nodes<'l>(
        &mut self,
        degrees: impl Iterator<Item = u32>,
        labels: impl Iterator<Item = Label<'l>>,
        any_text: bool,
    ) -> Result<()> {
        let info = &mut self.info;
        let degrees = degrees.inspect(|&degree| {
            info.nodes += 1;
            info.max_degree = info.max_degree.max(degree);
        });
        write_numbers(&mut self.degrees, degrees)?;
        info.label_text_bytes = write_labels(&mut self.labels, labels, any_text)?;
        Ok(())
    }

    /// For a bipartite graph, writes whether each node is on the right.
    pub fn write_sides(&mut self, sides: impl Iterator<Item = bool>) -> Result<()> {
        let file = self.sides.insert(self.lock.create("sides", self.generation)?);
        write_numbers(
            file,
            sides.map(u32::from).inspect(|&side| self.info.right_nodes += u64::from(side)),
        )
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
    pub fn commit(self, store: &Store, info: CountInfo) -> Result<()> {
        let mut manifest = store.manifest.clone();
        manifest.files.counts = Some(self.file.finish()?);
        (manifest.counts, manifest.count_stamp) = (Some(info), Some(self.generation));
        self.lock.commit(&manifest)
    }
}
