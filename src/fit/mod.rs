//! Sampling and measuring together: the error of one sample, and the smallest sample that passes.
//!
//! Every decision comes from arithmetic in a fixed order and from a preconditioner that depends on
//! the graph alone, so the result is the same whatever the threads and the budget.

mod sizes;

use crate::context::Context;
use crate::edge_spill::EdgeSpill;
use crate::error::{Error, Result};
use crate::sample::{Balancer, Options, Sampled, Scheme, Scorer, Size, sample};
use crate::store::Store;
use crate::units::{grouped, percent};
use crate::verify::{Gauge, Measurement, Preconditioner, Strain};
use sizes::Sizes;

/// A sample must be this far inside the error allowed, so that a certificate can be had.
const MARGIN: f64 = 0.998;
/// Once a sample passes, the search stops after this many measurements in all.
const ENOUGH_MEASUREMENTS: u32 = 6;
/// Or after this many, while that sample's error is below this share of the error allowed.
const ENOUGH_WHILE_FAR: (u32, f64) = (9, 0.9);
/// It stops after this many in any case.
const MOST_MEASUREMENTS: u32 = 24;
/// The most that centring changes the weights, as a share of the error allowed.
const LARGEST_CENTRING: f64 = 0.125;
/// How many times a repair earns the same size another try.
const MOST_REPAIRS: u32 = 4;
/// A failure is worth a repair if the strained edges hold this share of its vector's energy,
const REPAIRABLE_ENERGY: f64 = 0.3;
/// and it overshoots the error allowed by this factor. Smaller ones come and go with the coins.
const REPAIRABLE_EXCESS: f64 = 1.1;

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
    /// A converged measurement that passes. None if nothing smaller did, and `edges` is the graph.
    pub measurement: Option<Measurement>,
    /// How many samples were measured.
    pub measurements: u32,
}

impl Fitted {
    /// The measured error, which for the graph itself is zero.
    pub fn error(&self) -> f64 {
        self.measurement.map_or(0.0, |measurement| measurement.error())
    }
}

/// A sample whose error is estimated to pass.
struct Candidate {
    edges: EdgeSpill,
    estimate: Measurement,
}

/// Searches for the smallest sample whose error is certified to be at most `options.size`, which
/// must be a [`Size::Eps`].
pub fn fit(context: &Context, store: &Store, options: &Options) -> Result<Fitted> {
    options.size.check()?;
    let Size::Eps(eps) = options.size else {
        return Err(Error::Invalid("--fit needs the error to fit; give --eps E with it".into()));
    };
    let graph = store.graph();
    let mean_degree = 2.0 * graph.edges as f64 / graph.nodes as f64;
    let balancer = (options.scheme == Scheme::Balanced)
        .then(|| Balancer::new(context, Scorer::new(context, store, options.score, options.cap)?))
        .transpose()?;
    let mut gauge = Gauge::new(store, context, Preconditioner::Multilevel)?;
    // Edges with less of a vector's energy than this are too many for their noise to matter.
    gauge.strain_threshold = balancer.is_some().then(|| 0.4 / mean_degree.clamp(10.0, 1e4));
    let mut search = Search {
        context,
        store,
        options,
        eps,
        balancer,
        gauge,
        sizes: Sizes::new(MARGIN * eps, graph.edges),
        pinned: Vec::new(),
        repairs: 0,
        error_before_repair: None,
        measurements: 0,
        candidates: Vec::new(),
    };

    let mut next = Some(search.sizes.first(mean_degree));
    loop {
        while let Some(size) = next.filter(|_| search.may_go_on()) {
            next = search.try_size(size)?;
        }
        let Some(candidate) = search.candidates.pop() else { break };
        if let Some(measurement) = search.confirm(&candidate)? {
            let measurements = search.measurements;
            return Ok(Fitted {
                edges: candidate.edges,
                measurement: Some(measurement),
                measurements,
            });
        }
        next = search.sizes.next();
    }
    let measurements = search.measurements;
    Ok(Fitted { edges: search.whole_graph()?, measurement: None, measurements })
}

struct Search<'a> {
    context: &'a Context,
    store: &'a Store,
    options: &'a Options,
    eps: f64,
    /// None for the other schemes, which cannot be repaired.
    balancer: Option<Balancer<'a>>,
    gauge: Gauge<'a>,
    sizes: Sizes,
    /// Edges that a failed sample's worst vector leaned on. Later samples keep them all.
    pinned: Vec<(u32, u32)>,
    repairs: u32,
    /// The error of the last sample, if that was repaired and its size tried again.
    error_before_repair: Option<f64>,
    measurements: u32,
    /// Each is smaller than the one before.
    candidates: Vec<Candidate>,
}

