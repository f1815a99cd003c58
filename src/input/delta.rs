//! Delta Lake tables, whose folders keep files that the table has dropped.

use super::origin::unescape;
use crate::base::error::{Error, IoContext, Result};
use crate::runtime::system::name_from_bytes;
use serde::Deserialize;
use serde::de::IgnoredAny;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufReader;
use std::path::{Component, Path, PathBuf};

/// A line of the log.
#[derive(Deserialize)]
struct Action {
    add: Option<DataFile>,
    remove: Option<DataFile>,
}

#[derive(Deserialize)]
struct DataFile {
    /// As a relative URL.
    path: String,
    #[serde(rename = "deletionVector")]
    deleted_rows: Option<IgnoredAny>,
}

/// The files of the newest version, by replaying the log. None if the log names no file.
pub fn live_files(table: &Path) -> Result<Option<Vec<PathBuf>>> {
    let log = table.join("_delta_log");
    let refuse = |what: &str| Error::Input {
        file: table.display().to_string(),
        line: None,
        cause: format!("this Delta table {what}; export it as plain Parquet or CSV"),
    };
    let (mut commits, mut has_checkpoint) = (BTreeMap::new(), false);
    for entry in log.read_dir().or_cannot("list", &log)? {
        let entry = entry.or_cannot("list", &log)?;
        let name = entry.file_name().to_string_lossy().into_owned();
        has_checkpoint |= name.contains("checkpoint");
        let version = name.strip_suffix(".json").and_then(|stem| stem.parse::<u64>().ok());
        commits.extend(version.map(|version| (version, entry.path())));
    }
    if !commits.keys().copied().eq(0..commits.len() as u64)
        || (commits.is_empty() && has_checkpoint)
    {
        return Err(refuse("lacks a part of its log, so its live files are not known"));
    }
    // For each live file, whether some of its rows are deleted.
    let (mut live, mut names_files) = (BTreeMap::new(), false);
    for commit in commits.values() {
        let file = BufReader::new(File::open(commit).or_cannot("read", commit)?);
        // The actions of a commit have no order, and it may remove a file and add it again.
        let mut added = Vec::new();
        for action in serde_json::Deserializer::from_reader(file).into_iter::<Action>() {
            let action = action.map_err(|_| refuse("has a log that cannot be read"))?;
            names_files |= action.add.is_some() || action.remove.is_some();
            action.remove.and_then(|file| live.remove(&unescape(&file.path)));
            added
                .extend(action.add.map(|file| (unescape(&file.path), file.deleted_rows.is_some())));
        }
        live.extend(added);
    }
    let place = |(name, has_deleted_rows): (Vec<u8>, bool)| {
        let is_url = memchr::memmem::find(&name, b":/").is_some();
        let name = PathBuf::from(name_from_bytes(name));
        if has_deleted_rows {
            return Err(refuse("has deletion vectors, which remove rows from its files"));
        }
        if is_url || !name.components().all(|part| matches!(part, Component::Normal(_))) {
            return Err(refuse("has files outside its folder"));
        }
        let path = table.join(name);
        path.metadata().or_cannot("read", &path)?;
        Ok(path)
    };
    names_files.then(|| live.into_iter().map(place).collect()).transpose()
}
