//! Tar archives, read in one pass.
//!
//! The `tar` crate decodes the headers. Its own loop would hold a long name of any size in memory,
//! and cannot hand a member to another thread.

use super::{Picker, refuse_member};
use crate::base::error::{Error, IoContext, Result};
use crate::input::fault::{fault, read_failure};
use crate::input::number::integer;
use crate::input::origin::{Origin, Visitor, spill};
use crate::input::source::Source;
use crate::runtime::context::Context;
use ::tar::{EntryType, Header};
use std::collections::HashSet;
use std::io::{self, BufRead, Read, Seek, SeekFrom};

pub const BLOCK: usize = 512;
/// For a long name, or the extended header of a member.
const LONGEST_EXTENSION: u64 = 1 << 20;
const WHAT: &str = "the names in this tar archive";

/// Whether `head` starts with a header whose checksum holds. The oldest have no signature.
pub fn is_header(head: &[u8]) -> bool {
    let Some(block) = head.get(..BLOCK).filter(|block| block.contains(&0)) else { return false };
    // The checksum counts its own field as spaces.
    let sum = block[..148].iter().chain(&[b' '; 8]).chain(&block[156..]).map(|&b| u32::from(b));
    Header::from_byte_slice(block).cksum().ok() == Some(sum.sum())
}

fn damaged() -> Error {
    fault("the tar archive is damaged or cut short; fetch or copy the file again")
}

/// The bytes of one member. An archive that ends within them is an error.
struct Member<'s, 'a> {
    archive: &'s mut Source<'a>,
    left: u64,
}

impl Read for Member<'_, '_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let wanted = self.left.min(out.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let len = self.archive.read(&mut out[..wanted])?;
        self.left -= len as u64;
        if len == 0 { Err(io::Error::other(damaged())) } else { Ok(len) }
    }
}

impl Member<'_, '_> {
    fn extension(&mut self) -> Result<Vec<u8>> {
        if self.left > LONGEST_EXTENSION {
            return Err(fault("a header in the tar archive is longer than 1 MiB; unpack it first"));
        }
        let mut bytes = Vec::new();
        self.read_to_end(&mut bytes).map_err(read_failure)?;
        Ok(bytes)
    }
}

/// What GNU and POSIX headers say about the member after them.
#[derive(Default)]
struct Extension {
    name: Option<String>,
    size: Option<u64>,
    is_sparse: bool,
}

impl Extension {
    fn set_name(&mut self, name: &[u8]) {
        self.name = Some(String::from_utf8_lossy(name).trim_end_matches('\0').into());
    }

    /// Each record is `LENGTH KEY=VALUE` and a line end. The crate splits at line ends instead, which
    /// a value may hold.
    fn read_pax(&mut self, mut records: &[u8]) -> Result<()> {
        while records.first().is_some_and(|&byte| byte != 0) {
            let digits = memchr::memchr(b' ', records).ok_or_else(damaged)?;
            let len = integer(&records[..digits]).and_then(|len| usize::try_from(len).ok());
            let record = len
                .and_then(|len| records.split_off(..len)?.get(digits + 1..)?.strip_suffix(b"\n"));
            let mut parts = record.ok_or_else(damaged)?.splitn(2, |&byte| byte == b'=');
            let (key, value) = parts.next().zip(parts.next()).ok_or_else(damaged)?;
            match key {
                b"path" => self.set_name(value),
                b"size" => self.size = Some(integer(value).ok_or_else(damaged)?),
                key => self.is_sparse |= key.starts_with(b"GNU.sparse"),
            }
        }
        Ok(())
    }
}

