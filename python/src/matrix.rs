//! A sparsifier as a CSR matrix, made in little more memory than the matrix takes.

use crate::errors::Failure;
use crate::job::Job;
use cn_ooc::{Result, Sparsifier};

/// Each thread reads every edge and keeps a place for every node, so more would gain little.
const MAX_THREADS: usize = 4;
/// The place of a node whose row another thread fills.
const ELSEWHERE: usize = usize::MAX;

pub struct Matrix<'a> {
    pub sample: &'a Sparsifier,
    pub job: &'a Job,
    /// Each node's row or column.
    pub index_of: &'a [u32],
    pub is_symmetric: bool,
}

/// The values and the columns of some rows.
type Entries<'a> = (&'a mut [f64], &'a mut [u32]);

impl Matrix<'_> {
    /// Gives the offsets of the `rows`.
    pub fn fill(
        &self,
        rows: usize,
        (mut values, mut columns): Entries,
        threads: usize,
    ) -> Result<Vec<usize>, Failure> {
        // The edges come in the order of the nodes' numbers, so tables by number stay in the cache.
        let (mut lengths, mut offsets) = (vec![0u32; self.index_of.len()], vec![0; rows + 1]);
        self.each_entry(|node, _, _| lengths[node] += 1)?;
        for (&row, length) in self.index_of.iter().zip(lengths).filter(|it| it.1 > 0) {
            offsets[row as usize + 1] = length as usize;
        }
        (0..rows).for_each(|row| offsets[row + 1] += offsets[row]);
        let (parts, mut first) = (threads.min(MAX_THREADS), 0);
        std::thread::scope(|scope| {
            let mut workers = Vec::new();
            for part in 1..=parts {
                let end = offsets.partition_point(|&offset| offset * parts < offsets[rows] * part);
                let (offsets, len) = (&offsets[first..=end], offsets[end] - offsets[first]);
                let entries = values.split_off_mut(..len).zip(columns.split_off_mut(..len));
                let entries = entries.expect("the caller has room for every entry");
                let work = move || self.fill_rows(first, offsets, entries);
                workers.push(std::thread::Builder::new().spawn_scoped(scope, work));
                first = end;
            }
            workers.into_iter().try_for_each(|worker| {
                let joined = worker.map_err(pyo3::PyErr::from)?.join();
                Ok::<_, Failure>(joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?)
            })
        })?;
        Ok(offsets)
    }

    /// Fills and sorts the rows from `first` on that have these `offsets`.
    fn fill_rows(&self, first: usize, offsets: &[usize], (values, columns): Entries) -> Result<()> {
        let place = |&row: &u32| {
            let start = (row as usize).checked_sub(first).and_then(|row| offsets.get(row..row + 2));
            start.map_or(ELSEWHERE, |start| start[0] - offsets[0])
        };
        let mut places: Vec<_> = self.index_of.iter().map(place).collect();
        self.each_entry(|node, other, weight| {
            let place = &mut places[node];
            if *place != ELSEWHERE {
                (values[*place], columns[*place]) = (weight, self.index_of[other]);
                *place += 1;
            }
        })?;
        let (mut keys, mut unsorted) = (Vec::new(), Vec::new());
        for row in offsets.windows(2).filter(|row| row[1] - row[0] > 1) {
            let (start, end) = (row[0] - offsets[0], row[1] - offsets[0]);
            self.job.check_cancelled()?;
            let (values, columns) = (&mut values[start..end], &mut columns[start..end]);
            // Plain integers sort fastest: a column, and the place of its value.
            keys.extend(columns.iter().zip(0..).map(|(&column, at)| u64::from(column) << 32 | at));
            keys.sort_unstable();
            values.as_ref().clone_into(&mut unsorted);
            for ((value, column), key) in values.iter_mut().zip(columns).zip(keys.drain(..)) {
                (*value, *column) = (unsorted[key as u32 as usize], (key >> 32) as u32);
            }
        }
        Ok(())
    }

    /// Shows `visit` the nodes of each entry's row and column, and its value.
    fn each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) -> Result<()> {
        self.sample.scan(|[source, target], weight| {
            visit(source as usize, target as usize, weight);
            if self.is_symmetric {
                visit(target as usize, source as usize, weight);
            }
            self.job.check_cancelled()
        })
    }
}
