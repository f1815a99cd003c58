//! `cn-ooc sample`

use super::job::{Job, Outcome};
use super::output_flags::OutputFlags;
use crate::{BuildOptions, Destination, Error, Input, Result, SampleOptions, Size, Store};
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  cn-ooc sample --eps 0.2                   the paper's method, with its guarantee
  cn-ooc sample --eps 0.5 --fit             the smallest found with a measured error of 0.5
  cn-ooc sample --eps 0.5 --fit --refine    a smaller one, in more time
  cn-ooc sample --keep 10% -o small.csv.gz  a tenth of the edges, with no promise
  cn-ooc sample --top 10                    each node's ten strongest edges, at their own weights
  cn-ooc sample --backbone disparity --keep 5% --connected -o backbone.graphml
  cn-ooc sample --eps 0.5 --fit --top 3     a measured sample that holds those edges";

/// Write a weighted sparsifier, or the strongest edges
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[group(id = "sample")]
pub struct Args {
    #[command(flatten)]
    size: SizeFlags,
    #[command(flatten)]
    options: SampleOptions,
    /// Pairs that a spectral sample must hold, in any format of edges
    #[arg(long, value_name = "FILE", help_heading = "Keeping strong edges")]
    pub pin: Option<PathBuf>,
    #[command(flatten)]
    output: OutputFlags,
}

#[derive(clap::Args)]
#[group(multiple = false)]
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

    pub fn check(&self) -> Result<()> {
        if self.pin.is_some() { self.options().check_with_pins() } else { self.options().check() }
    }

    pub fn run(self, job: &Job) -> Result<Outcome> {
        self.check()?;
        let sample = |store: &Store| self.sample(&self.with_pins(store, None)?);
        if self.options.fit || self.options.refine {
            job.measure(sample)
        } else {
            sample(&job.store()?)
        }
    }

    /// `store` with the pairs of `--pin`, whose text is in `encoding`.
    pub fn with_pins(&self, store: &Store, encoding: Option<String>) -> Result<Store> {
        let Some(path) = &self.pin else { return Ok(store.clone()) };
        let reading = BuildOptions { encoding, ..BuildOptions::default() };
        store.pinning(Input::files([path]), &reading).map_err(|error| match error {
            Error::Input { file, line, cause } if cause.contains('⟨') => {
                let remark = ". Such flags do not apply to --pin, so mend the file, or save just its two ends";
                Error::Input { file, line, cause: cause + remark }
            }
            other => other,
        })
    }

    pub fn sample(&self, store: &Store) -> Result<Outcome> {
        Outcome::of_writing(self.destination(), |to| store.sample_to(&self.options(), to))
    }
}
