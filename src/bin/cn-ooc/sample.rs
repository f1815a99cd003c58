//! `cn-ooc sample`

use crate::job::{Job, Summary};
use crate::measured::Measured;
use crate::output_flags::OutputFlags;
use cn_ooc::internal::context::Context;
use cn_ooc::internal::fit::{Improved, fit, improve, within_budget};
use cn_ooc::internal::output::{Destination, EdgeWriter, Guard, Names, Value};
use cn_ooc::internal::sample::{
    Guarantee, Options, Sampled, Scheme, Score, Size, keep_all, sample,
};
use cn_ooc::internal::store::{Labels, Store};
use cn_ooc::internal::units::{counted, grouped, percent};
use cn_ooc::{Error, Result};
use serde_json::json;

const EXAMPLES: &str = "Examples:
  cn-ooc sample --eps 0.2                   the paper's method, with its guarantee
  cn-ooc sample --eps 0.5 --fit             the smallest found with a measured error of 0.5
  cn-ooc sample --eps 0.5 --fit --refine    a smaller one, in more time
  cn-ooc sample --keep 10% -o small.csv.gz  a tenth of the edges, with no promise";

/// Past this share, a sample is hardly smaller than the graph.
const NEARLY_ALL: f64 = 0.9;

/// Write a weighted sparsifier
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[group(id = "sample")]
pub struct Args {
    #[command(flatten)]
    size: SizeFlags,
    /// With --eps, search for the smallest sample whose measured error is at most E
    #[arg(long)]
    fit: bool,
    /// Spend more time for a smaller sample with --fit, or for a lower error with --keep
    #[arg(long)]
    refine: bool,
    /// How edges are chosen [default: multinomial; balanced with --keep or --fit]
    #[arg(long, value_parser = ["multinomial", "independent", "balanced"])]
    scheme: Option<String>,
    /// What they are chosen in proportion to [default: cn; blend with the balanced scheme]
    #[arg(long, value_parser = ["cn", "degree", "uniform", "blend"])]
    score: Option<String>,
    /// Count at most T common neighbours for an edge
    #[arg(long, value_name = "T")]
    cap: Option<u32>,
    /// The same seed gives the same bytes
    #[arg(long, default_value_t = 0, value_name = "S")]
    pub seed: u64,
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
    /// The distinct edges to keep, as a number or a percentage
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
    let size = match text.strip_suffix('%') {
        Some(share) => share.trim().parse().ok().map(|share: f64| Size::Share(share / 100.0)),
        None => parse_whole(text).ok().map(Size::Edges),
    };
    size.ok_or("expected a number of edges such as 50000, or a percentage such as 20%".into())
}

impl Args {
    /// The options, refused early if they make no sense.
    pub fn options(&self) -> Result<Options> {
        let SizeFlags { eps, draws, tau, keep } = self.size;
        let size = eps.map(Size::Eps).or(draws.map(Size::Draws)).or(tau.map(Size::Tau)).or(keep);
        let size = size.unwrap_or(Size::Draws(0));
        size.check()?;
        if self.fit && eps.is_none() {
            return Err(Error::Invalid(
                "--fit needs the error to fit; give --eps E as the size".into(),
            ));
        }
        let scheme = match self.scheme.as_deref() {
            Some("independent") => Scheme::Independent,
            Some("balanced") => Scheme::Balanced,
            None if self.fit || keep.is_some() => Scheme::Balanced,
            _ => Scheme::Multinomial,
        };
        let score = match self.score.as_deref() {
            Some("degree") => Score::Degree,
            Some("uniform") => Score::Uniform,
            Some("blend") => Score::Blend,
            Some(_) => Score::Cn,
            None => scheme.default_score(),
        };
        if self.refine && !self.fit && keep.is_none() {
            return Err(Error::Invalid(
                "--refine needs --fit or --keep; try --eps E --fit --refine".into(),
            ));
        }
        if self.refine && scheme != Scheme::Balanced {
            return Err(Error::Invalid(
                "--refine starts from the balanced scheme; drop --scheme".into(),
            ));
        }
        Ok(Options { size, scheme, score, cap: self.cap, seed: self.seed, refine: self.refine })
    }

    pub fn destination(&self) -> Destination {
        self.output.destination("sparsifier.tsv")
    }

    pub fn run(self, job: &Job) -> Result<Summary> {
        self.options()?;
        let store = job.open_store()?;
        Guard::of_store(&job.context, &store).check_edges(&self.destination())?;
        self.sample(job, &store)
    }

