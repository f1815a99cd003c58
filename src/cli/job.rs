//! What all commands share: the common flags, the resources they stand for, and the summary.

use super::progress::Reporter;
use crate::{Destination, Error, Resources, Result, Store, Summary, parse_size};
use serde_json::Value;
use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Common {
    /// The folder that holds the graph [default: cn-ooc.store]
    #[arg(long, global = true, value_name = "DIR", env = "CN_OOC_STORE")]
    pub store: Option<PathBuf>,
    /// Bound on the peak resident size, such as 512M or 2G [default: half of RAM, 4G at most]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// Threads to use, at most one for each 24M of --memory [default: all cores]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Where to spill [default: beside the store]
    #[arg(long, global = true, value_name = "DIR")]
    tmp_dir: Option<PathBuf>,
    /// Print the summary as one JSON object
    #[arg(long, global = true)]
    json: bool,
    /// Print no progress or summary
    #[arg(long, short, global = true)]
    quiet: bool,
}

impl Common {
    pub fn store_path(&self) -> &Path {
        self.store.as_deref().unwrap_or(Path::new("cn-ooc.store"))
    }
}

/// What a command has to say when it is done.
pub struct Outcome {
    pub text: String,
    /// An object.
    pub json: Value,
    /// False if a check said no.
    pub passed: bool,
    /// Whether data went to stdout, which sends the summary to stderr.
    pub stdout_taken: bool,
}

impl Outcome {
    pub fn new(text: String, json: Value) -> Self {
        Self { text, json, passed: true, stdout_taken: false }
    }

    /// That of a job that writes to `destination`.
    pub fn of_writing(
        destination: Destination,
        write: impl FnOnce(&Destination) -> Result<Summary>,
    ) -> Result<Self> {
        Ok(Self { stdout_taken: destination.is_stdout(), ..write(&destination)?.into() })
    }
}

impl From<Summary> for Outcome {
    fn from(summary: Summary) -> Self {
        let passed = summary.passed() != Some(false);
        Self { passed, ..Self::new(summary.to_string(), summary.figures().clone()) }
    }
}

/// One run of one command.
#[derive(Clone)]
pub struct Job {
    pub flags: Common,
    pub resources: Resources,
    pub reporter: Arc<Reporter>,
    started: Instant,
}

impl Job {
    /// `memory_taken` is what the process held before the command began.
    pub fn new(flags: Common, memory_taken: u64) -> Result<Self> {
        let (reporter, mut resources) =
            (Arc::new(Reporter::new(flags.quiet)), Resources::default());
        resources.report_to(reporter.clone());
        resources.memory = flags.memory.unwrap_or(resources.memory);
        resources.memory_taken = memory_taken;
        resources.threads = flags.threads.map_or(resources.threads, NonZeroUsize::get);
        match &flags.tmp_dir {
            Some(folder) if folder.is_dir() => resources.folder = folder.clone(),
            Some(folder) => {
                let message =
                    format!("--tmp-dir {} is not a folder; create it first", folder.display());
                return Err(Error::Invalid(message));
            }
            None => resources.spill_beside(flags.store_path()),
        }
        Ok(Self { flags, resources, reporter, started: Instant::now() })
    }

    /// The same job, with its store and its spills in the current folder.
    pub fn in_current_folder(&self) -> Self {
        let mut job = self.clone();
        (job.flags.store, job.resources.folder) = (None, ".".into());
        job
    }

    /// Prints part of a summary that comes in several, unless text is not wanted.
    pub fn say(&self, text: &str) {
        self.reporter.clear();
        if !self.flags.json && !self.flags.quiet {
            let _ = writeln!(std::io::stdout(), "{text}");
        }
    }

    pub fn store(&self) -> Result<Store> {
        Store::at(self.flags.store_path(), &self.resources)
    }

    /// Runs a `measurement` on the store. A budget that is too small for any job is refused with a
    /// size for all of this one, which the measurement names when it finds no memory free.
    pub fn measure<T>(&self, measurement: impl FnOnce(&Store) -> Result<T>) -> Result<T> {
        let (least, budget) = match self.store() {
            Err(Error::Memory { needed, budget, .. }) => (needed, budget),
            store => return measurement(&store?),
        };
        let mut exhausted = self.resources.clone();
        (exhausted.memory, exhausted.memory_taken) = (least, least);
        measurement(&Store::at(self.flags.store_path(), &exhausted)?).map_err(|error| match error {
            Error::Memory { what, needed, .. } => Error::Memory { what, needed, budget },
            other => other,
        })
    }

    /// Prints the summary, and gives the exit status.
    pub fn conclude(&self, summary: Result<Outcome>) -> Result<u8> {
        self.reporter.clear();
        let mut summary = summary?;
        summary.json["seconds"] = self.started.elapsed().as_secs_f64().into();
        let text = if self.flags.json { summary.json.to_string() } else { summary.text };
        if self.flags.json || !(self.flags.quiet || text.is_empty()) {
            let printed = if summary.stdout_taken {
                writeln!(std::io::stderr(), "{text}")
            } else {
                writeln!(std::io::stdout(), "{text}")
            };
            // A failed check keeps its status even if nobody reads why.
            if let (Err(source), true) = (printed, summary.passed) {
                return Err(Error::Io { action: "write", path: "the summary".into(), source });
            }
        }
        Ok(u8::from(!summary.passed))
    }
}
