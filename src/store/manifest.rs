//! The manifest: what the store holds. Renaming a new one into place commits a stage.

use super::block_file::{FileRef, expect_crc32};
use crate::base::error::{Error, IoContext, Result};
use crate::base::names::choices;
use crate::runtime::durable::{Audience, PendingFile};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use twox_hash::XxHash64;

/// The newest format that this release reads. A manifest claims the oldest that holds it, so that earlier
/// releases still open what they can.
const FORMAT_VERSION: u32 = 3;
pub(super) const MANIFEST: &str = "manifest";
pub(super) const MAGIC: &str = "cn-ooc-store";
/// A manifest of version 1 may hold the path of every input file.
const LONGEST_DOCUMENT: u64 = 64 << 20;
const REMEMBERED_PATHS: usize = 256;
const REMEMBERED_HASHES: usize = 100_000;
const HASH_DIGITS: usize = 12;

/// What an edge carries, which decides its score.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Every edge weighs 1.
    #[default]
    Plain,
    /// Each edge has a weight.
    Weighted,
    /// The clique expansion of a hypergraph. A pair's weight counts the hyperedges that hold it.
    Hypergraph,
}

/// The graph's sizes, and what `build` dropped.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct GraphInfo {
    pub kind: Kind,
    pub nodes: u64,
    pub edges: u64,
    pub self_loops: u64,
    pub duplicates: u64,
    pub max_degree: u32,
    /// The pairs of edges that share a row, each of which `count` tests.
    pub wedges: u64,
    /// The bytes of all labels, if any is text. Zero if all are integers.
    pub label_text_bytes: u64,
    pub hyperedges: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub projection: Option<ProjectionInfo>,
    /// The most hyperedges that hold one node: the paper's d.
    pub max_hyperdegree: u64,
    /// The nodes of the second column, if the graph is bipartite. Otherwise zero.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub right_nodes: u64,
    /// Whether the input numbered its nodes from 1, so that label i is row i − 1 of a matrix.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub counts_from_one: bool,
    /// Stands for the input files and the flags they were read with; none for a pipe.
    pub input_fingerprint: Option<String>,
    /// The first of those files, which no later output may replace.
    pub input_paths: Vec<PathBuf>,
    /// The hashes of further files' paths, one after another.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub input_path_hashes: String,
    /// The folders that were read whole.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub input_folders: Vec<PathBuf>,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

impl GraphInfo {
    pub fn is_bipartite(&self) -> bool {
        self.right_nodes > 0
    }

    /// The number of edges, unless this is a projection with too many pairs to count them.
    pub fn known_edges(&self) -> Option<u64> {
        self.projection.as_ref().is_none_or(|it| it.has_degrees).then_some(self.edges)
    }

    /// No fewer than its edges.
    pub fn max_edges(&self) -> u64 {
        let unknown = self.projection.as_ref().filter(|it| !it.has_degrees);
        unknown.map_or(self.edges, |it| it.pairs.min(self.nodes * (self.nodes - 1) / 2))
    }

    /// Remembers where the graph came from, in a bounded space.
    pub fn remember_inputs(&mut self, files: &[PathBuf], folders: &[PathBuf]) {
        let files = files.iter().filter_map(|path| path.canonicalize().ok());
        for path in files.filter(|path| path.is_file()).take(REMEMBERED_HASHES) {
            if self.input_paths.len() < REMEMBERED_PATHS && path.to_str().is_some() {
                self.input_paths.push(path)
            } else {
                self.input_path_hashes += &path_hash(&path)
            }
        }
        let folders = folders.iter().filter_map(|path| path.canonicalize().ok());
        self.input_folders =
            folders.filter(|path| path.to_str().is_some()).take(REMEMBERED_PATHS).collect();
    }