    fn writer<'a>(
        &self,
        context: &Context,
        store: &Store,
        labels: &'a Labels,
    ) -> Result<EdgeWriter<'a>> {
        let (names, nodes) = (Names::Stored(labels), store.graph().nodes);
        EdgeWriter::create(&self.destination(), Value::Weight, names, nodes, context)
    }

    pub fn sample(&self, job: &Job, store: &Store) -> Result<Summary> {
        let (context, options, destination) = (&job.context, self.options()?, self.destination());
        // The labels are not held while it measures, but an output that cannot be made is refused first.
        if (self.fit || self.refine) && !destination.is_stream()? {
            within_budget(context, (store, &options), || {
                self.writer(context, store, &store.labels(context)?).map(drop)
            })?;
        }
        let measured = match (self.fit, self.refine) {
            (true, _) => Some(Measured::Fitted(fit(context, store, &options)?)),
            (_, true) => Some(Measured::Improved(improve(context, store, &options, None)?)),
            _ => None,
        };
        let labels = store.labels(context)?;
        let mut writer = self.writer(context, store, &labels)?;
        let sampled = match &measured {
            Some(measured) => {
                let edges_kept = keep_all(context, measured.edges(), &mut writer)?;
                let too_small =
                    matches!(measured, Measured::Improved(Improved { too_small: true, .. }));
                Sampled { edges_kept, draws: None, guarantee: None, too_small }
            }
            None => sample(context, store, &options, &mut writer)?,
        };
        writer.finish()?;
        if let Some(Measured::Fitted(fitted)) = &measured {
            fitted.forget_tries();
        }

        let work = measured.as_ref().map(Measured::work);
        let json = json!({
            "scheme": options.scheme.name(),
            "score": options.score.name(),
            "seed": options.seed,
            "nodes": store.graph().nodes,
            "edges": store.graph().edges,
            "edges_kept": sampled.edges_kept,
            "draws": sampled.draws,
            "guaranteed_eps": sampled.guarantee.map(|guarantee| guarantee.eps),
            "measured_error": measured.as_ref().and_then(Measured::error),
            "measurements": work.map(|work| work.0),
            "steps": work.map(|work| work.1),
            "refined": measured.as_ref().is_some_and(Measured::is_refined),
            "too_small": sampled.too_small,
        });
        let text = describe(store, &options, &sampled, measured.as_ref(), &destination);
        Ok(Summary { stdout_taken: destination.is_stdout(), ..Summary::new(text, json) })
    }
}

fn describe(
    store: &Store,
    options: &Options,
    sampled: &Sampled,
    measured: Option<&Measured>,
    destination: &Destination,
) -> String {
    let graph = store.graph();
    let share = sampled.edges_kept as f64 / graph.edges as f64;
    let draws =
        sampled.draws.map(|draws| format!(", {}", counted(draws, "draw"))).unwrap_or_default();
    let place = if destination.is_stdout() {
        "stdout".into()
    } else {
        destination.path.display().to_string()
    };
    let mut lines = vec![format!(
        "Kept {} of {} ({}) in {place} ({} scheme, {} score{draws}, seed {}).",
        grouped(sampled.edges_kept),
        counted(graph.edges, "edge"),
        percent(share),
        options.scheme.name(),
        options.score.name(),
        options.seed,
    )];
    if sampled.too_small {
        lines.push("The size asked is too small to keep every component connected, so this is a spanning forest, the least that does.".into());
    }
    if let Some(measured) = measured {
        lines.extend(measured.describe(options));
        return lines.join("\n");
    }
    match sampled.guarantee {
        Some(Guarantee { eps, failures }) => {
            // Rounded up, so that it stays true.
            let eps = if options.size == Size::Eps(eps) { eps } else { (eps * 1e4).ceil() / 1e4 };
            lines.push(format!(
                "Guaranteed by theorem, not measured: the error is at most {eps}, with probability at least 1 - {failures}/{}.",
                grouped(graph.nodes)
            ));
            if share >= NEARLY_ALL {
                lines.push(format!(
                    "The guarantee keeps nearly every edge of this graph. For a smaller one with a measured error, try --eps {eps} --fit."
                ));
            }
        }
        None => lines.push(
            "The error is neither guaranteed nor measured; `cn-ooc verify` measures it.".into(),
        ),
    }
    lines.join("\n")
}
