//! What can be sorted.

use super::radix;
use crate::base::packed::{pack_wide, unpack_wide};
use crate::base::widest::vectorised;
use bytemuck::{Pod, Zeroable};

/// A key, then whatever breaks ties.
pub type Order = [u64; 3];

/// Something to sort. Records that are the same in [`Record::order`] become one.
pub trait Record: Pod + Send + Sync {
    /// Whether the blocks of a run may be left unsorted. That suits records that their keys nearly order.
    const SORTS_LATE: bool = false;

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
    const SORTS_LATE: bool = true;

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
    const SORTS_LATE: bool = true;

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
        let mut any_repeats = false;
        for same_key in records.chunk_by_mut(|a, b| a.key == b.key).filter(|it| it.len() > 1) {
            same_key.sort_unstable_by_key(|record| record.value.to_bits());
            any_repeats = true;
        }
        if !any_repeats {
            return records.len();
        }
        let mut last = 0;
        for index in 1..records.len() {
            let record = records[index];
            if record.order() == records[last].order() {
                records[last].count += record.count;
            } else {
                last += 1;
                records[last] = record;
            }
        }
        last + 1
    }

    fn pack_rest(records: &[Self], out: &mut Vec<u8>) {
        // Round numbers end in zero bytes, which pack away once they lead.
        let mut fields: Vec<_> = records.iter().map(|it| it.value.to_bits().swap_bytes()).collect();
        pack_wide(&fields, out);
        // Most counts are the same as the first.
        let usual = records.first().map_or(0, |first| first.count);
        fields.iter_mut().zip(records).for_each(|(field, record)| *field = record.count ^ usual);
        out.extend(usual.to_le_bytes());
        pack_wide(&fields, out);
    }

    fn unpack_rest(bytes: &[u8], records: &mut [Self]) -> Option<()> {
        let mut fields = vec![0; records.len()];
        let (usual, bytes) = unpack_wide(bytes, &mut fields)?.split_first_chunk()?;
        for (record, value) in records.iter_mut().zip(&fields) {
            record.value = f64::from_bits(value.swap_bytes());
        }
        unpack_wide(bytes, &mut fields)?;
        for (record, count) in records.iter_mut().zip(&fields) {
            record.count = count ^ u64::from_le_bytes(*usual);
        }
        Some(())
    }
}

/// Keys in the same order as those of `records`, without the bits that neither half uses. Also gives
/// the bits that are left. There must be a record.
pub(super) fn short_keys<R: Record>(records: &[R]) -> (impl Fn(&R) -> u64 + Copy + use<R>, u32) {
    let bounds = |[least_high, least_low, most_high, most_low]: [u32; 4], record: &R| {
        let (high, low) = halves(record.key());
        [least_high.min(high), least_low.min(low), most_high.max(high), most_low.max(low)]
    };
    let [least_high, least_low, most_high, most_low] =
        vectorised!(records.iter().fold([u32::MAX, u32::MAX, 0, 0], bounds));
    let [high_bits, low_bits] =
        [most_high - least_high, most_low - least_low].map(|span| u32::BITS - span.leading_zeros());
    let (least, row_keys) = (pair(least_high, least_low), 1u64 << low_bits);
    let key = move |record: &R| {
        let (high, low) = halves(record.key() - least);
        u64::from(high) * row_keys + u64::from(low)
    };
    (key, high_bits + low_bits)
}

fn sort_by_keys<R: Record>(records: &mut [R], spare: &mut [R]) {
    if !records.is_sorted_by_key(R::key) {
        let (key, bits) = short_keys(records);
        radix::sort_by_key(records, spare, bits, key);
    }
}
