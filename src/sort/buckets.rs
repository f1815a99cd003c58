//! Makes one run on all threads, by cutting its keys into ranges that are sorted on their own.

use super::radix::distribute;
use super::record::Record;
use super::spill::{Run, Spill};
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::runtime::parallel::{TASKS, for_each, items};

const BUCKETS: usize = TASKS;
/// The keys that are looked at for each bucket, to make the buckets about even.
const SAMPLES: usize = 32;

/// Where each bucket of a piece ends.
type Ends = [u32; BUCKETS];

/// Sorts `records`, which is not empty, with the help of a `spare` as long. Returns the run, and
/// how many records it has.
pub(super) fn sort_and_spill<R: Record>(
    context: &Context,
    spill: &Spill<R>,
    [records, spare]: [&mut [R]; 2],
) -> Result<(Run, usize)> {
    let threads = &mut vec![(); context.threads()];
    let (firsts, piece_len) = (first_keys(records), records.len().div_ceil(TASKS));
    let bucket_of = |record: &R| firsts.partition_point(|&first| first <= record.key()) as u64;
    let mut ends: Vec<Ends> = vec![[0; BUCKETS]; records.len().div_ceil(piece_len)];
    let pieces = records.chunks(piece_len).zip(spare.chunks_mut(piece_len)).zip(&mut ends);
    for_each(context, threads, items(pieces), |(), ((piece, by_bucket), ends)| {
        ends.copy_from_slice(
            &distribute(piece, by_bucket, 0, BUCKETS.ilog2(), bucket_of)[..BUCKETS],
        );
        Ok(())
    })?;

    let range = |ends: &Ends, bucket: usize| {
        bucket.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[bucket] as usize
    };
    let lens: [usize; BUCKETS] =
        std::array::from_fn(|bucket| ends.iter().map(|ends| range(ends, bucket).len()).sum());
    for_each(context, threads, items(cut(records, &lens).enumerate()), |(), (bucket, list)| {
        let parts = spare.chunks(piece_len).zip(&ends).map(|(by, ends)| &by[range(ends, bucket)]);
        parts.fold(0, |start, part| {
            list[start..][..part.len()].copy_from_slice(part);
            start + part.len()
        });
        Ok(())
    })?;

    let mut written = vec![(Run::new(), 0); BUCKETS];
    let buckets = cut(records, &lens).zip(cut(spare, &lens)).zip(&mut written);
    for_each(context, threads, items(buckets), |(), ((list, spare), (extents, distinct))| {
        *distinct = R::sort(list, spare);
        spill.write(&list[..*distinct], extents)
    })?;
    let distinct = written.iter().map(|(_, distinct)| distinct).sum();
    Ok((written.into_iter().flat_map(|(extents, _)| extents).collect(), distinct))
}

/// The least key of each bucket but the first. Records of one key share a bucket.
fn first_keys<R: Record>(records: &[R]) -> [u64; BUCKETS - 1] {
    let mut keys: [u64; BUCKETS * SAMPLES] =
        std::array::from_fn(|sample| records[sample * records.len() / (BUCKETS * SAMPLES)].key());
    keys.sort_unstable();
    std::array::from_fn(|bucket| keys[(bucket + 1) * SAMPLES])
}

fn cut<'l, R>(mut list: &'l mut [R], lens: &[usize]) -> impl Iterator<Item = &'l mut [R]> {
    lens.iter().map_while(move |&len| list.split_off_mut(..len))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;

    #[test]
    fn the_run_is_that_of_one_sort_however_often_keys_repeat() {
        let context = Context::new(1 << 30, 3, &std::env::temp_dir()).unwrap();
        for (len, keys) in [(1, 9), (65, 1 << 40), (9000, 1), (9000, 40), (30_001, 1 << 50)] {
            let mut random = Random::new(keys, "buckets", 0);
            let mut records: Vec<u64> = (0..len).map(|_| random.below(keys)).collect();
            let mut expected = records.clone();
            expected.sort_unstable();
            expected.dedup();

            let (spill, mut found) = (Spill::new(&context).unwrap(), Vec::new());
            let (run, distinct) =
                sort_and_spill(&context, &spill, [&mut records, &mut vec![0; len]]).unwrap();
            for extent in run {
                let collect = |block: &mut [u64]| {
                    found.extend_from_slice(block);
                    Ok(())
                };
                spill.read(extent, collect).unwrap();
            }
            assert!(found == expected && distinct == expected.len(), "{len} of {keys}");
        }
    }
}
