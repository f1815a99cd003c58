//! The three forms in which Python hands over edges.

use crate::arrow_in::{self, Table};
use crate::errors::Failure;
use crate::job::lock;
use cn_ooc::{BuildOptions, EdgeList, Error, Input, Label};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};
use std::path::PathBuf;
use std::sync::Mutex;

/// Edges that can be read once.
#[pyclass(frozen, module = "cn_ooc._native")]
pub struct Source(Mutex<Option<Form>>);

enum Form {
    Files(Vec<PathBuf>),
    Chunks(Py<PyIterator>),
    Table(arrow_in::Stream),
}

/// What reading a table found out.
#[derive(Default)]
pub struct Findings {
    /// Whether each end was a column of text.
    pub is_text: [bool; 2],
    pub notices: Vec<String>,
}

#[pymethods]
impl Source {
    #[staticmethod]
    fn files(paths: Vec<PathBuf>) -> Self {
        Self(Some(Form::Files(paths)).into())
    }

    /// Each chunk is as `cn_ooc._chunks.Chunk` describes it.
    #[staticmethod]
    fn chunks(chunks: Py<PyIterator>) -> Self {
        Self(Some(Form::Chunks(chunks)).into())
    }

    #[staticmethod]
    fn table(stream: &Bound<PyCapsule>) -> PyResult<Self> {
        Ok(Self(Some(Form::Table(arrow_in::take_stream(stream)?)).into()))
    }
}

impl Source {
    /// Has `read` read it. With `weighs_if_it_can`, a table's further columns are its weights.
    pub fn read<T>(
        &self,
        (options, weighs_if_it_can): (&mut BuildOptions, bool),
        read: impl FnOnce(Input, &BuildOptions) -> cn_ooc::Result<T>,
    ) -> Result<(T, Findings), Failure> {
        let form = lock(&self.0)
            .take()
            .ok_or_else(|| PyValueError::new_err("the edges have been read"))?;
        match form {
            Form::Files(paths) => Ok((read(Input::files(paths), options)?, Findings::default())),
            Form::Table(stream) => {
                let table = Table::open(stream, options, weighs_if_it_can)?;
                let findings =
                    Findings { is_text: table.is_text(), notices: table.columns.notices.clone() };
                Ok((read(table.into_input(), options)?, findings))
            }
            Form::Chunks(chunks) => {
                let mut raised = None;
                let next = || {
                    Python::attach(|py| {
                        Some(chunks.bind(py).clone().next()?.and_then(|it| Chunk::copy(&it)))
                    })
                };
                let stop = |error| {
                    raised = Some(error);
                    Error::Cancelled
                };
                let outcome = read_chunks(next, stop, |input| read(input, options));
                match raised {
                    Some(error) => Err(Failure(error)),
                    None => Ok((outcome?, Findings::default())),
                }
            }
        }
    }
}

fn read_chunks<T>(
    next: impl FnMut() -> Option<PyResult<Chunk>> + Send,
    mut stop: impl FnMut(PyErr) -> Error + Send,
    read: impl FnOnce(Input) -> cn_ooc::Result<T>,
) -> cn_ooc::Result<T> {
    read(Input::parts(
        std::iter::from_fn(next).map(|chunk| chunk.map_err(&mut stop)),
        Chunk::add_to,
    ))
}

struct Chunk {
    ends: [Vec<u64>; 2],
    weights: Option<Vec<f64>>,
    /// With these, the ends are places in this list.
    names: Option<Vec<String>>,
    has_edges: bool,
}

impl Chunk {
    /// A copy can be read without the GIL, whatever other threads do to the arrays.
    fn copy(chunk: &Bound<PyAny>) -> PyResult<Self> {
        type Ids<'py> = PyReadonlyArray1<'py, u64>;
        let (source, target, weights, names, has_edges): (
            Ids,
            Ids,
            Option<PyReadonlyArray1<f64>>,
            Option<Vec<String>>,
            _,
        ) = chunk.extract()?;
        let ends = [source, target].map(|ids| ids.as_array().to_vec());
        let weights = weights.map(|weights| weights.as_array().to_vec());
        let is_named =
            |names: &Vec<String>| ends.iter().flatten().all(|&end| end < names.len() as u64);
        let is_even =
            [ends[1].len(), weights.as_ref().map_or(ends[0].len(), Vec::len)] == [ends[0].len(); 2];
        match is_even && names.as_ref().is_none_or(is_named) {
            true => Ok(Self { ends, weights, names, has_edges }),
            false => Err(PyTypeError::new_err("the arrays of a chunk do not fit together")),
        }
    }

    fn add_to(self, list: &mut EdgeList) -> cn_ooc::Result<()> {
        if let Self { ends: [sources, targets], weights: None, names: None, has_edges: true } =
            &self
        {
            return list.add_pairs(sources.iter().zip(targets).map(|(&u, &v)| [u, v]));
        }
        let label = |end: u64| {
            self.names
                .as_ref()
                .map_or(Label::Integer(end), |names| Label::Text(&names[end as usize]))
        };
        for (edge, (&source, &target)) in self.ends[0].iter().zip(&self.ends[1]).enumerate() {
            match self.has_edges {
                true => list.add(
                    label(source),
                    label(target),
                    self.weights.as_ref().map_or(1.0, |all| all[edge]),
                ),
                false => list.add_nodes(label(source), label(target)),
            }?;
        }
        Ok(())
    }
}
