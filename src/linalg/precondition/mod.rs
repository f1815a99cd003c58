//! An additive multilevel preconditioner from aggregation, for graphs that are far larger than RAM.

mod cholesky;
mod coarsening;
mod contraction;
mod multilevel;

pub use coarsening::{COARSEST_EDGES, Clustering, SUPERNODE_BITS};
pub use multilevel::Multilevel;