/// Shows `take` the name of each regular file with its bytes, and of each link without.
fn for_each_file(
    mut archive: Source,
    mut take: impl FnMut(String, Option<&mut Member>) -> Result<()>,
) -> Result<()> {
    let (mut extension, mut has_ended) = (Extension::default(), false);
    loop {
        // Reading past the end mark tests the compression's checksum, and finds joined archives.
        let block = archive.peek(BLOCK)?;
        if block.iter().all(|&byte| byte == 0) {
            let len = block.len();
            if len < BLOCK {
                return if has_ended { Ok(()) } else { Err(damaged()) };
            }
            archive.consume(len);
            has_ended = true;
            continue;
        }
        if !is_header(block) {
            return Err(damaged());
        }
        let header = Header::from_byte_slice(block).clone();
        archive.consume(BLOCK);
        has_ended = false;
        let size = header.entry_size().map_err(|_| damaged())?;
        let mut member = Member { archive: &mut archive, left: size };
        let mut padding = size.wrapping_neg() % BLOCK as u64;
        match header.entry_type() {
            EntryType::GNULongName => extension.set_name(&member.extension()?),
            EntryType::XHeader => extension.read_pax(&member.extension()?)?,
            EntryType::GNULongLink | EntryType::XGlobalHeader => {}
            kind => {
                let Extension { name, size: own_size, is_sparse } = std::mem::take(&mut extension);
                let name =
                    name.unwrap_or_else(|| String::from_utf8_lossy(&header.path_bytes()).into());
                member.left = own_size.unwrap_or(size);
                padding = member.left.wrapping_neg() % BLOCK as u64;
                if is_sparse || kind.is_gnu_sparse() {
                    return Err(refuse_member(&name, "is a sparse file"));
                }
                if kind.is_hard_link() || kind.is_symlink() {
                    take(name, None)?;
                } else if (kind.is_file() || kind.is_contiguous()) && !name.ends_with('/') {
                    take(name, Some(&mut member))?;
                }
            }
        }
        member.left = member.left.checked_add(padding).ok_or_else(damaged)?;
        io::copy(&mut member, &mut io::sink()).map_err(read_failure)?;
    }
}

/// Shows `visit` the members that hold the graph.
pub fn read(
    archive: Source,
    origin: &Origin,
    picker: &mut Picker,
    context: &Context,
    visit: &mut Visitor,
) -> Result<()> {
    // A member that may accompany a matrix yet to come waits in a scratch file.
    let (mut seen, mut waiting, mut scratch) = (HashSet::new(), Vec::new(), None);
    let (mut memory, mut name_bytes) = (context.budget.reserve(0, WHAT)?, 0);
    let folder = context.scratch_dir();
    for_each_file(archive, |name, member| {
        let name = name.trim_start_matches("./").to_owned();
        if !picker.admits(&name)? {
            return Ok(());
        }
        let member = member.ok_or_else(|| refuse_member(&name, "is a link"))?;
        let principals = picker.principals(&name);
        if principals.iter().any(|principal| seen.contains(principal)) {
            picker.skip(&name);
            return Ok(());
        }
        name_bytes += 2 * name.len() as u64 + 128;
        memory.grow_to(name_bytes, WHAT)?;
        if !seen.insert(name.clone()) {
            return Err(refuse_member(&name, "is in the archive twice, as after `tar -u`"));
        }
        if principals.is_empty() {
            picker.taken += 1;
            return visit(Source::new(member), &origin.member(&name));
        }
        let file = match &mut scratch {
            Some(file) => file,
            none => none.insert(context.scratch_file()?),
        };
        waiting.push((name, file.stream_position().or_cannot("spill to", folder)?, member.left));
        spill(Source::new(member), file, context)
    })?;
    let Some(mut file) = scratch else { return Ok(()) };
    for (name, start, len) in waiting {
        if picker.principals(&name).iter().any(|principal| seen.contains(principal)) {
            picker.skip(&name);
            continue;
        }
        picker.taken += 1;
        file.seek(SeekFrom::Start(start)).or_cannot("read a spill in", folder)?;
        visit(Source::new((&file).take(len)), &origin.member(&name))?;
    }
    Ok(())
}
