//! A guess at the number of edges, before any is read.

use super::files::{Inputs, size_on_disk};
use super::options::Format;
use super::source::lines;
use super::{sniff, wrapping};
use crate::runtime::system::Positioned;
use std::fs::File;
use std::path::Path;

const PROBE: u64 = 1 << 15;
const MAX_FILES: usize = 256;

impl Inputs {
    /// A low guess at the number of edge lines, from the files that are plain text.
    pub fn estimated_edges(&self) -> Option<u64> {
        self.files().iter().take(MAX_FILES).filter_map(|path| edge_lines(path)).reduce(|a, b| a + b)
    }
}

/// Lines tend to grow along a sorted file, so the sparsest of three places counts.
fn edge_lines(path: &Path) -> Option<u64> {
    let size = size_on_disk(path)?;
    let (file, len) = (File::open(path).ok()?, size.min(PROBE));
    let mut probe = vec![0; len as usize];
    let mut fewest = u64::MAX;
    for start in [size - len, (size - len) / 2, 0] {
        file.read_exact_at(&mut probe, start).ok()?;
        let is_edge = |line: &&[u8]| line.len() > 2 && !matches!(line[0], b'#' | b'%');
        fewest = fewest.min(lines(&probe).skip(1).filter(is_edge).count() as u64);
    }
    let is_text = wrapping::layer_of(&probe).is_none() && !probe.contains(&0);
    let extension = path.extension().and_then(|extension| extension.to_str()).unwrap_or("");
    let format = sniff::text_format(&probe, len == size, extension, false).ok()?;
    let has_edge_lines = matches!(format, Format::EdgeList | Format::MatrixMarket | Format::Dimacs);
    (is_text && has_edge_lines)
        .then(|| (0.9 * fewest as f64 * size as f64 / len.max(1) as f64) as u64)
}
