//! Cuts streams into chunks of whole rows and parses them on every thread.
//!
//! One thread at a time reads a stream, and so decompresses it. The others parse, or read another.

use super::body;
use super::layout::Layout;
use super::row::{Dialect, LONGEST_ROW};
use crate::base::error::{Error, Result};
use crate::input::batch_builder::BatchBuilder;
use crate::input::fault::read_failure;
use crate::input::options::ReadOptions;
use crate::input::reading::Reading;
use crate::input::source::Source;
use crate::input::tally::Tally;
use crate::runtime::parallel::{count_as_serial, for_each, items, lock};
use std::collections::BTreeMap;
use std::io::Read;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A chunk and its batch stay in a core's second-level cache.
const CHUNK_BYTES: usize = 1 << 17;

struct Cutter<'a> {
    source: Source<'a>,
    dialect: Dialect<'a>,
    chunk_bytes: usize,
    /// The start of the row that the last chunk did not hold whole.
    carried: Vec<u8>,
    ended: bool,
    chunks: u64,
}

impl Cutter<'_> {
    /// Puts the next chunk at the start of `buffer`, and gives its length: zero at the end.
    fn next(&mut self, buffer: &mut Vec<u8>) -> Result<usize> {
        let mut len = self.carried.len();
        let mut goal = (len + self.chunk_bytes).min(LONGEST_ROW + 2).max(len);
        buffer.resize(buffer.len().max(goal), 0);
        buffer[..len].copy_from_slice(&self.carried);
        let cut = loop {
            while len < goal && !self.ended {
                let read = self.source.read(&mut buffer[len..goal]).map_err(read_failure)?;
                (len, self.ended) = (len + read, read == 0);
            }
            match self.dialect.whole_rows(&buffer[..len]) {
                _ if self.ended => break len,
                // The parser refuses this row.
                0 if len >= LONGEST_ROW + 2 => break len,
                0 => goal = (2 * goal).min(LONGEST_ROW + 2),
                cut => break cut,
            }
            buffer.resize(buffer.len().max(goal), 0);
        };
        self.carried.clear();
        self.carried.extend_from_slice(&buffer[cut..len]);
        Ok(cut)
    }
}

/// Adds up the chunks in their order, which turns their own line numbers into the file's.
struct Ledger {
    next: u64,
    lines: u64,
    tally: Tally,
    early: BTreeMap<u64, (u64, Tally)>,
    /// The earliest chunk that failed. The sums stop there.
    failure: Option<(u64, Error)>,
    /// Spent reading and decompressing, which one thread at a time can do.
    stream_time: Duration,
}

impl Ledger {
    fn enter(&mut self, chunk: u64, lines: u64, tally: Tally) {
        self.early.insert(chunk, (lines, tally));
        while let Some((lines, tally)) = self.early.remove(&self.next) {
            self.tally.append(tally, self.lines);
            self.lines += lines;
            self.next += 1;
        }
    }
}

/// The rows of one table, which threads share.
pub struct Rows<'a> {
    layout: Layout<'a>,
    /// Gone at the end of the stream, or at an error.
    cutter: Mutex<Option<Cutter<'a>>>,
    /// Tells without a lock that the cutter is gone.
    ended: AtomicBool,
    ledger: Mutex<Ledger>,
}

impl<'a> Rows<'a> {
    /// The rest of `source`, to be added to `tally`.
    pub fn new(
        source: Source<'a>,
        layout: Layout<'a>,
        tally: Tally,
        options: &ReadOptions,
    ) -> Self {
        let (lines, early) = (source.lines, BTreeMap::new());
        let cutter = Cutter {
            source,
            dialect: layout.dialect,
            chunk_bytes: options.chunk_bytes.unwrap_or(CHUNK_BYTES).max(1),
            carried: Vec::new(),
            ended: false,
            chunks: 0,
        };
        let stream_time = Duration::ZERO;
        let ledger =
            Mutex::new(Ledger { next: 0, lines, tally, early, failure: None, stream_time });
        Self { layout, cutter: Mutex::new(Some(cutter)), ended: AtomicBool::new(false), ledger }
    }

    fn has_ended(&self) -> bool {
        self.ended.load(Relaxed)
    }

