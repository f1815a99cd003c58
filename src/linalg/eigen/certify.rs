//! Shows that no eigenvalue lies beyond a limit μ, or finds a vector that does.
//!
//! Conjugate gradients run on A x = b, with A = ±(μ L_G − L_H) and b random. While every direction
//! has positive curvature, each residual r is b times a polynomial in M⁻¹A that is 1 at zero and
//! has only positive roots. It cannot shrink b's part along an eigenvector v of negative
//! eigenvalue. The residuals are orthogonal, so by Bessel's inequality (vᵀb)² Σ 1/‖r‖² ≤ 1. Once
//! that sum is above 1/δ², either A is semidefinite or |vᵀb| < δ.
//!
//! b_i is √D_i times a uniform number in (−½, ½), and vᵀDv ≥ vᵀMv = 1. No central section of a unit
//! cube exceeds √2 (Ball, 1986), so |vᵀb| < δ has probability at most 2√2 δ. With k lanes for one
//! limit, each with its own b, that must happen k times over, so δ can be larger and is reached
//! sooner. A weak preconditioner makes this slow, never wrong.
//!
//! Rounding could make it wrong, so each step bounds the rounding in its curvature, and the test is
//! abandoned if that could hide an eigenvalue.

use super::pencil::Side;
use super::precision::{Figures, Precision};
use super::solver::Solver;
use crate::base::error::Result;
use crate::base::widest::vectorised;
use crate::linalg::vector::{Lanes, Paged};
use crate::runtime::progress::Unit;

/// The share of a curvature, or of the margin, that may be rounding.
const MAX_ROUNDING: f64 = 0.1;
const PROGRESS_PARTS: u64 = 1000;

/// What kept a measurement from converging.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Obstacle {
    /// The steps ran out.
    Steps,
    /// Rounding could have hidden an eigenvalue.
    Rounding,
}

impl Obstacle {
    /// The cause, as a clause.
    pub fn cause(self) -> &'static str {
        match self {
            Self::Steps => "the solver ran out of steps",
            Self::Rounding => "rounding in double precision could hide a worse vector",
        }
    }
}

/// Once a claim has been exceeded, the vector on each side from which a search goes on.
pub(super) type Counterexamples<R> = Option<Paged<Lanes<R, 2>>>;

/// That no eigenvalue lies beyond `limit`, which is `margin` beyond the furthest found.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub side: Side,
    pub limit: f64,
    pub margin: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Holds,
    /// A vector's quotient lies beyond the limit.
    Exceeded,
    Undecided(Obstacle),
}

/// One of the tests of a measurement.
#[derive(Clone, Copy)]
pub(super) struct Test {
    /// Counted from 1.
    pub number: u32,
    /// The most probability with which any test of the measurement lets a false claim of one side hold.
    pub miss_probability: f64,
}

impl Test {
    /// δ for this many `lanes` of one claim. Test j gets a share 1/(j (j + 1)) of the probability, and
    /// those shares add up to less than 1.
    fn small_residual(self, lanes: usize) -> f64 {
        let number = f64::from(self.number);
        let own = self.miss_probability / (number * (number + 1.0));
        libm::pow(own, 1.0 / lanes as f64) / 8f64.sqrt()
    }
}

