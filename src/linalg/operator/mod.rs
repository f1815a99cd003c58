//! Multiplies vectors by Laplacians that need not fit in RAM, on every thread.
//!
//! A task computes a few strips of the product, or a share of a strip of hubs. It reads the vector at
//! random, so only that one vector has to be in RAM. [`Tiles`] lists an edge under both its ends, so that
//! a task writes to its own strips alone. In a large graph, `hubs` saves most of those second entries.
//! Either way every sum has an order that the graph fixes.

mod arrange;
mod counting_sort;
mod far_ends;
mod format;
mod hubs;
mod kernels;
mod laplacian;
mod loose;
mod multiplier;
mod pages;
mod pass;
mod read_ahead;
mod schur;
mod shares;
mod stages;
mod sweep;
#[cfg(test)]
mod tests;
mod tiles;
mod tiling;

pub use laplacian::LaplacianOp;
#[cfg(test)]
pub use laplacian::{Operands, Part, StripKernel, Window};
pub use multiplier::Multiplier;
pub use schur::{Schur, add_random_currents, schur_degrees, schur_energy};
pub use tiles::Tiles;
