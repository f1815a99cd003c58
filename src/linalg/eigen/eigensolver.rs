//! Closes in on both extreme eigenvalues: search, certify, and search again if that fails.

use super::certify::{Claim, Counterexamples, Obstacle, Test, Verdict, certify};
use super::measurement::{Measurement, TOLERANCE, error_of};
use super::pencil::{Pencil, Side};
use super::precision::Precision;
use super::rayleigh::{HighEnergyEdges, rayleigh_quotients};
use super::search::{SearchState, Start, search};
use super::solver::Solver;
use super::survey::{Connectivity, Degrees, Survey};
use crate::base::error::Result;
use crate::base::random::scramble;
use crate::linalg::vector::Paged;

/// A search stops when it gains less than this share of the tolerance.
const STALL_SHARE: f64 = 0.0875;
/// An estimate takes this share of its distance from the error sought as its tolerance.
const DISTANCE_SHARE: f64 = 0.25;
/// A screening that is sure to fail takes at least this many times the usual tolerance.
const LOOSENING_AFTER_FAILURE: f64 = 4.0;

/// On a graph of more edges than this, a search that only leads up to a certificate stops sooner.
/// Its last steps would add little to the error found, and hardly shorten the certificate.
const MANY_EDGES: u64 = 1 << 22;
const LOOSENING_WITH_MANY_EDGES: f64 = 2.0;

/// A quotient is a ratio of two long sums. A gain below this share of it may be their rounding.
const SUM_ROUNDING: f64 = 1e-12;

/// The passes over the edges that a measurement may take, unless told otherwise.
pub const DEFAULT_MAX_STEPS: u32 = 2000;

/// The most probability with which a measurement certifies a bound that the error exceeds.
const MISS_PROBABILITY: f64 = 1e-5;

/// How to measure.
#[derive(Clone, Copy, Debug)]
pub struct EigenOptions {
    pub max_steps: u32,
    /// If set, each search also lists the edges with at least this share of its vector's energy.
    pub energy_threshold: Option<f64>,
    /// Whether it starts in single precision where the weights allow that.
    pub tries_single: bool,
    pub miss_probability: f64,
}

impl Default for EigenOptions {
    fn default() -> Self {
        Self {
            max_steps: DEFAULT_MAX_STEPS,
            energy_threshold: None,
            tries_single: true,
            miss_probability: MISS_PROBABILITY,
        }
    }
}

/// The work so far on one side.
#[derive(Clone, Copy)]
struct End {
    found: f64,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Search(Start),
    Certify,
    Certified(f64),
    Stuck(Obstacle),
}

/// What the solvers keep between stages, in one precision.
struct Vectors<R> {
    degrees: Degrees<R>,
    counterexamples: Counterexamples<R>,
}

impl<R: Precision> Vectors<R> {
    fn new(pencil: &Pencil) -> Result<(Survey, Self)> {
        let (survey, degrees) = Survey::take(pencil)?;
        Ok((survey, Self { degrees, counterexamples: None }))
    }
}

/// Single precision gives twice the lanes for the same work. Where it falls short, double takes over.
enum InPrecision {
    Single(Vectors<f32>),
    Double(Vectors<f64>),
}

/// A measurement in progress.
pub struct Eigensolver<'a> {
    pencil: Pencil<'a>,
    vectors: InPrecision,
    survey: Survey,
    connectivity: Connectivity,
    ends: [End; 2],
    high_energy: [HighEnergyEdges; 2],
    options: EigenOptions,
    steps_left: u32,
    tests: u32,

    /// It measures H with all its weights multiplied by this. `ends` and `survey` are of H itself.
    factor: f64,
    /// What the extremes are known to lie between without any test.
    bounds: [f64; 2],
}

