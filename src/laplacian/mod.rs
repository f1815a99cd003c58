//! Multiplies vectors by Laplacians that need not fit in RAM, on every thread.
//!
//! The nodes are cut into [`Strips`], and a task computes a few strips of the product, or a share of a
//! strip of hubs. It reads the vector at random, so only that one vector has to be in RAM. Each edge
//! is read once for each end, so every sum has an order that the graph alone fixes.
//!
//! Several vectors share a pass as [`Lanes`].

mod arrange;
mod far_ends;
mod format;
mod kernels;
mod lanes;
mod loose;
mod paged;
mod pages;
mod places;
mod product;
mod strips;
mod sweep;
#[cfg(test)]
mod tests;
mod tiles;
mod tiling;
mod widest;

pub use lanes::{Lanes, Real, WIDE, Wide};
pub use paged::Paged;
pub use product::Multiplier;
pub use strips::{STRIP_NODES, Strips};
pub use tiles::Tiles;
pub(crate) use widest::vectorised;
