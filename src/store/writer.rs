//! Writes a store. New files get new names, so the old store stays whole until the manifest moves.

use super::Store;
use super::block_file::BlockWriter;
use super::codec::{encode_rows, pack_weights, pack_wide};
use super::edges::{BLOCK_EDGES, Span};
use super::manifest::{CountInfo, Files, GraphInfo, Kind, MANIFEST, Manifest, write_document};
use super::nodes::{write_degrees, write_labels};
use crate::durable::{PARTIAL_SUFFIX, Sharing, lock_file};
use crate::error::{Error, IoContext, Result};
use crate::label::Label;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

pub(super) const LOCK: &str = "lock";
/// The folder of an unfinished count.
pub(super) const COUNTING: &str = "counting";
const DATA_FILES: [&str; 5] = ["labels", "degrees", "adjacency", "weights", "counts"];

/// The sole right to change a store.
pub struct StoreLock {
    path: PathBuf,
    _lock: File,
}

impl StoreLock {
    /// Locks the store at `path`, making its folder if need be, and clears what a kill left.
    pub fn acquire(path: &Path) -> Result<Self> {
        fs::create_dir_all(path).or_cannot("create the store", path)?;
        let names = names_in(path)?;
        if !names.is_empty() && !names.iter().any(|name| name == LOCK || name == MANIFEST) {
            return Err(Error::Invalid(format!(
                "{} holds other files and is not a store; give --store a new or empty folder",
                path.display()
            )));
        }
        let _lock = lock_file(&path.join(LOCK), Sharing::Exclusive, path)?;
        let lock = Self { path: path.into(), _lock };
        lock.clear_unused();
        Ok(lock)
    }

    /// Removes our own files that the manifest does not name. A failure only wastes space.
    fn clear_unused(&self) {
        let used: Vec<String> = match Manifest::read(&self.path) {
            Ok(manifest) => manifest.files.all().map(|file| file.name.clone()).collect(),
            Err(Error::NoStore { .. }) => Vec::new(),
            Err(_) => return,
        };
        for name in names_in(&self.path).unwrap_or_default() {
            let partial = name.strip_prefix('.').and_then(|name| name.strip_suffix(PARTIAL_SUFFIX));
            let ours = generation(partial.unwrap_or(&name)).is_some() || partial == Some(MANIFEST);
            if ours && !used.contains(&name) {
                let _ = fs::remove_file(self.path.join(name));
            }
        }
    }

    fn next_generation(&self) -> Result<u64> {
        let newest = names_in(&self.path)?.iter().filter_map(|name| generation(name)).max();
        Ok(newest.map_or(1, |newest| u64::from(newest) + 1))
    }

    fn create(&self, file: &str, generation: u64) -> Result<BlockWriter> {
        BlockWriter::create(&self.path, format!("{file}.{generation}"))
    }

    fn commit(&self, manifest: &Manifest) -> Result<()> {
        write_document(&self.path.join(MANIFEST), manifest)?;
        let _ = fs::remove_dir_all(self.path.join(COUNTING));
        Ok(())
    }
}

impl Drop for StoreLock {
    fn drop(&mut self) {
        self.clear_unused();
        // A first build that failed leaves no folder behind.
        if names_in(&self.path).is_ok_and(|names| names == [LOCK]) {
            let _ = fs::remove_file(self.path.join(LOCK));
            let _ = fs::remove_dir(&self.path);
        }
    }
}

pub(super) fn names_in(folder: &Path) -> Result<Vec<String>> {
    let names = fs::read_dir(folder).and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    });
    names.or_cannot("read", folder)
}

fn generation(name: &str) -> Option<u32> {
    let (file, generation) = name.split_once('.')?;
    generation.parse().ok().filter(|_| DATA_FILES.contains(&file))
}

/// Writes a graph: its nodes in rank order, then its edges in store order.
pub struct GraphWriter<'a> {
    lock: &'a StoreLock,
    /// `nodes`, `edges`, `max_degree` and `label_text_bytes` are filled in from what is written.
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

    /// Adds the next edge. A plain graph ignores `weight`, and only a hypergraph keeps `sizes`.
    #[inline]
    pub fn push(&mut self, row: u32, target: u32, weight: f64, sizes: u64) -> Result<()> {
        while self.row < row {
            self.end_row()?;
        }
        self.block.targets.push(target);
        if self.info.kind != Kind::Plain {
            self.block.weights.push(weight);
            self.block.sizes.extend((self.info.kind == Kind::Hypergraph).then_some(sizes));
        }
        Ok(())
    }

    fn end_row(&mut self) -> Result<()> {
        let OpenBlock { lengths, targets, weights, sizes, bytes } = &mut self.block;
        lengths.push((targets.len() - self.row_start) as u32);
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
        self.lock.commit(&Manifest { graph: self.info, counts: None, files })
    }
}

/// Writes the counts of a stored graph.
pub struct CountsWriter<'a> {
    lock: &'a StoreLock,
    file: BlockWriter,
}

impl<'a> CountsWriter<'a> {
    /// Starts counts that will replace any that the store holds.
    pub fn create(lock: &'a StoreLock) -> Result<Self> {
        Ok(Self { lock, file: lock.create("counts", lock.next_generation()?)? })
    }

    /// Adds the next block, as [`super::encode_tally`] encodes it.
    pub fn push(&mut self, span: Span, tally: &[u8]) -> Result<()> {
        self.file.push(span.rows, span.edges, tally)
    }

    /// Publishes the counts. `store` must have been opened under the lock.
    pub fn commit(self, store: &Store, info: CountInfo) -> Result<()> {
        let mut manifest = store.manifest.clone();
        manifest.files.counts = Some(self.file.finish()?);
        manifest.counts = Some(info);
        self.lock.commit(&manifest)
    }
}
