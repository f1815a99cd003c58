//! Cuts a stream into chunks of whole rows and parses them on every thread.
//!
//! One thread at a time reads, and so decompresses, while the others parse.

use super::body;
use super::layout::Layout;
use super::row::{Dialect, LONGEST_ROW};
use crate::error::Result;
use crate::input::fault::read_failure;
use crate::input::outlet::Outlet;
use crate::input::read::Reading;
use crate::input::source::Source;
use crate::input::tally::Tally;
use crate::parallel::{for_each, lock};
use std::collections::BTreeMap;
use std::io::Read;
use std::sync::Mutex;

/// A chunk and its batch stay in a core's second-level cache.
const CHUNK_BYTES: usize = 1 << 17;

struct Cutter<'a> {
    source: Source<'a>,
    dialect: Dialect<'a>,
    chunk_bytes: usize,
    /// The start of the row that the last chunk did not hold whole.
    carried: Vec<u8>,
    ended: bool,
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

/// Parses the rest of `source`, adding to `tally`.
pub fn read_all(
    source: Source,
    layout: &Layout,
    tally: Tally,
    reading: &mut Reading,
) -> Result<Tally> {
    let options = reading.options;
    let ledger = Mutex::new(Ledger { next: 0, lines: source.lines, tally, early: BTreeMap::new() });
    let chunk_bytes = options.chunk_bytes.unwrap_or(CHUNK_BYTES).max(1);
    let mut cutter =
        Cutter { source, dialect: layout.dialect, chunk_bytes, carried: Vec::new(), ended: false };
    let mut workers = Vec::new();
    for sink in &mut reading.sinks {
        let mut outlet = Outlet::new(&mut **sink, options);
        outlet.spelling = layout.spelling;
        outlet.decimal_comma |= layout.dialect.separator == b';';
        workers.push((Vec::new(), outlet));
    }
    let mut numbers = 0..;
    let next = |(buffer, _): &mut (Vec<u8>, Outlet)| {
        Ok(Some(cutter.next(buffer)?).filter(|&len| len > 0).zip(numbers.next()))
    };
    let outcome =
        for_each(reading.context, &mut workers, next, |(buffer, outlet), (len, number)| {
            outlet.line = 0;
            body::read_chunk(&buffer[..len], layout, outlet)?;
            lock(&ledger).enter(number, outlet.line, std::mem::take(&mut outlet.tally));
            Ok(())
        });
    // The ledger stops at the earliest chunk that failed, whose error this is.
    let mut ledger = lock(&ledger);
    outcome.map_err(|error| error.after_lines(ledger.lines))?;
    for (_, outlet) in workers {
        outlet.finish()?;
    }
    Ok(std::mem::take(&mut ledger.tally))
}
