//! `cn_ooc._native`: the library's API as Python sees it. `python/cn_ooc` turns the user's objects
//! into the plain arrays and streams that this takes.

mod arrow_in;
mod arrow_out;
mod cells;
mod chunk;
mod errors;
mod job;
mod keywords;
mod matrix;
mod sample;
mod source;
mod store;

#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;
    use std::ffi::OsString;

    #[pymodule_export]
    use crate::{
        arrow_out::arrow_stream, chunk::labels_of, job::Job, sample::Sample, source::Source,
        store::Store,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The module has a Rust runtime of its own, so this hook is no one else's.
    #[pymodule_init]
    fn init(_module: &Bound<PyModule>) -> PyResult<()> {
        cn_ooc::Process::hide_caught_panics();
        Ok(())
    }

    /// Runs the `cn-ooc` command, and gives its exit status.
    #[pyfunction]
    fn command(py: Python, arguments: Vec<OsString>, memory_taken: u64) -> u8 {
        py.detach(|| cn_ooc::cli::main(arguments, memory_taken))
    }
}
