//! Delta Lake tables, whose folders keep files that the table has dropped.

use super::fault::shown;
use crate::base::error::{Error, IoContext, Result};
use crate::runtime::system::name_from_bytes;
use percent_encoding::percent_decode_str;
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
    protocol: Option<Protocol>,
    #[serde(rename = "metaData")]
    metadata: Option<Metadata>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Protocol {
    min_reader_version: u32,
    reader_features: Option<Vec<String>>,
}

#[derive(Deserialize)]
struct Metadata {
    #[serde(default)]
    configuration: BTreeMap<String, Option<String>>,
}

/// What a reader may be asked to know, and we do. The first two are refused where they are in use.
const KNOWN_FEATURES: [&str; 5] =
    ["columnMapping", "deletionVectors", "timestampNtz", "v2Checkpoint", "vacuumProtocolCheck"];

impl Action {
    /// What about the table we could not read rightly.
    fn obstacle(&self) -> Option<String> {
        if let Some(Protocol { min_reader_version, reader_features }) = &self.protocol {
            let mut features = reader_features.iter().flatten();
            let unknown = features.find(|name| !KNOWN_FEATURES.contains(&name.as_str()));
            let needs = unknown.map(|name| format!("needs the reader feature {}", shown(name)));
            return needs.or((*min_reader_version > 3).then(|| "needs a newer reader".into()));
        }
        let mode = self.metadata.as_ref()?.configuration.get("delta.columnMapping.mode")?;
        (mode.as_deref()? != "none").then(|| "maps its columns to other names".into())
    }
}

#[derive(Deserialize)]
struct DataFile {
    /// As a relative URL.
    path: String,
    #[serde(rename = "deletionVector")]
    deleted_rows: Option<IgnoredAny>,
    #[serde(rename = "partitionValues")]
    partitions: Option<BTreeMap<String, IgnoredAny>>,
}

/// The files of the newest version, by replaying the log.
pub fn live_files(table: &Path) -> Result<Vec<PathBuf>> {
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
    let mut live = BTreeMap::new();
    for commit in commits.values() {
        let file = BufReader::new(File::open(commit).or_cannot("read", commit)?);
        // The actions of a commit have no order, and it may remove a file and add it again.
        let mut added = Vec::new();
        for action in serde_json::Deserializer::from_reader(file).into_iter::<Action>() {
            let action = action.map_err(|_| refuse("has a log that cannot be read"))?;
            action.obstacle().map_or(Ok(()), |what| Err(refuse(&what)))?;
            action
                .remove
                .and_then(|file| live.remove(&Vec::from_iter(percent_decode_str(&file.path))));
            added.extend(
                action.add.map(|file| (Vec::from_iter(percent_decode_str(&file.path)), file)),
            );
        }
        live.extend(added);
    }
    let place = |(name, file): (Vec<u8>, DataFile)| {
        let folders = name.split(|&byte| byte == b'/').filter(|part| part.contains(&b'=')).count();
        if file.partitions.is_some_and(|columns| columns.len() > folders) {
            return Err(refuse("keeps some columns only in its log"));
        }
        let is_url = memchr::memmem::find(&name, b":/").is_some();
        let name = PathBuf::from(name_from_bytes(name));
        if file.deleted_rows.is_some() {
            return Err(refuse("has deletion vectors, which remove rows from its files"));
        }
        if is_url || !name.components().all(|part| matches!(part, Component::Normal(_))) {
            return Err(refuse("has files outside its folder"));
        }
        let path = table.join(name);
        path.metadata().or_cannot("read", &path)?;
        Ok(path)
    };
    live.into_iter().map(place).collect()
}