    /// Whether `path` leads to one of the remembered files.
    pub fn has_input(&self, path: &Path) -> bool {
        let Ok(path) = path.canonicalize() else { return false };
        let (hash, hashes) = (path_hash(&path), self.input_path_hashes.as_bytes());
        self.input_paths.contains(&path)
            || hashes.chunks(HASH_DIGITS).any(|it| it == hash.as_bytes())
    }
}

fn path_hash(path: &Path) -> String {
    let hash = XxHash64::oneshot(0, path.as_os_str().as_encoded_bytes());
    format!("{hash:016x}")[..HASH_DIGITS].into()
}

choices! {
    /// What a pair of a projection weighs. A membership has the value b, which is 1 unless weights were
    /// asked for, and C_uv sums b_u b_v over the groups.
    #[derive(Default)]
    Similarity for "similarity" {
        /// C_uv.
        #[default]
        Count = "count",
        /// C_uv / √(C_uu C_vv).
        Cosine = "cosine",
        /// C_uv / (C_uu C_vv).
        Association = "association",
        /// As `Count`, with each group's term divided by its size less one (Newman, 2001).
        Fractional = "fractional",
        /// C_uv / (C_uu + C_vv − C_uv).
        Jaccard = "jaccard",
    }
}

/// The sizes of a graph that is stored as its memberships.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ProjectionInfo {
    pub similarity: Similarity,
    pub has_values: bool,
    /// Those of groups with one member included.
    pub memberships: u64,
    /// The groups of two or more, which alone are stored, and their memberships.
    pub stored_groups: u64,
    pub stored_memberships: u64,
    /// Σ |g|(|g| − 1)/2.
    pub pairs: u64,
    /// Whether the edges have been counted. If not, the degrees are only upper bounds.
    pub has_degrees: bool,
    /// The groups that were left out for their size.
    pub groups_left_out: u64,
}

/// How counts were estimated (the paper's Algorithm 1).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub probes: u64,
    pub threshold: f64,
    pub seed: u64,
}

impl Estimate {
    /// The probes that the paper's guarantee asks for: 100 ln n / threshold.
    pub fn probes_needed(nodes: u64, threshold: f64) -> u64 {
        (100.0 * libm::log(nodes as f64) / threshold).ceil() as u64
    }

    /// Whether the guarantee covers these estimates.
    pub fn has_enough_probes(&self, nodes: u64) -> bool {
        self.probes >= Self::probes_needed(nodes, self.threshold)
    }
}

/// What `count` found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CountInfo {
    /// A third of the sum of t; an estimate if the counts are.
    pub triangles: u64,
    /// The sum of the scores, which is α n.
    pub score_sum: f64,
    pub min_count: u32,
    pub max_count: u32,
    /// None if the counts are exact.
    pub estimate: Option<Estimate>,
    pub kernel: String,
    pub passes: u64,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Files {
    pub labels: FileRef,
    pub degrees: FileRef,
    /// A projection has none until its pairs are written.
    pub adjacency: Option<FileRef>,
    pub weights: Option<FileRef>,
    pub counts: Option<FileRef>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sides: Option<FileRef>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub members: Option<FileRef>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub norms: Option<FileRef>,
}

impl Files {
    /// The adjacency, or else the members. A manifest with neither is refused when it is read.
    pub fn rows(&self) -> &FileRef {
        self.adjacency.as_ref().or(self.members.as_ref()).unwrap_or(&self.labels)
    }

