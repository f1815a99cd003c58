//! Sorted runs on disk. All share one nameless file, so a sort holds one descriptor.

use super::record::{BLOCK_RECORDS, Order, Record, decode, encode};
use crate::base::error::{Error, IoContext, Result};
use crate::runtime::context::Context;
use crate::runtime::system::{Positioned, read_soon, release_disk};
use bytemuck::{Pod, Zeroable};
use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// An extent is closed by the block that brings it to this size.
const EXTENT_TARGET_BYTES: usize = 128 << 10;
/// The memory to allow for holding one extent.
pub const EXTENT_BYTES: usize = 192 << 10;

/// Whole blocks that are written and read in one call.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    offset: u64,
    len: u32,
    crc32: u32,
}

/// A sorted sequence of distinct records.
pub type Run = Vec<Extent>;

/// What precedes each block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    first: Order,
    last: Order,
    records: u32,
    bytes: u32,
}

impl Header {
    /// The header that `blocks` starts with.
    pub fn of(blocks: &[u8]) -> Option<Self> {
        blocks.get(..size_of::<Self>()).map(bytemuck::pod_read_unaligned)
    }

    pub fn first(&self) -> Order {
        self.first
    }

    pub fn last(&self) -> Order {
        self.last
    }

    pub fn records(&self) -> usize {
        self.records as usize
    }

    /// The length of the block, header included.
    pub fn block_len(&self) -> usize {
        size_of::<Self>() + self.bytes as usize
    }
}

/// A scratch file of compressed records.
pub struct Spill<R> {
    file: File,
    folder: PathBuf,
    len: AtomicU64,
    record: PhantomData<R>,
}

impl<R: Record> Spill<R> {
    pub fn new(context: &Context) -> Result<Self> {
        let (file, folder) = (context.scratch_file()?, context.scratch_dir().into());
        Ok(Self { file, folder, len: 0.into(), record: PhantomData })
    }

    /// Appends sorted records to `run`. Any number of threads may write at once.
    pub fn write(&self, records: &[R], run: &mut Run) -> Result<()> {
        let mut bytes = Vec::with_capacity(EXTENT_BYTES);
        let mut blocks = records.chunks(BLOCK_RECORDS).peekable();
        while let Some(block) = blocks.next() {
            let (start, body) = (bytes.len(), bytes.len() + size_of::<Header>());
            bytes.resize(body, 0);
            encode(block, &mut bytes);
            let header = Header {
                first: block[0].order(),
                last: block[block.len() - 1].order(),
                records: block.len() as u32,
                bytes: (bytes.len() - body) as u32,
            };
            bytes[start..body].copy_from_slice(bytemuck::bytes_of(&header));
            if bytes.len() >= EXTENT_TARGET_BYTES || blocks.peek().is_none() {
                let offset = self.len.fetch_add(bytes.len() as u64, Relaxed);
                self.file.write_all_at(&bytes, offset).or_cannot("spill to", &self.folder)?;
                run.push(Extent {
                    offset,
                    len: bytes.len() as u32,
                    crc32: crc32fast::hash(&bytes),
                });
                bytes.clear();
            }
        }
        Ok(())
    }

    /// Shows `visit` the records of one extent, a block at a time.
    pub fn read(
        &self,
        extent: Extent,
        mut visit: impl FnMut(&mut [R]) -> Result<()>,
    ) -> Result<()> {
        let (mut bytes, mut records) = (Vec::new(), vec![R::zeroed(); BLOCK_RECORDS]);
        self.load(extent, &mut bytes)?;
        let mut blocks = &bytes[..];
        while !blocks.is_empty() {
            visit(self.decode_next(&mut blocks, &mut records)?)?;
        }
        Ok(())
    }

    pub(super) fn load(&self, extent: Extent, bytes: &mut Vec<u8>) -> Result<()> {
        bytes.resize(extent.len as usize, 0);
        self.file.read_exact_at(bytes, extent.offset).or_cannot("read a spill in", &self.folder)?;
        if crc32fast::hash(bytes) == extent.crc32 { Ok(()) } else { Err(self.altered()) }
    }

    /// Has the disk fetch an extent while the one before it is in use.
    pub(super) fn load_soon(&self, extent: Extent) {
        read_soon(&self.file, extent.offset, extent.len.into());
    }

    /// Decodes the first of `blocks` into the front of `room`, and moves past it.
    pub(super) fn decode_next<'r>(
        &self,
        blocks: &mut &[u8],
        room: &'r mut [R],
    ) -> Result<&'r mut [R]> {
        let header = Header::of(blocks).ok_or_else(|| self.altered())?;
        let block;
        (block, *blocks) = blocks.split_at(header.block_len());
        let records = &mut room[..header.records()];
        decode(&block[size_of::<Header>()..], header.first[0], records)
            .ok_or_else(|| self.altered())?;
        Ok(records)
    }

    /// Gives the disk space of a run back, where the file system can.
    pub(super) fn release(&self, run: &Run) {
        run.iter().for_each(|extent| release_disk(&self.file, extent.offset, extent.len.into()));
    }

    fn altered(&self) -> Error {
        let source = io::Error::other("it differs from what was written; check the disk");
        Error::Io { action: "read a spill in", path: self.folder.clone(), source }
    }
}
