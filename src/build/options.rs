//! What a build is asked for.

use crate::input::{self, Duplicates};
use crate::store::Similarity;

/// How to build.
#[derive(Clone, Debug, Default)]
pub struct BuildSettings {
    pub input: input::ReadOptions,
    pub duplicates: Duplicates,
    pub similarity: Similarity,
    /// Larger groups are left out of a projection.
    pub max_group: Option<u64>,
    /// Replace whatever the store holds.
    pub force: bool,
}
