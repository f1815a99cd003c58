//! Shows the first rows of a Parquet file to the rule that chooses columns.

use super::column::{Cells, is_numeric, is_time};
use crate::base::error::Result;
use crate::input::columns::{Chosen, Kind, Table, Values, choose_ends, names};
use crate::input::fault::shown;
use crate::input::origin::Origin;
use crate::input::parts::{Choice, Shape};
use crate::input::reading::Reading;
use crate::runtime::budget::Budget;
use parquet::file::metadata::ParquetMetaData;
use serde::Deserialize;
use std::fs::File;
use std::sync::Arc;

/// The sample is about as large as that of a text table.
const MOST_ROWS: usize = 1000;
const MOST_CELLS: usize = 20_000;
const MOST_COLUMNS: usize = 64;

/// The columns that were a frame's index. One that only counted the rows is not stored.
fn pandas_index(metadata: &ParquetMetaData, names: &[String]) -> Vec<usize> {
    #[derive(Deserialize)]
    struct Frame {
        index_columns: Vec<serde_json::Value>,
    }
    let mut entries = metadata.file_metadata().key_value_metadata().into_iter().flatten();
    let text = entries.find(|entry| entry.key == "pandas").and_then(|entry| entry.value.as_ref());
    let frame = text.and_then(|text| serde_json::from_str::<Frame>(text).ok());
    let levels = frame.into_iter().flat_map(|frame| frame.index_columns).take(MOST_COLUMNS);
    levels.filter_map(|level| names.iter().position(|name| level == **name)).collect()
}

/// The first `rows` values of a column, as text.
fn read_sample(
    file: &Arc<File>,
    metadata: &ParquetMetaData,
    column: usize,
    rows: usize,
    budget: &Budget,
) -> Result<Vec<String>> {
    let mut sample = Vec::new();
    for group in metadata.row_groups() {
        let goal = rows.min(sample.len().saturating_add(group.num_rows().max(0) as usize));
        if goal == sample.len() {
            continue;
        }
        let mut cells = Cells::open(file, group, column, budget)?;
        while sample.len() < goal {
            let step = cells.rows_at_hand().min(goal - sample.len());
            cells.advance(step)?;
            sample.extend((0..step).map(|row| cells.sample(row)));
        }
    }
    Ok(sample)
}

/// The columns to read. Those past the file's own are the `partitions` that remain.
pub fn choose(
    file: &Arc<File>,
    metadata: &ParquetMetaData,
    partitions: &mut Vec<(String, Vec<u8>)>,
    origin: &Origin,
    reading: &mut Reading,
) -> Result<Chosen> {
    let schema = metadata.file_metadata().schema_descr().columns();
    let mut names: Vec<_> = schema.iter().map(|column| column.path().string()).collect();
    partitions.retain(|(key, _)| !names.contains(key));
    names.extend(partitions.iter().map(|(key, _)| key.clone()));
    // The first part that has rows decides for those like it, which spares them the sample.
    let known = reading
        .parts
        .parquet
        .as_ref()
        .filter(|known| known.names == names && known.argument == origin.argument);
    let chosen = match known {
        Some(known) => known.chosen,
        None => by_sample(file, metadata, &names, partitions, origin, reading)?,
    };
    reading.detected.extend(chosen.describe(&names));
    reading.note_counting(chosen.weight.is_some());
    chosen.ignored(0..schema.len()).into_iter().for_each(|notice| reading.notice(notice));
    for column in (schema.len()..names.len())
        .filter(|at| !chosen.ends.contains(at) && chosen.weight != Some(*at))
    {
        reading.notice(format!(
            "column {}, in the names of the folders, is ignored; --columns may name it",
            shown(&names[column])
        ));
    }
    if metadata.file_metadata().num_rows() > 0 {
        reading.parts.parquet = Some(Choice { names, argument: origin.argument, chosen });
    }
    Ok(chosen)
}

fn by_sample(
    file: &Arc<File>,
    metadata: &ParquetMetaData,
    names: &[String],
    partitions: &[(String, Vec<u8>)],
    origin: &Origin,
    reading: &mut Reading,
) -> Result<Chosen> {
    let (options, budget) = (reading.options, &reading.context.budget);
    let schema = metadata.file_metadata().schema_descr().columns();
    let index = pandas_index(metadata, names);

    let all_rows = metadata.file_metadata().num_rows().max(0) as usize;
    let rows = all_rows.min(MOST_ROWS).min(MOST_CELLS / names.len().clamp(1, MOST_COLUMNS));
    let sample_of = |column: usize| match column.checked_sub(schema.len()) {
        Some(outer) => vec![String::from_utf8_lossy(&partitions[outer].1).into(); rows],
        None if names.len() <= 2 || (column >= MOST_COLUMNS && !index.contains(&column)) => {
            Vec::new()
        }
        // A column that cannot be read is an error only once it is chosen.
        None => read_sample(file, metadata, column, rows, budget).unwrap_or_default(),
    };
    let samples: Vec<_> = (0..names.len()).map(sample_of).collect();
    let mut columns = Vec::new();
    for (column, sample) in samples.iter().enumerate() {
        let mut values = Values::new(sample.iter().map(String::as_str));
        if schema.get(column).is_some_and(|column| is_time(column)) {
            values.kind = Kind::Date;
        }
        columns.push(values);
    }
    let mut table = Table::new(names, columns, rows == all_rows);
    table.own_columns = table.columns.len() - partitions.len();
    table.has_weights = options.weights.is_some();
    if options.columns.is_none() {
        table.lead_with(&index);
    }

    // An empty part says nothing about the others.
    let ends = match rows {
        0 => choose_ends(&table, options)?.0,
        _ => reading.ends(&table, Shape::of_table(&table, names.len(), origin))?,
    };
    let has_numbers = |column: usize| {
        schema.get(column).is_some_and(|own| is_numeric(own)) && !names::is_index(&names[column])
    };
    let chosen = Chosen::new(&table, ends, options, has_numbers)?;
    chosen.check_width(names.len()).map(|()| chosen)
}
