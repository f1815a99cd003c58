//! `cn-ooc generate`

use super::job::{Job, Outcome};
use super::output_flags::OutputFlags;
use crate::{Model, Result};

/// Write a seeded random graph to stdout or to -o
#[derive(clap::Args)]
#[command(
    subcommand_value_name = "MODEL",
    subcommand_help_heading = "Models",
    mut_args = |flag| flag.global(true),
    after_help = "Examples:
  cn-ooc generate rmat --scale 20 | cn-ooc build -
  cn-ooc generate groups --nodes 10000 --edges 2000000 --seed 1 -o groups.tsv.zst
  cn-ooc generate girg --help"
)]
pub struct Args {
    #[command(subcommand)]
    model: Model,
    /// The same seed and flags give the same bytes
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    output: OutputFlags,
}

impl Args {
    pub fn run(self, job: &Job) -> Result<Outcome> {
        let destination = self.output.destination("-");
        Outcome::of_writing(destination, |to| job.store()?.generate(self.model, self.seed, to))
    }
}
