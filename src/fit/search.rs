//! Tries sizes until one is close enough, and then has the smallest that passed certified.
//!
//! After each try the state goes into a note in the store. It holds no edges, since any sample can
//! be drawn again, and no certificate, so a note can cost time but never cause a false pass.

use super::centring::{MARGIN, centre, centring_of};
use super::commentary::Pace;
use super::outcome::Work;
use super::refined::Refinement;
use super::repair::Repairs;
use super::sizes::Sizes;
use super::tools::Tools;
use crate::base::error::Result;
use crate::graph::edge_spill::EdgeSpill;
use crate::linalg::eigen::{Obstacle, error_of};
use crate::score::Histogram;
use crate::select::Sampling;
use crate::store::Note;
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// Once a sample passes, the search stops after so many measurements in all: more of them while
/// that sample's error is below these shares of the error allowed, since it is then far too large.
const ENOUGH_MEASUREMENTS: [(f64, u32); 3] = [(0.8, 15), (0.9, 9), (1.0, 6)];
/// It stops after this many in any case.
const MAX_MEASUREMENTS: u32 = 24;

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
    tools: Tools<'a>,
    options: &'a Sampling<'a>,
    eps: f64,
    scores: &'a Histogram,
    note: &'a Note,
    state: State,
    /// The measurements and the steps of refinement, which are no part of the state.
    refining: Work,
}

impl<'a> Search<'a> {
    /// The graph that samples are measured against has `all_edges`, which may be more than they are drawn from.
    pub fn new(
        tools: Tools<'a>,
        options: &'a Sampling<'a>,
        eps: f64,
        all_edges: u64,
        note: &'a Note,
    ) -> Result<Self> {
        let (context, graph) = (tools.context(), tools.graph());
        let scores = tools.population.histogram()?;
        let scarcity = tools.population.scorer.rule.triangle_scarcity();
        let state = note.read().inspect(|state: &State| {
            context.progress.notice(&format!("fit: going on after try {}", state.measurements));
        });
        let state = state.unwrap_or_else(|| {
            let sizes =
                Sizes::new(MARGIN * eps, graph.edge_count(), context.apparent(graph.edge_count()));
            let (next_size, repairs) = (
                Some(sizes.first(scores, graph.node_count(), all_edges, scarcity)),
                Repairs::default(),
            );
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
        Ok(Self { tools, options, eps, scores, note, state, refining: Work::default() })
    }

    pub fn work(&self) -> Work {
        self.refining + Work { measurements: self.state.measurements, steps: self.state.steps }
    }

    /// What last kept a sample that seemed to pass from being decided.
    pub fn obstacle(&self) -> Option<Obstacle> {
        self.state.obstacle
    }

    /// Refines the smallest sample that seems to pass. `None` unless that gives a smaller one.
    pub fn run_refined(&mut self) -> Result<Option<(EdgeSpill, f64)>> {
        self.try_sizes()?;
        let drawn;
        let start = match self.state.candidates.last() {
            Some(Candidate { edges: Some(edges), .. }) => edges,
            best => {
                let whole = (self.tools.graph().edge_count(), 0);
                let (size, pins) = best.map_or(whole, |best| (best.size, best.pins));
                drawn = self.draw(size, pins)?.0;
                &drawn
            }
        };
        let mut refinement = Refinement::new(self.tools, self.options.seed);
        let smaller = refinement.shrink(start, self.eps)?;
        self.refining = refinement.work;
        Ok(smaller)
    }

    fn try_sizes(&mut self) -> Result<()> {
        while let Some(size) = self.next_size() {
            self.try_size(size)?;
        }
        Ok(())
    }

    /// The smallest sample that passes, and its certified error. `None` if it finds none.
    pub fn run(&mut self) -> Result<Option<(EdgeSpill, f64)>> {
        loop {
            self.try_sizes()?;
            let Some(candidate) = self.state.candidates.pop() else { return Ok(None) };
            if let Some(certified) = self.confirm(candidate)? {
                return Ok(Some(certified));
            }
            self.state.next_size = self.state.sizes.next(self.scores);
            self.note.write(&self.state);
        }
    }

    fn next_size(&self) -> Option<u64> {
        let enough = self.state.candidates.last().and_then(|best| {
            let error = error_of(best.extremes);
            ENOUGH_MEASUREMENTS.into_iter().find(|&(share, _)| error < share * self.eps)
        });
        let limit = enough.map_or(MAX_MEASUREMENTS, |(_, measurements)| measurements);
        self.state.next_size.filter(|_| self.state.measurements < limit)
    }

    /// Draws a sample, estimates its error, and chooses the next size.
    fn try_size(&mut self, size: u64) -> Result<()> {
        let (number, pins, started) =
            (self.state.measurements + 1, self.state.repairs.pins(), Instant::now());
        self.tools.commentary.begin(&format!("try {number}"));
        let (edges, forest_edges) = self.draw(size, pins)?;
        let kept = edges.edges();
        if kept == self.tools.graph().edge_count() {
            self.state.next_size = None;
            return Ok(());
        }
        let (mut eigensolver, searching) = (self.tools.measure(&edges)?, Instant::now());
        let found = eigensolver.screen(self.eps)?;
        let of_step = searching.elapsed().as_secs_f64() / f64::from(found.steps.max(1));
        let centring = centring_of(&found, self.eps);
        let extremes = [found.lambda_min, found.lambda_max].map(|found| centring * found);
        let (high_energy, error, state) =
            (eigensolver.into_high_energy_edges(), error_of(extremes), &mut self.state);

        (state.measurements, state.steps) = (number, state.steps + found.steps);
        if error < MARGIN * self.eps
            || !state.repairs.attempt([found.lambda_min, found.lambda_max], high_energy, self.eps)
        {
            state.sizes.record(self.scores, kept, error);
            state.next_size = state.sizes.next(self.scores);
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
        self.tools.commentary.tell_try(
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
        let pinned = self.state.repairs.sorted(pins);
        let (edges, sampled) = self.tools.draw(size, self.options.seed, &pinned)?;
        Ok((edges, sampled.min_edges))
    }

    /// The edges of `candidate` and their error, if a measurement converges and passes.
    fn confirm(&mut self, candidate: Candidate) -> Result<Option<(EdgeSpill, f64)>> {
        let Candidate { number, size, pins, kept, centring, extremes, edges } = candidate;
        self.tools.commentary.begin(&format!("certifying try {number}"));
        let mut edges = edges.map_or_else(|| self.draw(size, pins).map(|drawn| drawn.0), Ok)?;
        centre(self.tools.context(), &mut edges, centring)?;
        let mut eigensolver = self.tools.measure(&edges)?;
        // Another build of the program may have left the note, and drawn another sample.
        if edges.edges() == kept {
            eigensolver.resume_from(extremes);
        }
        let measurement = eigensolver.converge(Some(self.eps))?;
        drop(eigensolver);
        self.state.steps += measurement.steps;
        let error = measurement.error();
        if measurement.passes(self.eps) {
            return Ok(Some((edges, error)));
        }
        match measurement.obstacle.filter(|_| error <= self.eps) {
            None => self
                .tools
                .commentary
                .tell_sample(kept, &format!("on a closer look, error {error:.4}")),
            Some(obstacle) => {
                self.state.obstacle = Some(obstacle);
                self.tools
                    .commentary
                    .tell_sample(kept, &format!("{}, which counts as a failure", obstacle.cause()));
            }
        }
        self.state.sizes.record(
            self.scores,
            kept,
            if error > self.eps { error } else { 2.0 * self.eps },
        );
        Ok(None)
    }
}
