//! `cn-ooc report`

use super::job::{Job, Outcome};
use crate::{Destination, ReportOptions, Result};
use std::path::PathBuf;

/// Write one HTML page that shows whether the graph can be made smaller
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cn-ooc report
  cn-ooc report --sweep -o web.html")]
pub struct Args {
    /// Where to write, or - for stdout [default: report.html]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    options: ReportOptions,
}

impl Args {
    pub fn run(self, job: &Job) -> Result<Outcome> {
        let Self { output, options } = self;
        let options = ReportOptions { is_default_store: job.flags.store.is_none(), ..options };
        let destination = Destination {
            is_default_name: output.is_none(),
            ..Destination::new(output.unwrap_or("report.html".into()))
        };
        Outcome::of_writing(destination, |to| job.store()?.report(&options, to))
    }
}
