//! What the targets share: a folder, a small budget, and a sink that checks its batches.

use cn_ooc::internal::context::Context;
use cn_ooc::internal::input::{Batch, Content, Inputs, ReadOptions, Sink, Weights};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::sync::LazyLock;
use tempfile::TempDir;

pub static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());
pub static CONTEXT: LazyLock<Context> =
    LazyLock::new(|| Context::new(32 << 20, 1, FOLDER.path()).unwrap());

/// A sum over the records that does not depend on their order.
struct Digest(u64);

impl Sink for Digest {
    fn accept(&mut self, batch: &mut Batch) -> cn_ooc::Result<()> {
        let hash = |value: &dyn Fn(&mut DefaultHasher)| {
            let mut hasher = DefaultHasher::new();
            value(&mut hasher);
            hasher.finish()
        };
        let (slots, texts) = batch.slots_and_texts();
        for (slot, text) in texts {
            assert!(!text.is_empty());
            slots[slot] = hash(&|hasher| text.hash(hasher));
        }
        assert!(batch.weights.iter().all(|weight| weight.is_finite() && *weight > 0.0));
        match batch.content {
            Content::Nodes | Content::Sources => {
                self.0 = self.0.wrapping_add(batch.labels.len() as u64)
            }
            Content::Hyperedges => {
                assert_eq!(batch.ends.last(), Some(&(batch.labels.len() as u32)))
            }
            Content::Edges => {
                assert!(batch.weights.is_empty() || 2 * batch.weights.len() == batch.labels.len());
                for (index, ends) in batch.labels.chunks(2).enumerate() {
                    let weight = batch.weights.get(index).map(|weight| weight.to_bits());
                    self.0 = self
                        .0
                        .wrapping_add(hash(&|hasher| (ends[0], ends[1], weight).hash(hasher)));
                }
            }
        }
        Ok(())
    }
}

/// One of the four ways to read.
pub fn options(choice: usize) -> ReadOptions {
    match choice % 4 {
        0 => ReadOptions::default(),
        1 => ReadOptions { weights: Weights::Required, ..ReadOptions::default() },
        2 => ReadOptions::sparsifier(),
        _ => ReadOptions { hypergraph: true, ..ReadOptions::default() },
    }
}

/// The digest and the notices of `bytes` in a file called `name`, or the error.
pub fn read(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<(u64, Vec<String>), String> {
    let path = FOLDER.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    read_path(&path, options)
}

/// As [`read`], for a file or folder that exists.
pub fn read_path(path: &Path, options: &ReadOptions) -> Result<(u64, Vec<String>), String> {
    let mut sinks = [Digest(0)];
    let inputs = Inputs::resolve(&[path.into()]);
    let report = inputs.and_then(|inputs| inputs.read(options, &CONTEXT, &mut sinks));
    report.map(|report| (sinks[0].0, report.notices)).map_err(|error| error.to_string())
}
