//! Parquet: two columns of labels, and perhaps one of weights. Row groups are read in parallel.

mod column;
mod failure;
mod pages;
mod top;

use crate::base::error::Result;
use crate::base::units::{MIB, grouped};
use crate::input::batch_builder::{BatchBuilder, Spelling};
use crate::input::chosen::Choice;
use crate::input::origin::Origin;
use crate::input::reading::Reading;
use crate::input::source::Source;
use crate::input::tally::{Tally, Warning};
use crate::runtime::budget::{Budget, Reservation};
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items};
use crate::runtime::system::Positioned;
use column::Cells;
pub use failure::is_catching_panics;
use failure::{damaged, failure, guarded};
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use std::fs::File;
use std::sync::Arc;

/// Ample for the pages and dictionaries of three columns as the usual writers make them.
const BYTES_PER_WORKER: u64 = 48 * MIB;
/// Decoded metadata takes several times the room of the footer.
const FOOTER_GROWTH: u64 = 10;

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
    if metadata.row_groups().iter().all(|group| group.num_rows() == 0) {
        return Ok(Tally::default());
    }
    let mut partitions = origin.partitions();
    let chosen = top::choose(&file, &metadata, &mut partitions, origin, reading)?;

    let workers = (context.budget.available() / 2 / BYTES_PER_WORKER).max(1) as usize;
    let mut builders: Vec<_> = reading
        .sinks
        .iter_mut()
        .take(workers)
        .map(|sink| BatchBuilder::new(&mut **sink, options))
        .collect();
    let mut rows_before = 0u64;
    let groups = metadata.row_groups().iter().map(|group| {
        let first_row = rows_before;
        rows_before = rows_before.saturating_add(group.num_rows().unsigned_abs());
        (group, first_row)
    });
    for_each(context, &mut builders, items(groups), |builder, (group, first_row)| {
        builder.line = first_row;
        read_group(&file, group, &chosen, &partitions, context, builder)?;
        if origin.is_plain_file() {
            context.progress.advance(size / metadata.num_row_groups() as u64);
        }
        Ok(())
    })?;
    let tally = BatchBuilder::finish_all(builders)?;
    let rows = tally.records + tally.count(Warning::MissingEnd);
    if i64::try_from(rows) == Ok(metadata.file_metadata().num_rows()) {
        Ok(tally)
    } else {
        Err(damaged("it holds other rows than it declares"))
    }
}

fn read_group(
    file: &Arc<File>,
    group: &RowGroupMetaData,
    chosen: &Choice,
    partitions: &[(String, Vec<u8>)],
    context: &Context,
    builder: &mut BatchBuilder,
) -> Result<()> {
    let mut left = usize::try_from(group.num_rows()).map_err(damaged)?;
    if left == 0 {
        return Ok(());
    }
    let open = |column: usize| match column.checked_sub(group.num_columns()) {
        Some(outer) => partitions
            .get(outer)
            .map(|(_, value)| Cells::constant(value))
            .ok_or_else(|| damaged("a column is missing")),
        None => Cells::open(file, group, column, &context.budget),
    };
    let mut ends = [open(chosen.ends[0])?, open(chosen.ends[1])?];
    let mut weights = chosen.weight.map(open).transpose()?;
    builder.begin_rows(Spelling::Typed, chosen.weighing)?;
    while left > 0 {
        let rows = ends.iter().chain(&weights).map(Cells::rows_at_hand).fold(left, usize::min);
        for cells in ends.iter_mut().chain(&mut weights) {
            cells.advance(rows)?;
        }
        for row in 0..rows {
            builder.line += 1;
            builder
                .row(
                    [ends[0].get(row), ends[1].get(row)],
                    weights.as_ref().map(|cells| cells.get(row)),
                )
                .map_err(|error| error.in_place(|| format!("row {}", grouped(builder.line))))?;
        }
        left -= rows;
    }
    Ok(())
}
