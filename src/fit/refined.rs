//! Refines a sample and measures the result, which stands only if that shows it to be better.

use super::centring::{MARGIN, centre, centring_of};
use super::outcome::{Measured, Outcome, Work};
use super::repair::{edges_of, failing};
use super::tools::Tools;
use crate::base::error::Result;
use crate::graph::Adjacency;
use crate::graph::edge_spill::EdgeSpill;
use crate::linalg::eigen::{HighEnergyEdges, Measurement, RandomVectors, error_of};
use crate::linalg::prepared::{Preparation, PreparedGraph};
use crate::refine::{Aim, RefinedGraph, Refiner};
use crate::runtime::context::Context;
use crate::select::{Sampled, Sampling, Size};
use crate::store::StoredGraph;
use crate::verify::{Preconditioner, Verifier};

/// After a failure, the limit falls by the excess, but by a share within these bounds.
const RETREAT: [f64; 2] = [0.005, 0.03];
const MAX_ATTEMPTS: u32 = 8;
/// Refinement to a given size starts from a sample this many times as large,
const HEAD_START: f64 = 1.25;
/// under a limit of this share of the error without refinement,
const FIRST_SHARE: f64 = 0.85;
/// and may miss the size by one part in this many.
const SIZE_PRECISION: u64 = 100;
/// Against an error of this or more, the rounding of the weights is far below any margin.
const MIN_EPS_TO_ROUND: f64 = 0.01;

/// Edges with less of a vector's energy than this are too many for their noise to matter.
pub(super) fn energy_threshold(graph: &dyn Adjacency) -> f64 {
    let mean_degree = 2.0 * graph.edge_count() as f64 / graph.node_count() as f64;
    0.4 / mean_degree.clamp(10.0, 1e4)
}

/// `verify` never draws these, so it is a second opinion.
pub(super) fn random_vectors(seed: u64) -> RandomVectors {
    RandomVectors { purpose: "fit", seed }
}

/// Readies the measurement of samples, leaving the room that `options` need.
pub fn verifier_for<'a>(
    context: &'a Context,
    store: &'a StoredGraph,
    options: &Sampling,
) -> Result<Verifier<'a>> {
    let room =
        |prepared: &PreparedGraph| if options.refine { Refiner::bytes_for(prepared) } else { 0 };
    let how = Preparation {
        rounds_weights: matches!(options.size, Size::Eps(eps) if eps >= MIN_EPS_TO_ROUND),
        has_wide_vectors: options.refine,
    };
    let mut verifier = Verifier::leaving(store, context, Preconditioner::Multilevel, how, &room)?;
    verifier.options.energy_threshold = Some(energy_threshold(store));
    verifier.random = random_vectors(options.seed);
    Ok(verifier)
}

/// Refinement and what it has cost.
pub(super) struct Refinement<'a> {
    tools: Tools<'a>,
    seed: u64,
    pub work: Work,
}

impl<'a> Refinement<'a> {
    pub fn new(tools: Tools<'a>, seed: u64) -> Self {
        Self { tools, seed, work: Work::default() }
    }

