//! `cn-ooc check`

use super::job::{Job, Outcome};
use crate::Result;

/// Read the whole store and test every checksum
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cn-ooc check --store web.store")]
pub struct Args {}

impl Args {
    pub fn run(self, job: &Job) -> Result<Outcome> {
        job.store()?.check().map(Outcome::from)
    }
}
