//! `cn-ooc run`

use super::count::CountFlags;
use super::job::{Job, Outcome};
use super::{build, sample};
use crate::{Error, Input, Progress, Result, Store};
use std::path::Path;

const EXAMPLES: &str = "Examples:
  cn-ooc run graph.txt --eps 0.5 --fit
  cn-ooc run graph.txt --backbone local-similarity --keep 10% --connected
  cn-ooc run ratings.csv --group-by user --similarity cosine --top 20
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
        self.sample.check()?;
        let stdin = Path::new("-");
        if self.sample.pin.as_deref() == Some(stdin)
            && self.build.inputs.iter().any(|it| it == stdin)
        {
            return Err(Error::Invalid("the graph and --pin cannot both come from stdin".into()));
        }
        let mut store = match job.flags.store {
            Some(_) => job.store()?,
            None => Store::temporary(&job.resources)?,
        };
        store.check_destination(&self.build.input(), &self.sample.destination())?;

        if let Some(path) = &self.sample.pin {
            store.check_destination(&Input::files([path]), &self.sample.destination())?;
        }
        let reading = self.build.options();
        job.reporter.notice(&store.build(self.build.input(), &reading)?.to_string());
        store.check_memory(&sampling)?;
        let mut store = self.sample.with_pins(&store, reading.encoding)?;
        if let Some(counted) = store.count_for(&sampling, &counting)? {
            job.reporter.notice(&counted.to_string());
        }
        self.sample.sample(&store)
    }
}
