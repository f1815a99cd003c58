//! `cn-ooc run`

use crate::count::CountFlags;
use crate::job::{Job, Summary};
use crate::{build, sample};
use cn_ooc::Result;
use cn_ooc::internal::durable::TemporaryFolder;
use cn_ooc::internal::output::Guard;
use cn_ooc::internal::store::Store;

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
    pub fn run(self, job: &Job) -> Result<Summary> {
        self.count.check()?;
        self.sample.options()?;
        let inputs = self.build.inputs()?;
        let temporary;
        let path = match &job.flags.store {
            Some(path) => path.clone(),
            None => {
                temporary = TemporaryFolder::new(job.context.scratch_dir())?;
                temporary.path().join("store")
            }
        };
        Guard::new(&job.context, &path, inputs.files(), &self.build.folders())
            .check_edges(&self.sample.destination())?;

        job.context.progress.notice(&self.build.build(job, &inputs, &path)?.text);
        job.context.progress.notice(&self.count.count(job, &path, self.sample.seed, false)?.text);
        self.sample.sample(job, &Store::open(&path)?)
    }
}
