//! A record whose order takes three words.

use super::radix;
use super::record::{Order, Record};
use crate::base::packed::{pack_wide, unpack_wide};
use bytemuck::{Pod, Zeroable};

/// Records of one order become one, and their payloads add up.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Keyed {
    pub order: Order,
    pub payload: u64,
}

impl Keyed {
    #[inline]
    fn wide_key(&self) -> u128 {
        u128::from(self.order[0]) << 64 | u128::from(self.order[1])
    }
}

impl Record for Keyed {
    fn key(&self) -> u64 {
        self.order[0]
    }

    #[inline]
    fn order(&self) -> Order {
        self.order
    }

    fn with_key(self, key: u64) -> Self {
        Self { order: [key, self.order[1], self.order[2]], ..self }
    }

    fn sort(records: &mut [Self], spare: &mut [Self]) -> usize {
        let finish =
            |piece: &mut [Self]| piece.sort_unstable_by_key(|it| (it.wide_key(), it.order[2]));
        radix::sort_by_wide_key(records, spare, Self::wide_key, finish);
        let is_repeat =
            |two: &[Self]| two[0].order[1] == two[1].order[1] && two[0].order == two[1].order;
        let Some(mut last) = records.windows(2).position(is_repeat) else { return records.len() };
        for index in last + 1..records.len() {
            if records[index].order == records[last].order {
                records[last].payload += records[index].payload;
            } else {
                last += 1;
                records[last] = records[index];
            }
        }
        last + 1
    }

    /// Each word is written as the bits in which it differs from that of the record before.
    fn pack_rest(records: &[Self], out: &mut Vec<u8>) {
        let (len, mut fields) = (records.len(), vec![0; 3 * records.len()]);
        let mut before = [0; 3];
        for (at, record) in records.iter().enumerate() {
            let words = [record.order[1], record.order[2], record.payload];
            (0..3).for_each(|word| fields[word * len + at] = words[word] ^ before[word]);
            before = words;
        }
        pack_wide(&fields, out);
    }

    fn unpack_rest(bytes: &[u8], records: &mut [Self]) -> Option<()> {
        let (len, mut fields) = (records.len(), vec![0; 3 * records.len()]);
        unpack_wide(bytes, &mut fields)?;
        let mut words = [0; 3];
        for (at, record) in records.iter_mut().enumerate() {
            (0..3).for_each(|word| words[word] ^= fields[word * len + at]);
            [record.order[1], record.order[2], record.payload] = words;
        }
        Some(())
    }
}
