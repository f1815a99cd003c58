//! `cn-ooc demo`

use super::job::{Job, Outcome};
use super::{Cli, Command};
use crate::{Error, Result, Store};
use clap::Parser;
use serde_json::{Value, json};
use std::path::Path;

/// Generate a graph, take it through the pipeline, and explain the result
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cn-ooc demo\n\nIt works in a temporary folder and leaves nothing behind."
)]
pub struct Args {}

impl Args {
    pub fn run(self, job: &Job) -> Result<Outcome> {
        let temporary = Store::temporary(&job.resources)?;
        let folder = temporary.path().parent().unwrap_or(temporary.path());
        let enter = |path: &Path| {
            let entered = std::env::set_current_dir(path);
            entered.map_err(|source| Error::Io { action: "enter", path: path.into(), source })
        };
        enter(folder)?;
        let outcome = Self::show(&job.in_current_folder());
        // Not every system removes a folder that a process is in.
        enter(folder.parent().unwrap_or(folder)).and(outcome)
    }

    fn show(job: &Job) -> Result<Outcome> {
        let generate = "generate groups --nodes 4000 --edges 1500000 -o graph.tsv";
        step(job, "A graph of dense groups that overlap.", generate)?;
        step(job, "Sort it into a compressed store on disk.", "build graph.tsv")?;
        step(job, "Count the common neighbours t of every edge.", "count")?;
        let paper = step(
            job,
            "The paper's method: draw edges in proportion to 2/(t + 2).",
            "sample --eps 0.3",
        )?;
        let mut fitted =
            step(job, "Now the smallest sample that measures as good.", "sample --eps 0.3 --fit")?;
        let verified = step(job, "Measure the file that was written.", "verify sparsifier.tsv")?;

        let number = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
        let (edges, error) = (number(&fitted["edges"]), number(&verified["error"]));
        let text = format!(
            "\nOf {edges} edges, the guarantee keeps {:.1}% and --fit keeps {:.1}%, with a measured error of {error:.3}:\n\
             the weight of every cut, and every Laplacian eigenvalue, is within {:.1}% of the graph's.\n\
             Sparser graphs shrink less. Try yours: cn-ooc run graph.txt --eps 0.3 --fit",
            100.0 * number(&paper["edges_kept"]) / edges,
            100.0 * number(&fitted["edges_kept"]) / edges,
            (1000.0 * error).ceil() / 10.0,
        );
        fitted["edges_kept_by_guarantee"] = json!(paper["edges_kept"]);
        Ok(Outcome::new(text, fitted))
    }
}

/// Runs a command as a user would type it, and shows what it says.
fn step(job: &Job, purpose: &str, command: &str) -> Result<Value> {
    job.say(&format!("\n# {purpose}\n$ cn-ooc {command}"));
    let parsed = Cli::try_parse_from(["cn-ooc"].into_iter().chain(command.split(' ')));
    let command: Command = parsed.map_err(|error| Error::Invalid(error.to_string()))?.command;
    let summary = command.run(job)?;
    job.say(&summary.text);
    Ok(summary.json)
}
