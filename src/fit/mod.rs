//! Sampling and measuring together: the error of one sample, and the smallest sample that passes.
//!
//! Every decision comes from arithmetic in a fixed order and from a preconditioner that depends on
//! the graph alone, so the result is the same whatever the threads and the budget.

mod commentary;
mod refined;
mod repair;
mod search;
mod sizes;

pub use refined::{Improved, gauge_for};

use crate::base::error::{Error, Result};
use crate::refine::Refiner;
use crate::runtime::context::Context;
use crate::sample::{Balancer, Options, Sampled, Scorer, Size, sample};
use crate::store::{Note, Store};
use crate::structures::edge_spill::EdgeSpill;
use crate::verify::{Gauge, Measurement, Obstacle};
use commentary::Commentary;
use refined::Refinement;
use search::Search;

/// Samples the store as `options` say and measures the sample, writing no output. One `gauge`
/// serves any number of calls.
pub fn measure_sampling(
    context: &Context,
    store: &Store,
    gauge: &Gauge,
    options: &Options,
) -> Result<(Sampled, Measurement)> {
    let mut edges = EdgeSpill::new(context)?;
    let sampled = sample(context, store, options, &mut edges)?;
    let measurement = gauge.start(&edges)?.converge(None)?;
    Ok((sampled, measurement))
}

/// What [`fit`] found.
pub struct Fitted {
    pub edges: EdgeSpill,
    pub outcome: Outcome,
    /// If refinement was asked for and this is false, the edges are those of a fit without it.
    pub is_refined: bool,
    /// How many samples were measured, and the passes over the edges that took.
    pub measurements: u32,
    pub steps: u32,
    tries: Note,
}

impl Fitted {
    /// Removes the record from which a fit that is killed goes on. Call it once the output is safe.
    pub fn forget_tries(&self) {
        self.tries.remove();
    }
}

/// How a fit ended. Unless it is certified, the edges are the whole graph.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// A measurement converged to this error, and ruled out more than was allowed.
    Certified(f64),
    NothingSmaller,
    /// A sample seemed to pass, but could not be shown to.
    Undecided(Obstacle),
}

impl Outcome {
    /// The measured error, which for the graph itself is zero.
    pub fn error(self) -> f64 {
        if let Self::Certified(error) = self { error } else { 0.0 }
    }
}

/// Runs a `step` of a fit. A refusal names a budget for the whole fit, and for the labels after it.
pub fn within_budget<T>(
    context: &Context,
    (store, options): (&Store, &Options),
    step: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let (job, refining) = match options.refine {
        true => ("--refine", Refiner::bytes(store, context)),
        false => ("--fit", 0),
    };
    let held = Balancer::bytes(store)[0] + refining;
    let bytes = Gauge::bytes(store, context).map(|bytes| (held + bytes).max(store.labels_bytes()));
    context.budget.for_whole_job(job, bytes, step)
}

/// Draws a balanced sample of `options.size`, which must be a number or a share of the edges, and
/// refines it. A `gauge` that is given must come from [`gauge_for`].
pub fn improve(
    context: &Context,
    store: &Store,
    options: &Options,
    gauge: Option<&Gauge>,
) -> Result<Improved> {
    options.size.check()?;
    let Some(wanted) = options.size.edges_wanted(store.graph().edges) else {
        return Err(Error::Invalid("--refine needs --fit or --keep".into()));
    };
    let (commentary, context) = Commentary::on(context, "refine", store.graph().edges);
    within_budget(&context, (store, options), || {
        let balancer = Balancer::new(&context, Scorer::new(&context, store, options)?)?;
        let improve = |gauge: &Gauge| {
            Refinement::new(&context, (gauge, &balancer), &commentary, options.seed).improve(wanted)
        };
        gauge.map_or_else(|| improve(&gauge_for(&context, store, options)?), improve)
    })
}

/// Searches for the smallest sample whose error is certified to be at most `options.size`, which
/// must be a [`Size::Eps`].
pub fn fit(context: &Context, store: &Store, options: &Options) -> Result<Fitted> {
    options.size.check()?;
    let Size::Eps(eps) = options.size else {
        return Err(Error::Invalid("--fit needs the error to fit; give --eps E with it".into()));
    };
    let (commentary, context) = Commentary::on(context, "fit", store.graph().edges);
    let tries = store.note(&format!("fit {} {options:?}", env!("CARGO_PKG_VERSION")));
    let ((edges, outcome), is_refined, work) = within_budget(&context, (store, options), || {
        let mut search = Search::new(&context, store, (options, eps), &commentary, &tries)?;
        let refined = if options.refine { search.run_refined()? } else { None };
        let is_refined = refined.is_some();
        Ok((refined.map_or_else(|| search.run(), Ok)?, is_refined, search.work()))
    })?;
    Ok(Fitted { edges, outcome, is_refined, measurements: work.0, steps: work.1, tries })
}
