//! Writing the report.

use super::store::Store;
use super::summary::Summary;
use crate::base::error::Result;
use crate::output::{Destination, write_file};
use crate::report::{Report, sweep};
use serde_json::json;

/// What a report shows.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct ReportOptions {
    /// Also draws samples of many sizes with each scheme, and measures their errors. This is slow.
    #[cfg_attr(feature = "cli", arg(long))]
    pub sweep: bool,
    /// Adds refined samples to the sweep. This is much slower.
    #[cfg_attr(feature = "cli", arg(long, requires = "sweep"))]
    pub refine: bool,
    /// Leaves `--store` out of the commands that it suggests.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub is_default_store: bool,
}

impl Store {
    /// Writes one HTML page that shows whether the graph can be made smaller.
    pub fn report(&self, options: &ReportOptions, destination: &Destination) -> Result<Summary> {
        self.guard()?.check_file(destination, Report::is_our_page)?;
        let this = self.with_counted_pairs()?;
        let (context, store) = (&self.context, this.opened()?);
        // A graph without counts is refused before the sweep, which is long.
        store.counts()?;
        let trials = options.sweep.then(|| sweep(context, store, options.refine)).transpose()?;
        let report = Report::new(context, store, trials, !options.is_default_store)?;
        write_file(&self.restricted(destination)?, report.html().as_bytes(), &self.context)?;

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
        Ok(Summary::new(text, json))
    }
}
