//! Reads edges from an Arrow stream, a batch at a time.

use crate::cells::{Cells, cells_of, holds_text};
use crate::errors::Failure;
use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, DataType};
use cn_ooc::{BuildOptions, Columns, EdgeList, Error, Input, Result};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use std::ffi::CStr;

/// What the Arrow PyCapsule interface calls a stream.
pub const CAPSULE_NAME: &CStr = c"arrow_array_stream";
/// The rows from which the columns are chosen.
const TOP_ROWS: usize = 1000;
const PART_ROWS: usize = 1 << 15;

pub type Stream = RecordBatchStreamReader;

#[allow(unsafe_code)]
pub fn take_stream(capsule: &Bound<PyCapsule>) -> Result<Stream, Failure> {
    let stream = capsule.pointer_checked(Some(CAPSULE_NAME))?;
    // SAFETY: by the interface, a capsule of that name holds an `ArrowArrayStream`. This moves it
    // out and leaves a released one, which the capsule's destructor then ignores.
    Ok(unsafe { Stream::from_raw(stream.as_ptr().cast()) }.map_err(unreadable)?)
}

fn unreadable(error: ArrowError) -> Error {
    Error::Invalid(format!("the Arrow stream cannot be read as a table: {error}"))
}

/// A stream whose columns have been chosen.
pub struct Table {
    /// The batches that were looked at for that.
    top: Vec<RecordBatch>,
    rest: Stream,
    pub columns: Columns,
}

impl Table {
    pub fn open(
        mut rest: Stream,
        options: &mut BuildOptions,
        weighs_if_it_can: bool,
    ) -> Result<Self> {
        let schema = rest.schema();
        let names: Vec<_> = schema.fields().iter().map(|field| field.name().clone()).collect();
        let (mut top, mut values, mut rows) = (Vec::new(), vec![Vec::new(); names.len()], 0);
        while rows < TOP_ROWS
            && let Some(batch) = rest.next().transpose().map_err(unreadable)?
        {
            let taken = batch.num_rows().min(TOP_ROWS - rows);
            for (column, values) in batch.columns().iter().zip(&mut values) {
                let cells = cells_of(column);
                // The rule needs to know of a time only that it is one.
                let other = if column.data_type().is_temporal() { "2000-01-01" } else { "" };
                values.extend(
                    (0..taken).map(|row| {
                        cells.as_ref().map_or(other.into(), |cells| cells(row).spelled())
                    }),
                );
            }
            rows += taken;
            top.push(batch);
        }
        options.weights |= weighs_if_it_can
            && names.iter().filter(|name| !name.starts_with("__index_level_")).count() > 2;
        Ok(Self { columns: options.choose_columns(&names, &values)?, top, rest })
    }

    pub fn is_text(&self) -> [bool; 2] {
        self.columns.ends.map(|end| holds_text(self.rest.schema().field(end).data_type()))
    }

    pub fn into_input(self) -> Input<'static> {
        let (Self { top, rest, columns }, mut rows_before) = (self, 0);
        let parts = top.into_iter().map(Ok).chain(rest).flat_map(move |batch| match batch {
            Ok(batch) => {
                let (first_row, rows) = (rows_before, batch.num_rows());
                rows_before += rows;
                let part = |start| {
                    Ok((first_row + start, batch.slice(start, PART_ROWS.min(rows - start))))
                };
                (0..rows).step_by(PART_ROWS).map(part).collect()
            }
            Err(error) => vec![Err(unreadable(error))],
        });
        Input::parts(parts, move |(first_row, batch), list| {
            add_rows(&batch, first_row, &columns, list)
        })
    }
}

fn add_rows(
    batch: &RecordBatch,
    first_row: usize,
    columns: &Columns,
    list: &mut EdgeList,
) -> Result<()> {
    let name = |column: usize| batch.schema_ref().field(column).name();
    let cells = |column: usize| -> Result<Cells> {
        let kind: &DataType = batch.column(column).data_type();
        cells_of(batch.column(column)).ok_or_else(|| {
            Error::Invalid(format!(
                "column `{}` has the type {kind}; cast it to numbers or text",
                name(column)
            ))
        })
    };
    let ([source, target], weight) = (columns.ends, columns.weight);
    let (sources, targets, weights) =
        (cells(source)?, cells(target)?, weight.map(cells).transpose()?);
    for row in 0..batch.num_rows() {
        let place = |column: usize| {
            move |cause| {
                Error::Invalid(format!(
                    "{cause}, in row {} of column `{}`; mend or drop that row",
                    first_row + row,
                    name(column)
                ))
            }
        };
        let value = weights
            .as_ref()
            .zip(weight)
            .map(|(weights, column)| weights(row).weight().map_err(place(column)));
        list.add(
            sources(row).id().map_err(place(source))?,
            targets(row).id().map_err(place(target))?,
            value.unwrap_or(Ok(1.0))?,
        )?;
    }
    Ok(())
}