    pub fn all(&self) -> impl Iterator<Item = &FileRef> {
        let Self { labels, degrees, adjacency, weights, counts, sides, members, norms } = self;
        [labels, degrees]
            .into_iter()
            .chain([adjacency, weights, counts, sides, members, norms].into_iter().flatten())
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Manifest {
    pub graph: GraphInfo,
    pub counts: Option<CountInfo>,
    pub files: Files,
    /// Changes with each count that is published, which spends every checkpoint from before it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub count_stamp: Option<u64>,
}

impl Manifest {
    pub fn read(store: &Path) -> Result<Self> {
        let path = store.join(MANIFEST);
        let (manifest, version) =
            read_versioned::<Self>(&path)?.ok_or(Error::NoStore { path: store.into() })?;
        let Self { graph, counts, files, .. } = &manifest;
        let consistent = (1..=u32::MAX.into()).contains(&graph.nodes)
            && (graph.kind != Kind::Plain && files.adjacency.is_some()) == files.weights.is_some()
            && [&files.members, &files.norms]
                .iter()
                .all(|it| it.is_some() == graph.projection.is_some())
            && (files.adjacency.is_some() || graph.projection.is_some() && counts.is_none())
            && graph.is_bipartite() == files.sides.is_some()
            && version == manifest.version()
            && counts.is_some() == files.counts.is_some();
        if !consistent {
            return Err(Error::damaged(&path, "it contradicts itself"));
        }
        Ok(manifest)
    }

    /// The oldest format that holds it.
    pub fn version(&self) -> u32 {
        match self.graph.projection {
            Some(_) => 3,
            None => 1 + u32::from(self.graph.is_bipartite()),
        }
    }
}

/// Reads JSON that follows a line of magic, version and checksum. `None` if there is no file.
pub(super) fn read_document<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    Ok(read_versioned(path)?.map(|(document, _)| document))
}

fn read_versioned<T: DeserializeOwned>(path: &Path) -> Result<Option<(T, u32)>> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(Error::damaged(path, "it is not a file"));
    }
    let file = match std::fs::File::open(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        opened => opened.or_cannot("open", path)?,
    };
    let mut bytes = Vec::new();
    file.take(LONGEST_DOCUMENT).read_to_end(&mut bytes).or_cannot("read", path)?;
    let damaged = |cause: String| Error::damaged(path, cause);
    let text = String::from_utf8_lossy(&bytes);
    let (head, body) = text.split_once('\n').unwrap_or((&text, ""));
    let mut words = head.split(' ');
    let (magic, version) = (words.next(), words.next().and_then(|word| word.parse().ok()));
    if let (Some(MAGIC), Some(found)) = (magic, version.filter(|&found| found > FORMAT_VERSION)) {
        return Err(Error::NewerStore { path: path.into(), found, supported: FORMAT_VERSION });
    }
    let crc32 = words.next().and_then(|word| u32::from_str_radix(word, 16).ok());
    let version = version.unwrap_or(1).max(1);
    let crc32 = crc32.filter(|&crc32| head == first_line(version, crc32));
    let crc32 = crc32.ok_or_else(|| damaged("its first line is not that of a store".into()))?;
    expect_crc32(body.as_bytes(), crc32).map_err(|cause| damaged(format!("it {cause}")))?;
    serde_json::from_str(body)
        .map(|document| Some((document, version)))
        .map_err(|error| damaged(error.to_string()))
}

/// Publishes what [`read_document`] reads, for those who may read the `manifest`.
pub(super) fn write_document(
    path: &Path,
    manifest: &Path,
    document: &impl Serialize,
) -> Result<()> {
    publish_document(PendingFile::create_like(path, manifest, Audience::Anyone)?, 1, document)
}

pub(super) fn publish_document(
    mut file: PendingFile,
    version: u32,
    document: &impl Serialize,
) -> Result<()> {
    let body = serde_json::to_string_pretty(document).map_err(std::io::Error::from);
    let body = body.or_cannot("write", file.destination())? + "\n";
    let head = first_line(version, crc32fast::hash(body.as_bytes())) + "\n";
    if (head.len() + body.len()) as u64 > LONGEST_DOCUMENT {
        let cause = std::io::Error::other("it would be too long to read back");
        return Err(cause).or_cannot("write", file.destination());
    }
    file.append((head + &body).as_bytes())?;
    file.publish()
}

fn first_line(version: u32, crc32: u32) -> String {
    format!("{MAGIC} {version} {crc32:08x}")
}
