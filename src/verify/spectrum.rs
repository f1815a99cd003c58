//! Closes in on both extreme eigenvalues: search, certify, and search again if that fails.

use super::both;
use super::certify::{self, Verdict, certify};
use super::hierarchy::Hierarchy;
use super::laplacian::Real;
use super::pencil::{Pencil, Problem, Side};
use super::search::{self, Lead, search};
use super::strain::Strain;
use super::survey::{Connectivity, Survey, WorstDegree};
use crate::context::Unit;
use crate::error::Result;
use crate::store::Store;
use crate::units::MIB;

/// A converged error is certified to be too low by at most this share of itself.
pub const TOLERANCE: f64 = 0.018;
/// Above this many nodes, vectors are stored in single precision.
const MOST_NODES_IN_DOUBLE: u64 = 1 << 22;
/// Room for one side's reader of the store and of the spill, besides the decoded block.
const READER_BYTES: u64 = 2 * MIB;

/// How close a sparsifier H is to the graph G.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measurement {
    /// The lowest xᵀ L_H x / xᵀ L_G x found. The true one is no higher.
    pub lambda_min: f64,
    /// The highest found, infinite if H joins components. The true one is no lower.
    pub lambda_max: f64,
    /// What the true extremes were certified to lie between, if both were.
    pub certified: Option<[f64; 2]>,
    pub connectivity: Connectivity,
    pub worst_degree: WorstDegree,
    /// How many times both graphs were streamed.
    pub steps: u32,
}

impl Measurement {
    /// The error found. The true one is no lower.
    pub fn error(&self) -> f64 {
        error_of([self.lambda_min, self.lambda_max])
    }

    /// Whether the true error was shown to be within [`TOLERANCE`] of the one found.
    pub fn converged(&self) -> bool {
        self.certified.is_some()
    }

    /// What the true error was certified not to exceed.
    pub fn error_bound(&self) -> Option<f64> {
        self.certified.map(error_of)
    }

    /// Whether the error is certified to be at most `eps`.
    pub fn passes(&self, eps: f64) -> bool {
        self.certified.is_some_and(|[low, high]| low >= 1.0 - eps && high <= 1.0 + eps)
    }
}

fn error_of([low, high]: [f64; 2]) -> f64 {
    (1.0 - low).max(high - 1.0)
}

/// The work so far on one side.
struct End {
    side: Side,
    found: f64,
    certified: Option<f64>,
    steps_left: u32,
    attempts: u64,
    lead: Option<Lead>,
    strain: Strain,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Search,
    Certify,
    Done,
}

/// A measurement in progress.
pub struct Spectrum<'a> {
    problem: Problem<'a>,
    ends: [End; 2],
    max_steps: u32,
    single_precision: bool,
}

/// The memory that one side needs at a time, with `width` numbers for each node.
fn side_bytes(store: &Store, hierarchy: Option<&Hierarchy>, width: u64) -> u64 {
    let nodes = store.graph().nodes;
    let number = if nodes > MOST_NODES_IN_DOUBLE { 4 } else { 8 };
    let coarse = hierarchy.map_or(0, Hierarchy::workspace_len) as u64;
    width * number * nodes + 8 * coarse + READER_BYTES + 40 * store.largest_block() as u64
}

/// The least memory that a measurement needs besides the hierarchy: a search, and the other lead.
pub(super) fn least_bytes(store: &Store, hierarchy: Option<&Hierarchy>) -> u64 {
    Survey::BYTES_PER_NODE * store.graph().nodes + side_bytes(store, hierarchy, search::WIDTH + 1)
}

/// The most that the solvers use, with both sides at once.
pub(super) fn most_bytes(store: &Store, hierarchy: Option<&Hierarchy>) -> u64 {
    2 * side_bytes(store, hierarchy, search::WIDTH)
}

impl<'a> Spectrum<'a> {
    pub(super) fn new(problem: Problem<'a>, max_steps: u32) -> Self {
        let end = |side: Side| End {
            side,
            found: problem.survey.extreme_degrees[side as usize].ratio,
            certified: None,
            steps_left: max_steps,
            attempts: 0,
            lead: None,
            strain: Strain::default(),
            stage: Stage::Search,
        };
        let ends = [end(Side::Low), end(Side::High)];
        let single_precision = problem.store.graph().nodes > MOST_NODES_IN_DOUBLE;
        let mut spectrum = Self { problem, ends, max_steps, single_precision };
        let Connectivity { split, joined, .. } = spectrum.problem.survey.connectivity;
        if split > 0 {
            spectrum.settle(Side::Low, 0.0);
        }
        if joined > 0 {
            spectrum.settle(Side::High, f64::INFINITY);
        }
        if spectrum.problem.sparsifier.edges() == 0 {
            spectrum.settle(Side::High, 0.0);
        }
        spectrum
    }

    /// Records that H has edges to nodes that G lacks, which makes λ_max infinite.
    pub fn mark_unbounded(&mut self) {
        self.settle(Side::High, f64::INFINITY);
    }

    fn settle(&mut self, side: Side, exact: f64) {
        let end = &mut self.ends[side as usize];
        (end.found, end.certified, end.stage) = (exact, Some(exact), Stage::Done);
    }

