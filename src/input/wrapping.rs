//! Opens a path, takes off its compression, and tells whether an archive is inside.

use super::archive::tar;
use super::decompress::{Bzip2, Gzip, Streams, Xz, Zstd};
use super::fault::{fault, read_failure};
use super::files::{is_stdin, size_on_disk};
use super::origin::Origin;
use super::source::Source;
use crate::base::error::{Error, IoContext, Result};
use crate::base::units::MIB;
use crate::runtime::context::Context;
use crate::runtime::stream::Stream;
use crate::runtime::system::{as_file, with_slashes};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// More layers than this are an archive that holds itself, or one built to explode.
const DEEPEST_WRAPPING: usize = 4;

/// The decompressed bytes of the file at `path`.
pub fn open<'a>(
    path: &'a Path,
    argument: usize,
    context: &'a Context,
) -> Result<(Source<'a>, Origin<'a>)> {
    let (inner, name): (Box<dyn Read + Send>, _) = if is_stdin(path) {
        let stdin = as_file(io::stdin()).or_cannot("read", path)?;
        (Box::new(Stream::new(stdin, &context.progress)), "standard input".into())
    } else if size_on_disk(path).is_some() {
        (Box::new(File::open(path).or_cannot("read", path)?), with_slashes(path))
    } else {
        let stream = Stream::open(path, File::options().read(true), "read", &context.progress)?;
        (Box::new(stream), with_slashes(path))
    };
    let source = Source::new(Metered { inner, path, context });
    decompress(source, Origin { path, name, wrapping: Vec::new(), argument }, context)
}

/// The origin of what is inside one more layer.
pub fn inside<'a>(origin: &Origin<'a>, layer: &'static str) -> Result<Origin<'a>> {
    if origin.wrapping.len() == DEEPEST_WRAPPING {
        return Err(fault("it is compressed over and over; unpack it first"));
    }
    Ok(Origin { wrapping: [&origin.wrapping[..], &[layer]].concat(), ..origin.clone() })
}

/// Takes off every layer of compression.
pub fn decompress<'s, 'a>(
    mut source: Source<'s>,
    origin: Origin<'a>,
    context: &Context,
) -> Result<(Source<'s>, Origin<'a>)> {
    let in_file = |error: Error| error.in_file(&origin.name);
    let head = source.peek(tar::BLOCK).map_err(in_file)?;
    let Some(layer) = layer_of(head).filter(|&layer| layer != "zip" && !tar::is_header(head))
    else {
        return Ok((source, origin));
    };
    let inside = inside(&origin, layer).map_err(in_file)?;
    // bzip2 needs 3.7 MB for its largest block size.
    let tables = if layer == "bzip2" { 4 * MIB } else { MIB / 4 };
    let memory = context.budget.reserve(tables, "decompressing the input")?;
    let source = match layer {
        "gzip" => Ok(Source::new(Streams::<Gzip>::new(source, memory))),
        "bzip2" => Ok(Source::new(Streams::<Bzip2>::new(source, memory))),
        "zstd" => Zstd::new(source, memory).map(Source::new),
        _ => Xz::new(source, memory).map(Source::new),
    };
    decompress(source.map_err(read_failure).map_err(in_file)?, inside, context)
}

/// A kind of file that holds other files.
#[derive(Clone, Copy)]
pub enum Archive {
    Tar,
    Zip,
}

impl Archive {
    pub fn name(self) -> &'static str {
        match self {
            Self::Tar => "tar",
            Self::Zip => "zip",
        }
    }
}

pub fn archive_of(source: &mut Source) -> Result<Option<Archive>> {
    let head = source.peek(tar::BLOCK)?;
    let zip = (layer_of(head) == Some("zip")).then_some(Archive::Zip);
    Ok(tar::is_header(head).then_some(Archive::Tar).or(zip))
}

pub fn is_in_archive(origin: &Origin) -> bool {
    [Archive::Tar, Archive::Zip].iter().any(|archive| origin.wrapping.contains(&archive.name()))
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

/// Reports progress, and marks the system's errors so that they are not taken for a decoder's.
struct Metered<'a> {
    inner: Box<dyn Read + Send>,
    path: &'a Path,
    context: &'a Context,
}

impl Read for Metered<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            self.context.check_cancelled().map_err(io::Error::other)?;
            match self.inner.read(out) {
                Ok(len) => {
                    self.context.progress.advance(len as u64);
                    return Ok(len);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                failed => return failed.or_cannot("read", self.path).map_err(io::Error::other),
            }
        }
    }
}
