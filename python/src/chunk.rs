//! Some thousands of edges, copied from Python so that any thread can read them without the GIL.

use cn_ooc::{Cell, EdgeList, Label};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyList, PyString};
use std::ops::Range;

/// A column, as `cn_ooc._chunks.column` gives it.
pub enum Column {
    Unsigned(Vec<u64>),
    Signed(Vec<i64>),
    /// With the binary digits of their own type.
    Floats(Vec<f64>, u32),
    /// With the bytes of all that are strings.
    Objects(Vec<Object>, Vec<u8>),
}

pub enum Object {
    Plain(Cell<'static>),
    Text(Range<usize>),
    Binary(Range<usize>),
}

impl Column {
    pub fn copy(column: &Bound<PyAny>) -> PyResult<Self> {
        if let Ok(values) = column.extract::<PyReadonlyArray1<u64>>() {
            return Ok(Self::Unsigned(values.as_array().to_vec()));
        } else if let Ok(values) = column.extract::<PyReadonlyArray1<i64>>() {
            return Ok(Self::Signed(values.as_array().to_vec()));
        }
        let Ok(list) = column.cast::<PyList>() else {
            let (values, digits): (PyReadonlyArray1<f64>, u32) = column.extract()?;
            return Ok(Self::Floats(values.as_array().to_vec(), digits));
        };
        let mut bytes = Vec::new();
        let mut keep = |text: &[u8]| {
            bytes.extend_from_slice(text);
            bytes.len() - text.len()..bytes.len()
        };
        let copy = |value: Bound<PyAny>| {
            Ok(if let Ok(text) = value.cast::<PyString>() {
                Object::Text(keep(text.to_cow()?.as_bytes()))
            } else if value.is_instance_of::<PyInt>() {
                match value.extract() {
                    Ok(integer) => Object::Plain(Cell::Integer(integer)),
                    Err(_) => Object::Text(keep(value.str()?.to_cow()?.as_bytes())),
                }
            } else if let Ok(float) = value.cast::<PyFloat>() {
                Object::Plain(Cell::Float(float.value(), f64::MANTISSA_DIGITS))
            } else if let Ok(binary) = value.cast::<PyBytes>() {
                Object::Binary(keep(binary.as_bytes()))
            } else {
                Object::Plain(if value.is_none() { Cell::Null } else { Cell::Other })
            })
        };
        let objects = list.iter().map(copy).collect::<PyResult<_>>()?;
        Ok(Self::Objects(objects, bytes))
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Unsigned(values) => values.len(),
            Self::Signed(values) => values.len(),
            Self::Floats(values, _) => values.len(),
            Self::Objects(values, _) => values.len(),
        }
    }

    pub fn holds_text(&self) -> bool {
        matches!(self, Self::Objects(_, bytes) if !bytes.is_empty())
    }

    #[inline]
    pub fn get(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Unsigned(values) => Cell::Integer(values[row].into()),
            Self::Signed(values) => Cell::Integer(values[row].into()),
            Self::Floats(values, digits) => Cell::Float(values[row], *digits),
            Self::Objects(values, bytes) => match &values[row] {
                Object::Plain(cell) => *cell,
                Object::Text(range) => Cell::Text(&bytes[range.clone()]),
                Object::Binary(range) => Cell::Binary(&bytes[range.clone()]),
            },
        }
    }
}

/// As `cn_ooc._chunks.Chunk` describes it.
pub struct Chunk {
    pub ends: [Column; 2],
    weights: Option<Column>,
    has_edges: bool,
}

impl Chunk {
    pub fn copy(chunk: &Bound<PyAny>) -> PyResult<Self> {
        let (source, target, weights, has_edges): (Bound<_>, Bound<_>, Option<Bound<_>>, _) =
            chunk.extract()?;
        let ends = [Column::copy(&source)?, Column::copy(&target)?];
        let weights = weights.as_ref().map(Column::copy).transpose()?;
        if ends.iter().chain(&weights).all(|column| column.len() == ends[0].len()) {
            Ok(Self { ends, weights, has_edges })
        } else {
            Err(PyTypeError::new_err("the arrays of a chunk do not fit together"))
        }
    }

    pub fn len(&self) -> usize {
        self.ends[0].len()
    }

    pub fn add_to(self, first_row: usize, list: &mut EdgeList) -> cn_ooc::Result<()> {
        if let Self {
            ends: [Column::Unsigned(sources), Column::Unsigned(targets)],
            weights: None,
            has_edges: true,
        } = &self
        {
            return list.add_pairs(sources.iter().zip(targets).map(|(&u, &v)| [u, v]));
        }
        (0..self.len()).try_for_each(|row| {
            let ends = self.ends.each_ref().map(|column| column.get(row));
            if self.has_edges {
                let weight = self.weights.as_ref().map(|weights| weights.get(row));
                return list.add_row((first_row + row) as u64, ends, weight);
            }
            let [source, target] = ends.map(|end| match end {
                Cell::Integer(number) => Label::Integer(number as u64),
                Cell::Text(text) => Label::Text(str::from_utf8(text).unwrap_or_default()),
                _ => Label::Text(""),
            });
            list.add_nodes(source, target)
        })
    }
}

/// The label in a store that each of some ids has, or none.
#[pyfunction]
pub fn labels_of(ids: &Bound<PyAny>) -> PyResult<Vec<Option<String>>> {
    let column = Column::copy(ids)?;
    let label = |row| String::from_utf8(column.get(row).spelling().ok()?.into()).ok();
    Ok((0..column.len()).map(label).collect())
}