    /// Stores vectors as it does for the largest graphs, so that tests can reach that code.
    pub fn in_single_precision(self) -> Self {
        Self { single_precision: true, ..self }
    }

    /// Searches both ends without certifying them.  The result can be a few percent low.
    pub fn estimate(&mut self) -> Result<Measurement> {
        self.problem.context.progress.start("searching for the worst vectors", None, Unit::Steps);
        self.advance(Stage::Search, None)?;
        Ok(self.measurement())
    }

    /// Takes up from an earlier [`Self::estimate`] of the same sparsifier, without searching again.
    pub fn resume_from(&mut self, estimate: &Measurement) {
        for (end, found) in self.ends.iter_mut().zip([estimate.lambda_min, estimate.lambda_max]) {
            if end.stage == Stage::Search {
                (end.found, end.stage) = (found, Stage::Certify);
            }
        }
    }

    /// Goes on until both ends are certified or out of steps. An error found to be below `eps`
    /// is certified to be below it, however close the call.
    pub fn converge(&mut self, eps: Option<f64>) -> Result<Measurement> {
        self.run(eps, f64::INFINITY)
    }

    /// As [`Self::converge`], but stops as soon as a vector shows that the error is above `eps`.
    pub fn decide(&mut self, eps: f64) -> Result<Measurement> {
        self.run(Some(eps), eps)
    }

    fn run(&mut self, eps: Option<f64>, hopeless: f64) -> Result<Measurement> {
        while self.ends.iter().any(|end| end.stage != Stage::Done) {
            if self.estimate()?.error() > hopeless {
                break;
            }
            self.problem.context.progress.start("ruling out worse ones", None, Unit::Steps);
            self.advance(Stage::Certify, eps)?;
        }
        Ok(self.measurement())
    }

    /// The edges that the last vector of each end strains, low end first.
    pub fn into_strains(self) -> [Strain; 2] {
        self.ends.map(|end| end.strain)
    }

    fn measurement(&self) -> Measurement {
        let [low, high] = &self.ends;
        let [lightest, heaviest] = self.problem.survey.extreme_degrees;
        Measurement {
            lambda_min: low.found,
            lambda_max: high.found,
            certified: low.certified.zip(high.certified).map(Into::into),
            connectivity: self.problem.survey.connectivity,
            worst_degree: if lightest.ratio + heaviest.ratio < 2.0 { lightest } else { heaviest },
            steps: (self.max_steps - low.steps_left) + (self.max_steps - high.steps_left),
        }
    }

    /// Takes the ends that are at `stage` through it. They share nothing that changes, so the
    /// result is the same side by side as one after the other.
    fn advance(&mut self, stage: Stage, eps: Option<f64>) -> Result<()> {
        let Self { problem, ends: [low, high], single_precision, .. } = self;
        let width = if stage == Stage::Search { search::WIDTH } else { certify::WIDTH };
        let room = problem.context.budget.available()
            >= 2 * side_bytes(problem.store, problem.hierarchy, width);
        let finite =
            [low.found, high.found].map(|found| if found.is_finite() { found } else { 1.0 });
        let run = |end: &mut End| match (end.stage == stage, *single_precision) {
            (false, _) => Ok(()),
            (true, true) => end.advance::<f32>(problem, error_of(finite), eps),
            (true, false) => end.advance::<f64>(problem, error_of(finite), eps),
        };
        let (low, high) = both(problem.context, room, || run(low), || run(high));
        low.and(high)
    }
}

impl End {
    fn advance<R: Real>(&mut self, problem: &Problem, error: f64, eps: Option<f64>) -> Result<()> {
        let (side, sign) = (self.side, self.side.sign());
        // A share of the error, and of the eigenvalue too unless that is close to zero.
        let tolerance = |quotient: f64| {
            let error = error.max((quotient - 1.0).abs());
            (TOLERANCE * error.min(quotient.max(0.1))).max(R::RESOLUTION)
        };
        let mut pencil = Pencil::new(problem, side, self.steps_left)?;
        if self.stage == Stage::Search {
            let patience = |quotient| tolerance(quotient) / 4.0;
            (self.found, self.strain) =
                search::<R>(&mut pencil, self.lead.take(), self.found, patience)?;
            self.stage = Stage::Certify;
        } else {
            let mut limit = self.found + sign * tolerance(self.found);
            if let Some(aim) = eps.map(|eps| 1.0 + sign * eps)
                && sign * self.found < sign * aim
                && sign * aim < sign * limit
            {
                limit = aim;
            }
            self.attempts += 1;
            self.stage = Stage::Done;
            // No Laplacian has a negative quotient.
            let verdict = if limit <= 0.0 {
                Verdict::Holds
            } else {
                certify::<R>(&mut pencil, limit, self.attempts)?
            };
            match verdict {
                Verdict::Holds => self.certified = Some(limit.max(0.0)),
                Verdict::Exceeded { quotient, lead } => {
                    self.found = side.outer(self.found, quotient);
                    (self.lead, self.stage) = (Some(lead), Stage::Search);
                }
                Verdict::Undecided => {}
            }
        }
        self.steps_left = pencil.steps_left;
        Ok(())
    }
}
