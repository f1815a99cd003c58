//! Turns the errors and panics of the `parquet` crate into ours.

use crate::base::error::{Error, Result};
use crate::input::fault::fault;
use parquet::errors::ParquetError;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });

pub fn damaged(cause: impl std::fmt::Display) -> Error {
    let cause: String = cause.to_string().chars().take(200).collect();
    fault(format!("the Parquet file is damaged or cut short ({cause}); fetch or write it again"))
}

/// Our own errors travel through the crate as external ones.
pub fn failure(error: ParquetError) -> Error {
    match error {
        ParquetError::External(inner) => inner.downcast::<Error>().map_or_else(damaged, |own| *own),
        error => damaged(error),
    }
}

/// Whether a panic on this thread would now be turned into an error.
pub fn is_catching_panics() -> bool {
    IS_GUARDED.get()
}

/// The crate panics on some damaged pages. This turns that into an error.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_GUARDED.set(false);
    outcome.unwrap_or_else(|_| Err(damaged("it cannot be decoded")))
}
