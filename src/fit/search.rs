//! Tries sizes until one is close enough, and then has the smallest that passed certified.
//!
//! After each try the state goes into a note in the store. It holds no edges, since any sample can
//! be drawn again, and no certificate, so a note can cost time but never cause a false pass.

use super::Outcome;
use super::commentary::{Commentary, Pace};
use super::refined::{Refinement, gauge_for};
use super::repair::Repairs;
use super::sizes::Sizes;
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::sample::{Balancer, Histogram, Options, Scheme, Scorer, Size, sample};
use crate::store::{Note, Store};
use crate::structures::edge_spill::EdgeSpill;
use crate::verify::{Gauge, Measurement, Obstacle, error_of};
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// A sample must be this far inside the error allowed, as the search falls a little short of the truth.
pub(super) const MARGIN: f64 = 0.997;
/// Once a sample passes, the search stops after so many measurements in all: more of them while
/// that sample's error is below these shares of the error allowed, since it is then far too large.
const ENOUGH_MEASUREMENTS: [(f64, u32); 3] = [(0.8, 15), (0.9, 9), (1.0, 6)];
/// It stops after this many in any case.
const MOST_MEASUREMENTS: u32 = 24;
/// The most that centring changes the weights, as a share of the error allowed.
const LARGEST_CENTRING: f64 = 0.125;

/// A sample whose error is estimated to pass.
#[derive(Serialize, Deserialize)]
struct Candidate {
    number: u32,
    /// The size asked for, and how many edges were pinned then.
    size: u64,
    pins: usize,
    kept: u64,
    /// The factor on all its weights, and the extremes found with that.
    centring: f64,
    extremes: [f64; 2],
    /// Only the smallest candidate keeps its edges, which are not yet centred.
    #[serde(skip)]
    edges: Option<EdgeSpill>,
}

#[derive(Serialize, Deserialize)]
struct State {
    sizes: Sizes,
    next_size: Option<u64>,
    repairs: Repairs,
    measurements: u32,
    steps: u32,
    /// Each is smaller than the one before.
    candidates: Vec<Candidate>,
    /// What last kept a candidate from being decided.
    obstacle: Option<Obstacle>,
}

pub(super) struct Search<'a> {
    context: &'a Context,
    store: &'a Store,
    options: &'a Options,
    eps: f64,
    scores: Histogram,
    /// None for the other schemes, which cannot be repaired.
    balancer: Option<Balancer<'a>>,
    gauge: Gauge<'a>,
    commentary: &'a Commentary,
    note: &'a Note,
    state: State,
    /// The measurements and the steps of refinement, which are no part of the state.
    refining: (u32, u32),
}

