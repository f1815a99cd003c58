//! A sparsifier, as arrays over the numbers of the nodes.

use crate::errors::as_keyword;
use crate::job::Job;
use crate::matrix::Matrix;
use cn_ooc::{Destination, Sparsifier};
use numpy::{
    Element, IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyMemoryError;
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
        (self.0.summary().figures().to_string(), self.0.summary().message().spelled(as_keyword))
    }

    fn to_bytes(&self, py: Python, job: &Job) -> PyResult<Vec<u8>> {
        job.run(py, |_| Ok(self.0.to_bytes()?))
    }

    #[staticmethod]
    fn from_bytes(py: Python, job: &Job, bytes: &[u8]) -> PyResult<Self> {
        job.run(py, |resources| Ok(Self(Sparsifier::from_bytes(bytes, resources)?)))
    }

    fn edges<'py>(&self, py: Python<'py>, job: &Job) -> PyResult<Arrays<'py, f64>> {
        let mut edges = Edges::with_room(self.0.edges_kept())?;
        let keep = |ends, weight| job.check_cancelled().map(|()| edges.push(ends, weight));
        job.run(py, |_| Ok(self.0.scan(keep)?))?;
        Ok(edges.into_arrays(py))
    }

    /// Fills the values and the columns of a CSR matrix with sorted rows, and gives its offsets.
    /// Each node has the row or column that `index_of` gives. With room for two entries for each
    /// edge, the matrix is symmetric.
    fn matrix<'py>(
        &self,
        py: Python<'py>,
        job: &Job,
        index_of: PyReadonlyArray1<u32>,
        rows: usize,
        mut values: PyReadwriteArray1<f64>,
        mut columns: PyReadwriteArray1<u32>,
    ) -> PyResult<Array<'py, usize>> {
        let is_symmetric = values.len() as u64 == 2 * self.0.edges_kept();
        let matrix = Matrix { sample: &self.0, job, index_of: index_of.as_slice()?, is_symmetric };
        let entries = (values.as_slice_mut()?, columns.as_slice_mut()?);
        let offsets = job.run(py, |resources| matrix.fill(rows, entries, resources.threads))?;
        Ok(offsets.into_pyarray(py))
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
