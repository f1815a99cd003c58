//! Sorted runs on disk. All share one nameless file, so a sort holds one descriptor.

use super::block::{BLOCK_RECORDS, Header, Visit, cut, cut_sorted, decode_next, encode};
use super::record::Record;
use crate::base::error::{Error, IoContext, Result};
use crate::runtime::context::Context;
use crate::runtime::system::{Positioned, read_soon, release_disk};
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

/// Blocks that cover rising ranges of the order.
pub type Run = Vec<Extent>;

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
        self.write_blocks(run, |visit| cut_sorted(records, visit)).map(drop)
    }

    /// Makes a run of any `records`. Also says how many it holds, which may still repeat.
    pub(super) fn write_run(&self, records: &mut [R], spare: &mut [R]) -> Result<(Run, usize)> {
        let mut run = Run::new();
        self.write_blocks(&mut run, |visit| cut(records, spare, visit)).map(|held| (run, held))
    }

    fn write_blocks(
        &self,
        run: &mut Run,
        blocks: impl FnOnce(Visit<R>) -> Result<()>,
    ) -> Result<usize> {
        let (mut bytes, mut records) = (Vec::with_capacity(EXTENT_BYTES), 0);
        blocks(&mut |block| {
            if bytes.len() >= EXTENT_TARGET_BYTES {
                run.push(self.append(&bytes)?);
                bytes.clear();
            }
            encode(block, &mut bytes);
            records += block.records.len();
            Ok(())
        })?;
        if !bytes.is_empty() {
            run.push(self.append(&bytes)?);
        }
        Ok(records)
    }

    fn append(&self, bytes: &[u8]) -> Result<Extent> {
        let offset = self.len.fetch_add(bytes.len() as u64, Relaxed);
        self.file.write_all_at(bytes, offset).or_cannot("spill to", &self.folder)?;
        Ok(Extent { offset, len: bytes.len() as u32, crc32: crc32fast::hash(bytes) })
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
            visit(self.decode_next(&mut blocks, &mut records)?.1)?;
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
    ) -> Result<(Header, &'r mut [R])> {
        decode_next(blocks, room).ok_or_else(|| self.altered())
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
