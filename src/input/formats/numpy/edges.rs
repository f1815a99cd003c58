//! An array with an edge in each row, in each column, or in each record.

use super::array::{Array, Column, out_of_step};
use crate::base::error::{Error, Result};
use crate::base::units::grouped;
use crate::input::batch_builder::Spelling;
use crate::input::columns::{Table, sample_rows};
use crate::input::fault::fault;
use crate::input::options::{Column as Named, ReadOptions, Weights};
use crate::input::origin::Origin;
use crate::input::parts::Shape;
use crate::input::reading::Reading;
use crate::input::tally::Tally;

const TASK_EDGES: u64 = 1 << 16;
const MAX_COLUMNS: u64 = 1 << 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Orientation {
    EdgeInEachRow,
    EdgeInEachColumn,
}

/// `expected` settles an array that can be read either way. `weights` is an array beside it.
pub fn read(
    array: &Array,
    expected: Option<Orientation>,
    weights: Option<&Array>,
    origin: &Origin,
    reading: &mut Reading,
) -> Result<Tally> {
    let mut options = reading.options.clone();
    let (names, mut columns) = columns_of(array, expected, weights, &options)?;
    let edges = columns[0].len;
    if edges == 0 {
        return Ok(Tally::default());
    }
    if let Some(weights) = weights {
        columns.push(Some(weights.field(0)).filter(|it| it.len == edges).ok_or_else(out_of_step)?);
        options.weights = Weights::Column(Named::Number(columns.len()));
    }
    let rows = edges.min(sample_rows(columns.len()) as u64);
    let sample = |column: &Column| {
        let mut values = column.read(0..rows)?;
        (0..rows).map(|_| Ok(values.cell()?.sample())).collect()
    };
    let top: Vec<_> = columns.iter().take(64).map(sample).collect::<Result<_>>()?;
    let table = Table::typed(&names, &top, &[], &options);
    let choice =
        reading.choose(&table, Shape::of_table(&table, columns.len(), origin), &options)?;
    choice.check_width(columns.len())?;
    reading.use_weights(choice.weight.is_some())?;
    reading.detected.extend(choice.description.clone());
    choice.ignored(0..columns.len()).into_iter().for_each(|notice| reading.notice(notice));

    reading.in_parallel((0..edges).step_by(TASK_EDGES as usize), |builder, first| {
        let range = first..edges.min(first + TASK_EDGES);
        let read = |column: usize| columns[column].read(range.clone());
        let (mut sources, mut targets) = (read(choice.ends[0])?, read(choice.ends[1])?);
        let mut weights = choice.weight.map(read).transpose()?;
        builder.begin_rows(Spelling::Typed, choice.weighing)?;
        range.into_iter().try_for_each(|edge| {
            builder.line = edge + 1;
            let mut deliver = || {
                let weight = weights.as_mut().map(|weights| weights.cell()).transpose()?;
                builder.row([sources.cell()?, targets.cell()?], weight)
            };
            deliver()
                .map_err(|error: Error| error.in_place(|| format!("edge {}", grouped(edge + 1))))
        })
    })
}

/// The array as a table with an edge in each row: the names of its columns, if any, and those.
fn columns_of<'a>(
    array: &'a Array,
    expected: Option<Orientation>,
    weights: Option<&Array>,
    options: &ReadOptions,
) -> Result<(Vec<String>, Vec<Column<'a>>)> {
    let (fields, shape) = (&array.header.fields, &array.header.shape[..]);
    let either_way = || {
        Err(fault(format!(
            "an array of the shape {shape:?} may have an edge in each row or in each column; give \
             ⟨columns=1,2⟩ if it is each row, and otherwise transpose it"
        )))
    };
    let is_by_column = expected == Some(Orientation::EdgeInEachColumn);
    let (axis, count) = match (shape, fields.len()) {
        ([_], 2..) => {
            let names = fields.iter().map(|field| field.name.clone()).collect();
            return Ok((names, (0..fields.len()).map(|field| array.field(field)).collect()));
        }
        (&[_, width @ (2..)], 1) if options.columns.is_some() => (1, width.min(MAX_COLUMNS)),
        ([2, _], 1) if is_by_column => (0, 2),
        ([2, 2], 1) if expected.is_none() => {
            let mut values = array.field(0).read(1..3)?;
            if values.cell()?.sample() != values.cell()?.sample() {
                return either_way();
            }
            (1, 2)
        }
        ([_, 2], 1) => (1, 2),
        // Weights in an array of their own, or in the third column, say how many edges there are.
        ([2, 3], 1) if weights.is_none() && options.weights.are_required() => (1, 3),
        ([2, 3], 1) if weights.is_none() => return either_way(),
        ([2, _], 1) => (0, 2),
        ([_, 3], 1) => (1, 3),
        _ => {
            return Err(fault(format!(
                "the array has the shape {shape:?}, and edges are E by 2, E by 3 or 2 by E; give \
                 ⟨columns⟩ to name the ends, or save an adjacency matrix with scipy.sparse.save_npz"
            )));
        }
    };
    Ok((Vec::new(), (0..count).map(|index| array.slice(axis, index)).collect()))
}
