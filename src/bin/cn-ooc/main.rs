//! The `cn-ooc` command: one file for each subcommand, and all of the printing.

mod build;

mod check;

mod count;

mod curvature;

mod input_flags;

mod export;

mod generate;

mod job;

mod output_flags;

mod progress;

mod report;

mod run;

mod sample;

mod signals;

mod verify;

mod stats;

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
}

fn run(cli: Cli) -> Result<ExitCode> {
    let job = Job::new(cli.common)?;
    let summary: Result<Summary> = match cli.command {
        Command::Build(args) => args.run(&job),
        Command::Count(args) => args.run(&job),
        Command::Sample(args) => args.run(&job),
        Command::Run(args) => args.run(&job),
        Command::Verify(args) => args.run(&job),
        Command::Stats(args) => args.run(&job),
        Command::Export(args) => args.run(&job),
        Command::Generate(args) => args.run(&job),
        Command::Report(args) => args.run(&job),
        Command::Check(args) => args.run(&job),
    };
    job.conclude(summary)
}

fn main() -> ExitCode {
    cn_ooc::internal::mapping::unmap_freed_memory();
    match run(Cli::parse()) {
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
