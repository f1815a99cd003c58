//! Where output goes, and in which format.

use super::Format;
use super::compress::Compression;
use crate::base::error::{Error, IoContext, Result};
use crate::runtime::durable::{Audience, folder_of};
use crate::runtime::system::{as_file, identity_at, identity_of, is_device, is_open_output};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// Endings that promise something that we do not write. Any other unknown ending gets TSV.
const NOT_WRITTEN: &str = "7z adj adjlist arff arrow avro bin br bson bz2 cbor chaco col cx cx2 cyjs \
    d6 db dgs dimacs dl doc docx dot dta duckdb feather g6 gdf geojson gexf gml gpickle gr graph \
    graphmlz gt gv gw gxl gzip h5 h5ad hb hdf hdf5 hgr hmetis htm html ipc jld jld2 joblib \
    json jsonl leda lgl lgr lz lz4 lzma mat metis mm msgpack n3 nc ndjson net nkbg nq nt nwb ods \
    orc owl paj pajek pb pdf pickle pkl png psv pt pth rar rb rda rdata rdf rds s6 safetensors \
    sas7bdat sav sif snappy sql sqlite sqlite3 ssv svg tar tgf tgz tlp toml ttl vna xgmml xls xlsb \
    xlsm xlsx xml xz yaml yml z zarr zip";
/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Where to write. A file gets its name only once it is whole.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Destination {
    /// `-` is stdout.
    pub path: PathBuf,
    /// Overrides what the name says.
    pub format: Option<Format>,
    /// Whether CSV marks the labels that a spreadsheet would take for formulas.
    pub guard_formulas: bool,
    /// Whether the user did not choose the path. Then it replaces only a file that we wrote.
    pub is_default_name: bool,
    /// Those who may read the graph, and so the output.
    pub(crate) audience: Audience,
}

impl Destination {
    /// The format follows the name.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self {
            path: path.as_ref().into(),
            format: None,
            guard_formulas: true,
            is_default_name: false,
            audience: Audience::Anyone,
        }
    }

    /// Whether this is `-`, or another name for standard output, such as `/dev/stdout`.
    pub fn is_stdout(&self) -> bool {
        self.path == Path::new("-")
            || !is_device(&self.path) && leads_to(&self.path, as_file(io::stdout()))
    }

    /// Whether it is written in place, as a pipe or a device is, and not replaced when whole.
    pub(crate) fn is_stream(&self) -> Result<bool> {
        if self.is_stdout() || is_device(&self.path) {
            return Ok(true);
        }
        match std::fs::metadata(&self.path) {
            Ok(found) if found.is_file() => Ok(is_open_output(&self.path)),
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
        let ending = ending(&inner);
        let named = if ending == "pq" { Some(Format::Parquet) } else { ending.parse().ok() };
        let format = match self.format.or(named) {
            Some(format) => format,
            None if NOT_WRITTEN.split(' ').any(|known| known == ending) => {
                let endings = Format::NAMES.join(", .");
                return refuse(&format!(
                    ".{ending} is not an output format; end the name in one of .{endings}"
                ));
            }
            None => Format::Tsv,
        };
        if let Some(cause) =
            format.kind().against_compression.filter(|_| compression != Compression::None)
        {
            return refuse(&format!("{cause}; end the name in .{}", format.name()));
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
    chain.take(MAX_LINKS).last().unwrap_or_default()
}

pub(super) fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Whether `path` is a name of the file behind a standard `stream`.
pub(super) fn leads_to(path: &Path, stream: io::Result<File>) -> bool {
    let identity = stream.ok().as_ref().and_then(identity_of);
    identity.is_some() && identity == identity_at(path)
}
