//! `cn-ooc build`

use super::input_flags::{InputFlags, NodeFlags};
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
    pub inputs: Vec<PathBuf>,
    /// Replace a store that was built from other input
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    reading: InputFlags,
    #[command(flatten)]
    nodes: NodeFlags,
}

impl Args {
    pub fn input(&self) -> Input<'static> {
        Input::files(&self.inputs)
    }

    pub fn options(&self) -> BuildOptions {
        self.nodes.add_to(BuildOptions { force: self.force, ..self.reading.options() })
    }

    pub fn run(self, job: &Job) -> Result<Outcome> {
        job.store()?.build(self.input(), &self.options()).map(Outcome::from)
    }
}