impl Search<'_> {
    fn may_go_on(&self) -> bool {
        let (longer, far) = ENOUGH_WHILE_FAR;
        let limit = match self.candidates.last() {
            None => MOST_MEASUREMENTS,
            Some(best) if best.estimate.error() < far * self.eps => longer,
            Some(_) => ENOUGH_MEASUREMENTS,
        };
        self.measurements < limit
    }

    /// Draws a sample and estimates its error. Returns the size to try next.
    fn try_size(&mut self, size: u64) -> Result<Option<u64>> {
        let (mut edges, forest_edges) = self.draw(size)?;
        let kept = edges.edges();
        if kept == self.store.graph().edges {
            return Ok(None);
        }
        let mut spectrum = self.gauge.start(&edges)?;
        let mut estimate = spectrum.estimate()?;
        let centring = self.centring(&estimate);
        estimate.lambda_min *= centring;
        estimate.lambda_max *= centring;
        let strains = spectrum.into_strains();
        self.measurements += 1;
        let (number, error) = (self.measurements, estimate.error());
        self.tell(kept, &format!("try {number}, error about {error:.4}"));

        if self.repair(&estimate, strains) {
            return Ok(Some(size));
        }
        self.sizes.record(kept, error);
        if error >= MARGIN * self.eps {
            return Ok(self.sizes.next());
        }
        if self.candidates.last().is_some_and(|best| best.edges.edges() <= kept) {
            return Ok(None);
        }
        edges.rewrite(|edges| {
            edges.iter_mut().for_each(|edge| edge.weight *= centring);
            Ok(())
        })?;
        self.candidates.push(Candidate { edges, estimate });
        Ok(self.sizes.next().filter(|_| kept > forest_edges))
    }

    /// The factor on all weights that brings the two ends of the spectrum equally near to 1.
    fn centring(&self, estimate: &Measurement) -> f64 {
        let reach = LARGEST_CENTRING * self.eps;
        (2.0 / (estimate.lambda_min + estimate.lambda_max)).clamp(1.0 - reach, 1.0 + reach)
    }

    /// A sample, and the size below which the scheme will not go.
    fn draw(&self, size: u64) -> Result<(EdgeSpill, u64)> {
        if let Some(balancer) = &self.balancer {
            let sample = balancer.draw(size, self.options.seed, &self.pinned)?;
            return Ok((sample.edges, sample.forest_edges));
        }
        let (mut edges, size) = (EdgeSpill::new(self.context)?, Size::Edges(size));
        sample(self.context, self.store, &Options { size, ..*self.options }, &mut edges)?;
        Ok((edges, 0))
    }

    /// Pins the edges of a thin cut that the score overlooked, if such a cut explains a failure.
    /// Says whether the same size deserves another try.
    fn repair(&mut self, estimate: &Measurement, strains: [Strain; 2]) -> bool {
        let errors = [1.0 - estimate.lambda_min, estimate.lambda_max - 1.0];
        let (before, mut explained) = (self.pinned.len(), true);
        for (error, strain) in errors.into_iter().zip(strains) {
            if error > REPAIRABLE_EXCESS * self.eps {
                let repairable = strain.energy >= REPAIRABLE_ENERGY;
                self.pinned.extend(strain.edges.iter().filter(|_| repairable));
                explained &= repairable;
            }
        }
        self.pinned.sort_unstable();
        self.pinned.dedup();
        // If the last repair only uncovered as bad a vector, there are too many to repair.
        let helping = self.error_before_repair.is_none_or(|error| estimate.error() < 0.95 * error);
        let again =
            explained && helping && self.pinned.len() > before && self.repairs < MOST_REPAIRS;
        self.repairs += u32::from(again);
        self.error_before_repair = again.then(|| estimate.error());
        again
    }

    /// The measurement of `candidate`, if it converges and passes.
    fn confirm(&mut self, candidate: &Candidate) -> Result<Option<Measurement>> {
        let mut spectrum = self.gauge.start(&candidate.edges)?;
        spectrum.resume_from(&candidate.estimate);
        let measurement = spectrum.decide(self.eps)?;
        let (kept, error) = (candidate.edges.edges(), measurement.error());
        if measurement.passes(self.eps) {
            return Ok(Some(measurement));
        }
        match error > self.eps {
            true => self.tell(kept, &format!("on a closer look, error {error:.4}")),
            false => self.tell(kept, "the measurement did not converge, which counts as a failure"),
        }
        self.sizes.record(kept, if error > self.eps { error } else { 2.0 * self.eps });
        Ok(None)
    }

    fn tell(&self, kept: u64, outcome: &str) {
        let share = percent(kept as f64 / self.store.graph().edges as f64);
        self.context.progress.notice(&format!("fit: {} edges ({share}): {outcome}", grouped(kept)));
    }

    fn whole_graph(self) -> Result<EdgeSpill> {
        let (mut edges, size) = (EdgeSpill::new(self.context)?, Size::Share(1.0));
        let options = Options { size, scheme: Scheme::Independent, ..*self.options };
        sample(self.context, self.store, &options, &mut edges)?;
        Ok(edges)
    }
}
