//! The file of labels beside a matrix: whose it is, and whether a new matrix may replace it.

use super::Destination;
use super::destination::follow_links;
use crate::base::error::{Error, Result};
use crate::conventions::matrix_labels::{Head, labels_beside, labels_of, read_head};
use crate::runtime::durable::folder_of;
use crate::runtime::system::{is_read_only, is_same_file};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

/// Refuses unless the file of labels that exists for `matrix` is the old matrix's, and no other's.
pub(super) fn expect_replaceable(matrix: &Destination) -> Result<()> {
    let labels = matrix.labels_path();
    let refuse = |cause: String| {
        Err(Error::Invalid(format!(
            "cannot write {matrix}: its labels would replace {}, which {cause}; \
             choose another name, or move that file away",
            labels.display()
        )))
    };
    if is_read_only(&labels) {
        return refuse("is read-only".into());
    }
    let (folder, stem) = (folder_of(&labels), labels.file_stem().unwrap_or_default());
    let could_be_matrix = |path: &PathBuf| {
        labels_beside(path).is_some() || path.file_stem().is_some_and(|other| other == stem)
    };
    let own = matrix.path.canonicalize().ok();
    let entries = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let other = entries.filter(could_be_matrix).find(|path| {
        let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes()[0] == b'.');
        !is_hidden
            && path.canonicalize().ok() != own
            && labels_of(path).is_some_and(|theirs| is_same_file(&theirs, &labels))
    });
    if let Some(other) = other {
        return refuse(format!(
            "belongs to {}",
            other.strip_prefix(".").unwrap_or(&other).display()
        ));
    }
    match read_head(&matrix.path) {
        Head::Refers { nodes: Some(nodes), .. } if count_labels(&labels).ok() == Some(nodes) => {
            Ok(())
        }
        _ => refuse("is not part of an earlier matrix of that name".into()),
    }
}

/// Refuses if a reader would find other labels first, as beside the target of a link.
pub(super) fn expect_no_other_labels(matrix: &Destination) -> Result<()> {
    let is_other = |found: &PathBuf| found.is_file() && !is_same_file(found, &matrix.labels_path());
    let names = [matrix.path.clone(), follow_links(&matrix.path)];
    match names.iter().filter_map(|name| labels_beside(name)).find(is_other) {
        Some(other) => Err(Error::Invalid(format!(
            "cannot write {matrix}: a reader would take {} for its labels; choose another name",
            other.display()
        ))),
        None => Ok(()),
    }
}

fn count_labels(path: &Path) -> io::Result<u64> {
    let (mut file, mut labels, mut is_quoted) = (BufReader::new(File::open(path)?), 0, false);
    loop {
        let bytes = file.fill_buf()?;
        for &byte in bytes {
            is_quoted ^= byte == b'"';
            labels += u64::from(byte == b'\n' && !is_quoted);
        }
        match bytes.len() {
            0 => return Ok(labels),
            len => file.consume(len),
        }
    }
}
