//! Opens a path and takes off its compression and its zip archive.

use super::decompress::{Xz, Zstd};
use super::fault::{fault, read_failure, shown};
use super::files::{is_bookkeeping, is_node_table, is_stdin, size_on_disk};
use super::source::Source;
use crate::context::Context;
use crate::error::{Error, IoContext, Result};
use crate::units::MIB;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

/// More layers than this are an archive that holds itself, or one built to explode.
const DEEPEST_WRAPPING: usize = 4;

/// Where some bytes came from.
#[derive(Clone)]
pub struct Origin<'a> {
    pub path: &'a Path,
    /// For messages: the path, and the member if it is in an archive.
    pub name: String,
    /// The layers taken off, outermost first.
    pub wrapping: Vec<&'static str>,
}

impl Origin<'_> {
    /// The name's last extension, in lower case, apart from those of compression.
    pub fn extension(&self) -> String {
        let name = self.name.to_ascii_lowercase();
        let is_wrapping = |part: &&str| ["gz", "gzip", "zst", "zstd", "bz2", "xz"].contains(part);
        let parts = name.split_once('.').map_or("", |(_, extensions)| extensions);
        parts.rsplit('.').find(|part| !is_wrapping(part)).unwrap_or("").into()
    }

    /// A file with the bytes of `source`, for the formats that keep their index at the end.
    pub fn seekable(&self, mut source: Source, context: &Context) -> Result<File> {
        if self.is_plain_file() {
            return File::open(self.path).or_cannot("read", self.path);
        }
        let mut copy = context.scratch_file()?;
        loop {
            let bytes = source.fill_buf().map_err(read_failure)?;
            let len = bytes.len();
            if len == 0 {
                return Ok(copy);
            }
            copy.write_all(bytes).or_cannot("spill to", context.scratch_dir())?;
            source.consume(len);
        }
    }

    /// Whether [`Origin::seekable`] opens the file anew, which leaves progress to its caller.
    pub fn is_plain_file(&self) -> bool {
        self.wrapping.is_empty() && size_on_disk(self.path).is_some()
    }
}

/// Takes the bytes of one unwrapped file.
pub type Visitor<'v> = dyn FnMut(Source, &Origin) -> Result<()> + 'v;

/// Shows `visit` the file at `path`, or each data file in it if it is an archive.
pub fn open(path: &Path, context: &Context, visit: &mut Visitor) -> Result<()> {
    let (inner, name): (Box<dyn Read + Send>, _) = match is_stdin(path) {
        true => (Box::new(io::stdin()), "standard input".into()),
        false => (Box::new(File::open(path).or_cannot("read", path)?), path.display().to_string()),
    };
    let origin = Origin { path, name, wrapping: Vec::new() };
    unwrap(Source::new(Metered { inner, path, context }), &origin, context, visit)
}

fn unwrap(source: Source, origin: &Origin, context: &Context, visit: &mut Visitor) -> Result<()> {
    unwrap_layer(source, origin, context, visit).map_err(|error| error.in_file(&origin.name))
}

fn unwrap_layer(
    mut source: Source,
    origin: &Origin,
    context: &Context,
    visit: &mut Visitor,
) -> Result<()> {
    let Some(layer) = layer_of(source.peek(10)?) else { return visit(source, origin) };
    if origin.wrapping.len() == DEEPEST_WRAPPING {
        return Err(fault("it is compressed over and over; unpack it first"));
    }
    let mut inside = origin.clone();
    inside.wrapping.push(layer);
    let reserve = |bytes| context.budget.reserve(bytes, "decompressing the input");
    // bzip2 needs 3.7 MB for its largest block size.
    let _tables = reserve(if layer == "bzip2" { 4 * MIB } else { MIB / 4 })?;
    let source = match layer {
        "gzip" => Source::new(flate2::bufread::MultiGzDecoder::new(source)),
        "bzip2" => Source::new(bzip2::bufread::MultiBzDecoder::new(source)),
        "zstd" => Source::new(Zstd::new(source, reserve(0)?).map_err(read_failure)?),
        "xz" => Source::new(Xz::new(source, reserve(0)?).map_err(read_failure)?),
        _ => {
            let file = origin.seekable(source, context)?;
            return unzip(file, &inside, origin.is_plain_file(), context, visit);
        }
    };
    unwrap(source, &inside, context, visit)
}

