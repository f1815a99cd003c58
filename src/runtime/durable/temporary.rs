//! Folders that last as long as a process needs them.

use super::locks::{LockedFile, mark_in_use};
use super::owner::{Life, Owner};
use super::{Audience, unfinished};
use crate::base::error::{IoContext, Result};
use crate::runtime::context::Context;
use crate::runtime::system::{create_folder_for, replace};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const PREFIX: &str = ".cn-ooc-temporary-";
/// The file that the owner keeps locked.
const MARK: &str = "owner-lock";

/// A folder that only its owner can enter, and that goes when it is dropped. One that a kill left
/// goes when the same machine makes the next.
pub struct TemporaryFolder {
    path: PathBuf,
    mark: Option<LockedFile>,
    /// The process that made it. A child that was forked has a copy, and must leave the folder.
    process: u32,
}

impl TemporaryFolder {
    /// Makes a folder inside that of the spills.
    pub fn new(context: &Context) -> Result<Self> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let parent = context.scratch_dir();
        clear_abandoned(parent, context);
        let serial = MADE.fetch_add(1, Relaxed).to_string();
        let path = parent.join(format!("{PREFIX}{serial}.{}", Owner::this_process().tag(&serial)));
        // The working folder may change while this one lives.
        let path = std::path::absolute(&path).unwrap_or(path);
        let mut names = unfinished();
        create_folder_for(&path, Audience::Nobody)
            .or_cannot("make a temporary store in", parent)?;
        names.push(path.clone());
        // The mark gets its name only once it is locked, or another process could take it for stale.
        let unnamed = path.join("starting");
        let mark = File::create_new(&unnamed);
        drop(names);
        let mut folder = Self { path, mark: None, process: std::process::id() };
        let mark = mark_in_use(mark.or_cannot("write to", parent)?, parent)?;
        context.note_lock(parent, mark.is_locked);
        folder.mark = Some(mark);
        let _unfinished = unfinished();
        replace(&unnamed, &folder.path.join(MARK)).or_cannot("write to", parent)?;
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for TemporaryFolder {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            return;
        }
        // NFS keeps an open file under a hidden name, which would keep the folder.
        self.mark = None;
        let mut names = unfinished();
        let _ = fs::remove_dir_all(&self.path);
        names.retain(|path| *path != self.path);
    }
}

/// Removes the folders whose owner is known to be dead, and tells of those that may be abandoned.
fn clear_abandoned(parent: &Path, context: &Context) {
    let mut doubtful = Vec::new();
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let (name, path) = (entry.file_name(), entry.path());
        let Some(rest) = name.to_str().and_then(|name| name.strip_prefix(PREFIX)) else { continue };
        if !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            continue;
        }
        let owner = rest.split_once('.').and_then(|(serial, tag)| Owner::of_tag(tag, serial));
        match owner.map(|owner| owner.life(&path.join(MARK))) {
            Some(Life::Dead) => drop(fs::remove_dir_all(path)),
            Some(Life::Unknown) => doubtful.push(path),
            Some(Life::Alive) | None => {}
        }
    }
    if let Some(first) = doubtful.iter().min() {
        let others = match doubtful.len() - 1 {
            0 => String::new(),
            others => format!(" (and {others} more)"),
        };
        context.progress.notice(&format!(
            "{}{others} is a temporary store of another machine; \
             remove it if that job has ended.",
            first.display()
        ));
    }
}
