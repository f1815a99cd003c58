//! What every stage is given: memory, threads, a place to spill, and someone to tell of progress.

use super::progress::{Progress, Silent};
use crate::base::error::{Error, IoContext, Result};
use crate::base::units::MIB;
use crate::runtime::budget::Budget;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Code, libraries and small allocations.
const PROCESS_OVERHEAD: u64 = 12 * MIB;
/// A thread's stack and what the allocator keeps for it.
const THREAD_OVERHEAD: u64 = MIB / 2;
/// Below this much for each, more threads would only crowd out the buffers.
const MEMORY_PER_THREAD: u64 = 24 * MIB;
const SMALLEST_BUDGET: u64 = 32 * MIB;

/// The resources of one job.
#[derive(Clone)]
pub struct Context {
    pub budget: Budget,
    pub progress: Arc<dyn Progress>,
    /// The threads beside the caller's. One more would be woken at every step, and find no core.
    helpers: Option<Arc<ThreadPool>>,
    /// How many of them are spinning in wait for the next step.
    pub(super) standing_by: Arc<AtomicUsize>,
    scratch_dir: PathBuf,
    has_told_of_locks: Arc<AtomicBool>,
    /// 1, but in tests that take a small graph through the branches for large ones.
    pub magnification: u64,
}

impl Context {
    /// Uses `threads` threads, or fewer if `memory` cannot feed that many.
    pub fn new(memory: u64, threads: usize, scratch_dir: &Path) -> Result<Self> {
        Self::beside(0, memory, threads, scratch_dir)
    }

    /// As [`Self::new`], in a program that holds `taken` bytes of `memory` itself.
    pub fn beside(taken: u64, memory: u64, threads: usize, scratch_dir: &Path) -> Result<Self> {
        if memory < SMALLEST_BUDGET {
            let what = "the program itself".into();
            return Err(Error::Memory { what, needed: SMALLEST_BUDGET, budget: memory });
        }
        let threads = threads.clamp(1, (memory / MEMORY_PER_THREAD) as usize);
        let helpers = (threads > 1).then(|| start_pool(threads - 1)).transpose()?;
        Ok(Self {
            budget: Budget::new(
                memory,
                taken.saturating_add(PROCESS_OVERHEAD + THREAD_OVERHEAD * threads as u64),
            ),
            progress: Arc::new(Silent),
            helpers: helpers.map(Arc::new),
            standing_by: Arc::default(),
            scratch_dir: scratch_dir.into(),
            has_told_of_locks: Arc::default(),
            magnification: 1,
        })
    }

    /// The same resources, reporting to `progress`.
    pub fn reporting_to(&self, progress: Arc<dyn Progress>) -> Self {
        Self { progress, ..self.clone() }
    }

    /// A graph's `size`, for a rule that treats large graphs differently.
    pub fn apparent(&self, size: u64) -> u64 {
        size.saturating_mul(self.magnification)
    }

    /// Tells, once for the job, if `path` could not be locked because its file system has no locks.
    pub fn note_lock(&self, path: &Path, is_locked: bool) {
        if !is_locked && !self.has_told_of_locks.swap(true, Relaxed) {
            self.progress.notice(&format!(
                "The file system of {} has no locks (flock), so this goes on without them. \
                 Do not write to one store or output from two machines at once, except as shards.",
                path.display()
            ));
        }
    }

    /// Fails once the job has been cancelled. Every long loop asks now and then.
    pub fn check_cancelled(&self) -> Result<()> {
        if self.progress.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// How many threads work at once.
    pub fn threads(&self) -> usize {
        1 + self.helpers().map_or(0, ThreadPool::current_num_threads)
    }

    pub(super) fn helpers(&self) -> Option<&ThreadPool> {
        self.helpers.as_deref()
    }

    /// Runs `work`, which uses rayon's parallel iterators. They leave the caller's thread idle, so
    /// they get threads of their own.
    pub fn with_rayon<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T> {
        Ok(start_pool(self.threads())?.install(work))
    }

    /// The folder of spills.
    pub fn scratch_dir(&self) -> &Path {
        &self.scratch_dir
    }

    /// A file with no name, so that it vanishes however the process ends.
    pub fn scratch_file(&self) -> Result<File> {
        tempfile::tempfile_in(&self.scratch_dir).or_cannot("spill to", &self.scratch_dir)
    }
}

fn start_pool(threads: usize) -> Result<ThreadPool> {
    ThreadPoolBuilder::new().num_threads(threads).build().map_err(|error| {
        Error::Invalid(format!("cannot start {threads} more threads: {error}; lower ⟨threads⟩"))
    })
}
