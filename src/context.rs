//! What every stage is given: memory, threads, a place to spill, and someone to tell of progress.

use crate::budget::Budget;
use crate::error::{Error, IoContext, Result};
use crate::units::MIB;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Code, libraries and small allocations.
const PROCESS_OVERHEAD: u64 = 12 * MIB;
/// A thread's stack and what the allocator keeps for it.
const THREAD_OVERHEAD: u64 = MIB / 2;
/// Below this much for each, more threads would only crowd out the buffers.
const MEMORY_PER_THREAD: u64 = 24 * MIB;
const SMALLEST_BUDGET: u64 = 32 * MIB;

/// What a task's progress is counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Bytes,
    Edges,
    Steps,
    /// Parts of the total, which mean nothing by themselves.
    Parts,
}

/// Hears how a job is going. Any thread may call it.
pub trait Progress: Send + Sync {
    /// A task begins, and the one before it is over.
    fn start(&self, _task: &str, _total: Option<u64>, _unit: Unit) {}
    /// The current task has moved on by `amount`.
    fn advance(&self, _amount: u64) {}
    /// Something the user should know now.
    fn notice(&self, _message: &str) {}
}

/// Hears nothing.
pub struct Silent;

impl Progress for Silent {}

/// The resources of one job.
#[derive(Clone)]
pub struct Context {
    pub budget: Budget,
    pub progress: Arc<dyn Progress>,
    pool: Arc<rayon::ThreadPool>,
    scratch_dir: PathBuf,
}

impl Context {
    /// Uses `threads` threads, or fewer if `memory` cannot feed that many.
    pub fn new(memory: u64, threads: usize, scratch_dir: &Path) -> Result<Self> {
        if memory < SMALLEST_BUDGET {
            let what = "the program itself".into();
            return Err(Error::Memory { what, needed: SMALLEST_BUDGET, budget: memory });
        }
        let threads = threads.clamp(1, (memory / MEMORY_PER_THREAD) as usize);
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(|error| {
                Error::Invalid(format!("cannot start {threads} threads: {error}; lower --threads"))
            })?;
        Ok(Self {
            budget: Budget::new(memory, PROCESS_OVERHEAD + THREAD_OVERHEAD * threads as u64),
            progress: Arc::new(Silent),
            pool: Arc::new(pool),
            scratch_dir: scratch_dir.into(),
        })
    }

    /// The same resources, reporting to `progress`.
    pub fn reporting_to(&self, progress: Arc<dyn Progress>) -> Self {
        Self { progress, ..self.clone() }
    }

    /// How many threads work at once.
    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// The pool in which rayon's parallel iterators must run.
    pub fn pool(&self) -> &rayon::ThreadPool {
        &self.pool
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
