//! An external sort that drops repeats. It knows nothing of graphs.

mod block;
pub mod folding;
mod keyed;
mod merge;
pub mod radix;
mod record;
mod spill;

pub use keyed::Keyed;
pub use record::{Order, Record, Valued, halves, pair};
pub use spill::{Run, Spill};

use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items, lock, per_thread};
use merge::Merge;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Early runs are short enough to sort in cache. Later ones grow, to keep their number low.
const FIRST_RUN_BYTES: usize = 8 << 20;
const LONGEST_RUN_BYTES: usize = 256 << 20;
const SHORTEST_RUN_RECORDS: usize = 1024;

/// Collects sorted runs from any number of [`Feeder`]s.
pub struct Sorter<R> {
    spill: Spill<R>,
    runs: Mutex<Vec<Run>>,
    records: AtomicUsize,
}

impl<R: Record> Sorter<R> {
    pub fn new(context: &Context) -> Result<Self> {
        Ok(Self { spill: Spill::new(context)?, runs: Mutex::default(), records: 0.into() })
    }

    /// One feeder for each thread, which together take about `memory` bytes.
    pub fn feeders(&self, context: &Context, memory: u64) -> Result<Vec<Feeder<'_, R>>> {
        let bytes = (memory as usize / context.threads() / 2).min(LONGEST_RUN_BYTES);
        let capacity = (bytes / size_of::<R>()).max(SHORTEST_RUN_RECORDS);
        let buffer = || context.budget.buffer(capacity, "sorting");
        per_thread(context, || {
            let limit = self.run_records().min(capacity);
            Ok(Feeder { sorter: self, records: buffer()?, spare: buffer()?, len: 0, limit })
        })
    }

    /// As [`Self::feeders`], with half of the memory that is left.
    pub fn feeders_in_half(&self, context: &Context) -> Result<Vec<Feeder<'_, R>>> {
        self.feeders(context, context.budget.available().saturating_sub(4 << 20) / 2)
    }

    /// Has `add` feed it each of `tasks`, on any thread, with a state that `make` gives that thread.
    #[track_caller]
    pub fn fill<S: Send>(
        &self,
        context: &Context,
        tasks: usize,
        make: impl FnMut() -> Result<S>,
        add: impl Fn(&mut S, usize, &mut Feeder<R>) -> Result<()> + Sync,
    ) -> Result<()> {
        let states = per_thread(context, make)?.into_iter();
        let mut workers: Vec<_> = states.zip(self.feeders_in_half(context)?).collect();
        for_each(context, &mut workers, items(0..tasks), |(state, feeder), task| {
            add(state, task, feeder)
        })?;
        flush(context, workers.into_iter().map(|(_, feeder)| feeder).collect())
    }

    /// As [`Self::feeders`], leaving most of the budget to a reader and to tables of labels.
    pub fn feeders_beside_reader(&self, context: &Context) -> Result<Vec<Feeder<'_, R>>> {
        self.feeders(context, context.budget.available().saturating_sub(16 << 20) / 3)
    }

    fn add(&self, run: Run, records: usize) {
        lock(&self.runs).push(run);
        self.records.fetch_add(records, Relaxed);
    }

    fn run_records(&self) -> usize {
        (self.records.load(Relaxed) / 12).max(FIRST_RUN_BYTES / size_of::<R>())
    }

    /// How many records the runs hold, which may still repeat.
    pub fn records(&self) -> u64 {
        self.records.load(Relaxed) as u64
    }

    /// Shows `visit` all records in order, in batches, using at most about `memory` bytes.
    #[track_caller]
    pub fn merge(
        self,
        context: &Context,
        memory: u64,
        mut visit: impl FnMut(&mut [R]) -> Result<()> + Send,
    ) -> Result<()> {
        self.merge_in_parallel(context, memory, |_| Ok(()), |batch, ()| visit(batch))
    }

    /// As [`Self::merge`]: `work` sees the batches in parallel, and then `finish` sees them in order.
    #[track_caller]
    pub fn merge_in_parallel<T: Send>(
        self,
        context: &Context,
        memory: u64,
        work: impl Fn(&mut [R]) -> Result<T> + Sync,
        finish: impl FnMut(&mut [R], T) -> Result<()> + Send,
    ) -> Result<()> {
        let runs = self.last_runs(context, memory)?;
        self.last_merge(context, &runs)?.run(work, finish)
    }

    /// As [`Self::merge`], for an encoding that depends on earlier batches: `plan` sees the batches
    /// in order, `encode` turns them into bytes in parallel, and `write` gets those in order. The
    /// bytes should be no more than the records' own.
    #[track_caller]
    pub fn merge_into_bytes<T: Send, U: Send>(
        self,
        context: &Context,
        memory: u64,
        plan: impl FnMut(&[R]) -> T + Send,
        encode: impl Fn(&[R], T, &mut Vec<u8>) -> U + Sync,
        write: impl FnMut(U, &[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        let runs = self.last_runs(context, memory)?;
        self.last_merge(context, &runs)?.into_bytes(plan, encode, write)
    }

    fn last_merge<'a>(&'a self, context: &'a Context, runs: &'a [Run]) -> Result<Merge<'a, R>> {
        Ok(Merge::new(context, &self.spill, runs)?.for_all_threads(self.records.load(Relaxed)))
    }

    /// Merges runs until those that are left can be merged at once in `memory`.
    fn last_runs(&self, context: &Context, memory: u64) -> Result<Vec<Run>> {
        let fan_in = merge::fan_in::<R>(memory, context.threads());
        let mut runs = std::mem::take(&mut *lock(&self.runs));
        while runs.len() > fan_in {
            // Only as many of the shortest runs as it takes to get down to one last merge.
            runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
            let shortest = runs.split_off((runs.len() - fan_in).max(fan_in - 1));
            let mut merged = Run::new();
            let write = |batch: &mut [R]| {
                let mut extents = Run::new();
                self.spill.write(batch, &mut extents).map(|()| extents)
            };
            Merge::new(context, &self.spill, &shortest)?.run(write, |_, extents| {
                merged.extend(extents);
                Ok(())
            })?;
            shortest.iter().for_each(|run| self.spill.release(run));
            runs.push(merged);
        }
        Ok(runs)
    }
}

