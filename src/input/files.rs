//! Which files the paths on the command line stand for.

use super::delta;
use super::roles::{is_bookkeeping, is_node_folder, is_node_table};
use crate::base::error::{Error, IoContext, Result};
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
}

impl Inputs {
    /// Expands folders into their parts, and fails on a missing file before any is read.
    pub fn resolve(paths: &[PathBuf]) -> Result<Self> {
        let paths: Vec<_> = paths.iter().flat_map(|path| expand_wildcards(path)).collect();
        let (mut files, mut arguments) = (Vec::new(), Vec::new());
        for (argument, path) in paths.iter().enumerate() {
            let before = files.len();
            match is_stdin(path) {
                true => files.push(path.clone()),
                false => expand(path, 0, &mut files)?,
            }
            arguments.resize(files.len(), argument);
            if files.len() == before {
                let cause = "the folder holds no data file; check the path".into();
                return Err(Error::Input { file: path.display().to_string(), line: None, cause });
            }
        }
        let folders = paths.iter().filter(|path| path.is_dir()).cloned().collect();
        match files.iter().filter(|path| is_stdin(path)).count() {
            _ if files.is_empty() => Err(Error::Invalid("no input; name a file, or -".into())),
            2.. => Err(Error::Invalid("standard input can be read only once; give one -".into())),
            _ => Ok(Self { files, arguments, folders }),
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

fn expand(path: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    if !path.metadata().or_cannot("read", path)?.is_dir() {
        files.push(path.into());
        return Ok(());
    }
    if depth == DEEPEST_FOLDER {
        let cause = "folders nest too deeply here; name the files themselves".into();
        return Err(Error::Input { file: path.display().to_string(), line: None, cause });
    }
    if path.join(".hoodie").is_dir() {
        let cause =
            "this Hudi table keeps old versions of its files; export it as plain Parquet".into();
        return Err(Error::Input { file: path.display().to_string(), line: None, cause });
    }
    if path.join("_delta_log").is_dir()
        && let Some(live) = delta::live_files(path)?
    {
        files.extend(live);
        return Ok(());
    }
    let entries = path.read_dir().and_then(|entries| entries.collect::<Result<Vec<_>, _>>());
    let mut entries = entries.or_cannot("list", path)?;
    entries.retain(|entry| !is_bookkeeping(&entry.file_name().to_string_lossy()));
    entries.sort_by_key(|entry| entry.file_name());
    let is_stray = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if path.is_dir() { is_node_folder(&name) } else { path.is_file() && is_node_table(&name) }
    };
    if let Some(stray) = entries.iter().map(|entry| entry.path()).find(is_stray)
        && entries.len() > 1
    {
        let cause =
            "this does not look like a part of the edges; name the edge files, not the folder";
        return Err(Error::Input {
            file: stray.display().to_string(),
            line: None,
            cause: cause.into(),
        });
    }
    entries.iter().try_for_each(|entry| expand(&entry.path(), depth + 1, files))
}