/// Tests one claim, or one for each side. Gives a verdict for each. A vector that exceeds goes into
/// `counterexamples`.
pub(super) fn certify<R: Precision, const N: usize>(
    mut solver: Solver<R, N>,
    claims: &[Claim],
    test: Test,
    steps_left: &mut u32,
    counterexamples: &mut Counterexamples<R>,
) -> Result<Vec<Option<Verdict>>> {
    let progress = &solver.pencil().prepared.context.progress;
    progress.start("ruling out worse vectors", Some(PROGRESS_PARTS), Unit::Parts);
    let claim_of = |lane: usize| lane % claims.len();
    let small = test.small_residual(N / claims.len());
    let goal = 1.0 / (small * small);
    for lane in 0..N {
        let Claim { side, limit, .. } = claims[claim_of(lane)];
        solver.shift(lane, side.shifted(limit));
    }
    solver.draw_residuals(test.number)?;
    let (mut residual, mut product) = (solver.vector()?, solver.vector()?);
    let mut local_norms = solver.restrict_direction(&mut residual)?;

    let mut verdicts = [None; N];
    let (mut last_norms, mut evidence) = (Lanes::splat(f64::INFINITY), Figures::<N>::zero());
    let (mut first_evidence, mut shown) = (None, 0);
    loop {
        let norms = local_norms + solver.solve_coarse();
        evidence += Lanes::splat(1.0) / norms;
        for (lane, verdict) in
            verdicts.iter_mut().enumerate().filter(|(_, verdict)| verdict.is_none())
        {
            *verdict = match () {
                () if !norms.0[lane].is_finite() => Some(Verdict::Undecided(Obstacle::Rounding)),
                () if evidence.0[lane] > goal => Some(Verdict::Holds),
                () => (*steps_left == 0).then_some(Verdict::Undecided(Obstacle::Steps)),
            };
        }
        let open = |verdicts: &[Option<Verdict>; N], lane: usize| {
            verdicts[lane].is_none() && verdict_on(verdicts, claim_of(lane), claims.len()).is_none()
        };
        let Some(weakest) = (0..N)
            .filter(|&lane| open(&verdicts, lane))
            .map(|lane| evidence.0[lane])
            .reduce(f64::min)
        else {
            break;
        };
        // The evidence grows about geometrically.
        let first = *first_evidence.get_or_insert(weakest);
        let done = ((weakest / first).ln() / (goal / first).ln() * PROGRESS_PARTS as f64) as u64;
        progress.advance(done.saturating_sub(shown));
        shown = shown.max(done);

        let while_open = |verdicts: &[Option<Verdict>; N], figures: Figures<N>| {
            Lanes::from_fn(|lane| if open(verdicts, lane) { figures.0[lane] } else { 0.0 })
        };
        let masses = solver.advance::<2>(&residual, while_open(&verdicts, norms / last_norms))?;
        last_norms = norms;
        let shifts = solver.shifts;
        let [on_graph, on_sparsifier] = shifts.map(|shift| shift.to::<R>().repeated());
        let (energies, []) = solver.multiply(product.pages(), |page, strip| {
            let products = Lanes::wide(strip.graph).iter().zip(Lanes::wide(strip.sparsifier));
            page.replace(&mut strip.spares[0], |product| {
                vectorised!(for (product, (&graph, &sparsifier)) in
                    Lanes::wide_mut(product).iter_mut().zip(products)
                {
                    *product = on_graph * graph + on_sparsifier * sparsifier;
                });
                []
            })
        })?;
        *steps_left -= 1;

        let curvatures = shifts[0] * energies[0] + shifts[1] * energies[1];
        for lane in 0..N {
            if !open(&verdicts, lane) {
                continue;
            }
            let rounding = (0..2).map(|graph| {
                let (mass, energy) = (masses[graph].0[lane], energies[graph].0[lane]);
                let at_stake =
                    solver.pencil().laplacians()[graph].rounding(R::ROUNDING, mass, energy);
                shifts[graph].0[lane].abs() * at_stake
            });
            let Claim { side, margin, .. } = claims[claim_of(lane)];
            let (curvature, margin) = (curvatures.0[lane], margin * shifts[1].0[lane].abs());
            let is_resolved = curvature.is_finite()
                && rounding.sum::<f64>()
                    <= MAX_ROUNDING * curvature.abs().max(margin * energies[0].0[lane]);
            if !is_resolved {
                verdicts[lane] = Some(Verdict::Undecided(Obstacle::Rounding));
            } else if curvature <= 0.0 {
                verdicts[lane] = Some(Verdict::Exceeded);
                keep_counterexample(&solver, lane, side, counterexamples)?;
            }
        }
        let step = while_open(&verdicts, norms / curvatures).to::<R>().repeated();
        [local_norms] = solver.restrict(residual.pages(), |page, strip| {
            let [spare, other_spare, ..] = strip.spares;
            let product = product.read(strip.strip, other_spare)?;
            page.update(spare, |residual| {
                let (residual, product) = (Lanes::wide_mut(residual), Lanes::wide(product));
                vectorised!(strip.entries.fill(
                    #[inline(always)]
                    move |at| {
                        let entry = residual[at] - step * product[at];
                        residual[at] = entry;
                        [entry]
                    }
                ))
            })
        })?;
    }
    Ok((0..claims.len()).map(|claim| verdict_on(&verdicts, claim, claims.len())).collect())
}

/// A claim holds once all its lanes say so, and falls with any one.
fn verdict_on(lanes: &[Option<Verdict>], claim: usize, claims: usize) -> Option<Verdict> {
    let own = || lanes[claim..].iter().step_by(claims).copied();
    let against = own().flatten().find(|&verdict| verdict != Verdict::Holds);
    against.or(own().all(|verdict| verdict.is_some()).then_some(Verdict::Holds))
}

fn keep_counterexample<R: Precision, const N: usize>(
    solver: &Solver<R, N>,
    lane: usize,
    side: Side,
    counterexamples: &mut Counterexamples<R>,
) -> Result<()> {
    let (prepared, mut spare) = (solver.pencil().prepared, Vec::new());
    let counterexamples = match counterexamples {
        Some(earlier) => earlier,
        None => counterexamples.insert(Paged::on_disk(prepared.context, prepared.ranges())?),
    };
    counterexamples.pages().zip(prepared.ranges()).try_for_each(|(page, range)| {
        page.update(&mut spare, |counterexamples| {
            for (example, entry) in counterexamples.iter_mut().zip(&solver.direction[range.clone()])
            {
                example.0[side as usize] = entry.0[lane];
            }
        })
    })
}
