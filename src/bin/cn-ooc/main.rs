//! The `cn-ooc` command: one file for each subcommand, and all of the printing.

mod build;
mod check;
mod count;
mod curvature;
mod demo;
mod export;
mod generate;
mod input_flags;
mod job;
mod manual;
mod measured;
mod output_flags;
mod progress;
mod report;
mod run;
mod sample;
mod shard_flag;
mod signals;
mod stats;
mod verify;

use clap::{Parser, Subcommand};
use cn_ooc::{Error, Result};
use job::{Common, Job, Summary};
use std::io::{ErrorKind, Write};
use std::process::ExitCode;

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
    fn run(self, job: &Job) -> Result<Summary> {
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

fn main() -> ExitCode {
    cn_ooc::internal::mapping::unmap_freed_memory();
    let _timings = cn_ooc::internal::parallel::Timings::if_asked(|report| {
        let _ = write!(std::io::stderr(), "{report}");
    });
    cn_ooc::internal::budget::spare_address_space();
    let Cli { command, common } = Cli::parse();
    match Job::new(common).and_then(|job| job.conclude(command.run(&job))) {
        Ok(code) => code,
        // The reader has all it wants, as with `cn-ooc export | head`.
        Err(Error::Io { source, .. }) if source.kind() == ErrorKind::BrokenPipe => {
            ExitCode::SUCCESS
        }
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "error: {error}");
            ExitCode::from(2)
        }
    }
}
