//! Turns the files people have into batches of labelled edges.
//!
//! `read` takes a file through `wrapping` (compression), `archive` (tar, zip), `encoding` and
//! `sniff` (which format?) to a reader: `table` for rows of fields, parsed in parallel chunks, or
//! one of `formats`. Every kind of table asks `columns` where its ends and weights are. Every reader hands its
//! labels and weights to a `batch_builder`, which keeps a `tally` of whatever the user should hear about.
//! `docs/inputs.md` gives the rules as users see them.

mod archive;
mod batch;
mod batch_builder;
mod cell;
mod chosen;
mod columns;
mod decompress;
mod delta;
mod duplicates;
mod encoding;
mod estimate;
mod fault;
mod files;
mod formats;
mod memory;
mod names;
mod number;
mod options;
mod origin;
mod parts;
mod read;
mod reading;
mod roles;
mod sniff;
mod source;
mod supply;
mod table;
mod tally;
mod tokens;
mod wrapping;

pub use batch::{Batch, Content, Sink};
pub use cell::Cell;
pub use chosen::Choice;
pub use duplicates::{Duplicates, Folder, signed_weight};
pub use files::Inputs;
pub use formats::parquet::is_catching_panics;
pub use memory::{EdgeList, Fill, choose_columns};
pub use names::check_node_count;
pub use options::{Column, Format, LabelKind, ReadOptions, Weights};
pub use read::Report;
pub use supply::Supply;
