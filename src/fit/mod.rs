//! Sampling and measuring together: the error of one sample, and the smallest sample that passes.
//!
//! Every decision comes from arithmetic in a fixed order and from a preconditioner that depends on
//! the graph alone, so the result is the same whatever the threads and the budget.

mod candidates;
mod centring;
mod commentary;
mod outcome;
mod projected;
mod refined;
mod repair;
mod search;
mod sizes;
mod tools;

pub use outcome::{Measured, Outcome};
pub use projected::{draw_projected, fit_projected, suits_candidates, within_budget_of_candidates};
pub use refined::verifier_for;

use crate::base::error::{Error, Result};
use crate::graph::Adjacency;
use crate::graph::edge_spill::EdgeSpill;
use crate::linalg::eigen::{Measurement, leverages};
use crate::refine::Refiner;
use crate::runtime::context::Context;
use crate::select::{EdgeSink, Sampled, Sampling, Size};
use crate::store::StoredGraph;
use crate::verify::Verifier;
use commentary::Commentary;
use outcome::Work;
use refined::Refinement;
use search::Search;
use tools::Tools;

/// Samples the store as `options` say and measures the sample, writing no output. One `verifier`
/// serves any number of calls.
pub fn measure_sampling(
    context: &Context,
    store: &StoredGraph,
    verifier: &Verifier,
    options: &Sampling,
) -> Result<(Sampled, Measurement)> {
    let mut edges = EdgeSpill::new(context)?;
    let sampled = options.draw(context, store, EdgeSink::Spill(&mut edges))?;
    let measurement = verifier.start(&edges)?.converge(None)?;
    Ok((sampled, measurement))
}

/// Runs a `step` of a fit. A refusal names a budget for the whole fit, and for the labels after it.
pub fn within_budget<T>(
    context: &Context,
    store: &StoredGraph,
    options: &Sampling,
    step: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let job = if options.refine { "⟨refine=true⟩" } else { "⟨fit=true⟩" };
    let refining = if options.refine { Refiner::bytes(store, context) } else { 0 };
    // The sampler keeps an inverse degree for each node, and with weights a profile.
    let held = if store.is_plain() { 8 } else { 16 } * store.graph().nodes + refining;
    let bytes =
        Verifier::bytes(store, context).map(|bytes| (held + bytes).max(store.labels_bytes()));
    context.budget.for_whole_job(job, bytes, step)
}

/// Draws a balanced sample of `options.size`, which must be a number or a share of the edges, and
/// refines it. A `verifier` that is given must come from [`verifier_for`].
pub fn improve(
    context: &Context,
    store: &StoredGraph,
    options: &Sampling,
    verifier: Option<&Verifier>,
) -> Result<Measured> {
    options.size.check()?;
    let Some(wanted) = options.size.edges_wanted(store.graph().edges) else {
        return Err(Error::Invalid("⟨refine=true⟩ needs ⟨fit=true⟩ or ⟨keep⟩".into()));
    };
    let (commentary, context) = Commentary::on(context, "refine", store.graph().edges);
    within_budget(&context, store, options, || {
        let population = options.population(&context, store)?;
        let sampler = &*options.sampler(&population)?;
        let improve = |verifier: &Verifier| {
            let tools =
                Tools { population: &population, sampler, verifier, commentary: &commentary };
            Refinement::new(tools, options.seed).improve(wanted)
        };
        verifier.map_or_else(|| improve(&verifier_for(&context, store, options)?), improve)
    })
}

/// Searches for the smallest sample whose error is certified to be at most `options.size`, which
/// must be a [`Size::Eps`].
pub fn fit(context: &Context, store: &StoredGraph, options: &Sampling) -> Result<Measured> {
    options.size.check()?;
    let Size::Eps(eps) = options.size else {
        return Err(Error::Invalid(
            "⟨fit=true⟩ needs the error to fit; give ⟨eps=E⟩ with it".into(),
        ));
    };
    let (commentary, context) = Commentary::on(context, "fit", store.graph().edges);
    let tries = store.note(&format!("fit {} {options:?}", env!("CARGO_PKG_VERSION")));
    within_budget(&context, store, options, || {
        let mut population = options.population(&context, store)?;
        let is_balanced = options.scheme.kind().balances_degrees;
        let mut verifier = verifier_for(&context, store, options)?;
        let prepared = &verifier.prepared;
        if prepared.rank() == store.graph().edges {
            let edges = EdgeSpill::copy_of(&context, store)?;
            return Ok(Measured::new(edges, Outcome::Forest, Work::default()));
        }
        if is_balanced && prepared.has_thin_cuts() {
            population.set_cut_leverages(leverages(prepared, &*verifier.laplacian, options.seed)?);
        }
        verifier.options.energy_threshold.take_if(|_| !is_balanced);
        let population = &population;
        let sampler = &*options.sampler(population)?;
        let tools = Tools { population, sampler, verifier: &verifier, commentary: &commentary };
        let mut search = Search::new(tools, options, eps, store.graph().edges, &tries)?;
        let refined = if options.refine { search.run_refined()? } else { None };
        let is_refined = refined.is_some();
        let (edges, outcome) = match if is_refined { refined } else { search.run()? } {
            Some((edges, error)) => (edges, Outcome::Certified(error)),
            None => {
                let outcome = search.obstacle().map_or(Outcome::NothingSmaller, Outcome::Undecided);
                (EdgeSpill::copy_of(&context, store)?, outcome)
            }
        };
        let measured = Measured::new(edges, outcome, search.work());
        Ok(Measured { is_refined, tries: Some(tries), ..measured })
    })
}
