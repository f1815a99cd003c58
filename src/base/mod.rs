//! Small types and codecs that every layer uses.

pub mod error;
pub mod label;
pub mod names;
pub mod packed;
pub mod random;
pub mod units;
