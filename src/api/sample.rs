//! Sampling, and what may be said of the sample.

use super::figures::{Figures, SampleFigures};
use super::sparsifier::Sparsifier;
use super::store::Store;
use super::summary::Summary;
use crate::base::error::{Error, Result};
use crate::base::units::{counted, grouped, percent};
use crate::fit::{Measured, fit, improve, within_budget};
use crate::graph::edge_spill::EdgeSpill;
use crate::output::{Destination, EdgeWriter, Value};
use crate::runtime::context::Context;
use crate::score::Score;
use crate::select::{EdgeSink, Guarantee, Sampled, Sampling, Scheme, Size};
use crate::store::StoredGraph;

/// Past this share, a sample is hardly smaller than the graph.
const NEARLY_ALL: f64 = 0.9;

/// What to sample. `docs/choosing.md` says what each choice promises.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct SampleOptions {
    /// How large the sample is to be.
    #[cfg_attr(feature = "cli", arg(skip = Size::Draws(0)))]
    pub size: Size,
    /// Given an error eps, searches for the smallest sample whose measured error is at most that.
    #[cfg_attr(feature = "cli", arg(long))]
    pub fit: bool,
    /// Spends more time for a smaller fit, or for a lower error at a number or a share of edges.
    #[cfg_attr(feature = "cli", arg(long))]
    pub refine: bool,
    /// How edges are chosen. By default it is balanced for a fit and for a number or a share of
    /// edges, and otherwise multinomial.
    #[cfg_attr(feature = "cli", arg(long))]
    pub scheme: Option<Scheme>,
    /// What edges are chosen in proportion to. By default it is blend for the balanced scheme, and
    /// otherwise cn.
    #[cfg_attr(feature = "cli", arg(long))]
    pub score: Option<Score>,
    /// Counts at most this many common neighbours for an edge.
    #[cfg_attr(feature = "cli", arg(long, value_name = "T"))]
    pub cap: Option<u32>,
    /// The same graph, options and seed give the same bytes, whatever the threads and the memory.
    #[cfg_attr(feature = "cli", arg(long, default_value_t = 0, value_name = "S"))]
    pub seed: u64,
}

impl SampleOptions {
    /// The defaults for this size.
    pub fn new(size: Size) -> Self {
        Self { size, fit: false, refine: false, scheme: None, score: None, cap: None, seed: 0 }
    }

    /// Refuses options that make no sense for any graph.
    pub fn check(&self) -> Result<()> {
        self.resolve().map(drop)
    }

    fn is_measured(&self) -> bool {
        self.fit || self.refine
    }

    fn resolve(&self) -> Result<Sampling> {
        let Self { size, fit, refine, cap, seed, .. } = *self;
        size.check()?;
        let is_sized_freely = fit || matches!(size, Size::Edges(_) | Size::Share(_));
        let usual = if is_sized_freely { Scheme::Balanced } else { Scheme::Multinomial };
        let scheme = self.scheme.unwrap_or(usual);
        let problem = if fit && !matches!(size, Size::Eps(_)) {
            "⟨fit=true⟩ needs the error to fit; give ⟨eps=E⟩ as the size"
        } else if refine && !is_sized_freely {
            "⟨refine=true⟩ needs ⟨fit=true⟩ or ⟨keep⟩; try ⟨eps=E⟩ ⟨fit=true⟩ ⟨refine=true⟩"
        } else if refine && scheme != Scheme::Balanced {
            "⟨refine=true⟩ starts from the balanced scheme; drop ⟨scheme⟩"
        } else {
            let score = self.score.unwrap_or(scheme.kind().default_score);
            return Ok(Sampling { size, scheme, score, cap, seed, refine });
        };
        Err(Error::Invalid(problem.into()))
    }
}

impl Store {
    /// Refuses, before the graph is counted, a budget that cannot hold the measurements of this
    /// sample. One that passes may still prove too small for the graph's shape.
    pub fn check_memory(&self, asked: &SampleOptions) -> Result<()> {
        let (options, store) = (asked.resolve()?, self.opened()?);
        if asked.is_measured() {
            within_budget(&self.context, store, &options, || Ok(()))
        } else {
            Ok(())
        }
    }

    /// Samples the graph into a scratch file. It is counted first if need be.
    pub fn sample(&self, asked: &SampleOptions) -> Result<Sparsifier> {
        let options = asked.resolve()?;
        if let Some(counted) = self.counted_for(&options)? {
            return counted.sample(asked);
        }
        let store = self.opened()?;
        let context = &self.context;
        let Some(measured) = measure(context, store, asked.fit, &options)? else {
            let mut kept = EdgeSpill::new(context)?;
            let sampled = options.draw(context, store, EdgeSink::Spill(&mut kept))?;
            return Sparsifier::new(self, kept, self.summary(&options, &sampled, None, None)?);
        };
        let summary = self.summary(&options, &measured.sampled(), Some(&measured), None)?;
        measured.forget_tries();
        Sparsifier::new(self, measured.edges, summary)
    }

