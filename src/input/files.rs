//! Which files the paths on the command line stand for.

use super::delta;
use super::roles::{Skipped, is_bookkeeping, is_node_folder, is_node_table, is_table_log};
use crate::base::error::{Error, IoContext, Result};
use crate::base::units::counted;
use crate::runtime::durable::Audience;
use crate::runtime::system::{expand_wildcards, is_open_input};
use std::path::{Path, PathBuf};

/// Deeper folders are taken for a loop of symbolic links.
const DEEPEST_FOLDER: usize = 16;

/// The files of one graph. `-` is standard input.
#[derive(Clone, Debug)]
pub struct Inputs {
    files: Vec<PathBuf>,
    /// For each file, which of the given paths it comes from.
    arguments: Vec<usize>,
    folders: Vec<PathBuf>,
    skipped: Skipped,
}

impl Inputs {
    /// Expands folders into their parts, and fails on a missing file before any is read.
    pub fn resolve(paths: &[PathBuf]) -> Result<Self> {
        let paths: Vec<_> = paths.iter().flat_map(|path| expand_wildcards(path)).collect();
        let (mut files, mut arguments, mut skipped) = (Vec::new(), Vec::new(), Skipped::default());
        for (argument, path) in paths.iter().enumerate() {
            let before = files.len();
            if is_stdin(path) {
                files.push(path.clone())
            } else {
                expand(path, 0, &mut files, &mut skipped)?
            }
            arguments.resize(files.len(), argument);
            if files.len() == before {
                return Err(refuse(path, "the folder holds no data file; check the path"));
            }
        }
        let folders = paths.iter().filter(|path| path.is_dir()).cloned().collect();
        match files.iter().filter(|path| is_stdin(path)).count() {
            _ if files.is_empty() => Err(Error::Invalid("no input; name a file, or -".into())),
            2.. => Err(Error::Invalid("standard input can be read only once; give one -".into())),
            _ => Ok(Self { files, arguments, folders, skipped }),
        }
    }

    /// Every file, in reading order.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The paths given that are folders of parts.
    pub fn folders(&self) -> &[PathBuf] {
        &self.folders
    }

    /// Those who may read all of it.
    pub fn audience(&self) -> Audience {
        let of = |path: &PathBuf| {
            Audience::of(if is_stdin(path) { Path::new("/dev/stdin") } else { path })
        };
        self.files.iter().chain(&self.folders).map(of).fold(Audience::Anyone, Audience::and)
    }

    /// What the user should hear of the folders.
    pub(super) fn notices(&self) -> Vec<String> {
        let Skipped { count, .. } = self.skipped;
        let notice = || {
            format!("{} in the folder skipped ({})", counted(count, "name"), self.skipped.names())
        };
        Vec::from_iter((count > 0).then(notice))
    }

    pub(super) fn files_by_argument(&self) -> impl Iterator<Item = (&Path, usize)> {
        self.files.iter().map(PathBuf::as_path).zip(self.arguments.iter().copied())
    }

    /// The size of all files, unless one is a stream.
    pub(super) fn bytes(&self) -> Option<u64> {
        self.files.iter().map(|path| size_on_disk(path)).sum()
    }
}

pub(super) fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// The size of a regular file. Pipes and standard input have none.
pub(super) fn size_on_disk(path: &Path) -> Option<u64> {
    let info = path.metadata().ok().filter(|_| !is_stdin(path) && !is_open_input(path))?;
    info.is_file().then_some(info.len())
}

fn refuse(path: &Path, cause: &str) -> Error {
    Error::Input { file: path.display().to_string(), line: None, cause: cause.into() }
}

fn expand(
    path: &Path,
    depth: usize,
    files: &mut Vec<PathBuf>,
    skipped: &mut Skipped,
) -> Result<()> {
    if !path.metadata().or_cannot("read", path)?.is_dir() {
        files.push(path.into());
        return Ok(());
    }
    if depth == DEEPEST_FOLDER {
        return Err(refuse(path, "folders nest too deeply here; name the files themselves"));
    }
    if path.join("_delta_log").is_dir() {
        files.extend(delta::live_files(path)?);
        return Ok(());
    }
    let entries = path.read_dir().and_then(|entries| entries.collect::<Result<Vec<_>, _>>());
    let mut entries: Vec<_> = entries.or_cannot("list", path)?.iter().map(|it| it.path()).collect();
    entries.sort();
    let name_of =
        |entry: &Path| entry.file_name().unwrap_or_default().to_string_lossy().into_owned();
    // Databricks leaves such a mark for each write, and keeps the parts that a later one replaced.
    let writes = entries.iter().filter(|entry| name_of(entry).starts_with("_started_")).count();
    if writes > 1 || entries.iter().any(|entry| is_table_log(&name_of(entry))) {
        let cause = "this table has a log of its files, and may keep others that do not belong to \
                     it; export it as plain Parquet or CSV, or name its files";
        return Err(refuse(path, cause));
    }
    entries
        .extract_if(.., |entry| is_bookkeeping(&name_of(entry)))
        .for_each(|entry| skipped.add(&name_of(&entry)));
    let is_stray = |entry: &&PathBuf| {
        if entry.is_dir() {
            is_node_folder(&name_of(entry))
        } else {
            entry.is_file() && is_node_table(&name_of(entry))
        }
    };
    if let Some(stray) = entries.iter().find(is_stray).filter(|_| entries.len() > 1) {
        let cause =
            "this does not look like a part of the edges; name the edge files, not the folder";
        return Err(refuse(stray, cause));
    }
    entries.iter().try_for_each(|entry| expand(entry, depth + 1, files, skipped))
}
