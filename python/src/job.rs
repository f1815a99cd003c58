//! Runs the library on a thread of its own, while the caller's waits without the GIL and wakes now
//! and then to look for Ctrl-C and to show progress. It also pulls the user's data, since a source
//! such as a sqlite3 cursor works only on the thread that made it.

use crate::errors::{Failure, as_keyword};
use cn_ooc::{Message, Progress, Resources, Unit, parse_size};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const WAKE_INTERVAL: Duration = Duration::from_millis(50);
/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The resources of one call, and the function that shows its progress.
#[pyclass(frozen, module = "cn_ooc._native")]
pub struct Job {
    resources: Resources,
    watch: Arc<Watch>,
    show: Py<PyAny>,
    /// To the caller's thread, while the work goes on.
    requests: Mutex<Option<Sender<Request>>>,
}

type Request = Box<dyn FnOnce() + Send>;

#[pymethods]
impl Job {
    #[new]
    fn new(
        memory: Option<String>,
        threads: Option<usize>,
        tmp_dir: Option<PathBuf>,
        store: Option<PathBuf>,
        show: Py<PyAny>,
    ) -> Result<Self, Failure> {
        let (mut resources, watch) = (Resources::default(), Arc::new(Watch::default()));
        resources.report_to(watch.clone());
        resources.memory = memory.map_or(Ok(resources.memory), |text| parse_size(&text))?;
        resources.threads = threads.unwrap_or(resources.threads);
        match (tmp_dir, store) {
            (Some(folder), _) => resources.folder = folder,
            (None, Some(store)) => resources.spill_beside(&store),
            (None, None) => {}
        }
        Ok(Self { resources, watch, show, requests: None.into() })
    }
}

impl Job {
    /// An exception in the caller's thread cancels the work, and is raised once that has cleaned up.
    pub fn run<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&Resources) -> Result<T, Failure> + Send,
    ) -> PyResult<T> {
        let outcome = py.detach(|| {
            std::thread::scope(|scope| {
                let (sender, requests) = channel::<Request>();
                *lock(&self.requests) = Some(sender);
                let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
                let worker = builder.spawn_scoped(scope, move || {
                    let outcome = catch_unwind(AssertUnwindSafe(|| work(&self.resources)));
                    *lock(&self.requests) = None;
                    outcome
                })?;
                let (mut attended, mut woken) = (Ok(()), Instant::now());
                while attended.is_ok() {
                    match requests.recv_timeout(WAKE_INTERVAL) {
                        Ok(request) => request(),
                        Err(RecvTimeoutError::Timeout) => {}
                        Err(RecvTimeoutError::Disconnected) => break,
                    }
                    if woken.elapsed() >= WAKE_INTERVAL {
                        woken = Instant::now();
                        attended =
                            Python::attach(|py| py.check_signals().and_then(|()| self.tell(py)));
                    }
                }
                self.watch.is_cancelled.store(attended.is_err(), Relaxed);
                drop(requests);
                let joined = worker.join().and_then(|outcome| outcome);
                attended?;
                Ok::<T, PyErr>(joined.map_err(|_| {
                    PyRuntimeError::new_err("cn-ooc failed unexpectedly; please report it")
                })??)
            })
        })?;
        self.tell(py).map(|()| outcome)
    }

    /// Has the caller's thread do `task`, and waits for that. Call it from the work of [`Self::run`].
    pub fn on_callers_thread<T: Send + 'static>(
        &self,
        task: impl FnOnce() -> T + Send + 'static,
    ) -> cn_ooc::Result<T> {
        let (reply, replies) = channel();
        let request = Box::new(move || drop(reply.send(task())));
        let _ = lock(&self.requests).as_ref().map(|requests| requests.send(request));
        replies.recv().map_err(|_| cn_ooc::Error::Cancelled)
    }

    /// For a loop of the binding's own.
    #[inline]
    pub fn check_cancelled(&self) -> cn_ooc::Result<()> {
        if self.watch.is_cancelled() { Err(cn_ooc::Error::Cancelled) } else { Ok(()) }
    }

    fn tell(&self, py: Python) -> PyResult<()> {
        let line = lock(&self.watch.task).as_ref().map(|Task { name, total, unit, started }| {
            format!(
                "{name}: {}",
                unit.describe(self.watch.done.load(Relaxed), *total, started.elapsed())
            )
        });
        let notices = std::mem::take(&mut *lock(&self.watch.notices));
        self.show.call1(py, (line, notices)).map(drop)
    }
}

struct Task {
    name: String,
    total: Option<u64>,
    unit: Unit,
    started: Instant,
}

/// What the working threads and the caller's tell each other.
#[derive(Default)]
struct Watch {
    task: Mutex<Option<Task>>,
    done: AtomicU64,
    notices: Mutex<Vec<String>>,
    is_cancelled: AtomicBool,
}

impl Progress for Watch {
    fn start(&self, task: &str, total: Option<u64>, unit: Unit) {
        self.done.store(0, Relaxed);
        *lock(&self.task) = Some(Task { name: task.into(), total, unit, started: Instant::now() });
    }

    fn advance(&self, amount: u64) {
        self.done.fetch_add(amount, Relaxed);
    }

    fn notice(&self, message: &str) {
        lock(&self.notices).push(message.into());
    }

    fn tell(&self, message: &Message) {
        self.notice(&message.spelled(as_keyword));
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}
