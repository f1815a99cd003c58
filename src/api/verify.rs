//! Measuring a sparsifier from any tool, and what may be said of it.

use super::build::{DIRECTIONS_ADDED, describe_edges};
use super::figures::{Figures, VerifyFigures};
use super::input::Input;
use super::reading::BuildOptions;
use super::store::Store;
use super::summary::Summary;
use crate::base::error::{Error, Result};
use crate::base::units::counted;
use crate::input::{Duplicates, ReadOptions};
use crate::linalg::eigen::{Connectivity, DEFAULT_MAX_STEPS, Measurement, Obstacle};
use crate::projection::{Projection, Star};
use crate::store::StoredGraph;
use crate::verify::{Loaded, Preconditioner, Verifier, bytes_to_load, load};

/// How to measure. `docs/verify.md` has the method.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct VerifyOptions {
    /// With this, it passes only if the measurement converges to an error of at most that.
    #[cfg_attr(feature = "cli", arg(long, value_name = "E"))]
    pub eps: Option<f64>,
    /// What speeds it up. auto is multilevel if the budget allows.
    #[cfg_attr(feature = "cli", arg(long, default_value = "auto"))]
    pub preconditioner: Preconditioner,
    /// It gives up after this many passes over the edges.
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = DEFAULT_MAX_STEPS))]
    pub max_steps: u32,
    /// Another seed gives other random vectors. No seed gives those that certified a fit.
    #[cfg_attr(feature = "cli", arg(long, value_name = "S", default_value_t = 0))]
    pub seed: u64,
    /// What a pair weighs that is listed several times.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub duplicates: Duplicates,
}

impl Default for VerifyOptions {
    fn default() -> Self {
        let (preconditioner, duplicates) = Default::default();
        Self { eps: None, preconditioner, max_steps: DEFAULT_MAX_STEPS, seed: 0, duplicates }
    }
}

impl Store {
    /// Measures the spectral error of a weighted edge list, in the graph's labels. Unless the
    /// figure `converged` is true, `error` is only a lower bound.
    pub fn verify(&self, sparsifier: Input, options: &VerifyOptions) -> Result<Summary> {
        self.verify_reading(sparsifier, &BuildOptions::default(), options)
    }

    /// As [`Self::verify`], for a sparsifier that takes options to read, such as an encoding.
    pub fn verify_reading(
        &self,
        sparsifier: Input,
        reading: &BuildOptions,
        options: &VerifyOptions,
    ) -> Result<Summary> {
        let reading = ReadOptions { sparsifier: true, ..reading.resolve()?.input };
        if options.eps.is_some_and(|eps| !(eps > 0.0 && eps.is_finite())) {
            return Err(Error::Invalid("⟨eps⟩ must be above 0, such as 0.2".into()));
        }
        let (store, duplicates) = (self.opened()?, options.duplicates);
        let context = &self.context;
        let measure = || {
            let loaded =
                sparsifier.supply(|edges| load(context, store, edges, &reading, duplicates))?;
            let (found, used) = self.measure(&loaded, options)?;
            Ok((loaded, found, used))
        };
        let bytes = match store.memberships() {
            Some(memberships) => Verifier::bytes_of_stars(store, memberships, context),
            None => Verifier::bytes(store, context),
        };
        let bytes = bytes.map(|bytes| bytes.max(bytes_to_load(store)));
        let (loaded, found, used) = context.budget.for_whole_job("verify", bytes, measure)?;
        let worst_node = store.label_of(found.worst_degree.node)?;
        let passed = options.eps.map(|eps| found.passes(eps));

        let mut lines = options.describe(&found, used);
        lines.push(format!(
            "The worst weighted degree is {:.4} times the graph's, at node {worst_node}.",
            found.worst_degree.ratio
        ));
        lines.push(describe_components(found.connectivity));
        lines.extend(describe_file(&loaded, store, duplicates));
        lines.extend(options.eps.map(|eps| verdict(&found, eps)));
        let figures = VerifyFigures {
            error: found.error(),
            lambda_min: found.lambda_min,
            lambda_max: found.lambda_max,
            converged: found.converged(),
            error_bound: found.error_bound(),
            unbounded: found.lambda_max.is_infinite(),
            eps: options.eps,
            passed,
            edges: store.graph().known_edges(),
            edges_kept: loaded.edges.edges(),
            foreign_edges: loaded.comparison.foreign_edges,
            unknown_label_lines: loaded.unknown_lines,
            duplicates: loaded.repeats,
            self_loops: loaded.self_loops,
            components: found.connectivity.components,
            components_split: found.connectivity.split,
            components_joined: found.connectivity.joined,
            worst_degree_ratio: found.worst_degree.ratio,
            worst_degree_node: worst_node,
            preconditioner: used,
            steps: found.steps,
        };
        Ok(Summary { passed, ..Summary::of(lines.join("\n"), Figures::Verify(figures)) })
    }