/// One thread's way into a [`Sorter`]. Hand all feeders to [`flush`] when done.
pub struct Feeder<'a, R> {
    sorter: &'a Sorter<R>,
    records: Buffer<R>,
    spare: Buffer<R>,
    len: usize,
    limit: usize,
}

impl<R: Record> Feeder<'_, R> {
    /// Adds records.
    #[inline]
    pub fn extend(&mut self, mut records: impl Iterator<Item = R>) -> Result<()> {
        loop {
            let room = self.records[self.len..self.limit].iter_mut();
            self.len += room.zip(&mut records).map(|(slot, record)| *slot = record).count();
            if self.len < self.limit {
                return Ok(());
            }
            self.spill()?;
        }
    }

    /// Spills what it holds, and gives its memory to a feeder of another sorter.
    pub fn redirect<S: Record>(mut self, sorter: &Sorter<S>) -> Result<Feeder<'_, S>> {
        if self.len > 0 {
            self.spill()?;
        }
        let (records, spare) = (self.records.cast::<S>(), self.spare.cast());
        let limit = sorter.run_records().min(records.len());
        Ok(Feeder { sorter, records, spare, len: 0, limit })
    }

    fn spill(&mut self) -> Result<()> {
        let records = &mut self.records[..self.len];
        let (run, held) = self.sorter.spill.write_run(records, &mut self.spare)?;
        self.sorter.add(run, held);
        (self.len, self.limit) = (0, self.sorter.run_records().min(self.records.len()));
        Ok(())
    }
}

/// Spills what the feeders still hold, and frees them.
pub fn flush<R: Record>(context: &Context, feeders: Vec<Feeder<R>>) -> Result<()> {
    let unspilled = items(feeders.into_iter().filter(|feeder| feeder.len > 0));
    for_each(context, &mut vec![(); context.threads()], unspilled, |(), mut feeder| feeder.spill())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;
    use std::collections::BTreeMap;

    fn sorted<R: Record>(records: &[R], threads: usize, memory: u64) -> Vec<R> {
        let context = Context::new(1 << 30, threads, &std::env::temp_dir()).unwrap();
        let sorter = Sorter::new(&context).unwrap();
        let mut feeders = sorter.feeders(&context, memory).unwrap();
        for (index, piece) in records.chunks(777).enumerate() {
            feeders[index % threads].extend(piece.iter().copied()).unwrap();
        }
        flush(&context, feeders).unwrap();
        let mut all = Vec::new();
        let collect = |batch: &mut [R]| {
            all.extend_from_slice(batch);
            Ok(())
        };
        sorter.merge(&context, memory, collect).unwrap();
        all
    }

    #[test]
    fn agrees_with_a_tree_for_any_keys_memory_and_threads() {
        for seed in 0..24 {
            let mut random = Random::new(seed, "sort", 0);
            let longest = if seed < 16 { 150_000 } else { 400_000 };
            let len = [0, 1, 5000, longest][seed as usize % 4];
            let widths = [random.below(33), random.below(33)];
            let mut record = || {
                // Skewed, so that some keys repeat in every run.
                let [high, low] =
                    widths.map(|bits| (random.below(1 << bits) >> random.below(3).pow(4)) as u32);
                Valued { key: pair(!high, low), value: random.below(3) as f64 / 3.0, count: 1 }
            };
            let records: Vec<_> = (0..len).map(|_| record()).collect();
            let (threads, memory) =
                (1 + seed as usize % 3, [1 << 17, 1 << 20, 1 << 26][seed as usize / 8]);

            let mut tree = BTreeMap::new();
            for record in &records {
                tree.entry(record.order()).or_insert(Valued { count: 0, ..*record }).count += 1;
            }
            let expected: Vec<_> = tree.into_values().collect();
            assert!(sorted(&records, threads, memory) == expected, "seed {seed}");

            let keys = |records: &[Valued]| records.iter().map(Valued::key).collect::<Vec<_>>();
            let mut distinct = keys(&expected);
            distinct.dedup();
            assert!(sorted(&keys(&records), threads, memory) == distinct, "seed {seed}");
        }
    }
}
