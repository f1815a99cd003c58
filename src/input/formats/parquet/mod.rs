//! Parquet: two columns of labels, and perhaps one of weights. Row groups are read in parallel.

mod column;
mod pages;

use crate::budget::{Budget, Reservation};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::input::fault::fault;
use crate::input::outlet::Outlet;
use crate::input::read::Reading;
use crate::input::source::Source;
use crate::input::table::columns::{Chosen, is_index, likely_ends};
use crate::input::tally::Tally;
use crate::input::wrapping::Origin;
use crate::parallel::{for_each, items};
use crate::units::{MIB, grouped};
use column::{Cells, is_numeric};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use std::cell::Cell;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Once};

/// Text values keep their pages alive, so few are held at a time.
const ROWS_AT_A_TIME: usize = 1 << 10;
/// Ample for the pages and dictionaries of three columns as the usual writers make them.
const BYTES_PER_WORKER: u64 = 48 * MIB;
/// Decoded metadata takes several times the room of the footer.
const FOOTER_GROWTH: u64 = 10;

fn damaged(cause: impl std::fmt::Display) -> Error {
    let cause: String = cause.to_string().chars().take(200).collect();
    fault(format!("the Parquet file is damaged or cut short ({cause}); fetch or write it again"))
}

/// Our own errors travel through the crate as external ones.
fn failure(error: ParquetError) -> Error {
    match error {
        ParquetError::External(inner) => inner.downcast::<Error>().map_or_else(damaged, |own| *own),
        error => damaged(error),
    }
}

/// The crate panics on some damaged pages. This turns that into an error, and keeps the panic
/// hook from printing it. Every other panic still reaches the hook that was there before.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static WRAP_HOOK: Once = Once::new();
    WRAP_HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_GUARDED.get() {
                previous(info);
            }
        }));
    });
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_GUARDED.set(false);
    outcome.unwrap_or_else(|_| Err(damaged("it cannot be decoded")))
}

fn read_footer(file: &File, size: u64, budget: &Budget) -> Result<(ParquetMetaData, Reservation)> {
    let mut tail = [0; 8];
    file.read_exact_at(&mut tail, size.saturating_sub(8)).map_err(damaged)?;
    let [a, b, c, d, b'P', b'A', b'R', b'1'] = tail else {
        return Err(damaged("it has no footer"));
    };
    let len = u64::from(u32::from_le_bytes([a, b, c, d]));
    let start = size.checked_sub(len + 8).ok_or_else(|| damaged("its footer is too long"))?;
    let memory = budget.reserve(FOOTER_GROWTH * len, "the footer of this Parquet file")?;
    let mut footer = vec![0; len as usize];
    file.read_exact_at(&mut footer, start).map_err(damaged)?;
    Ok((guarded(|| ParquetMetaDataReader::decode_metadata(&footer).map_err(failure))?, memory))
}

pub fn read(source: Source, origin: &Origin, reading: &mut Reading) -> Result<Tally> {
    let (options, context) = (reading.options, reading.context);
    let file = Arc::new(origin.seekable(source, context)?);
    let size = file.metadata().map_err(damaged)?.len();
    let (metadata, _footer) = read_footer(&file, size, &context.budget)?;
    let schema = metadata.file_metadata().schema_descr().columns();
    let names: Vec<_> = schema.iter().map(|column| column.path().string()).collect();
    let has_numbers = |column: usize| is_numeric(&schema[column]) && !is_index(&names[column]);
    let width = names.iter().rposition(|name| !is_index(name)).map_or(0, |last| last + 1);
    let chosen = Chosen::new(options, &names, width, likely_ends(&names, 0), has_numbers)?;
    if let Some(column) =
        chosen.ends.into_iter().chain(chosen.weight).find(|&column| column >= names.len())
    {
        let (wanted, count) = (column + 1, names.len());
        return Err(fault(format!(
            "there is no column {wanted} among {count}; an edge needs two columns, see --columns"
        )));
    }
    reading.detected.extend(chosen.describe(&names));
    if let Some(notice) = chosen.ignored(0..names.len()) {
        reading.notice(notice);
    }

    let workers = (context.budget.available() / 2 / BYTES_PER_WORKER).max(1) as usize;
    let mut outlets: Vec<_> = reading
        .sinks
        .iter_mut()
        .take(workers)
        .map(|sink| Outlet::new(&mut **sink, options))
        .collect();
    let mut rows_before = 0u64;
    let groups = metadata.row_groups().iter().map(|group| {
        let first_row = rows_before;
        rows_before = rows_before.saturating_add(group.num_rows().unsigned_abs());
        (group, first_row)
    });
    for_each(context, &mut outlets, items(groups), |outlet, (group, first_row)| {
        outlet.line = first_row;
        read_group(&file, group, &chosen, context, outlet)?;
        if origin.is_plain_file() {
            context.progress.advance(size / metadata.num_row_groups() as u64);
        }
        Ok(())
    })?;
    let mut tally = Tally::default();
    for outlet in outlets {
        tally.append(outlet.finish()?, 0);
    }
    match i64::try_from(tally.records) == Ok(metadata.file_metadata().num_rows()) {
        true => Ok(tally),
        false => Err(damaged("it holds other rows than it declares")),
    }
}

fn read_group(
    file: &Arc<File>,
    group: &RowGroupMetaData,
    chosen: &Chosen,
    context: &Context,
    outlet: &mut Outlet,
) -> Result<()> {
    let mut left = usize::try_from(group.num_rows()).map_err(damaged)?;
    if left == 0 {
        return Ok(());
    }
    let open = |column: usize| Cells::open(file, group, column, &context.budget);
    let mut ends = [open(chosen.ends[0])?, open(chosen.ends[1])?];
    let mut weights = chosen.weight.map(open).transpose()?;
    let mut digits = [itoa::Buffer::new(); 2];
    while left > 0 {
        let rows = left.min(ROWS_AT_A_TIME);
        for cells in ends.iter_mut().chain(&mut weights) {
            cells.advance(rows)?;
        }
        for row in 0..rows {
            outlet.line += 1;
            let mut deliver = || {
                let weight = weights.as_ref().map(|cells| cells.weight(row, outlet)).transpose()?;
                match (ends[0].integer(row), ends[1].integer(row)) {
                    (Some(source), Some(target)) => outlet.edge([source, target], weight),
                    _ => {
                        let [first, second] = &mut digits;
                        let spelled =
                            [ends[0].spelling(row, first)?, ends[1].spelling(row, second)?];
                        outlet.spelled_edge(spelled, weight)
                    }
                }
            };
            deliver().map_err(|error| in_row(error, outlet.line))?;
        }
        left -= rows;
    }
    Ok(())
}

fn in_row(error: Error, row: u64) -> Error {
    match error {
        Error::Input { file, cause, .. } if file.is_empty() => {
            fault(format!("row {}: {cause}", grouped(row)))
        }
        error => error,
    }
}
