//! Where output goes, and in which format.

use super::compress::Compression;
use crate::durable::{file_identity, folder_of};
use crate::error::{Error, IoContext, Result};
use std::fs::{self, File, Metadata};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

/// Endings that promise something that we do not write. Any other unknown ending gets TSV.
const NOT_WRITTEN: [&str; 29] = [
    "7z", "arrow", "br", "bz2", "col", "dimacs", "dot", "feather", "gexf", "gml", "gr", "graph",
    "graphml", "h5", "hgr", "html", "json", "jsonl", "lz4", "metis", "net", "npy", "npz", "tar",
    "xls", "xlsx", "xml", "xz", "zip",
];
/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// A format for edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Tsv,
    Csv,
    Mtx,
    Parquet,
}

/// An output as the user asked for it.
#[derive(Clone, Debug)]
pub struct Destination {
    /// `-` is stdout.
    pub path: PathBuf,
    /// Overrides what the name says.
    pub format: Option<Format>,
    /// Whether CSV marks the labels that a spreadsheet would take for formulas.
    pub guard_formulas: bool,
}

impl Destination {
    /// The format follows the name.
    pub fn new(path: &Path) -> Self {
        Self { path: path.into(), format: None, guard_formulas: true }
    }

    /// Whether this is `-`, or another name for standard output, such as `/dev/stdout`.
    pub fn is_stdout(&self) -> bool {
        let is_device =
            fs::symlink_metadata(&self.path).is_ok_and(|found| found.file_type().is_char_device());
        self.path == Path::new("-")
            || !is_device && same_file(fs::metadata(&self.path).ok(), stream(std::io::stdout()))
    }

    /// Whether it is written in place, as a pipe or a device is, and not replaced when whole.
    pub fn is_stream(&self) -> Result<bool> {
        // The file behind an open descriptor is not ours to replace.
        const DESCRIPTORS: [&str; 3] = ["/dev/fd", "/dev/stderr", "/proc"];
        match std::fs::metadata(&self.path) {
            _ if self.is_stdout() => Ok(true),
            Ok(found) if found.is_file() => {
                Ok(DESCRIPTORS.iter().any(|it| self.path.starts_with(it)))
            }
            Ok(found) => Ok(!found.is_dir()),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(false),
            Err(error) => Err(error).or_cannot("write", &self.path),
        }
    }

    pub(super) fn layout(&self) -> Result<(Format, Compression)> {
        let (inner, compression) = self.without_compression();
        let refuse = |cause: &str| {
            Err(Error::Invalid(format!("cannot write {}: {cause}", self.path.display())))
        };
        let format = match (self.format, ending(&inner).as_str()) {
            (Some(format), _) => format,
            (_, "csv") => Format::Csv,
            (_, "mtx") => Format::Mtx,
            (_, "parquet" | "pq") => Format::Parquet,
            (_, other) if NOT_WRITTEN.contains(&other) => {
                return refuse(&format!(
                    ".{other} is not an output format; end the name in .tsv, .csv, .mtx or \
                     .parquet, with .gz or .zst after the first three if you like"
                ));
            }
            _ => Format::Tsv,
        };
        if format == Format::Parquet && compression != Compression::None {
            return refuse("Parquet is compressed inside; end the name in .parquet");
        }
        Ok((format, compression))
    }

    /// `NAME.labels` for `NAME.mtx` or `NAME.mtx.gz`.
    pub(super) fn labels_path(&self) -> PathBuf {
        let (mut path, _) = self.without_compression();
        if ending(&path) == "mtx" {
            path.set_extension("");
        }
        path.as_mut_os_string().push(".labels");
        path
    }

    fn without_compression(&self) -> (PathBuf, Compression) {
        match ending(&self.path).as_str() {
            "gz" => (self.path.with_extension(""), Compression::Gzip),
            "zst" | "zstd" => (self.path.with_extension(""), Compression::Zstd),
            _ => (self.path.clone(), Compression::None),
        }
    }
}

impl std::fmt::Display for Destination {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let name = if self.is_stdout() { Path::new("standard output") } else { &self.path };
        name.display().fmt(formatter)
    }
}

/// Where a chain of symbolic links ends, whether or not a file is there yet.
pub(super) fn follow_links(path: &Path) -> PathBuf {
    let next = |path: &PathBuf| Some(folder_of(path).join(fs::read_link(path).ok()?));
    let chain = std::iter::successors(Some(path.to_path_buf()), next);
    chain.take(MOST_LINKS).last().unwrap_or_default()
}

pub(super) fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

pub(super) fn stream(stream: impl AsFd) -> Option<Metadata> {
    File::from(stream.as_fd().try_clone_to_owned().ok()?).metadata().ok()
}

pub(super) fn same_file(a: Option<Metadata>, b: Option<Metadata>) -> bool {
    a.zip(b).is_some_and(|(a, b)| file_identity(&a) == file_identity(&b))
}
