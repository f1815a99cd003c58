//! What names mean.

use std::ffi::OsString;
use std::path::{Component, Path, PathBuf, Prefix};

/// Such as `NUL`, `CON` or a named pipe, which Windows spells in full as `\\.\NAME`.
pub fn is_device(path: &Path) -> bool {
    let Ok(path) = std::path::absolute(path) else { return false };
    let Some(Component::Prefix(prefix)) = path.components().next() else { return false };
    matches!(prefix.kind(), Prefix::DeviceNS(name) if !name.as_encoded_bytes().ends_with(b":"))
}

pub use {is_device as is_open_input, is_device as is_open_output};

pub fn name_from_bytes(bytes: Vec<u8>) -> OsString {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

/// The shells of Windows leave `*` and `?` to the program. No name can hold either.
pub fn expand_wildcards(path: &Path) -> Vec<PathBuf> {
    let has_wildcard = |text: &&str| text.trim_start_matches(r"\\?\").contains(['*', '?']);
    let options = glob::MatchOptions {
        case_sensitive: false,
        require_literal_leading_dot: true,
        ..Default::default()
    };
    let pattern = path.to_str().filter(has_wildcard).map(|text| text.replace('[', "[[]"));
    let found = pattern.and_then(|pattern| glob::glob_with(&pattern, options).ok());
    // What cannot be listed, or matches nothing, goes on to fail with its own name.
    let found = found.into_iter().flatten().map(|entry| entry.unwrap_or_else(|_| path.into()));
    Some(found.collect::<Vec<_>>())
        .filter(|found| !found.is_empty())
        .unwrap_or_else(|| vec![path.into()])
}
