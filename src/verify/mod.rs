//! Measures how close a sparsifier H is to the stored graph G, and reads H from any tool's file.

mod comparison;
mod load;
mod ranks;
mod verifier;

pub use load::{Loaded, bytes_to_load, load};
pub use verifier::{Preconditioner, Verifier};
