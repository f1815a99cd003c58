//! Folds the sorted records of each key into one, a batch of a merge at a time.

use super::record::Valued;
use crate::base::error::Result;
use std::ops::Range;

/// The records of all but the first and the last key of a batch, which may reach into others.
pub fn inner_keys(records: &[Valued]) -> Range<usize> {
    let (Some(first), Some(last)) = (records.first(), records.last()) else { return 0..0 };
    let start = records.partition_point(|record| record.key == first.key);
    start..records.partition_point(|record| record.key < last.key).max(start)
}

/// Folds `records` into their front, and returns that. `open` is the last key so far, of which more
/// records may follow. `fold` gets what a key has so far, and its next record in rising order of value.
pub fn fold_open<'r>(
    records: &'r mut [Valued],
    open: &mut Option<Valued>,
    fold: impl Fn(Option<Valued>, Valued) -> Result<Valued>,
) -> Result<&'r mut [Valued]> {
    // As a local it can stay in registers.
    let (mut closed, mut last) = (0, *open);
    for place in 0..records.len() {
        let next = records[place];
        last = Some(match last {
            Some(so_far) if so_far.key == next.key => fold(last, next)?,
            _ => {
                if let Some(whole) = last {
                    records[closed] = whole;
                    closed += 1;
                }
                fold(None, next)?
            }
        });
    }
    *open = last;
    Ok(&mut records[..closed])
}

/// As [`fold_open`], for records that share no key with any others.
pub fn fold_whole(
    records: &mut [Valued],
    fold: impl Fn(Option<Valued>, Valued) -> Result<Valued>,
) -> Result<&mut [Valued]> {
    let mut last = None;
    let closed = fold_open(records, &mut last, fold)?.len();
    let Some(last) = last else { return Ok(records) };
    records[closed] = last;
    Ok(&mut records[..=closed])
}
