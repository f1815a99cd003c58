//! A sparsifier, as arrays over the numbers of the nodes.

use crate::errors::{Failure, with_keywords};
use crate::job::Job;
use cn_ooc::{Destination, Sparsifier};
use numpy::{Element, IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use std::path::PathBuf;

type Array<'py, T> = Bound<'py, PyArray1<T>>;
/// The two ends of each edge, and its value.
pub type Arrays<'py, T> = (Array<'py, u32>, Array<'py, u32>, Array<'py, T>);

/// An empty vector, or an exception where Rust would abort.
fn with_room<T>(len: u64) -> PyResult<Vec<T>> {
    let mut values = Vec::new();
    let reserved = values.try_reserve_exact(len as usize);
    reserved
        .map(|()| values)
        .map_err(|_| PyMemoryError::new_err("the edges do not fit in memory; write them to a file"))
}

pub struct Edges<T>(Vec<u32>, Vec<u32>, Vec<T>);

impl<T: Element> Edges<T> {
    pub fn with_room(edges: u64) -> PyResult<Self> {
        Ok(Self(with_room(edges)?, with_room(edges)?, with_room(edges)?))
    }

    #[inline]
    pub fn push(&mut self, [source, target]: [u32; 2], value: T) {
        self.0.push(source);
        self.1.push(target);
        self.2.push(value);
    }

    pub fn into_arrays(self, py: Python<'_>) -> Arrays<'_, T> {
        (self.0.into_pyarray(py), self.1.into_pyarray(py), self.2.into_pyarray(py))
    }
}

#[pyclass(frozen, module = "cn_ooc._native")]
pub struct Sample(pub Sparsifier);

#[pymethods]
impl Sample {
    /// The figures as JSON, and the text.
    fn summary(&self) -> (String, String) {
        (self.0.summary().figures().to_string(), with_keywords(&self.0.summary().to_string()))
    }

    fn edges<'py>(&self, py: Python<'py>, job: &Job) -> PyResult<Arrays<'py, f64>> {
        let mut edges = Edges::with_room(self.0.edges_kept())?;
        let keep = |ends, weight| job.check_cancelled().map(|()| edges.push(ends, weight));
        job.run(py, |_| Ok(self.0.scan(keep)?))?;
        Ok(edges.into_arrays(py))
    }

    /// The values, the columns and the offsets of a CSR matrix with sorted rows, in which each node
    /// has the row or column that `index_of` gives. It takes no more memory than they do.
    fn matrix<'py>(
        &self,
        py: Python<'py>,
        job: &Job,
        index_of: PyReadonlyArray1<u32>,
        rows: usize,
        is_symmetric: bool,
    ) -> PyResult<(Array<'py, f64>, Array<'py, u32>, Array<'py, i64>)> {
        let (index_of, copies) = (index_of.as_array().to_vec(), 1 + usize::from(is_symmetric));
        if self.0.summary().figures()["nodes"] != index_of.len() {
            return Err(PyValueError::new_err("every node needs an index"));
        }
        let entries = copies as u64 * self.0.edges_kept();
        let (mut values, mut columns, mut offsets) =
            (with_room(entries)?, with_room(entries)?, with_room(rows as u64 + 2)?);
        let each_entry = |visit: &mut dyn FnMut(usize, u32, f64)| {
            self.0.scan(|ends, weight| {
                let [row, column] = ends.map(|end| index_of[end as usize]);
                [(row, column), (column, row)][..copies]
                    .iter()
                    .for_each(|entry| visit(entry.0 as usize, entry.1, weight));
                job.check_cancelled()
            })
        };
        job.run(py, |_| {
            values.resize(entries as usize, 0.0);
            columns.resize(entries as usize, 0);
            // While the rows are filled, `offsets[row + 1]` moves from a row's start to its end.
            offsets.resize(rows + 2, 0i64);
            each_entry(&mut |row, _, _| offsets[row + 2] += 1)?;
            (2..offsets.len()).for_each(|row| offsets[row] += offsets[row - 1]);
            each_entry(&mut |row, column, weight| {
                let place = offsets[row + 1] as usize;
                (columns[place], values[place], offsets[row + 1]) =
                    (column, weight, place as i64 + 1);
            })?;
            offsets.pop();
            let mut row = Vec::new();
            for range in offsets.windows(2).map(|ends| ends[0] as usize..ends[1] as usize) {
                job.check_cancelled()?;
                row.extend(range.clone().map(|place| (columns[place], values[place])));
                row.sort_unstable_by_key(|entry| entry.0);
                range
                    .zip(row.drain(..))
                    .for_each(|(place, entry)| (columns[place], values[place]) = entry);
            }
            Ok::<_, Failure>(())
        })?;
        Ok((values.into_pyarray(py), columns.into_pyarray(py), offsets.into_pyarray(py)))
    }

    fn write(
        &self,
        py: Python,
        job: &Job,
        path: PathBuf,
        output_format: Option<String>,
        formula_guard: bool,
    ) -> PyResult<()> {
        job.run(py, |resources| {
            let mut destination = Destination::new(path);
            destination.format = output_format.map(|name| name.parse()).transpose()?;
            destination.guard_formulas = formula_guard;
            Ok(self.0.write(&destination, resources)?)
        })
    }
}
