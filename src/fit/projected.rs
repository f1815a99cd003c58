//! Samples a projection without its pairs: draws candidates, and thins those as any graph. A fit measures
//! each sample against the projection itself.

use super::candidates::draw_candidates;
use super::commentary::Commentary;
use super::outcome::{Measured, Outcome, Work};
use super::refined::{energy_threshold, random_vectors};
use super::search::Search;
use super::tools::Tools;
use crate::base::error::Result;
use crate::graph::edge_spill::EdgeSpill;
use crate::graph::sorted::BlockLists;
use crate::linalg::operator::schur_degrees;
use crate::projection::{Projection, Star, set_weights};
use crate::runtime::context::Context;
use crate::score::{InverseDegrees, Scorer, with_leverages};
use crate::select::{Population, Request, Sampled, Sampler, Sampling, Size};
use crate::store::{Similarity, StoredGraph};
use crate::verify::{Preconditioner, Verifier};

/// The candidates for each edge that the sample is likely to have. With fewer, it has less to choose from.
const CANDIDATES_PER_EDGE: f64 = 4.0;
/// No fewer are drawn for each node.
const MIN_RATE: f64 = 16.0;
/// If they hold no sample that will do, this many times as many are drawn.
const GROWTH: f64 = 3.0;
/// The pairs are written instead if they are no more than this many times the draws, or the memberships.
const FEW_PAIRS: f64 = 2.0;
/// What the probes, the degrees and the sampler take for each node, besides a measurement.
const BYTES_PER_NODE: u64 = 48;

/// The draws for each node with which a sample of this `size` starts.
fn first_rate(store: &StoredGraph, size: Size) -> f64 {
    let graph = store.graph();
    let edges_per_node = match size {
        Size::Eps(eps) => 2.0 / (eps * eps),
        _ => size.edges_wanted(graph.max_edges()).unwrap_or_default() as f64 / graph.nodes as f64,
    };
    (CANDIDATES_PER_EDGE * edges_per_node).max(MIN_RATE)
}

fn has_many_pairs(store: &StoredGraph, rate: f64) -> bool {
    let graph = store.graph();
    graph.projection.as_ref().is_some_and(|info| {
        info.similarity != Similarity::Jaccard
            && graph.max_edges() as f64 > FEW_PAIRS * rate * graph.nodes as f64
            && info.pairs as f64 > FEW_PAIRS * info.stored_memberships as f64
    })
}

/// Whether `store` is a projection that is better sampled at this `size` without its pairs. That does not
/// depend on whether they happen to be written.
pub fn suits_candidates(store: &StoredGraph, size: Size) -> bool {
    has_many_pairs(store, first_rate(store, size))
}

/// Runs a `step` of a sample from candidates. A refusal names a budget for all of it.
pub fn within_budget_of_candidates<T>(
    context: &Context,
    store: &StoredGraph,
    step: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let Some(memberships) = store.memberships() else { return step() };
    let [least, enough] = Verifier::bytes_of_stars(store, memberships, context);
    let bytes = [least, enough + BYTES_PER_NODE * store.graph().nodes]
        .map(|bytes| bytes.max(store.labels_bytes()));
    context.budget.for_whole_job("sampling a projection", bytes, step)
}

/// Offers `attempt` ever more candidates, each time with their rate. `None` if it takes the pairs after all.
fn with_candidates<T>(
    context: &Context,
    store: &StoredGraph,
    options: &Sampling,
    mut attempt: impl FnMut(&Population, &dyn Sampler, &Verifier, f64) -> Result<Attempt<T>>,
) -> Result<Option<T>> {
    within_budget_of_candidates(context, store, || {
        let Some(projection) = Projection::of(context, store)? else { return Ok(None) };
        let mut pins =
            options.pins.map(|pins| EdgeSpill::copy_of(context, &pins.edges)).transpose()?;
        pins.iter_mut().try_for_each(|pins| set_weights(context, &projection, pins, true))?;
        let Some(star) = Star::of(context, &projection)? else { return Ok(None) };
        let Some(mut verifier) = Verifier::of_stars(&star, context, Preconditioner::Multilevel)?
        else {
            return Ok(None);
        };
        verifier.random = random_vectors(options.seed);
        let weights = verifier.prepared.weights;
        let degrees = InverseDegrees::inverting(
            schur_degrees(context, &star, star.members(), &weights)?,
            weights,
        );
        let mut rate = first_rate(store, options.size);
        while has_many_pairs(store, rate) {
            let candidates =
                draw_candidates(&verifier, &degrees, rate, options.seed, pins.as_ref())?;
            verifier.options.energy_threshold = Some(energy_threshold(&candidates));
            let pins = pins.as_ref().map(|pins| BlockLists::new(pins, &candidates)).transpose()?;
            let scorer = Scorer {
                graph: &candidates,
                rule: with_leverages(degrees.clone()),
                pins,
                cut_leverages: None,
            };
            let population = Population::new(context, scorer, None);
            match attempt(&population, &*options.sampler(&population)?, &verifier, rate)? {
                Attempt::Done(result) => return Ok(Some(result)),
                Attempt::TooFew => rate *= GROWTH,
                Attempt::Futile => break,
            }
        }
        Ok(None)
    })
}

enum Attempt<T> {
    Done(T),
    TooFew,
    /// More candidates would not help.
    Futile,
}

/// A balanced sample of a number of edges, or `None` if it takes the pairs after all.
pub fn draw_projected(
    context: &Context,
    store: &StoredGraph,
    options: &Sampling,
) -> Result<Option<(EdgeSpill, Sampled)>> {
    let wanted = options.size.edges_wanted(store.graph().max_edges()).unwrap_or_default();
    with_candidates(context, store, options, |population, sampler, _, _| {
        // Where a few pairs hold most of the weight, the draws repeat.
        if population.scorer.graph.edge_count() < wanted.saturating_mul(2) {
            return Ok(Attempt::TooFew);
        }
        let request = Request { size: Size::Edges(wanted), seed: options.seed, pinned: &[] };
        sampler.draw_to_spill(context, request).map(Attempt::Done)
    })
}

/// As [`super::fit`], or `None` if it takes the pairs after all.
pub fn fit_projected(
    context: &Context,
    store: &StoredGraph,
    options: &Sampling,
    eps: f64,
) -> Result<Option<Measured>> {
    let (commentary, context) = Commentary::on(context, "fit", store.graph().max_edges());
    let mut work = Work::default();
    with_candidates(&context, store, options, |population, sampler, verifier, rate| {
        let tries = store.note(&format!("fit {} {options:?} {rate}", env!("CARGO_PKG_VERSION")));
        let tools = Tools { population, sampler, verifier, commentary: &commentary };
        let mut search = Search::new(tools, options, eps, store.graph().max_edges(), &tries)?;
        let found = search.run()?;
        work = work + search.work();
        let Some((edges, error)) = found else {
            tries.remove();
            return Ok(if search.obstacle().is_some() { Attempt::Futile } else { Attempt::TooFew });
        };
        let measured = Measured::new(edges, Outcome::Certified(error), work);
        Ok(Attempt::Done(Measured { tries: Some(tries), ..measured }))
    })
}
