//! The file of labels beside a Matrix Market file, and how the matrix refers to it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

/// The second line of a matrix that has such a file starts so.
pub const COMMENT: &str = "% labels: ";
const HEAD_BYTES: u64 = 4096;

/// What the start of a file says of labels.
pub enum Head {
    Refers {
        name: String,
        nodes: Option<u64>,
    },
    MatrixWithout,
    /// No matrix, or one that is compressed in a way that we do not write.
    Other,
}

pub fn read_head(path: &Path) -> Head {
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
