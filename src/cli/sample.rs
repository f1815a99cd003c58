//! `cn-ooc sample`

use super::job::{Job, Outcome};
use super::output_flags::OutputFlags;
use crate::{Destination, Result, SampleOptions, Size, Store};

const EXAMPLES: &str = "Examples:
  cn-ooc sample --eps 0.2                   the paper's method, with its guarantee
  cn-ooc sample --eps 0.5 --fit             the smallest found with a measured error of 0.5
  cn-ooc sample --eps 0.5 --fit --refine    a smaller one, in more time
  cn-ooc sample --keep 10% -o small.csv.gz  a tenth of the edges, with no promise";

/// Write a weighted sparsifier
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[group(id = "sample")]
pub struct Args {
    #[command(flatten)]
    size: SizeFlags,
    #[command(flatten)]
    options: SampleOptions,
    #[command(flatten)]
    output: OutputFlags,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct SizeFlags {
    /// The error to guarantee, or with --fit to measure, between 0 and 1
    #[arg(long, value_name = "E")]
    eps: Option<f64>,
    /// The number of draws, such as 5000000 or 1e13
    #[arg(long, value_name = "M", value_parser = parse_whole)]
    draws: Option<u64>,
    /// Draws for each node
    #[arg(long, value_name = "T")]
    tau: Option<f64>,
    /// The distinct edges to keep, as a number, or a share such as 10% or 0.1
    #[arg(long, value_name = "N|P%", value_parser = parse_keep)]
    keep: Option<Size>,
}

fn parse_whole(text: &str) -> Result<u64, String> {
    let from_float =
        || text.parse::<f64>().ok().filter(|number| *number >= 0.0 && number.fract() == 0.0);
    text.parse()
        .ok()
        .or(from_float().map(|number| number as u64))
        .ok_or("expected a whole number".into())
}

fn parse_keep(text: &str) -> Result<Size, String> {
    let is_share = |text: &str| text.parse().is_ok_and(|share: f64| share <= 1.0);
    let size = match text.strip_suffix('%') {
        Some(share) => share.trim().parse().ok().map(|share: f64| Size::Share(share / 100.0)),
        None if text.contains(['.', '-']) && is_share(text) => text.parse().ok().map(Size::Share),
        None => parse_whole(text).ok().map(Size::Edges),
    };
    size.ok_or("expected a number of edges such as 50000, or a share such as 20% or 0.2".into())
}

impl Args {
    pub fn options(&self) -> SampleOptions {
        let SizeFlags { eps, draws, tau, keep } = self.size;
        let size = eps.map(Size::Eps).or(draws.map(Size::Draws)).or(tau.map(Size::Tau)).or(keep);
        SampleOptions { size: size.unwrap_or(self.options.size), ..self.options }
    }

    pub fn destination(&self) -> Destination {
        self.output.destination("sparsifier.tsv")
    }

    pub fn run(self, job: &Job) -> Result<Outcome> {
        if self.options.fit || self.options.refine {
            job.measure(|store| self.sample(store))
        } else {
            self.sample(&job.store()?)
        }
    }

    pub fn sample(&self, store: &Store) -> Result<Outcome> {
        Outcome::of_writing(self.destination(), |to| store.sample_to(&self.options(), to))
    }
}