    /// Samples the graph straight into `destination`. It is counted first if need be.
    pub fn sample_to(&self, asked: &SampleOptions, destination: &Destination) -> Result<Summary> {
        let (options, store) = (asked.resolve()?, self.opened()?);
        self.guard()?.check_edges(destination)?;
        if let Some(counted) = self.counted_for(&options)? {
            return counted.sample_to(asked, destination);
        }
        let (context, destination) = (&self.context, &self.restricted(destination)?);
        // The labels are not held while it measures, but an output that cannot be made is refused first.
        if asked.is_measured() && !destination.is_stream()? {
            within_budget(context, store, &options, || {
                EdgeWriter::of_stored(destination, Value::Weight, &store.nodes(context)?, context)
                    .map(drop)
            })?;
        }
        let measured = measure(context, store, asked.fit, &options)?;
        let nodes = store.nodes(context)?;
        let mut writer = EdgeWriter::of_stored(destination, Value::Weight, &nodes, context)?;
        let sampled = match &measured {
            Some(measured) => EdgeSink::Output(&mut writer)
                .copy(context, &measured.edges)
                .map(|()| measured.sampled()),
            None => options.draw(context, store, EdgeSink::Output(&mut writer)),
        }?;
        writer.finish()?;
        measured.iter().for_each(Measured::forget_tries);
        self.summary(&options, &sampled, measured.as_ref(), Some(destination))
    }

    /// Counts the graph if it has no counts and the score needs them, and gives a handle that sees them.
    fn counted_for(&self, options: &Sampling) -> Result<Option<Self>> {
        if !options.score.kind().needs_counts || self.opened()?.counts().is_ok() {
            return Ok(None);
        }
        // Counting the whole graph would throw away the work of shards.
        if self.shards()?.iter().any(|&(_, shards)| shards > 1) {
            return Err(Error::Invalid(format!(
                "the store at {} is being counted in shards; when all are done, run `cn-ooc count --merge`",
                self.path().display()
            )));
        }
        let mut counted = self.clone();
        let summary = counted.count(&Default::default())?;
        self.context.progress.notice(&summary.to_string());
        Ok(Some(counted))
    }

    fn summary(
        &self,
        options: &Sampling,
        sampled: &Sampled,
        measured: Option<&Measured>,
        destination: Option<&Destination>,
    ) -> Result<Summary> {
        let store = self.opened()?;
        let work = measured.map(|measured| measured.work);
        let figures = SampleFigures {
            scheme: options.scheme,
            score: options.score,
            seed: options.seed,
            nodes: store.graph().nodes,
            edges: store.graph().edges,
            edges_kept: sampled.edges_kept,
            draws: sampled.draws,
            guaranteed_eps: sampled.guarantee.map(|guarantee| guarantee.eps),
            measured_error: measured.and_then(Measured::error),
            measurements: work.map(|work| work.measurements),
            steps: work.map(|work| work.steps),
            refined: measured.is_some_and(|measured| measured.is_refined),
            too_small: sampled.too_small,
        };
        let mut text = describe(store, options, sampled, measured, destination);
        if figures.measured_error.is_none() && sampled.guarantee.is_none() {
            text += if self.is_temporary() {
                "\n⟨eps=E⟩ ⟨fit=true⟩ gives a sample whose error is measured."
            } else {
                "\n`verify` measures it against this store."
            };
        }
        Ok(Summary::of(text, Figures::Sample(figures)))
    }
}

/// The sample, if it is of a kind that is measured before it is kept.
fn measure(
    context: &Context,
    store: &StoredGraph,
    is_fitted: bool,
    options: &Sampling,
) -> Result<Option<Measured>> {
    Ok(match (is_fitted, options.refine) {
        (true, _) => Some(fit(context, store, options)?),
        (_, true) => Some(improve(context, store, options, None)?),
        _ => None,
    })
}

fn describe(
    store: &StoredGraph,
    options: &Sampling,
    sampled: &Sampled,
    measured: Option<&Measured>,
    destination: Option<&Destination>,
) -> String {
    let graph = store.graph();
    let share = sampled.edges_kept as f64 / graph.edges as f64;
    let draws =
        sampled.draws.map(|draws| format!(", {}", counted(draws, "draw"))).unwrap_or_default();
    let place = match destination {
        Some(destination) if destination.is_stdout() => " in stdout".into(),
        Some(destination) => format!(" in {}", destination.path.display()),
        None => String::new(),
    };
    let mut lines = vec![format!(
        "Kept {} of {} ({}){place} ({} scheme, {} score{draws}, seed {}).",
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
        lines.push(measured.describe(options));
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
                    "The guarantee keeps nearly every edge of this graph. For a smaller one with a measured error, try ⟨eps={eps}⟩ ⟨fit=true⟩."
                ));
            }
        }
        None => lines.push("The error is neither guaranteed nor measured.".into()),
    }
    lines.join("\n")
}