impl<'a> Search<'a> {
    pub fn new(
        context: &'a Context,
        store: &'a Store,
        (options, eps): (&'a Options, f64),
        commentary: &'a Commentary,
        note: &'a Note,
    ) -> Result<Self> {
        let graph = store.graph();
        let scorer = Scorer::new(context, store, options)?;
        let scarcity = scorer.triangle_scarcity();
        let (scores, balancer) = match options.scheme {
            Scheme::Balanced => {
                Balancer::new(context, scorer).map(|new| (new.scores.clone(), Some(new)))?
            }
            _ => (Histogram::of(context, &scorer, |_, _| ())?, None),
        };
        let mut gauge = gauge_for(context, store, options)?;
        gauge.options.strain_threshold.take_if(|_| balancer.is_none());
        let state = note.read().inspect(|state: &State| {
            context.progress.notice(&format!("fit: going on after try {}", state.measurements));
        });
        let state = state.unwrap_or_else(|| {
            let sizes = Sizes::new(MARGIN * eps, graph.edges);
            let (next_size, repairs) =
                (Some(sizes.first(&scores, graph.nodes, scarcity)), Repairs::default());
            State {
                sizes,
                next_size,
                repairs,
                measurements: 0,
                steps: 0,
                candidates: vec![],
                obstacle: None,
            }
        });
        Ok(Self {
            context,
            store,
            options,
            eps,
            scores,
            balancer,
            gauge,
            commentary,
            note,
            state,
            refining: (0, 0),
        })
    }

    /// The samples measured so far, and the passes over the edges.
    pub fn work(&self) -> (u32, u32) {
        (self.state.measurements + self.refining.0, self.state.steps + self.refining.1)
    }

    /// Refines the smallest sample that seems to pass. `None` unless that gives a smaller one.
    pub fn run_refined(&mut self) -> Result<Option<(EdgeSpill, Outcome)>> {
        self.try_sizes()?;
        let Some(balancer) = &self.balancer else { return Ok(None) };
        let drawn;
        let start = match self.state.candidates.last() {
            Some(Candidate { edges: Some(edges), .. }) => edges,
            best => {
                let whole = (self.store.graph().edges, 0);
                let (size, pins) = best.map_or(whole, |best| (best.size, best.pins));
                drawn = self.draw(size, pins)?.0;
                &drawn
            }
        };
        let tools = (&self.gauge, balancer);
        let mut refinement =
            Refinement::new(self.context, tools, self.commentary, self.options.seed);
        let smaller = refinement.shrink(start, self.eps)?;
        self.refining = (refinement.measurements, refinement.steps);
        Ok(smaller.map(|(edges, error)| (edges, Outcome::Certified(error))))
    }

    fn try_sizes(&mut self) -> Result<()> {
        while let Some(size) = self.next_size() {
            self.try_size(size)?;
        }
        Ok(())
    }

    pub fn run(&mut self) -> Result<(EdgeSpill, Outcome)> {
        loop {
            self.try_sizes()?;
            let Some(candidate) = self.state.candidates.pop() else { break };
            if let Some((edges, error)) = self.confirm(candidate)? {
                return Ok((edges, Outcome::Certified(error)));
            }
            self.state.next_size = self.state.sizes.next(&self.scores);
            self.note.write(&self.state);
        }
        let outcome = self.state.obstacle.map_or(Outcome::NothingSmaller, Outcome::Undecided);
        Ok((self.whole_graph()?, outcome))
    }

    fn whole_graph(&self) -> Result<EdgeSpill> {
        if self.balancer.is_some() {
            return Ok(self.draw(self.store.graph().edges, 0)?.0);
        }
        let (mut edges, size) = (EdgeSpill::new(self.context)?, Size::Share(1.0));
        let options = Options { size, scheme: Scheme::Independent, ..*self.options };
        sample(self.context, self.store, &options, &mut edges).map(|_| edges)
    }

    fn next_size(&self) -> Option<u64> {
        let enough = self.state.candidates.last().and_then(|best| {
            let error = error_of(best.extremes);
            ENOUGH_MEASUREMENTS.into_iter().find(|&(share, _)| error < share * self.eps)
        });
        let limit = enough.map_or(MOST_MEASUREMENTS, |(_, measurements)| measurements);
        self.state.next_size.filter(|_| self.state.measurements < limit)
    }

    /// Draws a sample, estimates its error, and chooses the next size.
    fn try_size(&mut self, size: u64) -> Result<()> {
        let (number, pins, started) =
            (self.state.measurements + 1, self.state.repairs.pins(), Instant::now());
        self.commentary.begin(&format!("try {number}"));
        let (edges, forest_edges) = self.draw(size, pins)?;
        let kept = edges.edges();
        if kept == self.store.graph().edges {
            self.state.next_size = None;
            return Ok(());
        }
        let (mut spectrum, searching) = (self.gauge.start(&edges)?, Instant::now());
        let found = spectrum.screen(self.eps)?;
        let of_step = searching.elapsed().as_secs_f64() / f64::from(found.steps.max(1));
        let centring = centring_of(&found, self.eps);
        let extremes = [found.lambda_min, found.lambda_max].map(|found| centring * found);
        let (strains, error, state) =
            (spectrum.into_strains(), error_of(extremes), &mut self.state);

        (state.measurements, state.steps) = (number, state.steps + found.steps);
        if error < MARGIN * self.eps
            || !state.repairs.attempt([found.lambda_min, found.lambda_max], strains, self.eps)
        {
            state.sizes.record(&self.scores, kept, error);
            state.next_size = state.sizes.next(&self.scores);
            if error < MARGIN * self.eps {
                let is_smallest = state.candidates.last().is_none_or(|best| kept < best.kept);
                if is_smallest {
                    state.candidates.iter_mut().for_each(|larger| larger.edges = None);
                    state.candidates.push(Candidate {
                        number,
                        size,
                        pins,
                        kept,
                        centring,
                        extremes,
                        edges: Some(edges),
                    });
                }
                state.next_size.take_if(|_| !is_smallest || kept <= forest_edges);
            }
        }
        self.note.write(&self.state);
        let pace = Pace { of_try: started.elapsed().as_secs_f64(), of_step };
        let goes_on = self.next_size().is_some();
        self.commentary.tell_try(
            number,
            kept,
            error,
            Some(&pace).filter(|_| !self.options.refine),
            goes_on,
        );
        Ok(())
    }

    /// A sample, and the size below which the scheme will not go.
    fn draw(&self, size: u64, pins: usize) -> Result<(EdgeSpill, u64)> {
        if let Some(balancer) = &self.balancer {
            let sample =
                balancer.draw(size, self.options.seed, &self.state.repairs.sorted(pins))?;
            return Ok((sample.edges, sample.forest_edges));
        }
        let (mut edges, size) = (EdgeSpill::new(self.context)?, Size::Edges(size));
        sample(self.context, self.store, &Options { size, ..*self.options }, &mut edges)?;
        Ok((edges, 0))
    }

    /// The edges of `candidate` and their error, if a measurement converges and passes.
    fn confirm(&mut self, candidate: Candidate) -> Result<Option<(EdgeSpill, f64)>> {
        let Candidate { number, size, pins, kept, centring, extremes, edges } = candidate;
        self.commentary.begin(&format!("certifying try {number}"));
        let mut edges = edges.map_or_else(|| self.draw(size, pins).map(|drawn| drawn.0), Ok)?;
        centre(self.context, &mut edges, centring)?;
        let mut spectrum = self.gauge.start(&edges)?;
        // Another build of the program may have left the note, and drawn another sample.
        if edges.edges() == kept {
            spectrum.resume_from(extremes);
        }
        let measurement = spectrum.converge(Some(self.eps))?;
        drop(spectrum);
        self.state.steps += measurement.steps;
        let error = measurement.error();
        if measurement.passes(self.eps) {
            return Ok(Some((edges, error)));
        }
        match measurement.obstacle.filter(|_| error <= self.eps) {
            None => self.commentary.tell(kept, &format!("on a closer look, error {error:.4}")),
            Some(obstacle) => {
                self.state.obstacle = Some(obstacle);
                self.commentary
                    .tell(kept, &format!("{}, which counts as a failure", obstacle.cause()));
            }
        }
        self.state.sizes.record(
            &self.scores,
            kept,
            if error > self.eps { error } else { 2.0 * self.eps },
        );
        Ok(None)
    }
}

/// The factor on all weights that brings the two ends of the spectrum equally near to 1.
pub(super) fn centring_of(found: &Measurement, eps: f64) -> f64 {
    let reach = LARGEST_CENTRING * eps;
    (2.0 / (found.lambda_min + found.lambda_max)).clamp(1.0 - reach, 1.0 + reach)
}

pub(super) fn centre(context: &Context, edges: &mut EdgeSpill, centring: f64) -> Result<()> {
    edges.rewrite(context, |edges| {
        edges.iter_mut().for_each(|edge| edge.weight *= centring);
        Ok(())
    })
}
