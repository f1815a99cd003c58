//! What a build is asked for.

use crate::input::{self, Duplicates};

/// How to build.
#[derive(Clone, Debug, Default)]
pub struct BuildSettings {
    pub input: input::ReadOptions,
    pub duplicates: Duplicates,
    /// Replace whatever the store holds.
    pub force: bool,
}
