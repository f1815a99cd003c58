//! Small types and codecs that every layer uses.

pub mod error;
pub mod label;
pub mod message;
pub mod names;
pub mod os_error;
pub mod packed;
pub mod random;
pub mod units;
pub mod widest;
