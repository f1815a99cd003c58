//! A sparse matrix, as `scipy.sparse.save_npz` writes it.

use super::array::{Array, Members, out_of_step};
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::input::batch_builder::BatchBuilder;
use crate::input::fault::{fault, shown};
use crate::input::formats::check_shape;
use crate::input::reading::Reading;
use crate::input::tally::Tally;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items};
use crate::sort::{Sorter, Valued, flush, halves, pair};

const TASK_ENTRIES: u64 = 1 << 16;

/// Takes the row, the column and the value of an entry.
type Visitor<'v> = dyn FnMut([u64; 2], f64) -> Result<()> + 'v;

enum Layout {
    /// COO: two arrays, or one of two rows.
    Coordinates(Vec<Array>),
    /// CSR and CSC, and BSR with larger blocks than 1 by 1.
    Compressed { offsets: Array, indices: Array, block: [u64; 2] },
    /// DIA.
    Diagonals { offsets: Array },
}

/// A CSC matrix is held as its transpose.
struct Matrix {
    layout: Layout,
    data: Array,
    shape: [u64; 2],
    is_transposed: bool,
}

/// What a pass over the entries shows.
struct Survey {
    /// They rise strictly, so none is repeated.
    is_ordered: bool,
    /// They are ordered, and all are 0 or 1.
    is_pattern: bool,
}

pub fn read(members: &mut Members, prefix: &str, reading: &mut Reading) -> Result<Tally> {
    let shape = members.array(&format!("{prefix}shape"))?.small_integers()?;
    // A sparsifier's nodes are those of its graph, and its indices may be any labels.
    if !reading.options.sparsifier || (shape[0] != shape[1] && !reading.options.bipartite) {
        check_shape(shape, reading)?;
        let mut builder = reading.builder();
        builder.matrix_nodes(shape, |_, index| Label::Integer(index))?;
        builder.finish()?;
    }
    let matrix = Matrix::open(members, prefix, shape)?;
    reading.detected.push("sparse matrix".into());
    let (context, first) = (reading.context, reading.options.first_row.unwrap_or(0));
    let Survey { is_ordered, is_pattern } = matrix.survey(context)?;
    // Zeros and ones are read faster as the plain graph that they are.
    let is_weighted = reading.use_weights(true)? && !is_pattern;
    let is_boolean = matrix.data.field(0).dtype.kind == Some(npyz::TypeChar::Bool);
    let deliver = |builder: &mut BatchBuilder, [row, column]: [u64; 2], value: f64| {
        let ends = if matrix.is_transposed { [column, row] } else { [row, column] };
        let value = if is_boolean { value.min(1.0) } else { value };
        let labels = ends.map(|index| Label::Integer(index.saturating_add(first)));
        let delivered = builder.entry(labels, value, is_weighted);
        delivered.map_err(|error| error.in_place(|| format!("entry {}, {}", ends[0], ends[1])))
    };
    let has_short_indices = shape.iter().all(|&size| size <= 1 << 32);
    if has_short_indices && !is_ordered {
        let mut builder = reading.builder();
        matrix.add_up(context, |ends, value| deliver(&mut builder, ends, value))?;
        return builder.finish();
    }
    reading.in_parallel(0..matrix.tasks(), |builder, task| {
        matrix.visit(task, &mut |ends, value| deliver(builder, ends, value))
    })
}

impl Matrix {
    fn open(members: &mut Members, prefix: &str, mut shape: [u64; 2]) -> Result<Self> {
        let has_coords = members.has("coords");
        let format =
            if prefix.is_empty() { members.array("format")?.word()? } else { "csr".into() };
        let mut array = |name: &str| members.array(&format!("{prefix}{name}"));
        let data = array("data")?;
        let layout = match (format.as_str(), &data.header.shape[..]) {
            ("coo", [_]) if has_coords => Layout::Coordinates(vec![array("coords")?]),
            ("coo", [_]) => Layout::Coordinates(vec![array("row")?, array("col")?]),
            ("csr" | "csc", [_]) => Layout::Compressed {
                offsets: array("indptr")?,
                indices: array("indices")?,
                block: [1, 1],
            },
            ("bsr", &[_, height @ (1..), width @ (1..)]) if !data.header.is_column_major => {
                Layout::Compressed {
                    offsets: array("indptr")?,
                    indices: array("indices")?,
                    block: [height, width],
                }
            }
            ("dia", [_, _]) => Layout::Diagonals { offsets: array("offsets")? },
            _ => {
                let cause = format!(
                    "this matrix of format {} cannot be read; save it after .tocsr()",
                    shown(&format)
                );
                return Err(fault(cause));
            }
        };
        let is_transposed = format == "csc";
        if is_transposed {
            shape.reverse();
        }
        let stored = data.header.shape[0];
        let fits = match &layout {
            Layout::Coordinates(both) if both.len() == 1 => both[0].header.shape == [2, stored],
            Layout::Coordinates(each) => each.iter().all(|array| array.header.shape == [stored]),
            Layout::Compressed { offsets, indices, block } => {
                offsets.field(0).len.checked_sub(1) == Some(shape[0] / block[0])
                    && indices.header.shape == [stored]
            }
            Layout::Diagonals { offsets } => offsets.header.shape == [stored],
        };
        fits.then_some(Self { layout, data, shape, is_transposed }).ok_or_else(out_of_step)
    }

