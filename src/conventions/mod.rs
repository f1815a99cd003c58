//! What the files that we write and the readers of them agree on.

pub mod formula_guard;
pub mod graphml_ids;
pub mod matrix_labels;

use std::path::Path;

/// Whether a build from a folder would come upon the path `within` it.
pub fn is_read_as_a_part(within: &Path) -> bool {
    within.iter().all(|name| !matches!(name.as_encoded_bytes().first(), Some(b'.' | b'_')))
}
