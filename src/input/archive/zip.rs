//! Zip archives.

use super::{Picker, refuse_member};
use crate::base::error::{Error, Result};
use crate::base::units::MIB;
use crate::input::fault::fault;
use crate::input::origin::{Origin, Visitor, spill};
use crate::input::roles::is_bookkeeping;
use crate::input::source::Source;
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::runtime::system::Positioned;
use ::zip::{CompressionMethod, ZipArchive};
use std::collections::HashSet;
use std::fs::File;
use std::io::{BufReader, Read};

type Archive = ZipArchive<BufReader<File>>;

fn broken(error: impl std::fmt::Display) -> Error {
    fault(format!("the zip archive cannot be read ({error}); fetch it again, or unpack it first"))
}

/// An archive whose directory has been read.
pub struct Zip {
    archive: Archive,
    names: Vec<String>,
    _directory: Reservation,
}

impl Zip {
    pub fn open(file: File, context: &Context) -> Result<Self> {
        let _directory = context.budget.reserve(directory_bytes(&file), "this zip's directory")?;
        let archive = ZipArchive::new(BufReader::new(file)).map_err(broken)?;
        // PowerShell and .NET write the separator of Windows.
        let names =
            archive.file_names_raw().map(|name| String::from_utf8_lossy(name).replace('\\', "/"));
        Ok(Self { names: names.collect(), archive, _directory })
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Whether it is as `numpy.savez` writes it.
    pub fn holds_only_arrays(&self) -> bool {
        !self.names.is_empty()
            && self.names.iter().all(|name| name.ends_with(".npy") && !name.contains('/'))
    }

    /// A scratch file with the member of this name, if there is one.
    pub fn extract(&mut self, name: &str, context: &Context) -> Result<Option<File>> {
        let Some(index) = self.names.iter().position(|known| known == name) else {
            return Ok(None);
        };
        let tables = decoder_bytes(&mut self.archive, index)?;
        let _tables = context.budget.reserve(tables, "decompressing this zip")?;
        let (member, mut copy) =
            (self.archive.by_index(index).map_err(broken)?, context.scratch_file()?);
        let packed = member.compressed_size();
        spill(Source::new(member), &mut copy, context)?;
        context.progress.advance(packed);
        Ok(Some(copy))
    }

    /// Shows `visit` the members that hold the graph. Progress is left to others unless `metered`.
    pub fn read(
        self,
        origin: &Origin,
        metered: bool,
        picker: &mut Picker,
        context: &Context,
        visit: &mut Visitor,
    ) -> Result<()> {
        let Self { mut archive, names, _directory } = self;
        let all: HashSet<_> = names.iter().map(String::as_str).collect();
        if all.contains("[Content_Types].xml") || all.contains("mimetype") {
            let cause =
                "this is an Excel workbook (xlsx) or another office document; save it as CSV";
            return Err(fault(cause));
        }
        let files = || names.iter().enumerate().filter(|(_, name)| !name.ends_with('/'));
        let is_data = |name: &str| !name.split('/').any(|part| part != "." && is_bookkeeping(part));
        // The only file of an archive is the graph, whatever it is called.
        let is_alone =
            picker.wanted.is_none() && files().filter(|(_, name)| is_data(name)).count() == 1;
        let mut chosen = Vec::new();
        for (index, name) in files() {
            if (is_alone && is_data(name)) || picker.admits(name)? {
                match picker
                    .principals(name)
                    .iter()
                    .any(|principal| all.contains(principal.as_str()))
                {
                    true => picker.skip(name),
                    false => chosen.push((index, name)),
                }
            }
        }
        for (index, name) in chosen {
            picker.taken += 1;
            let tables = decoder_bytes(&mut archive, index)?;
            let _tables = context.budget.reserve(tables, "decompressing this zip")?;
            let member = archive.by_index(index).map_err(broken)?;
            if member.is_symlink() {
                return Err(refuse_member(name, "is a link"));
            }
            let packed = member.compressed_size();
            visit(Source::new(member), &origin.member(name))?;
            if metered {
                context.progress.advance(packed);
            }
        }
        Ok(())
    }
}

/// The memory that decompressing a member takes.
fn decoder_bytes(archive: &mut Archive, index: usize) -> Result<u64> {
    let mut packed = archive.by_index_raw(index).map_err(broken)?;
    Ok(match packed.compression() {
        CompressionMethod::Bzip2 => 4 * MIB,
        CompressionMethod::Lzma => {
            // A version and a length of two bytes each, the options, and the dictionary's size.
            let mut header = [0; 9];
            packed.read_exact(&mut header).map_err(broken)?;
            let [.., options, a, b, c, d] = header;
            let probabilities = 0x600 << (options % 9 + options / 9 % 5);
            u64::from(u32::from_le_bytes([a, b, c, d])).min(packed.size()) + probabilities + MIB / 4
        }
        CompressionMethod::Stored | CompressionMethod::Deflated | CompressionMethod::Deflate64 => {
            MIB / 4
        }
        _ => {
            return Err(fault(
                "this zip archive uses a rare method of compression; unpack it first",
            ));
        }
    })
}

/// What the directory will take in memory, going by the end record's count of members and size.
fn directory_bytes(file: &File) -> u64 {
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