impl<'a> Eigensolver<'a> {
    /// Compares degrees and components, which may settle an end exactly.
    pub fn new(pencil: Pencil<'a>, options: EigenOptions) -> Result<Self> {
        let connectivity = Connectivity::of(pencil.prepared, pencil.edges)?;
        let (survey, vectors) = if options.tries_single && pencil.prepared.allows_single() {
            Vectors::new(&pencil).map(|(survey, new)| (survey, InPrecision::Single(new)))?
        } else {
            Vectors::new(&pencil).map(|(survey, new)| (survey, InPrecision::Double(new)))?
        };
        let ends = survey.extremes.map(|found| End { found, stage: Stage::Search(Start::Noise) });
        let (high_energy, steps_left) = (Default::default(), options.max_steps);
        let mut eigensolver = Self {
            pencil,
            vectors,
            survey,
            connectivity,
            ends,
            high_energy,
            options,
            steps_left,
            tests: 0,

            factor: 1.0,
            bounds: [0.0, f64::INFINITY],
        };
        if connectivity.split > 0 {
            eigensolver.settle(Side::Low, 0.0);
        }
        if connectivity.joined > 0 {
            eigensolver.settle(Side::High, f64::INFINITY);
        }
        if eigensolver.pencil.edges.edge_count() == 0 {
            eigensolver.settle(Side::High, 0.0);
        }
        Ok(eigensolver)
    }

    /// Records that H has edges to nodes that G lacks, which makes λ_max infinite.
    pub fn mark_unbounded(&mut self) {
        self.settle(Side::High, f64::INFINITY);
    }

    /// Records the lowest and the highest ratio of an edge's weight in H to that in G. Every quotient is a
    /// weighted mean of such ratios, and in a forest each ratio is the quotient of its edge's cut.
    pub fn bound_by_edges(&mut self, ratios: [f64; 2]) {
        let prepared = self.pencil.prepared;
        let is_forest = !prepared.is_schur && prepared.graph.edge_count() == prepared.rank();
        self.bounds = ratios;
        for side in Side::BOTH {
            let End { found, stage } = &mut self.ends[side as usize];
            let ratio = ratios[side as usize];
            let is_attained = is_forest && ratios[1].is_finite()
                || side.sign() * (ratio - *found) <= f64::RESOLUTION * *found;
            if is_attained && *stage == Stage::Search(Start::Noise) {
                self.settle(side, ratio);
            }
        }
    }

    fn settle(&mut self, side: Side, exact: f64) {
        self.ends[side as usize] = End { found: exact, stage: Stage::Certified(exact) };
    }

    /// Searches both ends without certifying them. The result can be a few percent low. The search
    /// is cut short once it is clear that the error is far from `eps`.
    pub fn estimate(&mut self, eps: Option<f64>) -> Result<Measurement> {
        self.search(|found, _| eps.map_or(1.0, |eps| loosening_by_distance(found, eps)))?;
        Ok(self.measurement())
    }

    /// As [`Self::estimate`], but rougher once no factor on all the weights could make the error `eps`.
    /// From then on it waits only for the worse end.
    pub fn screen(&mut self, eps: f64) -> Result<Measurement> {
        self.search(|[low, high], side| {
            let has_failed = high - low > eps * (high + low);
            let worse = if high - 1.0 > 1.0 - low { Side::High } else { Side::Low };
            let least = match has_failed {
                false => 1.0,
                true if side == worse => LOOSENING_AFTER_FAILURE,
                true => f64::INFINITY,
            };
            loosening_by_distance([low, high], eps).max(least)
        })?;
        Ok(self.measurement())
    }

    /// Takes random vectors of another `series`. A sample that depends on how earlier ones fared needs new ones.
    pub fn use_random_vectors(&mut self, series: u32) {
        let seed = &mut self.pencil.random.seed;
        *seed = scramble(*seed) ^ u64::from(series);
    }

    /// Takes up from the extremes that a search found in the same sparsifier.
    pub fn resume_from(&mut self, found: [f64; 2]) {
        for (end, found) in self.ends.iter_mut().zip(found) {
            if let Stage::Search(_) = end.stage {
                *end = End { found, stage: Stage::Certify };
            }
        }
    }

    /// Goes on until both ends are certified or stuck. An error found to be below `eps` is
    /// certified to be below it, however close the call.
    pub fn converge(&mut self, eps: Option<f64>) -> Result<Measurement> {
        let prepared = self.pencil.prepared;
        if prepared.context.apparent(prepared.graph.edge_count()) > MANY_EDGES {
            self.search(|_, _| LOOSENING_WITH_MANY_EDGES)?;
        }
        while self.ends.iter().any(|end| matches!(end.stage, Stage::Search(_) | Stage::Certify)) {
            self.search(|_, _| 1.0)?;
            self.certify(eps)?;
        }
        Ok(self.measurement())
    }