    /// A projection is measured without its pairs if it can be. Also gives the preconditioner used.
    fn measure(
        &self,
        loaded: &Loaded,
        options: &VerifyOptions,
    ) -> Result<(Measurement, Preconditioner)> {
        let measure = |mut verifier: Verifier| {
            verifier.options.max_steps = options.max_steps;
            verifier.random.seed = options.seed;
            let mut eigensolver = verifier.start(&loaded.edges)?;
            if loaded.unknown_lines > 0 {
                eigensolver.mark_unbounded();
            }
            eigensolver.bound_by_edges(loaded.comparison.ratios);
            Ok((eigensolver.converge(options.eps)?, verifier.preconditioner))
        };
        let (context, mut this) = (&self.context, self.clone());
        if let Some(projection) = Projection::of(context, self.opened()?)?
            && let Some(star) = Star::of(context, &projection)?
            && let Some(verifier) = Verifier::of_stars(&star, context, options.preconditioner)?
        {
            return measure(verifier);
        }
        if !this.opened()?.has_pairs() {
            this.write_pairs(false)?;
        }
        measure(Verifier::new(this.opened()?, context, options.preconditioner)?)
    }
}

impl VerifyOptions {
    fn describe(&self, found: &Measurement, used: Preconditioner) -> Vec<String> {
        let figure =
            |value: f64| if value.is_finite() { format!("{value:.4}") } else { "infinite".into() };
        let (error, steps) = (figure(found.error()), counted(found.steps.into(), "step"));
        let range = format!(
            "lambda_min {}, lambda_max {}",
            figure(found.lambda_min),
            figure(found.lambda_max)
        );
        let work = format!("{steps}, {} preconditioner", used.name());
        let Some(bound) = found.error_bound() else {
            let obstacle = found.obstacle.unwrap_or(Obstacle::Steps);
            let advice = match (used, self.preconditioner) {
                _ if obstacle == Obstacle::Rounding => match self.eps {
                    Some(eps) if (found.error() - eps).abs() < 1e-6 => "The error is too close to ⟨eps⟩ to tell; allow a little more".into(),
                    _ => "More steps would not help; some of the sparsifier's weights may be many powers of ten off".into(),
                },
                (Preconditioner::Diagonal, Preconditioner::Auto) => {
                    "Give more ⟨memory⟩, to make room for the multilevel preconditioner".into()
                }
                (Preconditioner::Diagonal, _) => "Try ⟨preconditioner=multilevel⟩".into(),
                _ => format!("Try more than ⟨max_steps={}⟩", self.max_steps),
            };
            return vec![
                format!(
                    "NOT CONVERGED ({work}): the error is at least {error}, and may be more ({range})."
                ),
                format!("The cause: {}. {advice}.", obstacle.cause()),
            ];
        };
        let proof = if found.steps == 0 { "an exact comparison" } else { "a randomised test" };
        let above = if bound.is_finite() {
            // Rounded up, so that it stays true.
            format!("; {proof} rules out more than {:.4}", (bound * 1e4).ceil() / 1e4)
        } else {
            String::new()
        };
        vec![format!("Measured error: {error} ({range})."), format!("Converged ({work}){above}.")]
    }
}

fn describe_components(Connectivity { components, split, joined }: Connectivity) -> String {
    let mut text = format!("The graph has {}", counted(components, "component"));
    if split > 0 {
        text +=
            &format!("; the sparsifier cuts off {}, so lambda_min is 0", counted(split, "piece"));
    }
    if joined > 0 {
        text += &format!(
            "; the sparsifier makes {} between them, so lambda_max is infinite",
            counted(joined, "join")
        );
    }
    text + if split + joined == 0 { "; none is split or joined." } else { "." }
}

fn describe_file(loaded: &Loaded, store: &StoredGraph, duplicates: Duplicates) -> Vec<String> {
    let (kept, edges) = (counted(loaded.edges.edges(), "edge"), describe_edges(store.graph()));
    let mut lines = vec![format!("The sparsifier has {kept}, and the graph has {edges}.")];
    let mut note = |count: u64, noun: &str, what: &str| {
        lines.extend((count > 0).then(|| format!("{}: {what}.", counted(count, noun))));
    };
    note(loaded.comparison.foreign_edges, "edge", "not in the graph, and measured like the others");
    let example = loaded.unknown_label.as_deref().unwrap_or_default();
    let unknown = format!(
        "a label that the graph lacks, such as {example:?}. That makes lambda_max infinite, and lambda_min leaves such lines out. Check that ⟨store⟩ holds the graph that was sampled"
    );
    note(loaded.unknown_lines, "line", &unknown);
    let settled = match duplicates {
        _ if !loaded.report.has_weights => {
            "each pair counts once; ⟨duplicates=sum⟩ would add them up"
        }
        Duplicates::Auto if loaded.is_directed => "added up",
        Duplicates::Auto => "added up in one direction, and counted once in the two",
        Duplicates::Refuse => "each pair counts once",
        Duplicates::Max => "each pair has its largest weight",
        Duplicates::Sum => "added up",
    };
    note(loaded.repeats, "repeated line", settled);
    note(loaded.self_loops, "self-loop", "dropped, as no Laplacian sees a loop");
    lines.extend(loaded.is_directed.then(|| DIRECTIONS_ADDED.into()));
    if !loaded.report.has_weights && loaded.edges.edges() > 0 {
        lines.push("The file has no weights, so each edge counts as 1.".into());
    }
    lines.extend(loaded.report.notices.iter().cloned());
    lines
}

fn verdict(found: &Measurement, eps: f64) -> String {
    match (found.passes(eps), found.error() > eps) {
        (true, _) => format!("PASS: the measured error is at most {eps}."),
        (_, true) => format!("FAIL: the error is above {eps}."),
        _ => format!("FAIL: the error could not be shown to be at most {eps}."),
    }
}
