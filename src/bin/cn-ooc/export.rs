//! `cn-ooc export`

use crate::job::{Job, Summary};
use crate::output_flags::OutputFlags;
use cn_ooc::Result;
use cn_ooc::internal::output::{Guard, export};
use cn_ooc::internal::units::counted;
use serde_json::json;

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
    pub fn run(self, job: &Job) -> Result<Summary> {
        let (store, destination) = (job.open_store()?, self.output.destination("-"));
        Guard::of_store(&job.context, &store).check_edges(&destination)?;
        let (estimated, stdout_taken) =
            (store.counts()?.estimate.is_some(), destination.is_stdout());
        let edges = export(&store, &destination, &job.context)?;
        let counts = if estimated { "estimated counts" } else { "counts" };
        let text =
            format!("Wrote {} with their {counts} to {destination}.", counted(edges, "edge"));
        let json = json!({ "edges": edges, "estimated": estimated });
        Ok(Summary { stdout_taken, ..Summary::new(text, json) })
    }
}