    /// One round of [`Self::converge`] for H with all its weights multiplied by `factor`, whose error was
    /// found to be below `eps`. If the test finds a worse vector, the search goes on from that, and ends the round.
    pub fn test(&mut self, factor: f64, eps: f64) -> Result<Measurement> {
        self.factor = factor;
        for (side, end) in Side::BOTH.into_iter().zip(&mut self.ends) {
            let aim = (1.0 + side.sign() * eps) / factor;
            if matches!(end.stage, Stage::Certified(limit) if side.sign() * (limit - aim) > 0.0) {
                end.stage = Stage::Certify;
            }
        }
        self.certify(Some(eps))?;
        self.search(|_, _| 1.0)?;
        Ok(self.measurement())
    }

    /// The edges with most of the energy of the last vector of each end, low end first.
    pub fn take_high_energy_edges(&mut self) -> [HighEnergyEdges; 2] {
        std::mem::take(&mut self.high_energy)
    }

    /// The extremes found in H itself, whatever the factor.
    pub fn found(&self) -> [f64; 2] {
        self.ends.map(|end| end.found)
    }

    fn measurement(&self) -> Measurement {
        let [lambda_min, lambda_max] = self.found().map(|found| self.factor * found);
        let certified = match self.ends.map(|end| end.stage) {
            [Stage::Certified(low), Stage::Certified(high)] => Some([low, high]),
            // No quotient is negative, so the low end cannot add to an error of 1 or more.
            [Stage::Stuck(_), Stage::Certified(high)] if lambda_max >= 2.0 => Some([0.0, high]),
            _ => None,
        };
        let certified = certified.map(|limits| limits.map(|limit| self.factor * limit));
        let obstacle = self.ends.iter().rev().find_map(|end| match end.stage {
            Stage::Stuck(obstacle) if certified.is_none() => Some(obstacle),
            _ => None,
        });
        Measurement {
            lambda_min,
            lambda_max,
            certified,
            obstacle,
            connectivity: self.connectivity,
            worst_degree: self.survey.worst_degree(),
            steps: self.options.max_steps - self.steps_left,
        }
    }

    /// Takes the ends that need a search through it. `loosening` is a factor on the gain below
    /// which the search of an end stops.
    fn search(&mut self, loosening: impl Fn([f64; 2], Side) -> f64) -> Result<()> {
        let states = self.ends.map(|End { found, stage }| match stage {
            Stage::Search(start) => SearchState { start: Some(start), known: found },
            _ => SearchState { start: None, known: found },
        });
        if states.iter().all(|state| state.start.is_none()) {
            return Ok(());
        }
        let min_gain = |found| {
            let tolerances = tolerances(found);
            Side::BOTH.map(|side| STALL_SHARE * loosening(found, side) * tolerances[side as usize])
        };
        let Self { pencil, survey, steps_left, options, .. } = self;
        let mean = survey.mean_ratio();
        macro_rules! search_with {
            ($vectors:expr) => {{
                let solver = Solver::new(pencil, &$vectors.degrees, mean)?;
                let mut found = search(
                    solver,
                    (states, mean),
                    &$vectors.counterexamples,
                    steps_left,
                    min_gain,
                )?;
                rayleigh_quotients(pencil, &mut found, options.energy_threshold)?
            }};
        }
        let (quotients, high_energy) = match &self.vectors {
            InPrecision::Single(vectors) => search_with!(vectors),
            InPrecision::Double(vectors) => search_with!(vectors),
        };

        for ((side, quotient), of_end) in Side::BOTH.into_iter().zip(quotients).zip(high_energy) {
            let end = &mut self.ends[side as usize];
            let Stage::Search(start) = end.stage else { continue };
            let gain = side.sign() * (quotient - end.found);
            let is_further = quotient.is_finite() && gain > SUM_ROUNDING * quotient;
            let found = if is_further { quotient } else { end.found };
            // A counterexample lay beyond what was found, unless rounding made it seem so.
            let was_misled =
                start == Start::Counterexample && found == end.found && self.steps_left > 0;
            *end = End {
                found,
                stage: if was_misled { Stage::Stuck(Obstacle::Rounding) } else { Stage::Certify },
            };
            self.high_energy[side as usize] = of_end;
        }
        self.double_if_stuck()
    }

