//! Offers columns as an Arrow stream.

use crate::arrow_in::CAPSULE_NAME;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{
    ArrayRef, Float64Array, Int64Array, LargeStringArray, RecordBatch, RecordBatchIterator,
    UInt64Array,
};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use std::sync::Arc;

#[derive(FromPyObject)]
pub enum Column<'py> {
    Signed(PyReadonlyArray1<'py, i64>),
    Unsigned(PyReadonlyArray1<'py, u64>),
    Floats(PyReadonlyArray1<'py, f64>),
    /// Places in a list of texts.
    Texts(PyReadonlyArray1<'py, u32>, Vec<String>),
}

impl Column<'_> {
    fn copy(self) -> ArrayRef {
        match self {
            Self::Signed(values) => Arc::new(Int64Array::from(values.as_array().to_vec())),
            Self::Unsigned(values) => Arc::new(UInt64Array::from(values.as_array().to_vec())),
            Self::Floats(values) => Arc::new(Float64Array::from(values.as_array().to_vec())),
            Self::Texts(places, texts) => {
                let places = places.as_array();
                Arc::new(LargeStringArray::from_iter(
                    places.iter().map(|&place| texts.get(place as usize)),
                ))
            }
        }
    }
}

/// A capsule with a stream of one batch, which holds a copy of the named columns.
#[pyfunction]
pub fn arrow_stream<'py>(
    py: Python<'py>,
    columns: Vec<(String, Column<'py>)>,
) -> PyResult<Bound<'py, PyCapsule>> {
    let batch =
        RecordBatch::try_from_iter(columns.into_iter().map(|(name, column)| (name, column.copy())));
    let batch = batch.map_err(|error| PyValueError::new_err(error.to_string()))?;
    let schema = batch.schema();
    let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([Ok(batch)], schema)));
    PyCapsule::new_with_value(py, stream, CAPSULE_NAME)
}
