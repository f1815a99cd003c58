//! The container of every data file: a header, checksummed blocks, and an index at the end.

use crate::base::error::{Error, IoContext, Result};
use crate::runtime::durable::{Audience, PendingFile};
use crate::runtime::mapping::Window;
use crate::runtime::system::Positioned;
use byteorder::{ByteOrder, LE};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

pub(super) const MAGIC: &[u8; 8] = b"CNOOCBLK";
/// Of this container, which no version of the store has changed.
const VERSION: u32 = 1;
const HEADER_BYTES: u64 = 12;
const ENTRY_BYTES: u64 = 24;
const WRITE_BYTES: usize = 256 << 10;

/// Names a file and pins its contents: the index holds the checksum of every block.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileRef {
    pub name: String,
    pub bytes: u64,
    pub blocks: u64,
    pub index_crc32: u32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    offset: u64,
    len: u32,
    crc32: u32,
    /// The nodes that the block covers.
    pub rows: u32,
    /// The edges that it covers, or for labels the bytes of text.
    pub items: u32,
}

/// A file of blocks, open for reading from any number of threads.
pub struct BlockFile {
    file: File,
    len: u64,
    pub(super) path: PathBuf,
    pub(super) entries: Vec<Entry>,
}

impl BlockFile {
    /// Opens the file that `reference` names in `folder`, and tests its size, header and index.
    pub fn open(folder: &Path, reference: &FileRef) -> Result<Self> {
        let path = folder.join(&reference.name);
        let damaged = |cause: String| Error::damaged(&path, cause);
        if reference.name.contains(['/', '\\', ':']) {
            return Err(damaged("its name leads out of the store".into()));
        }
        let file = match File::open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Err(damaged("it is gone".into())),
            opened => opened.or_cannot("open", &path),
        }?;
        let len = file.metadata().or_cannot("read", &path)?.len();
        if len != reference.bytes {
            return Err(damaged(format!("it has {len} bytes, not {}", reference.bytes)));
        }
        let index_start = len.checked_sub(reference.blocks.saturating_mul(ENTRY_BYTES));
        let index_start = index_start
            .filter(|&start| start >= HEADER_BYTES)
            .ok_or_else(|| damaged("it is too short for its index".into()))?;

        let mut header = [0; HEADER_BYTES as usize];
        file.read_exact_at(&mut header, 0).or_cannot("read", &path)?;
        if header != current_header() {
            return Err(damaged("its magic number or version is wrong".into()));
        }
        let mut index = vec![0; (len - index_start) as usize];
        file.read_exact_at(&mut index, index_start).or_cannot("read", &path)?;
        expect_crc32(&index, reference.index_crc32)
            .map_err(|e| damaged(format!("its index {e}")))?;
        let entries: Vec<_> = index.chunks_exact(ENTRY_BYTES as usize).map(decode_entry).collect();
        if entries.iter().any(|entry| entry.offset.saturating_add(entry.len.into()) > index_start) {
            return Err(damaged("its index points past its data".into()));
        }
        Ok(Self { file, len, path, entries })
    }

    /// Tests the checksum of block `index`, then lets `decode` read it. `None` means malformed.
    pub(super) fn decode<T>(
        &self,
        index: usize,
        window: &mut Window,
        decode: impl FnOnce(&[u8]) -> Option<T>,
    ) -> Result<T> {
        let damaged = |cause: &str| Error::damaged(&self.path, format!("block {index} {cause}"));
        let entry = self.entries.get(index).ok_or_else(|| damaged("is missing"))?;
        let range = entry.offset..entry.offset + u64::from(entry.len);
        let bytes = window.view(&self.file, self.len, range).or_cannot("read", &self.path)?;
        expect_crc32(bytes, entry.crc32).map_err(|cause| damaged(&cause))?;
        decode(bytes).ok_or_else(|| damaged("does not decode"))
    }
}

pub(super) fn expect_crc32(bytes: &[u8], expected: u32) -> Result<(), String> {
    match crc32fast::hash(bytes) {
        found if found == expected => Ok(()),
        found => Err(format!("has checksum {found:08x}, not {expected:08x}")),
    }
}

fn current_header() -> [u8; HEADER_BYTES as usize] {
    let mut header = [0; HEADER_BYTES as usize];
    header[..8].copy_from_slice(MAGIC);
    LE::write_u32(&mut header[8..], VERSION);
    header
}

fn decode_entry(bytes: &[u8]) -> Entry {
    let [len, crc32, rows, items] = [8, 12, 16, 20].map(|at| LE::read_u32(&bytes[at..]));
    Entry { offset: LE::read_u64(bytes), len, crc32, rows, items }
}

/// Writes a [`BlockFile`].
pub struct BlockWriter {
    file: PendingFile,
    name: String,
    buffer: Vec<u8>,
    len: u64,
    entries: Vec<Entry>,
}

impl BlockWriter {
    /// Starts the file `name` in `folder`, with the permissions of `model` if that exists.
    pub fn create(folder: &Path, name: String, model: &Path, audience: Audience) -> Result<Self> {
        let file = PendingFile::create_like(&folder.join(&name), model, audience)?;
        let buffer = current_header().to_vec();
        Ok(Self { file, name, buffer, len: HEADER_BYTES, entries: Vec::new() })
    }

    /// Writes block `index`. Blocks may come in any order, and each must come once.
    pub fn put(&mut self, index: usize, rows: u32, items: u32, bytes: &[u8]) -> Result<()> {
        if self.entries.len() <= index {
            self.entries.resize(index + 1, Entry::default());
        }
        let (len, crc32) = (bytes.len() as u32, crc32fast::hash(bytes));
        self.entries[index] = Entry { offset: self.len, len, crc32, rows, items };
        self.len += u64::from(len);
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= WRITE_BYTES {
            self.file.append(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }

    /// Writes the next block.
    pub fn push(&mut self, rows: u32, items: u32, bytes: &[u8]) -> Result<()> {
        self.put(self.entries.len(), rows, items, bytes)
    }

    /// Writes the index and publishes the file.
    pub fn finish(mut self) -> Result<FileRef> {
        let index_start = self.buffer.len();
        for entry in &self.entries {
            self.buffer.extend(entry.offset.to_le_bytes());
            let fields = [entry.len, entry.crc32, entry.rows, entry.items];
            self.buffer.extend(fields.into_iter().flat_map(u32::to_le_bytes));
        }
        self.file.append(&self.buffer)?;
        self.file.publish()?;
        let blocks = self.entries.len() as u64;
        let index_crc32 = crc32fast::hash(&self.buffer[index_start..]);
        Ok(FileRef { name: self.name, bytes: self.len + blocks * ENTRY_BYTES, blocks, index_crc32 })
    }
}