    fn tasks(&self) -> u64 {
        match self.layout {
            Layout::Diagonals { .. } => self.data.header.shape[0],
            _ => self.data.field(0).len.div_ceil(TASK_ENTRIES),
        }
    }

    /// Shows `visit` the entries of one task, in the order of the file.
    fn visit(&self, task: u64, visit: &mut Visitor) -> Result<()> {
        let mut checked = |ends: [u64; 2], value: f64| {
            if ends[0] < self.shape[0] && ends[1] < self.shape[1] {
                visit(ends, value)
            } else {
                Err(fault("an index lies outside the shape of the matrix; save it again"))
            }
        };
        let data = self.data.field(0);
        match &self.layout {
            Layout::Coordinates(arrays) => {
                let range = task * TASK_ENTRIES..data.len.min((task + 1) * TASK_ENTRIES);
                let [rows, columns] = [0, 1].map(|axis| match &arrays[..] {
                    [both] => both.slice(0, axis as u64).read(range.clone()),
                    each => each[axis].field(0).read(range.clone()),
                });
                let (mut rows, mut columns, mut values) =
                    (rows?, columns?, data.read(range.clone())?);
                range
                    .into_iter()
                    .try_for_each(|_| checked([rows.id()?, columns.id()?], values.value()?))
            }
            Layout::Compressed { offsets, indices, block } => {
                self.visit_rows(task, [offsets, indices], *block, &mut checked)
            }
            Layout::Diagonals { offsets } => {
                let offset = offsets.field(0).read(task..task + 1)?.value()? as i64;
                let diagonal = self.data.slice(0, task);
                let mut values = diagonal.read(0..diagonal.len)?;
                (0..diagonal.len.min(self.shape[1])).try_for_each(|column| {
                    // What lies outside the matrix is padding, and so are zeros.
                    match (column.checked_add_signed(offset.saturating_neg()), values.value()?) {
                        (Some(row), value) if row < self.shape[0] && value != 0.0 => {
                            checked([row, column], value)
                        }
                        _ => Ok(()),
                    }
                })
            }
        }
    }

    /// A task has the rows that start within its share of the entries.
    fn visit_rows(
        &self,
        task: u64,
        [offsets, indices]: [&Array; 2],
        [height, width]: [u64; 2],
        visit: &mut Visitor,
    ) -> Result<()> {
        let (offsets, indices, area) =
            (offsets.field(0), indices.field(0), height.saturating_mul(width));
        let first_row_from = |entry: u64| {
            let (mut low, mut high) = (0, offsets.len - 1);
            while low < high {
                let middle = low.midpoint(high);
                if offsets.read(middle..middle + 1)?.id()?.saturating_mul(area) < entry {
                    low = middle + 1
                } else {
                    high = middle
                }
            }
            Ok::<_, Error>(low)
        };
        let rows = first_row_from(task * TASK_ENTRIES)?..first_row_from((task + 1) * TASK_ENTRIES)?;
        let mut ends = offsets.read(rows.start..rows.end + 1)?;
        let mut start = ends.id()?;
        let mut columns = indices.read(start..indices.len)?;
        let mut values = self.data.field(0).read(start * area..indices.len * area)?;
        for row in rows {
            let end = ends.id()?;
            for _ in 0..end.checked_sub(start).ok_or_else(out_of_step)? {
                let left = columns.id()?.saturating_mul(width);
                for cell in 0..area {
                    let value = values.value()?;
                    // A block is padded with zeros.
                    if value != 0.0 || area == 1 {
                        visit(
                            [row * height + cell / width, left.saturating_add(cell % width)],
                            value,
                        )?;
                    }
                }
            }
            start = end;
        }
        Ok(())
    }

    fn survey(&self, context: &Context) -> Result<Survey> {
        let (mut last, mut is_ordered, mut is_pattern) = (None, true, true);
        for task in 0..self.tasks() {
            context.check_cancelled()?;
            self.visit(task, &mut |ends, value| {
                is_ordered &= last.replace(ends) < Some(ends);
                is_pattern &= value == 0.0 || value == 1.0;
                Ok(())
            })?;
            if !is_ordered {
                break;
            }
        }
        Ok(Survey { is_ordered, is_pattern: is_pattern && is_ordered })
    }

    /// Shows `visit` each entry once. One that is stored several times is their sum, as in SciPy.
    fn add_up(
        &self,
        context: &Context,
        mut visit: impl FnMut([u64; 2], f64) -> Result<()> + Send,
    ) -> Result<()> {
        let sorter = Sorter::new(context)?;
        let mut feeders = sorter.feeders(context, context.budget.available() / 2)?;
        for_each(context, &mut feeders, items(0..self.tasks()), |feeder, task| {
            self.visit(task, &mut |[row, column], value| {
                feeder.extend(
                    [Valued { key: pair(row as u32, column as u32), value, count: 1 }].into_iter(),
                )
            })
        })?;
        flush(context, feeders)?;
        let mut close =
            |(key, sum): (u64, f64)| visit(<[u32; 2]>::from(halves(key)).map(u64::from), sum);
        let mut open = None;
        let add = |records: &mut [Valued]| {
            records.iter().try_for_each(|record| {
                open.take_if(|(key, _)| *key != record.key).map_or(Ok(()), &mut close)?;
                open.get_or_insert((record.key, 0.0)).1 += record.value * record.count as f64;
                Ok(())
            })
        };
        sorter.merge(context, context.budget.available() / 2, add)?;
        open.map_or(Ok(()), close)
    }
}
