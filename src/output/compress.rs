//! Compresses pieces of text on their own, so that threads can share the work.
//!
//! A zstd piece is a frame. A gzip piece is a run of deflate blocks that ends on a byte, so the
//! pieces join into one member, which even readers that stop after the first member read whole.

use crc32fast::Hasher;
use flate2::{Compress, FlushCompress};
use std::io;

/// Magic, deflate, no flags, no time, no hint, unknown system (RFC 1952).
const GZIP_HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];
/// An empty block with fixed codes, marked as the last (RFC 1951).
const LAST_DEFLATE_BLOCK: [u8; 2] = [3, 0];
/// The lowest level with fitted Huffman codes, which is where digits shrink.
const GZIP_LEVEL: u32 = 2;
const ZSTD_LEVEL: i32 = 1;
const COMPRESSOR_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    None,
    Gzip,
    Zstd,
}

/// The checksum and length of the text, with which a gzip file ends.
#[derive(Default)]
pub(super) struct Digest {
    crc32: Hasher,
    len: u64,
}

impl Digest {
    pub fn append(&mut self, next: &Self) {
        self.crc32.combine(&next.crc32);
        self.len += next.len;
    }
}

impl Compression {
    pub fn opening(self) -> &'static [u8] {
        if self == Self::Gzip { &GZIP_HEADER } else { &[] }
    }

    pub fn closing(self, digest: Digest) -> Vec<u8> {
        if self != Self::Gzip {
            return Vec::new();
        }
        let (crc32, len) = (digest.crc32.finalize(), digest.len as u32);
        [&LAST_DEFLATE_BLOCK[..], &crc32.to_le_bytes(), &len.to_le_bytes()].concat()
    }

    /// What it takes to compress a piece of `len` bytes.
    pub fn memory(self, len: usize) -> usize {
        if self == Self::None { 0 } else { worst_case(len) + COMPRESSOR_BYTES }
    }
}

fn worst_case(len: usize) -> usize {
    len + len / 8 + 1024
}

/// Compresses one piece at a time.
pub(super) struct Packer {
    compression: Compression,
    zstd: Option<zstd::bulk::Compressor<'static>>,
    packed: Vec<u8>,
    /// Of the last piece.
    pub digest: Digest,
}

impl Packer {
    pub fn new(compression: Compression) -> Self {
        Self { compression, zstd: None, packed: Vec::new(), digest: Digest::default() }
    }

    pub fn pack(&mut self, text: &[u8]) -> io::Result<()> {
        if self.compression == Compression::None {
            return Ok(());
        }
        self.packed.clear();
        self.packed.reserve_exact(worst_case(text.len()));
        if self.compression == Compression::Gzip {
            self.digest = Digest { crc32: Hasher::new(), len: text.len() as u64 };
            self.digest.crc32.update(text);
            // A new state each time: what a thread compressed before must not show in the bytes.
            let mut deflate = Compress::new(flate2::Compression::new(GZIP_LEVEL), false);
            deflate.compress_vec(text, &mut self.packed, FlushCompress::Sync)?;
            if self.packed.len() == self.packed.capacity() {
                return Err(io::Error::other("deflate overran its bound"));
            }
            return Ok(());
        }
        let zstd = match &mut self.zstd {
            Some(zstd) => zstd,
            None => self.zstd.insert(zstd::bulk::Compressor::new(ZSTD_LEVEL)?),
        };
        zstd.set_parameter(zstd::zstd_safe::CParameter::ChecksumFlag(true))?;
        zstd.compress_to_buffer(text, &mut self.packed).map(drop)
    }

    /// The bytes to write for `text`, which was the last piece.
    pub fn packed<'a>(&'a self, text: &'a [u8]) -> &'a [u8] {
        if self.compression == Compression::None { text } else { &self.packed }
    }
}
