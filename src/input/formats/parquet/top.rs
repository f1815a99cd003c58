//! Shows the first rows of a Parquet file to the rule that chooses columns.

use super::column::Cells;
use crate::base::error::Result;
use crate::input::chosen::Choice;
use crate::input::columns::{Table, sample_rows};
use crate::input::fault::shown;
use crate::input::origin::Origin;
use crate::input::parts::Shape;
use crate::input::reading::Reading;
use crate::runtime::budget::Budget;
use parquet::file::metadata::ParquetMetaData;
use serde::Deserialize;
use std::fs::File;
use std::sync::Arc;

const MAX_COLUMNS: usize = 64;

/// The columns that were a frame's index. One that only counted the rows is not stored.
fn pandas_index(metadata: &ParquetMetaData, names: &[String]) -> Vec<usize> {
    #[derive(Deserialize)]
    struct Frame {
        index_columns: Vec<serde_json::Value>,
    }
    let mut entries = metadata.file_metadata().key_value_metadata().into_iter().flatten();
    let text = entries.find(|entry| entry.key == "pandas").and_then(|entry| entry.value.as_ref());
    let frame = text.and_then(|text| serde_json::from_str::<Frame>(text).ok());
    let levels = frame.into_iter().flat_map(|frame| frame.index_columns).take(MAX_COLUMNS);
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
            sample.extend((0..step).map(|row| cells.get(row).sample()));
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
) -> Result<Choice> {
    let schema = metadata.file_metadata().schema_descr().columns();
    let mut names: Vec<_> = schema.iter().map(|column| column.path().string()).collect();
    partitions.retain(|(key, _)| !names.contains(key));
    names.extend(partitions.iter().map(|(key, _)| key.clone()));
    // A part like the one before is spared the sample.
    let unsampled = Table::new(&names, Vec::new(), false);
    let chosen = match reading.parts.known_choice(&Shape::of_table(&unsampled, names.len(), origin))
    {
        Some(known) => known,
        None => by_sample(file, metadata, &names, partitions, origin, reading)?,
    };
    reading.use_weights(chosen.weight.is_some())?;
    reading.detected.extend(chosen.description.clone());
    chosen.ignored(0..schema.len()).into_iter().for_each(|notice| reading.notice(notice));
    for column in (schema.len()..names.len())
        .filter(|at| !chosen.ends.contains(at) && chosen.weight != Some(*at))
    {
        reading.notice(format!(
            "column {}, in the names of the folders, is ignored; ⟨columns⟩ may name it",
            shown(&names[column])
        ));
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
) -> Result<Choice> {
    let (options, budget) = (reading.options, &reading.context.budget);
    let schema = metadata.file_metadata().schema_descr().columns();
    let index = pandas_index(metadata, names);

    let all_rows = metadata.file_metadata().num_rows().max(0) as usize;
    let rows = all_rows.min(sample_rows(names.len()));
    let sample_of = |column: usize| match column.checked_sub(schema.len()) {
        Some(outer) => vec![String::from_utf8_lossy(&partitions[outer].1).into(); rows],
        None if column >= MAX_COLUMNS && !index.contains(&column) => Vec::new(),
        // A column that cannot be read is an error only once it is chosen.
        None => read_sample(file, metadata, column, rows, budget).unwrap_or_default(),
    };
    let samples: Vec<_> = (0..names.len()).map(sample_of).collect();
    let mut table = Table::typed(names, &samples, &index, options);
    table.own_columns = table.columns.len() - partitions.len();
    let choice = reading.choose(&table, Shape::of_table(&table, names.len(), origin), options)?;
    choice.check_width(names.len()).map(|()| choice)
}
