//! `cn-ooc run`

use super::count::CountFlags;
use super::job::{Job, Outcome};
use super::{build, sample};
use crate::{Progress, Result, Store};

const EXAMPLES: &str = "Examples:
  cn-ooc run graph.txt --eps 0.5 --fit
  zcat graph.txt.gz | cn-ooc run - --keep 10% -o - > small.tsv

The store is temporary unless --store is given.";

/// Build, count and sample in one go
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[group(id = "run")]
pub struct Args {
    #[command(flatten)]
    build: build::Args,
    #[command(flatten)]
    count: CountFlags,
    #[command(flatten)]
    sample: sample::Args,
}

impl Args {
    pub fn run(self, job: &Job) -> Result<Outcome> {
        let sampling = self.sample.options();
        let counting = self.count.options(sampling.seed);
        counting.check()?;
        sampling.check()?;
        let mut store = match job.flags.store {
            Some(_) => job.store()?,
            None => Store::temporary(&job.resources)?,
        };
        store.check_destination(&self.build.input(), &self.sample.destination())?;

        job.reporter.notice(&store.build(self.build.input(), &self.build.options())?.to_string());
        store.check_memory(&sampling)?;
        job.reporter.notice(&store.count(&counting)?.to_string());
        self.sample.sample(&store)
    }
}
