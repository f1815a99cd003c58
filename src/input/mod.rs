//! Turns the files people have into batches of labelled edges.

mod batch;
mod files;
mod options;
mod plain;

pub use batch::{Batch, Content, Sink};
pub use files::Inputs;
pub use options::{Column, Format, LabelKind, Options, WeightColumn};

/// What reading found out.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// One line: format, wrapping, encoding, separator and header.
    pub detected: String,
    /// What was ignored, dropped or rewritten.
    pub notices: Vec<String>,
    /// Edges dropped for a weight of zero.
    pub zero_weights: u64,
}
