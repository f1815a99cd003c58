//! `cn-ooc build`

use super::input_flags::InputFlags;
use super::job::{Job, Outcome};
use crate::{BuildOptions, Input, Result};
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  cn-ooc build graph.txt
  cn-ooc build part-*.csv.gz --columns src,dst --memory 2G
  cn-ooc generate rmat --scale 20 | cn-ooc build - --store rmat.store";

/// Sort a graph into a store
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[group(id = "build")]
pub struct Args {
    /// Files, a folder of parts, or - for stdin
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Replace a store that was built from other input
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    reading: InputFlags,
    /// What a pair given several times weighs: the largest of its weights, or the sum over its
    /// lines in either direction, where a line without a weight weighs 1 [default: refuse unequal weights]
    #[arg(long, value_name = "RULE", value_parser = ["max", "sum"])]
    duplicates: Option<String>,
}

impl Args {
    pub fn input(&self) -> Input<'static> {
        Input::files(&self.inputs)
    }

    pub fn options(&self) -> Result<BuildOptions> {
        let duplicates = self.duplicates.as_deref().map_or(Ok(Default::default()), str::parse)?;
        Ok(BuildOptions { force: self.force, duplicates, ..self.reading.options() })
    }

    pub fn run(self, job: &Job) -> Result<Outcome> {
        job.store()?.build(self.input(), &self.options()?).map(Outcome::from)
    }
}