/// The wrapping whose signature `head` starts with.
pub fn layer_of(head: &[u8]) -> Option<&'static str> {
    match head {
        [0x1f, 0x8b, ..] => Some("gzip"),
        // The second is a skippable frame, with which pzstd begins.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some("zstd"),
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..]
        | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, ..] => Some("bzip2"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Some("xz"),
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some("zip"),
        _ => None,
    }
}

fn unzip(
    file: File,
    origin: &Origin,
    metered: bool,
    context: &Context,
    visit: &mut Visitor,
) -> Result<()> {
    let broken = |error| {
        fault(format!(
            "the zip archive cannot be read ({error}); fetch it again, or unpack it first"
        ))
    };
    let _directory = context.budget.reserve(zip_directory_bytes(&file), "this zip's directory")?;
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(broken)?;
    let names = archive.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned());
    let mut members: Vec<_> = names.enumerate().collect();
    if members.iter().any(|(_, name)| name == "[Content_Types].xml" || name == "mimetype") {
        let cause = "this is an Excel workbook (xlsx) or another office document; save it as CSV";
        return Err(fault(cause));
    }
    members.retain(|(_, name)| {
        !name.ends_with('/') && !name.split('/').any(|part| part != "." && is_bookkeeping(part))
    });
    if members.is_empty() {
        return Err(fault("the zip archive holds no data file; check the path"));
    }
    if let Some((_, name)) = members.iter().find(|(_, name)| is_node_table(name))
        && members.len() > 1
    {
        return Err(fault(format!(
            "{} in this archive does not look like edges; pipe in the right member: \
             unzip -p ARCHIVE MEMBER | cn-ooc build -",
            shown(name)
        )));
    }
    for (index, name) in members {
        let member = archive.by_index(index).map_err(broken)?;
        let packed = member.compressed_size();
        let inside = Origin { name: format!("{}: {name}", origin.name), ..origin.clone() };
        unwrap(Source::new(member), &inside, context, visit)?;
        if metered {
            context.progress.advance(packed);
        }
    }
    Ok(())
}

/// What the directory will take in memory, going by the end record's count of members and size.
fn zip_directory_bytes(file: &File) -> u64 {
    use std::os::unix::fs::FileExt;
    let size = file.metadata().map_or(0, |info| info.len());
    let mut tail = vec![0; size.min(22 + 65_535) as usize];
    let start = size - tail.len() as u64;
    let found = file.read_exact_at(&mut tail, start).ok();
    let record = found.and_then(|()| tail.get(memchr::memmem::rfind(&tail, b"PK\x05\x06")?..));
    match record.and_then(|record| record.get(12..16)?.try_into().ok()).map(u32::from_le_bytes) {
        // An entry of 46 bytes and a name becomes some hundreds. All ones defer to ZIP64.
        Some(bytes) if bytes != u32::MAX => 8 * u64::from(bytes).min(size),
        _ => MIB,
    }
}

/// Reports progress, and marks the system's errors so that they are not taken for a decoder's.
struct Metered<'a> {
    inner: Box<dyn Read + Send>,
    path: &'a Path,
    context: &'a Context,
}

impl Read for Metered<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.inner.read(out) {
                Ok(len) => {
                    self.context.progress.advance(len as u64);
                    return Ok(len);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(source) => {
                    let path = self.path.into();
                    return Err(io::Error::other(Error::Io { action: "read", path, source }));
                }
            }
        }
    }
}