    fn refiner(&self, start: &EdgeSpill, limit: f64) -> Result<Refiner<'a>> {
        let Tools { verifier, population, .. } = self.tools;
        let graph = RefinedGraph {
            prepared: &verifier.prepared,
            laplacian: &*verifier.laplacian,
            degrees: population.inverse_degrees()?,
            pins: population.scorer.pins.as_ref(),
        };
        Refiner::new(graph, start, limit, self.seed)
    }

    /// A sample with fewer edges than `start` and a certified error of at most `eps`, if it finds one.
    pub fn shrink(&mut self, start: &EdgeSpill, eps: f64) -> Result<Option<(EdgeSpill, f64)>> {
        let mut limit = MARGIN * eps / (1.0 + Refiner::overshoot(&self.tools.verifier.prepared));
        self.tools.commentary.begin("refinement 1");
        let mut refiner = self.refiner(start, limit)?;
        refiner.refine(Aim::FewestEdges)?;
        let mut certified = None;
        for attempt in 1..=MAX_ATTEMPTS {
            let mut edges = refiner.edges()?;
            if edges.edges() >= start.edges() {
                break;
            }
            let (mut found, mut high_energy) = self.estimate(&edges, Some(eps))?;
            let centring = centring_of(found.extremes(), eps);
            let mut extremes = found.extremes().map(|end| centring * end);
            if error_of(extremes) < MARGIN * eps {
                self.tools.commentary.begin(&format!("certifying refinement {attempt}"));
                centre(self.tools.context(), &mut edges, centring)?;
                let mut eigensolver = self.tools.verifier.start(&edges)?;
                // This sample depends on how the earlier ones fared, so it gets new random vectors.
                eigensolver.use_random_vectors(u32::MAX - attempt);
                eigensolver.resume_from(extremes);
                (found, high_energy) =
                    (eigensolver.converge(Some(eps))?, eigensolver.take_high_energy_edges());
                extremes = found.extremes();
                self.work.steps += found.steps;
                drop(eigensolver);
                if found.passes(eps) {
                    certified = Some((edges, found.error()));
                    break;
                }
            }
            let error = error_of(extremes);
            let verdict =
                found.obstacle.map_or(format!("error about {error:.4}"), |it| it.cause().into());
            self.tools
                .commentary
                .tell_sample(edges.edges(), &format!("refinement {attempt}, {verdict}"));
            if attempt < MAX_ATTEMPTS {
                // A few edges with much of the energy are of a cut that is too smooth for the probes.
                let failing = failing(extremes, high_energy, MARGIN * eps);
                let pinned = edges_of(failing.filter(HighEnergyEdges::is_concentrated));
                let excess =
                    if pinned.is_empty() { error / (MARGIN * eps) - 1.0 + RETREAT[0] } else { 0.0 };
                limit *= 1.0 - excess.clamp(RETREAT[0], RETREAT[1]);
                self.tools.commentary.begin(&format!("refinement {}", attempt + 1));
                refiner.resume(limit, &pinned)?;
            }
        }
        self.work.steps += refiner.steps();
        Ok(certified)
    }

    /// About `wanted` edges, refined if that is shown to lower the error.
    pub fn improve(&mut self, wanted: u64) -> Result<Measured> {
        let all = self.tools.graph().edge_count();
        let (plain, Sampled { min_edges, too_small, .. }) =
            self.tools.draw(wanted, self.seed, &[])?;
        if wanted > min_edges && wanted < all {
            self.tools.commentary.begin("before refinement");
            let error_before = self.estimate(&plain, None)?.0.error();
            let (start, _) =
                self.tools.draw((HEAD_START * wanted as f64) as u64, self.seed, &[])?;
            self.tools.commentary.begin("refinement");
            let mut refiner = self.refiner(&start, FIRST_SHARE * error_before)?;
            drop(start);
            refiner.refine(Aim::LowestError { edges: wanted })?;
            let mut edges = refiner.edges()?;
            self.work.steps += refiner.steps();
            drop(refiner);
            if edges.edges().abs_diff(wanted) <= 1 + wanted / SIZE_PRECISION {
                self.tools.commentary.begin("after refinement");
                let found = self.estimate(&edges, None)?.0;
                // Without a fit, pinned edges keep their very weights.
                let has_pins = self.tools.population.scorer.pinned() > 0;
                let centring = if has_pins {
                    1.0
                } else {
                    centring_of(found.extremes(), found.error().min(1.0))
                };
                centre(self.tools.context(), &mut edges, centring)?;
                let extremes = found.extremes().map(|end| centring * end);
                let measurement = self.converge(&edges, Some(extremes))?;
                if measurement.error_bound().is_some_and(|bound| bound <= error_before) {
                    let measured = Measured::new(edges, Outcome::OfSize(measurement), self.work);
                    return Ok(Measured { is_refined: true, ..measured });
                }
            }
        }
        self.tools.commentary.begin("measuring");
        let measurement = self.converge(&plain, None)?;
        Ok(Measured { too_small, ..Measured::new(plain, Outcome::OfSize(measurement), self.work) })
    }

    /// Searches for the worst vectors, more roughly if the error is far from `eps`.
    fn estimate(
        &mut self,
        edges: &EdgeSpill,
        eps: Option<f64>,
    ) -> Result<(Measurement, [HighEnergyEdges; 2])> {
        let mut eigensolver = self.tools.verifier.start(edges)?;
        let found = eigensolver.estimate(eps)?;
        self.work.measurements += 1;
        self.work.steps += found.steps;
        Ok((found, eigensolver.take_high_energy_edges()))
    }

    fn converge(&mut self, edges: &EdgeSpill, found: Option<[f64; 2]>) -> Result<Measurement> {
        let mut eigensolver = self.tools.verifier.start(edges)?;
        match found {
            Some(extremes) => eigensolver.resume_from(extremes),
            None => self.work.measurements += 1,
        }
        eigensolver.converge(None).inspect(|measurement| self.work.steps += measurement.steps)
    }
}
