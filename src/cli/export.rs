//! `cn-ooc export`

use super::job::{Job, Outcome};
use super::output_flags::OutputFlags;
use crate::{Backbone, Result};

/// Write `u v t` for every edge, and its weight if it has one, to stdout or to -o
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cn-ooc export | head
  cn-ooc export -o counts.parquet
  cn-ooc export --backbone disparity -o scores.csv")]
pub struct Args {
    /// Add each edge's score in this backbone as a last column
    #[arg(long, value_name = "NAME")]
    backbone: Option<Backbone>,
    /// What breaks ties between the ranks of the local scores
    #[arg(long, default_value_t = 0, value_name = "S", requires = "backbone")]
    seed: u64,
    #[command(flatten)]
    output: OutputFlags,
}

impl Args {
    pub fn run(self, job: &Job) -> Result<Outcome> {
        Outcome::of_writing(self.output.destination("-"), |to| match self.backbone {
            Some(backbone) => job.store()?.export_scores(backbone, self.seed, to),
            None => job.store()?.export(to),
        })
    }
}
