//! Where some bytes came from, and what their name says.

use super::fault::read_failure;
use super::files::size_on_disk;
use super::source::Source;
use crate::base::error::{IoContext, Result};
use crate::runtime::context::Context;
use percent_encoding::percent_decode_str;
use std::fs::File;
use std::io::{BufRead, Write};
use std::path::Path;

/// Where some bytes came from.
#[derive(Clone)]
pub struct Origin<'a> {
    pub path: &'a Path,
    /// For messages: the path, and the member if it is in an archive.
    pub name: String,
    /// The layers taken off, outermost first.
    pub wrapping: Vec<&'static str>,
    /// Which argument it belongs to. The parts of a folder or an archive share one.
    pub argument: usize,
}

/// Takes the bytes of one file in an archive.
pub type Visitor<'v> = dyn FnMut(Source, &Origin) -> Result<()> + 'v;

/// A file's name in lower case, without its folders and the extensions of compression.
pub fn plain_name(path: &str) -> String {
    let mut name = path.rsplit('/').next().unwrap_or(path).to_ascii_lowercase();
    while let Some((stem, "gz" | "gzip" | "zst" | "zstd" | "bz2" | "xz")) = name.rsplit_once('.') {
        name.truncate(stem.len());
    }
    name
}

impl Origin<'_> {
    /// The name's last extension, in lower case, apart from those of compression.
    pub fn extension(&self) -> String {
        plain_name(&self.name).rsplit_once('.').map_or("", |(_, extension)| extension).into()
    }

    pub fn member(&self, name: &str) -> Self {
        Self { name: format!("{}: {name}", self.name), ..self.clone() }
    }

    /// The columns that Hive, Spark and PyArrow keep in the names of folders, as in `src=7/`.
    pub fn partitions(&self) -> Vec<(String, Vec<u8>)> {
        let path = self.name.rsplit(": ").next().filter(|_| !self.wrapping.is_empty());
        let folders = path.unwrap_or(&self.name).rsplit('/').skip(1);
        let decode = |(key, value)| {
            (
                percent_decode_str(key).decode_utf8_lossy().into(),
                percent_decode_str(value).collect(),
            )
        };
        let mut found: Vec<_> =
            folders.map_while(|name| name.split_once('=')).map(decode).collect();
        found.reverse();
        found
    }

    /// A file with the bytes of `source`, for the formats that keep their index at the end.
    pub fn seekable(&self, source: Source, context: &Context) -> Result<File> {
        if self.is_plain_file() {
            return File::open(self.path).or_cannot("read", self.path);
        }
        let mut copy = context.scratch_file()?;
        spill(source, &mut copy, context)?;
        Ok(copy)
    }

    /// Whether [`Origin::seekable`] opens the file anew, which leaves progress to its caller.
    pub fn is_plain_file(&self) -> bool {
        self.wrapping.is_empty() && size_on_disk(self.path).is_some()
    }
}

/// Copies `source` to a scratch file.
pub fn spill(mut source: Source, copy: &mut File, context: &Context) -> Result<()> {
    loop {
        context.check_cancelled()?;
        let bytes = source.fill_buf().map_err(read_failure)?;
        let len = bytes.len();
        if len == 0 {
            return Ok(());
        }
        copy.write_all(bytes).or_cannot("spill to", context.scratch_dir())?;
        source.consume(len);
    }
}
