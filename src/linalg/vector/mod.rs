//! Vectors over the nodes. Several share each pass as [`Lanes`], and threads share them by [`Strips`].

mod lanes;
mod paged;
mod strips;

pub use lanes::{Lanes, Real, WIDE, Wide};
pub use paged::Paged;
pub use strips::{SHORT_REACH, STRIP_NODES, Strips};

/// What a refusal calls the memory of a solver.
pub const VECTORS: &str = "the vectors of the measurement";
