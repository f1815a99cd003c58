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
    /// Also draw samples of many sizes with each scheme, and measure their errors (slow)
    #[arg(long)]
    sweep: bool,
    /// With --sweep, add the curve of sample --refine (much slower)
    #[arg(long, requires = "sweep")]
    refine: bool,
}

impl Args {
    pub fn run(self, job: &Job) -> Result<Outcome> {
        let (Self { output, sweep, refine }, is_default_store) = (self, job.flags.store.is_none());
        let options = ReportOptions { sweep, refine, is_default_store };
        let destination = Destination {
            is_default_name: output.is_none(),
            ..Destination::new(output.unwrap_or("report.html".into()))
        };
        Outcome::of_writing(destination, |to| job.store()?.report(&options, to))
    }
}
