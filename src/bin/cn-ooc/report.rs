//! `cn-ooc report`

use crate::job::{Job, Summary};
use cn_ooc::Result;
use cn_ooc::internal::output::{Destination, Guard, write_file};
use cn_ooc::internal::report::{Report, Sweep};
use serde_json::json;
use std::path::PathBuf;

/// Write one HTML page that shows whether the graph can be made smaller
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cn-ooc report
  cn-ooc report --sweep -o web.html")]
pub struct Args {
    /// Where to write, or - for stdout
    #[arg(long, short, value_name = "FILE", default_value = "report.html")]
    output: PathBuf,
    /// Also draw samples of many sizes with each scheme, and measure their errors (slow)
    #[arg(long)]
    sweep: bool,
    /// With --sweep, add the curve of sample --refine (much slower)
    #[arg(long, requires = "sweep")]
    refine: bool,
}

impl Args {
    pub fn run(self, job: &Job) -> Result<Summary> {
        let (store, destination) = (job.open_store()?, Destination::new(&self.output));
        Guard::of_store(&job.context, &store).check_file(&destination)?;
        let stdout_taken = destination.is_stdout();
        let sweep = match (self.sweep, self.refine) {
            (false, _) => Sweep::None,
            (true, false) => Sweep::Schemes,
            (true, true) => Sweep::AlsoRefined,
        };
        let report = Report::new(&job.context, &store, sweep, job.flags.store.is_some())?;
        write_file(&destination, report.html().as_bytes())?;

        let verdict = &report.verdict;
        let command = report.command(&verdict.steps[0].0);
        let text = format!(
            "Wrote the report to {destination}.\nCan this graph be made smaller? {}\n{}\n  {command}",
            verdict.answer, verdict.reason
        );
        let json = json!({
            "answer": verdict.answer,
            "basis": verdict.basis,
            "command": command,
            "sweep": report.trials,
        });
        Ok(Summary { stdout_taken, ..Summary::new(text, json) })
    }
}
