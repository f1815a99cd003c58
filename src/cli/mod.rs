//! The `cn-ooc` command: one file for each subcommand, with its flags. It stands on the public API
//! alone, and does all of the printing.

mod build;
mod check;
mod count;
mod demo;
mod export;
mod generate;
mod input_flags;
mod job;
mod manual;
mod output_flags;
mod progress;
mod report;
mod run;
mod sample;
mod shard_flag;
mod stats;
mod verify;

use crate::{Error, Process, Result};
use clap::{Parser, Subcommand};
use job::{Common, Job, Outcome};
use std::ffi::OsString;
use std::io::{ErrorKind, Write};

const EXAMPLES: &str = "Examples:
  cn-ooc demo
  cn-ooc build graph.txt && cn-ooc count && cn-ooc sample --eps 0.2
  cn-ooc run graph.txt.gz --eps 0.5 --fit --memory 2G -o small.tsv

Exit status: 0 done; 1 a check said no; 2 an error.";

/// Shrinks huge graphs while keeping their Laplacian spectrum, within the memory you give it
#[derive(Parser)]
#[command(name = "cn-ooc", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    Build(build::Args),
    Count(count::Args),
    Sample(sample::Args),
    Run(Box<run::Args>),
    Verify(verify::Args),
    Stats(stats::Args),
    Export(export::Args),
    Check(check::Args),
    Generate(generate::Args),
    Report(report::Args),
    Demo(demo::Args),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Command {
    fn run(self, job: &Job) -> Result<Outcome> {
        match self {
            Self::Build(args) => args.run(job),
            Self::Count(args) => args.run(job),
            Self::Sample(args) => args.run(job),
            Self::Run(args) => args.run(job),
            Self::Verify(args) => args.run(job),
            Self::Stats(args) => args.run(job),
            Self::Export(args) => args.run(job),
            Self::Generate(args) => args.run(job),
            Self::Report(args) => args.run(job),
            Self::Check(args) => args.run(job),
            Self::Demo(args) => args.run(job),
            Self::Completions(args) => args.run(),
            Self::Man(args) => args.run(),
        }
    }
}

/// Runs the command in a process that does nothing else, and gives its exit status. The process
/// holds `memory_taken` bytes of `--memory` already, as Python's interpreter does.
pub fn main(arguments: impl IntoIterator<Item = OsString>, memory_taken: u64) -> u8 {
    let Cli { command, common } = Cli::parse_from(arguments);
    let run = |job: Job| {
        let _process = Process::take_over(&job.resources, print);
        let status = job.conclude(command.run(&job));
        // Python, unlike Rust, would not do this at the exit.
        let _ = std::io::stdout().flush();
        status
    };
    match Job::new(common, memory_taken).and_then(run) {
        Ok(status) => status,
        // The reader has all it wants, as with `cn-ooc export | head`.
        Err(Error::Io { source, .. }) if source.kind() == ErrorKind::BrokenPipe => 0,
        Err(error) => {
            print(&format!("error: {error}\n"));
            2
        }
    }
}

fn print(text: &str) {
    let _ = write!(std::io::stderr(), "{text}");
}
