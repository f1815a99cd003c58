//! The file of labels beside a matrix: whose it is, and whether a new matrix may replace it.

use super::Destination;
use super::destination::follow_links;
use crate::base::error::{Error, Result};
use crate::runtime::durable::folder_of;
use crate::runtime::system::{is_read_only, is_same_file};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

/// The second line of a matrix that has such a file starts so.
pub(super) const COMMENT: &str = "% labels: ";
const HEAD_BYTES: u64 = 4096;

/// What the start of a file says of labels.
enum Head {
    Refers {
        name: String,
        nodes: Option<u64>,
    },
    MatrixWithout,
    /// No matrix, or one that is compressed in a way that we do not write.
    Other,
}

fn read_head(path: &Path) -> Head {
    let read = || -> io::Result<Vec<u8>> {
        let (mut file, mut head) = (BufReader::new(File::open(path)?), Vec::new());
        let text: Box<dyn Read> = match file.fill_buf()? {
            [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(file)),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(file)?),
            _ => Box::new(file),
        };
        // A matrix that is cut short still says whose labels it has.
        let _ = text.take(HEAD_BYTES).read_to_end(&mut head);
        Ok(head)
    };
    let head = if path.is_file() { read().unwrap_or_default() } else { Vec::new() };
    let head = String::from_utf8_lossy(&head);
    if !head.starts_with("%%MatrixMarket") {
        return Head::Other;
    }
    let Some(name) = head.lines().find_map(|line| line.strip_prefix(COMMENT)) else {
        return Head::MatrixWithout;
    };
    let sizes = head.lines().find(|line| !line.starts_with('%'));
    // The columns of a matrix that is not symmetric are other nodes than its rows.
    let sets =
        if head.lines().next().is_some_and(|line| line.ends_with(" general")) { 2 } else { 1 };
    let nodes = sizes.and_then(|line| {
        line.split(' ').take(sets).try_fold(0u64, |sum, size| sum.checked_add(size.parse().ok()?))
    });
    Head::Refers { name: name.trim().into(), nodes }
}

/// `out.labels` for `out.mtx`, whatever follows that.
pub fn labels_beside(matrix: &Path) -> Option<PathBuf> {
    let name = matrix.file_name()?.to_str()?;
    let stem = &name[..name.to_ascii_lowercase().rfind(".mtx")?];
    Some(matrix.with_file_name(format!("{stem}.labels")))
}

/// The file from which a reader of `matrix` would take its labels, if there is one.
pub fn labels_of(matrix: &Path) -> Option<PathBuf> {
    let named = match read_head(matrix) {
        Head::Refers { name, .. } => {
            Path::new(&name).file_name().map(|it| matrix.with_file_name(it))
        }
        Head::MatrixWithout => return None,
        Head::Other => None,
    };
    labels_beside(matrix).into_iter().chain(named).find(|path| path.is_file())
}

/// Refuses unless the file of labels that exists for `matrix` is the old matrix's, and no other's.
pub(super) fn expect_replaceable(matrix: &Destination) -> Result<()> {
    let labels = matrix.labels_path();
    let refuse = |cause: String| {
        Err(Error::Invalid(format!(
            "cannot write {matrix}: its labels would replace {}, which {cause}; \
             give -o another name, or move that file away",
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
            "cannot write {matrix}: a reader would take {} for its labels; give -o another name",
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
