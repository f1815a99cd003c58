//! `cn-ooc verify`

use super::input_flags::InputFlags;
use super::job::{Job, Outcome};
use crate::{Input, Result, VerifyOptions};
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  cn-ooc verify sparsifier.tsv
  cn-ooc verify other-tool.csv.gz --eps 0.3    exit status 1 unless the error is shown to be at most 0.3";

/// Measure the spectral error of a weighted edge list against the stored graph
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The sparsifier, from any tool, in the labels of the graph; - for stdin
    file: PathBuf,
    #[command(flatten)]
    options: VerifyOptions,
    #[command(flatten)]
    reading: InputFlags,
}

impl Args {
    pub fn run(self, job: &Job) -> Result<Outcome> {
        let reading = self.reading.options();
        let options = VerifyOptions { duplicates: reading.duplicates, ..self.options };
        job.measure(|store| store.verify_reading(Input::files([self.file]), &reading, &options))
            .map(Outcome::from)
    }
}
