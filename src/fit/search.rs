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
use crate::linalg::eigen::{Eigensolver, Obstacle, error_of};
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

/// All that it takes to draw a sample again.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Recipe {
    size: u64,
    /// How many edges were pinned.
    pins: usize,
}

/// A sample that has been measured.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Try {
    number: u32,
    recipe: Recipe,
    kept: u64,
    /// As found before centring.
    extremes: [f64; 2],
}

impl Try {
    /// Its error once it is centred.
    fn error(&self, eps: f64) -> f64 {
        error_of(self.extremes.map(|end| centring_of(self.extremes, eps) * end))
    }

    fn seems_to_pass(&self, eps: f64) -> bool {
        self.error(eps) < MARGIN * eps
    }
}

#[derive(Serialize, Deserialize)]
struct State {
    sizes: Sizes,
    next_size: Option<u64>,
    repairs: Repairs,
    measurements: u32,
    steps: u32,
    /// The tries that seem to pass. Each is smaller than the one before.
    candidates: Vec<Try>,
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
    /// The edges of the last of the candidates, unless those have to be drawn again.
    smallest: Option<EdgeSpill>,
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
        Ok(Self {
            tools,
            options,
            eps,
            scores,
            note,
            state,
            smallest: None,
            refining: Work::default(),
        })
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
        while let Some(size) = self.next_size() {
            self.try_size(size, false)?;
        }
        let whole = Recipe { size: self.tools.graph().edge_count(), pins: 0 };
        let start =
            self.edges_of(self.state.candidates.last().map_or(whole, |best| best.recipe))?;
        let mut refinement = Refinement::new(self.tools, self.options.seed);
        let smaller = refinement.shrink(&start, self.eps)?;
        self.refining = refinement.work;
        Ok(smaller)
    }

    /// The smallest sample that passes, and its certified error. `None` if it finds none.
    pub fn run(&mut self) -> Result<Option<(EdgeSpill, f64)>> {
        loop {
            let certified = match (self.next_size(), self.state.candidates.last()) {
                (Some(size), _) => self.try_size(size, true)?,
                (None, Some(&candidate)) => self.return_to(candidate)?,
                (None, None) => return Ok(None),
            };
            if let Some(Certified { mut edges, centring, error }) = certified {
                centre(self.tools.context(), &mut edges, centring)?;
                return Ok(Some((edges, error)));
            }
        }
    }

    fn next_size(&self) -> Option<u64> {
        let enough = self.state.candidates.last().and_then(|best| {
            let error = best.error(self.eps);
            ENOUGH_MEASUREMENTS.into_iter().find(|&(share, _)| error < share * self.eps)
        });
        let limit = enough.map_or(MAX_MEASUREMENTS, |(_, measurements)| measurements);
        self.state.next_size.filter(|_| self.state.measurements < limit)
    }

    /// Draws a sample, estimates its error, and chooses the next size. If it `certifies` and this
    /// sample ends the search, its measurement goes straight on.
    fn try_size(&mut self, size: u64, certifies: bool) -> Result<Option<Certified>> {
        let (number, started, tools) = (self.state.measurements + 1, Instant::now(), self.tools);
        tools.commentary.begin(&format!("try {number}"));
        let recipe = Recipe { size, pins: self.state.repairs.pins() };
        let (edges, min_edges) = self.draw(recipe)?;
        let kept = edges.edges();
        if kept == tools.graph().edge_count() {
            self.state.next_size = None;
            return Ok(None);
        }
        let (mut eigensolver, searching) = (tools.measure(&edges)?, Instant::now());
        let found = eigensolver.screen(self.eps)?;
        let of_step = searching.elapsed().as_secs_f64() / f64::from(found.steps.max(1));
        let this = Try { number, recipe, kept, extremes: found.extremes() };
        (self.state.measurements, self.state.steps) = (number, self.state.steps + found.steps);

        let is_smallest = this.seems_to_pass(self.eps)
            && self.state.candidates.last().is_none_or(|best| kept < best.kept);
        if this.seems_to_pass(self.eps) {
            self.move_on(kept, this.error(self.eps));
            self.state.next_size.take_if(|_| !is_smallest || kept <= min_edges);
        } else {
            self.learn_from(this, &mut eigensolver);
        }
        if is_smallest {
            self.state.candidates.push(this);
            self.smallest = None;
        }
        self.note.write(&self.state);
        let pace = Pace { of_try: started.elapsed().as_secs_f64(), of_step };
        let (pace, goes_on) = (Some(&pace).filter(|_| certifies), self.next_size().is_some());
        tools.commentary.tell_try(number, kept, this.error(self.eps), pace, goes_on);
        if is_smallest && certifies && !goes_on {
            let passed = self.certify(this, eigensolver, found.steps)?;
            return Ok(passed.map(|(centring, error)| Certified { edges, centring, error }));
        }
        drop(eigensolver);
        if is_smallest {
            self.smallest = Some(edges);
        }
        Ok(None)
    }

    fn move_on(&mut self, kept: u64, error: f64) {
        self.state.sizes.record(self.scores, kept, error);
        self.state.next_size = self.state.sizes.next(self.scores);
    }

    fn learn_from(&mut self, failed: Try, eigensolver: &mut Eigensolver) {
        let high_energy = eigensolver.take_high_energy_edges();
        self.state.repairs.learn(failed.extremes, high_energy, MARGIN * self.eps);
        self.move_on(failed.kept, failed.error(self.eps));
    }

    /// A sample, and the size below which the scheme will not go.
    fn draw(&self, Recipe { size, pins }: Recipe) -> Result<(EdgeSpill, u64)> {
        let pinned = self.state.repairs.sorted(pins);
        let (edges, sampled) = self.tools.draw(size, self.options.seed, &pinned)?;
        Ok((edges, sampled.min_edges))
    }

    /// The edges of the smallest candidate, which has this `recipe`.
    fn edges_of(&mut self, recipe: Recipe) -> Result<EdgeSpill> {
        self.smallest.take().map_or_else(|| Ok(self.draw(recipe)?.0), Ok)
    }

    /// Certifies the smallest candidate, whose own measurement has ended.
    fn return_to(&mut self, candidate: Try) -> Result<Option<Certified>> {
        let tools = self.tools;
        tools.commentary.begin(&format!("certifying try {}", candidate.number));
        let edges = self.edges_of(candidate.recipe)?;
        let (mut eigensolver, mut candidate) = (tools.measure(&edges)?, candidate);
        // Another build of the program may have left the note, and drawn another sample.
        if edges.edges() == candidate.kept {
            eigensolver.resume_from(candidate.extremes);
        } else {
            candidate.extremes = eigensolver.screen(self.eps)?.extremes();
        }
        let passed = self.certify(candidate, eigensolver, 0)?;
        Ok(passed.map(|(centring, error)| Certified { edges, centring, error }))
    }

    /// The centring and the error of the smallest candidate, if it passes. Its measurement has taken
    /// `steps` that are already counted.
    fn certify(
        &mut self,
        mut candidate: Try,
        mut eigensolver: Eigensolver,
        mut steps: u32,
    ) -> Result<Option<(f64, f64)>> {
        let (commentary, eps) = (self.tools.commentary, self.eps);
        commentary.begin(&format!("certifying try {}", candidate.number));
        self.state.candidates.pop();
        eigensolver.take_high_energy_edges();
        eigensolver.use_random_vectors(candidate.number);
        let mut obstacle = None;
        // A worse vector that a test finds may only call for another centring.
        while candidate.seems_to_pass(eps) && obstacle.is_none() {
            let centring = centring_of(candidate.extremes, eps);
            let measurement = eigensolver.test(centring, eps)?;
            self.state.steps +=
                measurement.steps - std::mem::replace(&mut steps, measurement.steps);
            if measurement.passes(eps) {
                return Ok(Some((centring, measurement.error())));
            }
            (candidate.extremes, obstacle) = (eigensolver.found(), measurement.obstacle);
        }
        self.state.sizes.forget(candidate.kept);
        if let Some(obstacle) = obstacle.filter(|_| candidate.seems_to_pass(eps)) {
            commentary.tell_sample(
                candidate.kept,
                &format!("{}, which counts as a failure", obstacle.cause()),
            );
            self.state.obstacle = Some(obstacle);
            self.move_on(candidate.kept, 2.0 * eps);
        } else {
            commentary.tell_sample(
                candidate.kept,
                &format!("on a closer look, error {:.4}", candidate.error(eps)),
            );
            self.learn_from(candidate, &mut eigensolver);
        }
        self.note.write(&self.state);
        Ok(None)
    }
}

/// A sample that passes once its weights are multiplied by `centring`.
struct Certified {
    edges: EdgeSpill,
    centring: f64,
    error: f64,
}
