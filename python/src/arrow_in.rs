//! Reads the rows of an Arrow stream, a batch at a time.

use crate::cells::{cells_of, holds_text};
use crate::errors::Failure;
use crate::job::{Job, lock};
use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::ArrayStreamReader;
use arrow_array::{Array, ArrayReader, StructArray};
use arrow_schema::{ArrowError, DataType, Fields};
use cn_ooc::{Cell, EdgeList, Error, Input, Result};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use std::ffi::CStr;
use std::sync::{Arc, Mutex};

/// What the Arrow PyCapsule interface calls a stream.
pub const CAPSULE_NAME: &CStr = c"arrow_array_stream";
/// The rows from which the columns are chosen.
const TOP_ROWS: usize = 1000;
const PART_ROWS: usize = 1 << 15;

/// Its batches are read as arrays of structs, since a record batch would forget which rows are null.
#[derive(Clone)]
pub struct Stream {
    reader: Arc<Mutex<ArrayStreamReader>>,
    fields: Fields,
    /// The batches that [`Self::top`] has looked at.
    seen: Vec<StructArray>,
}

fn unreadable(error: ArrowError) -> Error {
    Error::Invalid(format!("the Arrow stream cannot be read as a table: {error}"))
}

impl Stream {
    #[allow(unsafe_code)]
    pub fn take(capsule: &Bound<PyCapsule>) -> Result<Self, Failure> {
        let stream = capsule.pointer_checked(Some(CAPSULE_NAME))?;
        // SAFETY: by the interface, a capsule of that name holds an `ArrowArrayStream`. This moves it
        // out and leaves a released one, which the capsule's destructor then ignores.
        let reader =
            unsafe { ArrayStreamReader::from_raw(stream.as_ptr().cast()) }.map_err(unreadable)?;
        let DataType::Struct(fields) = reader.field().data_type().clone() else {
            return Err(Error::Invalid("the Arrow stream is one column, not a table".into()).into());
        };
        Ok(Self { reader: Arc::new(reader.into()), fields, seen: Vec::new() })
    }

    pub fn names(&self) -> Vec<String> {
        self.fields.iter().map(|field| field.name().clone()).collect()
    }

    pub fn holds_text(&self, column: usize) -> bool {
        holds_text(self.fields[column].data_type())
    }

    fn next(&self, job: &Job) -> Result<Option<StructArray>> {
        let reader = self.reader.clone();
        let batch = job.on_callers_thread(move || lock(&reader).next())?;
        Ok(batch.transpose().map_err(unreadable)?.map(|batch| batch.as_struct().clone()))
    }

    /// The samples of each column's first values.
    pub fn top(&mut self, job: &Job) -> Result<Vec<Vec<String>>> {
        let (mut top, mut rows) = (vec![Vec::new(); self.fields.len()], 0);
        while rows < TOP_ROWS
            && let Some(batch) = self.next(job)?
        {
            let taken = batch.len().min(TOP_ROWS - rows);
            for (column, samples) in batch.columns().iter().zip(&mut top) {
                let cells = cells_of(column);
                samples.extend((0..taken).map(|row| cell_in(&batch, &cells, row).sample()));
            }
            rows += taken;
            self.seen.push(batch);
        }
        Ok(top)
    }

    /// The edges in the columns of the `ends` and the `weight`.
    pub fn into_input(mut self, ends: [usize; 2], weight: Option<usize>, job: &Job) -> Input<'_> {
        let (seen, mut rows_before) = (std::mem::take(&mut self.seen), 0);
        let batches =
            seen.into_iter().map(Ok).chain(std::iter::from_fn(move || self.next(job).transpose()));
        let parts = batches.flat_map(move |batch| match batch {
            Ok(batch) => {
                let (first_row, rows) = (rows_before, batch.len());
                rows_before += rows;
                let part = |start| {
                    Ok((first_row + start, batch.slice(start, PART_ROWS.min(rows - start))))
                };
                (0..rows).step_by(PART_ROWS).map(part).collect()
            }
            Err(error) => vec![Err(error)],
        });
        Input::parts(parts, move |(first_row, batch), list: &mut EdgeList| {
            let cells = |column: usize| cells_of(batch.column(column));
            let (ends, weights) = (ends.map(cells), weight.map(cells));
            (0..batch.len()).try_for_each(|row| {
                let ends = [cell_in(&batch, &ends[0], row), ends[1](row)];
                list.add_row(
                    (first_row + row) as u64,
                    ends,
                    weights.as_ref().map(|cells| cells(row)),
                )
            })
        })
    }
}

/// A null row hides whatever its columns hold.
#[inline]
fn cell_in<'a>(batch: &StructArray, cells: &dyn Fn(usize) -> Cell<'a>, row: usize) -> Cell<'a> {
    if batch.is_null(row) { Cell::Null } else { cells(row) }
}
