//! What can be sorted, and how a sorted block of it is compressed.

use super::radix;
use crate::base::packed::{pack, pack_wide, unpack, unpack_wide};
use bytemuck::{Pod, Zeroable};

/// The most records in one compressed block.
pub const BLOCK_RECORDS: usize = 2048;

/// A key, then whatever breaks ties.
pub type Order = [u64; 3];

/// Something to sort. Records that are the same in [`Record::order`] become one.
pub trait Record: Pod + Send + Sync {
    /// Sorting and compression are best when both 32-bit halves are small numbers.
    fn key(&self) -> u64;
    fn order(&self) -> Order;
    /// The same record under another key.
    fn with_key(self, key: u64) -> Self;
    /// Sorts and merges equal records, and returns how many are left at the front.
    fn sort(records: &mut [Self], spare: &mut [Self]) -> usize;
    /// Appends all but the keys.
    fn pack_rest(_records: &[Self], _out: &mut Vec<u8>) {}
    /// Reads what `pack_rest` wrote.
    fn unpack_rest(_bytes: &[u8], _records: &mut [Self]) -> Option<()> {
        Some(())
    }
}

/// The key with these halves.
#[inline]
pub fn pair(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

/// The halves of a key, high first.
#[inline]
pub fn halves(key: u64) -> (u32, u32) {
    ((key >> 32) as u32, key as u32)
}

impl Record for u64 {
    fn key(&self) -> u64 {
        *self
    }

    fn order(&self) -> Order {
        [*self, 0, 0]
    }

    fn with_key(self, key: u64) -> Self {
        key
    }

    fn sort(records: &mut [Self], spare: &mut [Self]) -> usize {
        sort_by_keys(records, spare);
        let Some(mut previous) = records.first().map(|first| !first) else { return 0 };
        let mut kept = 0;
        for index in 0..records.len() {
            let key = records[index];
            records[kept] = key;
            kept += usize::from(key != previous);
            previous = key;
        }
        kept
    }
}

/// A key with a value, and a count that adds up over repeats. Values of one sign sort by their size.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Valued {
    pub key: u64,
    pub value: f64,
    pub count: u64,
}

impl Record for Valued {
    fn key(&self) -> u64 {
        self.key
    }

    fn order(&self) -> Order {
        [self.key, self.value.to_bits(), 0]
    }

    fn with_key(self, key: u64) -> Self {
        Self { key, ..self }
    }

    fn sort(records: &mut [Self], spare: &mut [Self]) -> usize {
        sort_by_keys(records, spare);
        for same_key in records.chunk_by_mut(|a, b| a.key == b.key) {
            same_key.sort_unstable_by_key(|record| record.value.to_bits());
        }
        let mut kept = 0;
        for index in 0..records.len() {
            let record = records[index];
            let is_same = |last: &Self| {
                last.key == record.key && last.value.to_bits() == record.value.to_bits()
            };
            if kept > 0 && is_same(&records[kept - 1]) {
                records[kept - 1].count += record.count;
            } else {
                records[kept] = record;
                kept += 1;
            }
        }
        kept
    }

    fn pack_rest(records: &[Self], out: &mut Vec<u8>) {
        // Round numbers end in zero bytes, which pack away once they lead.
        let values = records.iter().map(|record| record.value.to_bits().swap_bytes());
        pack_wide(
            &values.chain(records.iter().map(|record| record.count)).collect::<Vec<_>>(),
            out,
        );
    }

    fn unpack_rest(bytes: &[u8], records: &mut [Self]) -> Option<()> {
        let mut fields = vec![0; 2 * records.len()];
        unpack_wide(bytes, &mut fields)?;
        let (values, counts) = fields.split_at(records.len());
        for ((record, value), count) in records.iter_mut().zip(values).zip(counts) {
            (record.value, record.count) = (f64::from_bits(value.swap_bytes()), *count);
        }
        Some(())
    }
}

/// Sorts on only the bits that the keys use, by closing the gap between their halves for a while.
fn sort_by_keys<R: Record>(records: &mut [R], spare: &mut [R]) {
    if records.is_sorted_by_key(R::key) {
        return;
    }
    let (least, most, lows) =
        records.iter().fold((u32::MAX, 0, 0), |(least, most, lows), record| {
            let (high, low) = halves(record.key());
            (least.min(high), most.max(high), lows | low)
        });
    let low_bits = 32 - lows.leading_zeros();
    for record in records.iter_mut() {
        let (high, low) = halves(record.key());
        *record = record.with_key(u64::from(high - least) << low_bits | u64::from(low));
    }
    radix::sort_by_key(records, spare, low_bits + 32 - (most - least).leading_zeros(), R::key);
    let low_mask = (1 << low_bits) - 1;
    for record in records {
        let key = record.key();
        *record = record.with_key(((key >> low_bits) + u64::from(least)) << 32 | key & low_mask);
    }
}

/// Appends sorted records: the gaps of the high halves, then the low halves, which are gaps too
/// where the high half repeats. Both start from the first record's key, which the caller keeps.
pub fn encode<R: Record>(records: &[R], out: &mut Vec<u8>) {
    let (mut highs, mut lows) = ([0; BLOCK_RECORDS], [0; BLOCK_RECORDS]);
    for ((two, high_gap), low_gap) in records.windows(2).zip(&mut highs[1..]).zip(&mut lows[1..]) {
        let (before, (high, low)) = (halves(two[0].key()), halves(two[1].key()));
        *high_gap = high - before.0;
        *low_gap = low - if high == before.0 { before.1 } else { 0 };
    }
    pack(&highs[..records.len()], out);
    pack(&lows[..records.len()], out);
    R::pack_rest(records, out);
}

/// The inverse of [`encode`].
pub fn decode<R: Record>(bytes: &[u8], first_key: u64, records: &mut [R]) -> Option<()> {
    let (mut highs, mut lows) = ([0; BLOCK_RECORDS], [0; BLOCK_RECORDS]);
    let rest = unpack(unpack(bytes, &mut highs[..records.len()])?, &mut lows[..records.len()])?;
    let (mut high, mut low) = halves(first_key);
    for ((record, high_gap), low_gap) in records.iter_mut().zip(&highs).zip(&lows) {
        high = high.wrapping_add(*high_gap);
        low = low_gap.wrapping_add(low & u32::from(*high_gap == 0).wrapping_neg());
        *record = record.with_key(pair(high, low));
    }
    R::unpack_rest(rest, records)
}
