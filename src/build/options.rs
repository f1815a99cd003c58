//! What a build is asked for.

use crate::input::{self, Duplicates};

/// How to build.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub input: input::Options,
    pub duplicates: Duplicates,
    /// Replace whatever the store holds.
    pub force: bool,
}
