//! An array with an edge in each row, in each column, or in each record.

use super::array::{Array, Column, out_of_step};
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::base::units::grouped;
use crate::input::columns::{find_column, names};
use crate::input::fault::fault;
use crate::input::options::{Options, WeightColumn};
use crate::input::reading::Reading;
use crate::input::tally::Tally;

const TASK_EDGES: u64 = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Orientation {
    EdgeInEachRow,
    EdgeInEachColumn,
}

/// `expected` settles an array of 2 by 2. `weights` is an array beside it.
pub fn read(
    array: &Array,
    expected: Option<Orientation>,
    weights: Option<&Array>,
    reading: &mut Reading,
) -> Result<Tally> {
    let (names, columns) = columns_of(array, expected, reading.options)?;
    let column = |index: usize| {
        let missing = || fault(format!("there is no column {} among {}", index + 1, columns.len()));
        columns.get(index).copied().ok_or_else(missing)
    };
    let ends = match &reading.options.columns {
        Some([source, target]) => [find_column(source, &names)?, find_column(target, &names)?],
        None => names::named_ends(&names).unwrap_or([0, 1]),
    };
    let own_weights = match &reading.options.weights {
        Some(WeightColumn::Given(given)) if weights.is_none() => Some(find_column(given, &names)?),
        _ => names
            .iter()
            .position(|name| names::is_weight(name))
            .or((0..columns.len()).find(|at| !ends.contains(at))),
    };
    let weights =
        weights.map(|array| Ok(array.field(0))).or(own_weights.map(column)).transpose()?;
    let is_weighted = reading.use_weights(weights.is_some())?;
    let (ends, weights) = ([column(ends[0])?, column(ends[1])?], weights.filter(|_| is_weighted));
    let edges = ends[0].len;
    if weights.is_some_and(|weights| weights.len != edges) {
        return Err(out_of_step());
    }
    reading.in_parallel((0..edges).step_by(TASK_EDGES as usize), |outlet, first| {
        let range = first..edges.min(first + TASK_EDGES);
        let [mut sources, mut targets] =
            [ends[0].read(range.clone())?, ends[1].read(range.clone())?];
        let mut weights = weights.map(|weights| weights.read(range.clone())).transpose()?;
        range.into_iter().try_for_each(|edge| {
            let mut deliver = || {
                let ends = [sources.id()?, targets.id()?].map(Label::Integer);
                let weight = weights.as_mut().map_or(Ok(1.0), |weights| weights.value())?;
                outlet.entry(ends, weight, is_weighted)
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
    options: &Options,
) -> Result<(Vec<String>, Vec<Column<'a>>)> {
    const MOST_COLUMNS: u64 = 1 << 12;
    let (fields, is_told) = (&array.header.fields, options.columns.is_some());
    let (axis, count) = match (&array.header.shape[..], fields.len()) {
        ([_], 2..) => {
            let names = fields.iter().map(|(name, _)| name.clone()).collect();
            return Ok((names, (0..fields.len()).map(|field| array.field(field)).collect()));
        }
        (&[_, width], 1) if is_told => (1, width.min(MOST_COLUMNS)),
        ([2, 2], 1) => {
            let mut values = array.field(0).read(1..3)?;
            if expected.is_none() && values.value()? != values.value()? {
                return Err(fault(
                    "an array of 2 by 2 may have an edge in each row or in each column; give \
                     --columns 1,2 if it is each row, and otherwise transpose it",
                ));
            }
            (usize::from(expected != Some(Orientation::EdgeInEachColumn)), 2)
        }
        ([_, 2], 1) => (1, 2),
        ([2, _], 1) => (0, 2),
        ([_, 3], 1) if options.weights.is_some() || options.sparsifier => (1, 3),
        (shape, _) => {
            return Err(fault(format!(
                "the array has the shape {shape:?}, and edges are E by 2 or 2 by E; give --weights \
                 if a third column weighs them or --columns to name the ends, and save an adjacency \
                 matrix with scipy.sparse.save_npz"
            )));
        }
    };
    Ok((Vec::new(), (0..count).map(|index| array.slice(axis, index)).collect()))
}
