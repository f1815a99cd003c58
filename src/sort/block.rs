//! Cuts records into the blocks of a run, and compresses each.
//!
//! The blocks of a run cover rising ranges of the order. A merge sorts each batch anew, so within a
//! block the records need no order, and one pass of a radix sort is often enough to make a run.

use super::radix::{DIGIT_BITS, distribute};
use super::record::{Order, Record, halves, pair, short_keys};
use crate::base::error::Result;
use crate::base::packed::{pack, unpack};
use crate::base::widest::vectorised;
use bytemuck::{Pod, Zeroable};

/// The most records in one block.
pub const BLOCK_RECORDS: usize = 2048;
/// A block is filled from about this many digits, so that little of it stays empty.
const BLOCK_DIGITS: usize = 4;

/// Up to [`BLOCK_RECORDS`], and at least one.
#[derive(Clone, Copy)]
pub(super) struct Block<'r, R> {
    pub records: &'r [R],
    pub is_sorted: bool,
}

pub(super) type Visit<'v, R> = &'v mut dyn FnMut(Block<R>) -> Result<()>;

/// Shows `visit` the blocks of `records` that are in order already.
pub(super) fn cut_sorted<R>(records: &[R], visit: Visit<R>) -> Result<()> {
    records.chunks(BLOCK_RECORDS).try_for_each(|records| visit(Block { records, is_sorted: true }))
}

/// Shows `visit` the blocks of any `records`, in their order. `spare` is at least as long.
pub(super) fn cut<R: Record>(records: &mut [R], spare: &mut [R], visit: Visit<R>) -> Result<()> {
    // That includes records of one key, which no digit would part.
    if !R::SORTS_LATE || records.is_sorted_by_key(R::key) {
        let distinct = R::sort(records, spare);
        return cut_sorted(&records[..distinct], visit);
    }
    let (key, bits) = short_keys(records);
    let digits = (BLOCK_DIGITS * records.len()).div_ceil(BLOCK_RECORDS);
    let width = digits.next_power_of_two().ilog2().min(DIGIT_BITS).clamp(1, bits);
    let ends = distribute(records, spare, bits - width, width, key);
    let (mut ends, mut start) = (&ends[..1 << width], 0);
    while !ends.is_empty() {
        let digits = ends.partition_point(|&end| end as usize - start <= BLOCK_RECORDS).max(1);
        let piece = start..ends[digits - 1] as usize;
        (ends, start) = (&ends[digits..], piece.end);
        match piece.len() {
            0 => {}
            1..=BLOCK_RECORDS => visit(Block { records: &spare[piece], is_sorted: false })?,
            _ => cut(&mut spare[piece.clone()], &mut records[piece], visit)?,
        }
    }
    Ok(())
}

/// What precedes each block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    /// No record lies before the one or after the other.
    pub first: Order,
    pub last: Order,
    records: u16,
    is_sorted: u16,
    bytes: u32,
}

impl Header {
    /// The header that `blocks` starts with.
    pub fn of(blocks: &[u8]) -> Option<Self> {
        blocks.get(..size_of::<Self>()).map(bytemuck::pod_read_unaligned)
    }

    pub fn records(&self) -> usize {
        self.records.into()
    }

    /// The length of the block, header included.
    pub fn block_len(&self) -> usize {
        size_of::<Self>() + self.bytes as usize
    }
}

/// Appends a header, the high halves of the keys, their low halves, and the rest of the records. High
/// halves count from the least. In a sorted block they are gaps, and so are low halves where the high one repeats.
pub(super) fn encode<R: Record>(Block { records, is_sorted }: Block<R>, out: &mut Vec<u8>) {
    let (mut highs, mut lows) = ([0; BLOCK_RECORDS], [0; BLOCK_RECORDS]);
    let (first, last);
    if is_sorted {
        (first, last) = (records[0].order(), records[records.len() - 1].order());
        let gaps = highs[1..].iter_mut().zip(&mut lows[1..]);
        for (two, (high_gap, low_gap)) in records.windows(2).zip(gaps) {
            let (before, (high, low)) = (halves(two[0].key()), halves(two[1].key()));
            *high_gap = high - before.0;
            *low_gap = low - if high == before.0 { before.1 } else { 0 };
        }
    } else {
        let bounds = |(least, most): (u64, u64), key: u64| (least.min(key), most.max(key));
        let (least, most) = vectorised!(records.iter().map(R::key).fold((u64::MAX, 0), bounds));
        (first, last) = ([least, 0, 0], [most, u64::MAX, u64::MAX]);
        let (base, slots) = (pair(halves(least).0, 0), highs.iter_mut().zip(&mut lows));
        vectorised!(for (record, (high, low)) in records.iter().zip(slots) {
            (*high, *low) = halves(record.key() - base);
        });
    }
    let (start, body) = (out.len(), out.len() + size_of::<Header>());
    out.resize(body, 0);
    pack(&highs[..records.len()], out);
    pack(&lows[..records.len()], out);
    R::pack_rest(records, out);
    let (records, bytes) = (records.len() as u16, (out.len() - body) as u32);
    let header = Header { first, last, records, is_sorted: is_sorted.into(), bytes };
    out[start..body].copy_from_slice(bytemuck::bytes_of(&header));
}

/// Decodes the first of `blocks` into the front of `room`, and moves past it.
pub(super) fn decode_next<'r, R: Record>(
    blocks: &mut &[u8],
    room: &'r mut [R],
) -> Option<(Header, &'r mut [R])> {
    let header = Header::of(blocks)?;
    let bytes = &blocks.split_off(..header.block_len())?[size_of::<Header>()..];
    let records = &mut room[..header.records()];
    let (mut highs, mut lows) = ([0; BLOCK_RECORDS], [0; BLOCK_RECORDS]);
    let rest = unpack(unpack(bytes, &mut highs[..records.len()])?, &mut lows[..records.len()])?;
    let (mut high, mut low) = halves(header.first[0]);
    let entries = records.iter_mut().zip(highs.iter().zip(&lows));
    if header.is_sorted == 0 {
        for (record, (&above, &low)) in entries {
            *record = record.with_key(pair(high.wrapping_add(above), low));
        }
    } else {
        for (record, (&high_gap, low_gap)) in entries {
            high = high.wrapping_add(high_gap);
            low = low_gap.wrapping_add(low & u32::from(high_gap == 0).wrapping_neg());
            *record = record.with_key(pair(high, low));
        }
    }
    R::unpack_rest(rest, records).map(|()| (header, records))
}
