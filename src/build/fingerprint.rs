//! Tells whether a store was built from these very files, read in this very way.

use super::options::BuildSettings;
use crate::conventions::matrix_labels::{labels_beside, labels_of};
use crate::input::{self, Weights};
use crate::runtime::system::{changed_at, identity_at, is_open_input};
use serde_json::{Value, json};
use std::hash::Hasher;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;
use twox_hash::XxHash64;

/// Raise it whenever the same files and flags come to give another graph.
const RULES_OF_READING: u32 = 2;

/// A short text that changes whenever reading could give another graph. A stream has none.
pub fn fingerprint(files: &[PathBuf], options: &BuildSettings) -> Option<String> {
    let mut hasher = XxHash64::with_seed(0);
    hasher.write(flags(options).to_string().as_bytes());
    for path in files {
        let labels = labels_beside(path).and_then(|_| labels_of(path));
        for path in [path].into_iter().chain(&labels) {
            let (path, version) = identify(path)?;
            hasher.write(&[b"\0", path.as_os_str().as_encoded_bytes(), b"\0"].concat());
            hasher.write(version.as_bytes());
        }
    }
    Some(format!("xxh64:{:016x}", hasher.finish()))
}

/// The flags that are set, so that a new one leaves the fingerprints of older stores as they are.
fn flags(
    BuildSettings { input, duplicates, similarity, max_group, force: _ }: &BuildSettings,
) -> Value {
    // Without `..`, a new option does not compile until it is listed here.
    let input::ReadOptions {
        format,
        columns,
        header,
        labels,
        separator,
        encoding,
        comments,
        decimal_comma,
        skip_lines,
        weights,
        skip_missing,
        laplacian,
        hypergraph,
        bipartite,
        one_set,
        nodes,
        group_by,
        member,
        counts_lines: _,
        sparsifier: _,
        first_row: _,
        table: _,
        chunk_bytes: _,
    } = input;
    let mut flags = json!({
        "rules": RULES_OF_READING,
        "format": format,
        "columns": columns.as_ref().map(|both| both.each_ref().map(ToString::to_string)),
        "header": header.map(|is_so| if is_so { "yes" } else { "no" }),
        "labels": labels,
        "separator": separator,
        "encoding": encoding.map(|encoding| encoding.name()),
        "comments": comments,
        "decimal-comma": decimal_comma,
        "skip-lines": Some(skip_lines).filter(|&&lines| lines > 0),
        "weights": match weights {
            Weights::Column(column) => json!(column.to_string()),
            other => json!(other.are_required()),
        },
        "no-weights": !weights.are_read(),
        "skip-missing": skip_missing,
        "laplacian": laplacian,
        "hypergraph": hypergraph,
        "bipartite": bipartite,
        "no-bipartite": one_set,
        "nodes": nodes,
        "group-by": group_by.as_ref().map(ToString::to_string),
        "member": member,
    "similarity": Some(similarity).filter(|&&it| it != Default::default()),
    "max-group": max_group,
        "duplicates": duplicates.name(),
    });
    if let Some(flags) = flags.as_object_mut() {
        flags.retain(|_, value| !value.is_null() && *value != false);
    }
    flags
}

/// A regular file's true path, and its size, times and inode. A program can set the time of the
/// last write, as `cp -p` does, but not that of the last change.
fn identify(path: &Path) -> Option<(PathBuf, String)> {
    let is_descriptor = path.starts_with("-") || is_open_input(path);
    let found = path.metadata().ok().filter(|found| found.is_file() && !is_descriptor)?;
    let written = match found.modified().ok()?.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    };
    let (size, changed, (_, inode)) = (found.len(), changed_at(path)?, identity_at(path)?);
    Some((path.canonicalize().ok()?, format!("{size} {written} {changed} {inode}")))
}
