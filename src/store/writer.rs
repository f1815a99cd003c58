//! Writes a store. New files get new names, so the old store stays whole until the manifest moves.

use super::Store;
use super::block_file::BlockWriter;
use super::codec::{encode_rows, pack_weights};
use super::edges::{BLOCK_EDGES, Span};
use super::lock::StoreLock;
use super::manifest::{CountInfo, Files, GraphInfo, Kind, Manifest};
use super::nodes::{write_degrees, write_labels};
use crate::error::Result;
use crate::label::Label;
use crate::packed::pack_wide;

/// Writes a graph: its nodes in rank order, then its edges in store order.
pub struct GraphWriter<'a> {
    lock: &'a StoreLock,
    /// The sizes that follow from what is written are filled in.
    pub info: GraphInfo,
    labels: BlockWriter,
    degrees: BlockWriter,
    adjacency: BlockWriter,
    weights: Option<BlockWriter>,
    block: OpenBlock,
    /// The row that is taking edges, and where in the block it starts.
    row: u32,
    row_start: usize,
}

#[derive(Default)]
struct OpenBlock {
    lengths: Vec<u32>,
    targets: Vec<u32>,
    weights: Vec<f64>,
    sizes: Vec<u64>,
    bytes: Vec<u8>,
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
            info,
            block: OpenBlock::default(),
            row: 0,
            row_start: 0,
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
        write_degrees(&mut self.degrees, degrees)?;
        info.label_text_bytes = write_labels(&mut self.labels, labels, any_text)?;
        Ok(())
    }

    /// Adds the next edges as `(row, target)`. Unless the graph is plain, `values` is asked for
    /// each one's weight and its sum of hyperedge sizes, by its place in `edges`.
    pub fn extend(
        &mut self,
        edges: impl Iterator<Item = (u32, u32)>,
        values: impl Fn(usize) -> (f64, u64),
    ) -> Result<()> {
        let kind = self.info.kind;
        for (place, (row, target)) in edges.enumerate() {
            while self.row < row {
                self.end_row()?;
            }
            self.block.targets.push(target);
            if kind != Kind::Plain {
                let (weight, sizes) = values(place);
                self.block.weights.push(weight);
                self.block.sizes.extend((kind == Kind::Hypergraph).then_some(sizes));
            }
        }
        Ok(())
    }

    fn end_row(&mut self) -> Result<()> {
        let OpenBlock { lengths, targets, weights, sizes, bytes } = &mut self.block;
        let length = (targets.len() - self.row_start) as u64;
        lengths.push(length as u32);
        self.info.wedges += length * length.saturating_sub(1) / 2;
        self.row += 1;
        if lengths.len().max(targets.len()) >= BLOCK_EDGES || u64::from(self.row) == self.info.nodes
        {
            let (rows, edges) = (lengths.len() as u32, targets.len() as u32);
            bytes.clear();
            encode_rows(lengths, targets, bytes);
            self.adjacency.push(rows, edges, bytes)?;
            if let Some(file) = &mut self.weights {
                bytes.clear();
                pack_weights(weights, bytes);
                pack_wide(sizes, bytes);
                file.push(rows, edges, bytes)?;
            }
            self.info.edges += u64::from(edges);
            lengths.clear();
            targets.clear();
            weights.clear();
            sizes.clear();
        }
        self.row_start = targets.len();
        Ok(())
    }

    /// Publishes the graph.
    pub fn commit(mut self) -> Result<()> {
        while u64::from(self.row) < self.info.nodes {
            self.end_row()?;
        }
        let files = Files {
            labels: self.labels.finish()?,
            degrees: self.degrees.finish()?,
            adjacency: self.adjacency.finish()?,
            weights: self.weights.map(BlockWriter::finish).transpose()?,
            counts: None,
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
