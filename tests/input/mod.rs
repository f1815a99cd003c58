//! Reading: every format, wrapping, case and limit.

mod archives;
mod cases;
mod columns;
mod formats;
mod limits;
mod lists;
mod meaning;
mod parquet;
mod parts;
mod properties;
mod public_data;
mod sparsifiers;
mod support;
mod tables;
mod weights;
mod wrapping;
mod writers;
