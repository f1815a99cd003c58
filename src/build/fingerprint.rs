//! Tells whether a store was built from these very files, read in this very way.

use super::options::Options;
use crate::output::{labels_beside, labels_of};
use crate::runtime::system::{identity_at, is_open_input};
use crate::store::abridged;
use std::fmt::{Debug, Write};
use std::hash::Hasher;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;
use twox_hash::XxHash64;

const PREFIX: &str = "xxh64:";

/// A short text that changes whenever reading could give another graph. A stream has none.
pub fn fingerprint(files: &[PathBuf], options: &Options) -> Option<String> {
    let mut hasher = XxHash64::with_seed(0);
    for (_, field) in chosen_fields(&options.input) {
        hasher.write(field.as_bytes());
    }
    hasher.write(format!("{:?}", options.duplicates).as_bytes());
    for path in files {
        let labels = labels_beside(path).and_then(|_| labels_of(path));
        for path in [path].into_iter().chain(&labels) {
            let (path, version) = identify(path)?;
            hasher.write(&[b"\0", path.as_os_str().as_encoded_bytes(), b"\0"].concat());
            hasher.write(version.as_bytes());
        }
    }
    Some(format!("{PREFIX}{:016x}", hasher.finish()))
}

/// Whether `stored` is what release 0.1.0 kept for these files and options.
pub fn matches_first_release(stored: &str, files: &[PathBuf], options: &Options) -> bool {
    !stored.starts_with(PREFIX)
        && first_release_text(files, options).is_some_and(|text| abridged(text) == stored)
}

/// `None` also if an option is set that the release did not have.
fn first_release_text(files: &[PathBuf], options: &Options) -> Option<String> {
    let input = &options.input;
    let fields: [(&str, &dyn Debug); 13] = [
        ("format", &input.format),
        ("columns", &input.columns),
        ("header", &input.header),
        ("labels", &input.labels),
        ("separator", &input.separator),
        ("encoding", &input.encoding),
        ("comments", &input.comments),
        ("decimal_comma", &input.decimal_comma),
        ("skip_lines", &input.skip_lines),
        ("weights", &input.weights),
        ("hypergraph", &input.hypergraph),
        ("sparsifier", &input.sparsifier),
        ("chunk_bytes", &input.chunk_bytes),
    ];
    if chosen_fields(input).iter().any(|(name, _)| fields.iter().all(|(known, _)| known != name)) {
        return None;
    }
    let fields = fields.map(|(name, value)| format!("{name}: {value:?}"));
    let mut text = format!("Options {{ {} }}", fields.join(", "));
    for path in files {
        let labels = labels_beside(path).filter(|labels| labels.is_file());
        for path in [path].into_iter().chain(&labels) {
            let (path, version) = identify(path)?;
            write!(text, "\n{path:?} {version}").ok()?;
        }
    }
    Some(format!("{text} {:?}", options.duplicates))
}

/// A regular file's true path, and its size, time and inode.
fn identify(path: &Path) -> Option<(PathBuf, String)> {
    let is_descriptor = path.starts_with("-") || is_open_input(path);
    let found = path.metadata().ok().filter(|found| found.is_file() && !is_descriptor)?;
    let nanoseconds = match found.modified().ok()?.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    };
    const BILLION: i128 = 1_000_000_000;
    let (seconds, nanoseconds) = (nanoseconds.div_euclid(BILLION), nanoseconds.rem_euclid(BILLION));
    let (size, (_, inode)) = (found.len(), identity_at(path)?);
    Some((path.canonicalize().ok()?, format!("{size} {seconds}.{nanoseconds:09} {inode}")))
}

/// The name and the text of each field that is not at its default, by name. A field that is added
/// later thus counts as soon as it is set, and leaves the fingerprints of older stores as they are.
fn chosen_fields<T: Debug + Default>(options: &T) -> Vec<(String, String)> {
    let defaults = fields_of(&T::default());
    let mut chosen = fields_of(options);
    chosen.retain(|field| !defaults.contains(field));
    chosen.sort();
    chosen
}

fn fields_of(options: &impl Debug) -> Vec<(String, String)> {
    let mut fields: Vec<(String, String)> = Vec::new();
    // `{:#?}` starts each field on a line of its own, indented once, and escapes line ends.
    for line in format!("{options:#?}").lines().filter_map(|line| line.strip_prefix("    ")) {
        if line.starts_with(char::is_alphabetic) {
            fields.push((line.split(':').next().unwrap_or(line).into(), String::new()));
        }
        if let Some((_, text)) = fields.last_mut() {
            text.push_str(line.trim_start());
        }
    }
    fields
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input;

    #[test]
    fn a_new_option_counts_only_once_it_is_set() {
        #[derive(Debug, Default)]
        #[expect(dead_code, reason = "the fields are read through `Debug`")]
        struct Later {
            new: Option<[String; 1]>,
            skip_lines: u64,
        }
        let before = chosen_fields(&input::Options { skip_lines: 2, ..Default::default() });
        assert_eq!(before, [("skip_lines".into(), "skip_lines: 2,".into())]);
        assert_eq!(chosen_fields(&Later { new: None, skip_lines: 2 }), before);
        let set = chosen_fields(&Later { new: Some(["a\n    b: c".into()]), skip_lines: 0 });
        assert_eq!(set, [("new".into(), r#"new: Some(["a\n    b: c",],),"#.into())]);
    }
}
