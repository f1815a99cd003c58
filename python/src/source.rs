//! The forms in which Python hands over edges.

use crate::arrow_in::Stream;
use crate::chunk::{Chunk, Column};
use crate::errors::Failure;
use crate::job::Job;
use cn_ooc::{BuildOptions, Columns, Error, Input};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};
use std::path::PathBuf;
use std::sync::Arc;

/// Edges that can be read once.
#[pyclass(frozen, module = "cn_ooc._native")]
pub struct Source(Form);

#[derive(Clone)]
enum Form {
    Files(Vec<PathBuf>),
    /// Of a matrix or a graph object, which have no columns to choose.
    Chunks(Arc<Py<PyIterator>>),
    /// With the names of the columns that were a frame's index.
    Stream(Stream, Vec<String>),
    /// A table of which only the chosen columns are converted.
    Table {
        names: Vec<String>,
        top: Vec<Vec<String>>,
        index: Vec<usize>,
        select: Arc<Py<PyAny>>,
    },
}

#[pymethods]
impl Source {
    #[staticmethod]
    fn files(paths: Vec<PathBuf>) -> Self {
        Self(Form::Files(paths))
    }

    #[staticmethod]
    fn chunks(chunks: Py<PyIterator>) -> Self {
        Self(Form::Chunks(chunks.into()))
    }

    #[staticmethod]
    fn stream(stream: &Bound<PyCapsule>, index: Vec<String>) -> Result<Self, Failure> {
        Ok(Self(Form::Stream(Stream::take(stream)?, index)))
    }

    /// `top` has each column's first values. `select` is given the places of the two ends and of any
    /// weight, and returns a stream or chunks of just those columns.
    #[staticmethod]
    fn table(
        names: Vec<String>,
        top: Vec<Bound<PyAny>>,
        index: Vec<usize>,
        select: Py<PyAny>,
    ) -> PyResult<Self> {
        let samples = |column: &Bound<PyAny>| {
            let column = Column::copy(column)?;
            Ok((0..column.len()).map(|row| column.get(row).sample()).collect())
        };
        let top = top.iter().map(samples).collect::<PyResult<_>>()?;
        Ok(Self(Form::Table { names, top, index, select: select.into() }))
    }
}

impl Source {
    /// Has `read` read it, and also gives whether each end was text.
    pub fn read<T>(
        &self,
        job: &Job,
        options: &mut BuildOptions,
        read: impl FnOnce(Input, &BuildOptions) -> cn_ooc::Result<T>,
    ) -> Result<(T, [bool; 2]), Failure> {
        let (form, ends, weight) = match self.0.clone() {
            Form::Stream(mut stream, index) => {
                let (names, top) = (stream.names(), stream.top(job)?);
                let index: Vec<_> = index
                    .iter()
                    .filter_map(|it| names.iter().position(|name| name == it))
                    .collect();
                let Columns { ends, weight, .. } =
                    options.choose_columns_of_frame(&names, &top, &index)?;
                (Form::Stream(stream, Vec::new()), ends, weight)
            }
            Form::Table { names, top, index, select } => {
                let Columns { ends, weight, .. } =
                    options.choose_columns_of_frame(&names, &top, &index)?;
                let chosen: Vec<_> = ends.into_iter().chain(weight).collect();
                let selected = job.on_callers_thread(move || {
                    Python::attach(|py| {
                        Ok::<_, PyErr>(
                            select.bind(py).call1((chosen,))?.cast::<Self>()?.get().0.clone(),
                        )
                    })
                });
                (selected??, [0, 1], weight.map(|_| 2))
            }
            other => (other, [0, 1], None),
        };
        match form {
            Form::Files(paths) => Ok((read(Input::files(paths), options)?, [false; 2])),
            Form::Stream(stream, _) => {
                let is_text = ends.map(|end| stream.holds_text(end));
                Ok((read(stream.into_input(ends, weight, job), options)?, is_text))
            }
            Form::Chunks(chunks) => read_chunks(job, &chunks, |input| read(input, options)),
            Form::Table { .. } => {
                Err(Error::Invalid("a selection of columns is no table".into()).into())
            }
        }
    }
}

fn read_chunks<T>(
    job: &Job,
    chunks: &Arc<Py<PyIterator>>,
    read: impl FnOnce(Input) -> cn_ooc::Result<T>,
) -> Result<(T, [bool; 2]), Failure> {
    let (mut raised, mut is_text, mut rows) = (None, [false; 2], 0);
    let mut next = || {
        let chunks = chunks.clone();
        let pull =
            move |py: Python| chunks.bind(py).clone().next().map(|chunk| Chunk::copy(&chunk?));
        let chunk =
            job.on_callers_thread(|| Python::attach(pull))?.transpose().map_err(|error| {
                raised = Some(error);
                Error::Cancelled
            })?;
        Ok(chunk.map(|chunk| {
            is_text = [0, 1].map(|end| is_text[end] || chunk.ends[end].holds_text());
            rows += chunk.len();
            (rows - chunk.len(), chunk)
        }))
    };
    let parts = std::iter::from_fn(|| next().transpose());
    let outcome = read(Input::parts(parts, |(first_row, chunk): (_, Chunk), list| {
        chunk.add_to(first_row, list)
    }));
    raised.map_or_else(|| Ok((outcome?, is_text)), |error| Err(Failure(error)))
}
