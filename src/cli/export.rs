//! `cn-ooc export`

use super::job::{Job, Outcome};
use super::output_flags::OutputFlags;
use crate::Result;

/// Write `u v t` for every edge, and its weight if it has one, to stdout or to -o
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cn-ooc export | head
  cn-ooc export -o counts.parquet")]
pub struct Args {
    #[command(flatten)]
    output: OutputFlags,
}

impl Args {
    pub fn run(self, job: &Job) -> Result<Outcome> {
        Outcome::of_writing(self.output.destination("-"), |to| job.store()?.export(to))
    }
}
