//! Stands between the `parquet` crate and the file, so that each size that a page declares is
//! paid for from the budget, or refused, before the crate allocates it.

use super::failure::{damaged, failure};
use crate::base::error::{Error, Result};
use crate::runtime::budget::{Budget, Reservation};
use crate::runtime::parallel::lock;
use crate::runtime::system::Positioned;
use bytes::Bytes;
use parquet::basic::{Encoding, Type};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

const WHAT: &str = "the pages of this Parquet file";

/// What the values that are decoded at one time may take, if each is built from the one before.
const REBUILT_BYTES: u64 = 1 << 22;

/// How far the pages have been handed out. A text value keeps its whole page alive, so its reader
/// must not take rows from many pages at a time.
#[derive(Default)]
pub struct Progress {
    /// The rows up to the end of the current page.
    pub rows: AtomicU64,
    /// How many of that page's rows may be decoded at a time.
    pub step: AtomicU64,
}

fn external(error: Error) -> ParquetError {
    ParquetError::External(Box::new(error))
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let len = bytes.iter().take(9).position(|&byte| byte < 0x80)? + 1;
    let (own, rest) = bytes.split_at(len);
    *bytes = rest;
    Some(own.iter().rev().fold(0, |value, &byte| value << 7 | u64::from(byte & 0x7f)))
}

/// A page header starts with its type and its sizes unpacked and packed, as Thrift fields 1 to 3.
fn page_sizes(mut header: &[u8]) -> Option<[u64; 2]> {
    let mut field = || {
        header = header.strip_prefix(&[0x15])?;
        // In zigzag form, an odd number is negative.
        varint(&mut header).filter(|zigzag| zigzag % 2 == 0).map(|zigzag| zigzag / 2)
    };
    field()?;
    Some([field()?, field()?])
}

/// Reads by position, since threads share the file.
struct At(Arc<File>, u64);

impl Read for At {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read_at(out, self.1)?;
        self.1 += len as u64;
        Ok(len)
    }
}

struct Chunk {
    file: Arc<File>,
    size: u64,
    /// No page is larger than all of its column chunk.
    unpacked_size: u64,
    memory: Mutex<Reservation>,
}

impl Length for Chunk {
    fn len(&self) -> u64 {
        self.size
    }
}

impl ChunkReader for Chunk {
    type T = BufReader<At>;

    /// The crate calls this for each page header.
    fn get_read(&self, start: u64) -> ParquetResult<Self::T> {
        let mut header = [0; 18];
        let len = self.file.read_at(&mut header, start)?;
        let is_sane =
            |&[unpacked, packed]: &[u64; 2]| unpacked <= self.unpacked_size && packed <= self.size;
        let sizes = page_sizes(&header[..len]).filter(is_sane);
        let [unpacked, packed] =
            sizes.ok_or_else(|| external(damaged("a page header is wrong")))?;
        // The page before is still held while this one is unpacked.
        lock(&self.memory).grow_to(2 * unpacked + packed, WHAT).map_err(external)?;
        Ok(BufReader::with_capacity(1 << 10, At(self.file.clone(), start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> ParquetResult<Bytes> {
        if start.saturating_add(length as u64) > self.size {
            return Err(external(damaged("a page lies past the end")));
        }
        let mut bytes = vec![0; length];
        self.file.read_exact_at(&mut bytes, start)?;
        Ok(bytes.into())
    }
}

struct Pages {
    inner: SerializedPageReader<Chunk>,
    rows: usize,
    has_levels: bool,
    /// What a value takes once decoded.
    value_bytes: u64,
    dictionary: Option<Reservation>,
    lengths: Reservation,
    budget: Budget,
    progress: Arc<Progress>,
}

impl Pages {
    fn admit(&mut self, page: &Page) -> Result<()> {
        let (count, len) = (u64::from(page.num_values()), page.buffer().len() as u64);
        if page.is_dictionary_page() {
            if count > len {
                return Err(damaged("a dictionary is shorter than it declares"));
            }
            self.dictionary = Some(self.budget.reserve(len + count * self.value_bytes, WHAT)?);
            return Ok(());
        }
        if count > self.rows as u64 {
            return Err(damaged("a page has more rows than its group"));
        }
        // Such a value is a copy, and may be as long as its page.
        let is_rebuilt = page.encoding() == Encoding::DELTA_BYTE_ARRAY;
        let step = if is_rebuilt { (REBUILT_BYTES / len.max(1)).max(1) } else { u64::MAX };
        let copies = if is_rebuilt { (step.min(count) + 1) * len } else { 0 };
        self.progress.rows.fetch_add(count, Relaxed);
        self.progress.step.store(step, Relaxed);
        match page.encoding() {
            Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY if self.dictionary.is_none() => {
                Err(damaged("a dictionary is missing"))
            }
            // These decode the lengths of all their values at once.
            Encoding::DELTA_LENGTH_BYTE_ARRAY | Encoding::DELTA_BYTE_ARRAY => {
                let declared = self.delta_count(page).filter(|&declared| declared <= count);
                self.lengths.grow_to(
                    8 * declared.ok_or_else(|| damaged("a page's lengths are wrong"))? + copies,
                    WHAT,
                )
            }
            _ => Ok(()),
        }
    }

    /// After the levels come a block's size, its number of parts, and the number of values.
    fn delta_count(&self, page: &Page) -> Option<u64> {
        let start = match page {
            Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
                *def_levels_byte_len as usize + *rep_levels_byte_len as usize
            }
            _ if self.has_levels => 4 + u32::from_le_bytes(*page.buffer().first_chunk()?) as usize,
            _ => 0,
        };
        let mut values = page.buffer().get(start..)?;
        varint(&mut values).and(varint(&mut values)).and(varint(&mut values))
    }
}

impl Iterator for Pages {
    type Item = ParquetResult<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> ParquetResult<Option<Page>> {
        let page = self.inner.get_next_page()?;
        page.iter().try_for_each(|page| self.admit(page)).map_err(external)?;
        Ok(page)
    }

    fn peek_next_page(&mut self) -> ParquetResult<Option<PageMetadata>> {
        self.inner.peek_next_page()
    }

    fn skip_next_page(&mut self) -> ParquetResult<()> {
        self.inner.skip_next_page()
    }

    /// Only lists span pages, and we read none. Not peeking keeps `get_read` at page headers.
    fn at_record_boundary(&mut self) -> ParquetResult<bool> {
        Ok(true)
    }
}

/// The pages of one column chunk.
pub fn open(
    file: &Arc<File>,
    column: &ColumnChunkMetaData,
    rows: usize,
    budget: &Budget,
    progress: Arc<Progress>,
) -> Result<Box<dyn PageReader>> {
    let start = column.dictionary_page_offset().unwrap_or(column.data_page_offset());
    if start < 0 || column.compressed_size() < 0 {
        return Err(damaged("a column has a negative place or size"));
    }
    let chunk = Chunk {
        file: file.clone(),
        size: file.metadata().map_err(damaged)?.len(),
        unpacked_size: column.uncompressed_size().max(0) as u64,
        memory: Mutex::new(budget.reserve(0, WHAT)?),
    };
    let is_bytes = matches!(column.column_type(), Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY);
    Ok(Box::new(Pages {
        inner: SerializedPageReader::new(Arc::new(chunk), column, rows, None).map_err(failure)?,
        rows,
        has_levels: column.column_descr().max_def_level() > 0,
        value_bytes: if is_bytes { size_of::<Bytes>() as u64 } else { 8 },
        dictionary: None,
        lengths: budget.reserve(0, WHAT)?,
        budget: budget.clone(),
        progress,
    }))
}
