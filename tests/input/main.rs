//! Reading: every format, wrapping, case and limit.

mod cases;
mod formats;
mod limits;
mod properties;
mod public_data;
mod sparsifiers;
mod support;
mod tables;
mod wrapping;
mod writers;
