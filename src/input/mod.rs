//! Turns the files people have into batches of labelled edges.

mod batch;

pub use batch::{Batch, Content, Sink};
