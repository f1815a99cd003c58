//! `cn-ooc stats`

use super::job::{Job, Outcome};
use crate::{Curvature, Result};

/// Show the graph's figures, and how much of it each --eps would keep
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cn-ooc stats
  cn-ooc stats --curvature 10000 --json")]
pub struct Args {
    /// Also measure Ollivier–Ricci curvature, on all edges or on a sample of so many
    #[arg(long, value_name = "EDGES", value_parser = clap::value_parser!(u64).range(1..))]
    curvature: Option<Option<u64>>,
    /// The seed of that sample
    #[arg(long, default_value_t = 0, value_name = "S")]
    seed: u64,
}

impl Args {
    pub fn run(self, job: &Job) -> Result<Outcome> {
        let curvature = self.curvature.map(|edges| Curvature { edges, seed: self.seed });
        job.store()?.stats(curvature).map(Outcome::from)
    }
}
