//! What a job may use, and who hears of its progress.

use crate::base::error::{Error, Result};
use crate::base::units;
use crate::runtime::budget::default_memory;
use crate::runtime::context::Context;
use crate::runtime::durable::folder_of;
use crate::runtime::progress::{Progress, Silent};
use crate::runtime::system::is_writable;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What a [`crate::Graph`] or a [`crate::Store`] may use.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Resources {
    /// The bytes that its work may keep resident. The default is half of what the machine or the
    /// container allows, and 4 GiB at most.
    pub memory: u64,
    /// The part of `memory` that the calling program keeps for itself. The default is none.
    pub memory_taken: u64,
    /// The most threads to use. The default is all cores.
    pub threads: usize,
    /// Where its temporary store and its spills go. The default is the system's temporary folder,
    /// which is often in RAM: name a folder on disk for a large graph.
    pub folder: PathBuf,
    listener: Listener,
}

struct Listener(AssertUnwindSafe<Arc<dyn Progress>>);

impl Clone for Listener {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(self.0.clone()))
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("..")
    }
}

impl Default for Resources {
    fn default() -> Self {
        Self {
            memory: default_memory(),
            memory_taken: 0,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            folder: std::env::temp_dir(),
            listener: Listener(AssertUnwindSafe(Arc::new(Silent))),
        }
    }
}

impl Resources {
    /// Says who hears how the work is going, and may cancel it.
    pub fn report_to(&mut self, progress: Arc<dyn Progress>) {
        self.listener = Listener(AssertUnwindSafe(progress));
    }

    /// Sets the folder to the first writable place near `store`, if there is one.
    pub fn spill_beside(&mut self, store: &Path) {
        let mut near = store.ancestors().map(folder_of).chain([Path::new(".")]);
        if let Some(folder) = near.find(|folder| is_writable(folder)) {
            self.folder = folder.into();
        }
    }

    pub(super) fn progress(&self) -> &Arc<dyn Progress> {
        &self.listener.0
    }

    pub(super) fn context(&self) -> Result<Context> {
        // The working folder may change while the work goes on.
        let folder = std::path::absolute(&self.folder).unwrap_or_else(|_| self.folder.clone());
        let context = Context::beside(self.memory_taken, self.memory, self.threads, &folder)?;
        Ok(context.reporting_to(self.progress().clone()))
    }
}

/// Reads `512M`, `1.5G`, `2GiB` or a number of bytes. Units are powers of 1024.
///
/// # Errors
/// If `text` is no such size.
pub fn parse_size(text: &str) -> Result<u64> {
    units::parse_size(text).map_err(Error::Invalid)
}