    fn separator(&self) -> u8 {
        self.layout.dialect.separator
    }

    /// After [`read_all`]: what the rows held, or the first error in them.
    pub fn finish(self) -> Result<Tally> {
        let is_blank_separated = self.separator() == b' ';
        let ledger = self.ledger.into_inner().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, error)) = ledger.failure {
            return Err(error.after_lines(ledger.lines));
        }
        ledger.tally.judge_comments(is_blank_separated)?;
        self.layout.first_row.iter().try_for_each(|row| row.judge(ledger.tally.records))?;
        Ok(ledger.tally)
    }

    /// Cuts a chunk, lets go of the stream, and parses the chunk. False at an error.
    fn read_chunk(
        &self,
        mut guard: MutexGuard<Option<Cutter>>,
        buffer: &mut Vec<u8>,
        builder: &mut BatchBuilder,
    ) -> bool {
        let Some(cutter) = guard.as_mut() else { return true };
        let start = Instant::now();
        let (number, cut) = (cutter.chunks, cutter.next(buffer));
        cutter.chunks += 1;
        if !matches!(cut, Ok(1..)) {
            *guard = None;
            self.ended.store(true, Relaxed);
        }
        let stream_time = start.elapsed();
        drop(guard);
        let layout = &self.layout;
        let outcome = cut.and_then(|len| {
            builder.begin_rows(layout.spelling, layout.weighing)?;
            builder.line = 0;
            builder.decimal_comma = builder.options().decimal_comma || self.separator() == b';';
            layout.first_row.iter().for_each(|row| row.look_in(&buffer[..len]));
            body::read_chunk(&buffer[..len], layout, builder)
        });
        let (mut ledger, tally) = (lock(&self.ledger), std::mem::take(&mut builder.tally));
        ledger.stream_time += stream_time;
        let Err(error) = outcome else {
            ledger.enter(number, builder.line, tally);
            return true;
        };
        // The batch may end in half an edge.
        builder.batch.clear();
        if ledger.failure.as_ref().is_none_or(|(earliest, _)| number < *earliest) {
            ledger.failure = Some((number, error));
        }
        false
    }
}

/// The first stream from `start` on that is free, or else one that is worth waiting for.
fn take_turn<'t, 'a>(
    tables: &[&'t Rows<'a>],
    start: usize,
) -> Option<(usize, MutexGuard<'t, Option<Cutter<'a>>>)> {
    let in_turn = (start..start + tables.len()).map(|index| index % tables.len());
    let mut unfinished = in_turn.filter(|&index| !tables[index].has_ended());
    let free = |index: usize| Some((index, tables[index].cutter.try_lock().ok()?));
    let found = unfinished.clone().find_map(free);
    found.or_else(|| unfinished.next().map(|index| (index, lock(&tables[index].cutter))))
}

/// Parses the rows of all `tables`. An error in one stops those after it, and lets those before
/// it end, so that the first error is the one that reading them in turn would meet.
pub fn read_all(tables: &[&Rows], reading: &mut Reading) -> Result<()> {
    let options = reading.options;
    let builders =
        reading.sinks.iter_mut().map(|sink| (Vec::new(), BatchBuilder::new(&mut **sink, options)));
    let mut workers: Vec<_> = builders.collect();
    let sound = AtomicUsize::new(tables.len());
    let sound_tables = || &tables[..sound.load(Relaxed)];
    // The streams take turns, so that none is left to be decompressed alone at the end.
    let turns = (0..).take_while(|_| !sound_tables().iter().all(|table| table.has_ended()));
    for_each(reading.context, &mut workers, items(turns), |(buffer, builder), turn| {
        if let Some((index, guard)) = take_turn(sound_tables(), turn)
            && !tables[index].read_chunk(guard, buffer, builder)
        {
            sound.fetch_min(index, Relaxed);
        }
        Ok(())
    })?;
    // No number of threads gets through the streams sooner than through the slowest.
    let slowest = tables.iter().map(|table| lock(&table.ledger).stream_time).max();
    count_as_serial(slowest.unwrap_or_default());
    if sound.into_inner() == tables.len() {
        for (_, builder) in workers {
            builder.finish()?;
        }
    }
    Ok(())
}
