//! Multiplies vectors by Laplacians that need not fit in RAM, on every thread.
//!
//! The nodes are cut into [`Strips`], and a task computes some strips of the product. It reads the
//! vector at random, so only that one vector has to be in RAM. Most edges end at one of a few hubs.
//! Such an edge is read once, and the task adds to sums of its own for the hubs. Any other edge is
//! read once for each end. So every sum has an order that the graph alone fixes.
//!
//! Several vectors share a pass as [`Lanes`].

mod arrange;
mod kernels;
mod lanes;
mod paged;
mod pages;
mod product;
mod strips;
#[cfg(test)]
mod tests;
mod tiles;

pub use lanes::{Lanes, Real};
pub use paged::Paged;
pub use product::Multiplier;
pub use strips::{STRIP_NODES, Strips};
pub use tiles::Tiles;
