//! `cn-ooc check`

use crate::job::{Job, Summary};
use cn_ooc::internal::units::{bytes, counted};
use cn_ooc::{Error, Result};
use serde_json::json;

/// Read the whole store and test every checksum
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cn-ooc check --store web.store")]
pub struct Args {}

impl Args {
    pub fn run(self, job: &Job) -> Result<Summary> {
        match job.open_store().and_then(|store| store.check(&job.context).map(|()| store)) {
            Ok(store) => {
                let size = store.files().map(|file| file.bytes).sum();
                let files = counted(store.files().count() as u64, "data file");
                let text = format!("The store is whole: {files}, {}.", bytes(size));
                Ok(Summary::new(text, json!({ "ok": true, "bytes": size })))
            }
            Err(error @ Error::Damaged { .. }) => {
                let json = json!({ "ok": false, "problem": error.to_string() });
                Ok(Summary { passed: false, ..Summary::new(error.to_string(), json) })
            }
            Err(error) => Err(error),
        }
    }
}