    /// Tests the ends that are ready for it.
    fn certify(&mut self, eps: Option<f64>) -> Result<()> {
        let (factor, mut claims, mut limits) = (self.factor, Vec::new(), [0.0; 2]);
        let rounding = self.pencil.prepared.weight_rounding();
        let tolerances = tolerances(self.found().map(|found| factor * found))
            .map(|tolerance| (tolerance / factor).max(10.0 * rounding));
        // Rounding must not take a limit times the factor past `eps`.
        let eps = eps.map(|eps| if factor == 1.0 { eps } else { eps - SUM_ROUNDING });
        for (side, end) in Side::BOTH.into_iter().zip(&mut self.ends) {
            let (sign, found) = (side.sign(), end.found);
            let to_eps =
                eps.map(|eps| (1.0 + sign * eps) / factor).filter(|aim| sign * found < sign * aim);
            let loosest = found + sign * tolerances[side as usize];
            let limit = to_eps.filter(|aim| sign * aim < sign * loosest).unwrap_or(loosest);
            let bound = self.bounds[side as usize];
            match end.stage {
                Stage::Certify if sign * limit >= sign * bound => {
                    end.stage = Stage::Certified(side.outer(bound, found))
                }
                Stage::Certify => {
                    // The test sees rounded weights, and so has to show a little more.
                    let tested = limit * (1.0 - sign * rounding);
                    claims.push(Claim { side, limit: tested, margin: sign * (tested - found) });
                    limits[side as usize] = limit;
                }
                _ => {}
            }
        }
        if claims.is_empty() {
            return Ok(());
        }
        self.tests += 1;
        let test = Test { number: self.tests, miss_probability: self.options.miss_probability };
        let Self { pencil, survey, steps_left, .. } = self;
        let mean = survey.mean_ratio();
        let verdicts = match &mut self.vectors {
            InPrecision::Single(_) if claims.iter().any(|claim| claim.margin < f32::RESOLUTION) => {
                vec![Some(Verdict::Undecided(Obstacle::Rounding)); claims.len()]
            }
            InPrecision::Single(Vectors { degrees, counterexamples }) => {
                let solver = Solver::<f32, 4>::new(pencil, degrees, mean)?;
                certify(solver, &claims, test, steps_left, counterexamples)?
            }
            InPrecision::Double(Vectors { degrees, counterexamples }) => {
                let solver = Solver::<f64, 2>::new(pencil, degrees, mean)?;
                certify(solver, &claims, test, steps_left, counterexamples)?
            }
        };
        for (claim, verdict) in claims.iter().zip(verdicts) {
            self.ends[claim.side as usize].stage = match verdict {
                Some(Verdict::Holds) => Stage::Certified(limits[claim.side as usize]),
                Some(Verdict::Exceeded) => Stage::Search(Start::Counterexample),
                Some(Verdict::Undecided(obstacle)) => Stage::Stuck(obstacle),
                None => Stage::Certify,
            };
        }
        self.double_if_stuck()
    }

    /// Where rounding stopped single precision, starts again in double.
    fn double_if_stuck(&mut self) -> Result<()> {
        let is_stuck = |end: &End| end.stage == Stage::Stuck(Obstacle::Rounding);
        if let InPrecision::Single(vectors) = &mut self.vectors
            && self.ends.iter().any(is_stuck)
        {
            vectors.degrees = Paged::on_disk(self.pencil.prepared.context, &[])?;
            self.vectors = InPrecision::Double(Vectors::new(&self.pencil)?.1);
            for end in &mut self.ends {
                if is_stuck(end) || end.stage == Stage::Search(Start::Counterexample) {
                    end.stage = Stage::Search(Start::Noise);
                }
            }
        }
        Ok(())
    }
}

/// The factor on the tolerance of an estimate, which grows as its error gets further from `eps`.
fn loosening_by_distance([low, high]: [f64; 2], eps: f64) -> f64 {
    let distance = ((high - low) / 2.0 - eps).abs() / eps;
    (DISTANCE_SHARE * distance / TOLERANCE).max(1.0)
}

/// How far beyond each of `found` its end may be left open: a share of the error, and of the
/// eigenvalue too unless that is close to zero.
fn tolerances(found: [f64; 2]) -> [f64; 2] {
    let error = error_of(found.map(|found| if found.is_finite() { found } else { 1.0 }));
    found.map(|quotient| (TOLERANCE * error.min(quotient.max(0.1))).max(f64::RESOLUTION))
}
