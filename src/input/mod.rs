//! Turns the files people have into batches of labelled edges.
//!
//! A file passes through `wrapping` (compression, zip), `encoding` and `sniff` (which format?) to
//! a reader: `table` for rows of fields, parsed in parallel chunks, or one of `formats`. Every
//! reader hands its labels and weights to an `outlet`, which keeps a `tally` of whatever the user
//! should hear about. `docs/inputs.md` gives the rules as users see them.

mod batch;
mod decompress;
mod encoding;
mod estimate;
mod fault;
mod files;
mod formats;
mod names;
mod number;
mod options;
mod outlet;
mod read;
mod sniff;
mod source;
mod table;
mod tally;
mod tokens;
mod wrapping;

pub use batch::{Batch, Content, Sink};
pub use files::Inputs;
pub use options::{Column, Format, LabelKind, Options, WeightColumn};
pub use read::Report;
