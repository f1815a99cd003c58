//! What all commands share: the common flags, the resources they stand for, and the summary.

use crate::progress::Reporter;
use crate::signals;
use cn_ooc::internal::budget::{address_limit, default_memory};
use cn_ooc::internal::context::Context;
use cn_ooc::internal::durable::{folder_of, is_writable, send_notices_to};
use cn_ooc::internal::store::Store;
use cn_ooc::internal::units::{bytes, parse_size};
use cn_ooc::{Error, Result};
use serde_json::Value;
use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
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
pub struct Summary {
    pub text: String,
    /// An object.
    pub json: Value,
    /// False if a check said no.
    pub passed: bool,
    /// Whether data went to stdout, which sends the summary to stderr.
    pub stdout_taken: bool,
}

impl Summary {
    pub fn new(text: String, json: Value) -> Self {
        Self { text, json, passed: true, stdout_taken: false }
    }
}

/// One run of one command.
#[derive(Clone)]
pub struct Job {
    pub flags: Common,
    pub context: Context,
    reporter: Arc<Reporter>,
    started: Instant,
}

impl Job {
    pub fn new(flags: Common) -> Result<Self> {
        signals::watch();
        if let Some(folder) = flags.tmp_dir.as_ref().filter(|folder| !folder.is_dir()) {
            let message =
                format!("--tmp-dir {} is not a folder; create it first", folder.display());
            return Err(Error::Invalid(message));
        }
        let threads = flags.threads.or(std::thread::available_parallelism().ok());
        let reporter = Arc::new(Reporter::new(flags.quiet));
        let scratch = flags.tmp_dir.clone().unwrap_or_else(|| scratch_beside(flags.store_path()));
        let context = Context::new(
            flags.memory.unwrap_or_else(default_memory),
            threads.map_or(1, NonZeroUsize::get),
            &std::path::absolute(&scratch).unwrap_or(scratch),
        )?;
        let context = context.reporting_to(reporter.clone());
        send_notices_to(reporter.clone());
        if let Some(limit) = address_limit().filter(|&limit| limit < context.budget.total()) {
            context.progress.notice(&format!(
                "--memory is above the {} that ulimit allows, so a large job will fail; \
                 give half of that, or no --memory.",
                bytes(limit)
            ));
        }
        Ok(Self { flags, context, reporter, started: Instant::now() })
    }

    /// The same job, on the store in the current folder.
    pub fn with_default_store(&self) -> Self {
        Self { flags: Common { store: None, ..self.flags.clone() }, ..self.clone() }
    }

    /// Prints part of a summary that comes in several, unless text is not wanted.
    pub fn say(&self, text: &str) {
        self.reporter.clear();
        if !self.flags.json && !self.flags.quiet {
            let _ = writeln!(std::io::stdout(), "{text}");
        }
    }

    pub fn open_store(&self) -> Result<Store> {
        Store::open(self.flags.store_path())
    }

    /// Prints the summary, and gives the exit status.
    pub fn conclude(&self, summary: Result<Summary>) -> Result<ExitCode> {
        self.reporter.clear();
        let mut summary = summary?;
        summary.json["seconds"] = self.started.elapsed().as_secs_f64().into();
        let text = if self.flags.json { summary.json.to_string() } else { summary.text };
        if self.flags.json || !(self.flags.quiet || text.is_empty()) {
            let printed = match summary.stdout_taken {
                true => writeln!(std::io::stderr(), "{text}"),
                false => writeln!(std::io::stdout(), "{text}"),
            };
            // A failed check keeps its status even if nobody reads why.
            if let (Err(source), true) = (printed, summary.passed) {
                return Err(Error::Io { action: "write", path: "the summary".into(), source });
            }
        }
        Ok(ExitCode::from(u8::from(!summary.passed)))
    }
}

/// The first writable place near the store, since the system's own is often RAM.
fn scratch_beside(store: &Path) -> PathBuf {
    let near = store.ancestors().map(folder_of).chain([Path::new(".")]).find(|it| is_writable(it));
    near.map_or_else(std::env::temp_dir, Path::to_path_buf)
}
