//! Looks for the vectors whose Rayleigh quotients xᵀ L_H x / xᵀ L_G x lie furthest out, one lane
//! for each end of the spectrum.
//!
//! This is preconditioned nonlinear conjugate gradients on the quotient, with exact line searches
//! (Bradbury and Fletcher, 1966), a close relative of LOBPCG. It may settle on an inner eigenvalue,
//! so only `certify` can say that it is done.

use super::certify::Counterexamples;
use super::pencil::Side;
use super::precision::{Figures, Precision};
use super::ritz::{RayleighRitz, Step};
use super::solver::{Solver, strips_of};
use crate::base::error::Result;
use crate::base::widest::vectorised;
use crate::linalg::vector::{Lanes, Paged, VECTORS};
use crate::runtime::budget::Buffer;
use crate::runtime::progress::Unit;

/// The preconditioner aims this much of the spread beyond the quotient, lest it favour one node.
const OVERSHOOT: f64 = 0.25;
const FEWEST_STEPS: usize = 8;
/// What progress is shown against.
const USUAL_STEPS: u64 = 40;

/// How one side's search begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Start {
    Noise,
    /// A vector that a certificate found beyond its limit.
    Counterexample,
}

/// The search on one side.
#[derive(Clone, Copy)]
pub(super) struct SearchState {
    /// None if this side needs none.
    pub start: Option<Start>,
    /// The furthest quotient so far.
    pub known: f64,
}

/// Climbs until, on each side, the last sixth of the steps gained less than `min_gain(quotients)`
/// for it. Returns the vectors.
pub(super) fn search<R: Precision>(
    mut solver: Solver<R, 2>,
    (states, mean): ([SearchState; 2], f64),
    counterexamples: &Counterexamples<R>,
    steps_left: &mut u32,
    min_gain: impl Fn([f64; 2]) -> [f64; 2],
) -> Result<Buffer<Lanes<R, 2>>> {
    let context = solver.pencil().prepared.context;
    context.progress.start("searching for the worst vectors", Some(USUAL_STEPS), Unit::Steps);
    let furthest = |quotients: Figures<2>| {
        Side::BOTH.map(|side| side.outer(states[side as usize].known, quotients.0[side as usize]))
    };
    let aim = |solver: &mut Solver<R, 2>, quotients| {
        for (side, best) in Side::BOTH.into_iter().zip(furthest(quotients)) {
            let beyond = OVERSHOOT * (best - mean).abs() + R::RESOLUTION;
            if states[side as usize].start.is_some() {
                solver.shift(side as usize, side.shifted(best + side.sign() * beyond));
            }
        }
    };
    aim(&mut solver, Lanes::splat(f64::NAN));
    solver.draw_residuals(0)?;
    let mut last_coarse = context.budget.full_buffer::<Figures<2>>(solver.coarse.len(), VECTORS)?;
    // x has energy 1 in G, and the gradient is L_H x − quotient · L_G x.
    let [gradient, graph_p, sparsifier_p, graph_x, x] = [(); 5].map(|()| solver.vector());
    let (mut gradient, mut graph_x, mut x) = (gradient?, graph_x?, x?);
    let (mut graph_p, mut sparsifier_p) = (graph_p?, sparsifier_p?);
    first_directions(&mut solver, states, counterexamples, &mut graph_p)?;

    let mut open = states.map(|state| state.start.is_some());
    let (mut history, mut quotients) = (Vec::new(), Figures::<2>::zero());
    while *steps_left > 0 {
        let pages = graph_p.pages().zip(sparsifier_p.pages());
        let (of_p, of_xp) = solver.multiply(pages, |(graph_p, sparsifier_p), strip| {
            graph_p.set(strip.graph)?;
            sparsifier_p.set(strip.sparsifier)?;
            let x = x.read(strip.strip, &mut strip.spares[0])?;
            Ok(Lanes::dots(x, [strip.graph, strip.sparsifier]))
        })?;
        *steps_left -= 1;
        context.progress.advance(1);
        let steps = Side::BOTH.map(|side| {
            let (lane, is_first) = (side as usize, history.is_empty());
            let plane =
                RayleighRitz { xp: of_xp.map(|of| of.0[lane]), pp: of_p.map(|of| of.0[lane]) };
            let step = plane.best_step((!is_first).then_some(quotients.0[lane]), side.sign());
            open[lane] &= step.is_some();
            step.filter(|_| open[lane]).unwrap_or(Step::none(quotients.0[lane]))
        });
        let last_quotients =
            std::mem::replace(&mut quotients, Lanes(steps.map(|step| step.quotient)));
        history.push(quotients);
        aim(&mut solver, quotients);

        let factors = |of: fn(&Step) -> [f64; 2]| {
            [0, 1].map(|on| Lanes::<R, 2>::from_fn(|lane| of(&steps[lane])[on]).repeated())
        };
        let ([keep, add], tangent) = (factors(|step| step.vector), factors(|step| step.tangent));
        let (quotient, fall) =
            (quotients.to::<R>().repeated(), (last_quotients - quotients).to::<R>().repeated());
        let pages = gradient.pages().zip(graph_x.pages()).zip(x.pages());
        let [local_norms, local_overlaps] =
            solver.restrict(pages, |((gradient, graph_x), x), strip| {
                let [spare, first_spare, second_spare, third_spare, _] = strip.spares;
                x.update(spare, |x| {
                    vectorised!(for (x, p) in Lanes::wide_mut(x).iter_mut().zip(strip.direction) {
                        (*x, *p) = (keep * *x + add * *p, tangent[0] * *x + tangent[1] * *p);
                    })
                })?;
                let graph_p = Lanes::wide(graph_p.read(strip.strip, first_spare)?);
                let sparsifier_p = Lanes::wide(sparsifier_p.read(strip.strip, second_spare)?);
                gradient.update(spare, |gradient| {
                    graph_x.update(third_spare, |graph_x| {
                        let (gradient, graph_x) =
                            (Lanes::wide_mut(gradient), Lanes::wide_mut(graph_x));
                        vectorised!(strip.entries.fill(
                            #[inline(always)]
                            move |at| {
                                let old = gradient[at] + fall * graph_x[at];
                                let new =
                                    keep * old + add * (sparsifier_p[at] - quotient * graph_p[at]);
                                graph_x[at] = keep * graph_x[at] + add * graph_p[at];
                                gradient[at] = new;
                                [new, old]
                            }
                        ))
                    })
                })?
            })?;

        if history.len() >= FEWEST_STEPS {
            let earlier = history[history.len() - 1 - history.len().div_ceil(6).max(3)];
            let (gains, enough) = (quotients - earlier, min_gain(furthest(quotients)));
            if (0..2).all(|lane| !open[lane] || gains.0[lane].abs() < enough[lane]) {
                break;
            }
        }
        if open == [false; 2] {
            break;
        }
        // Here the old gradient keeps its old quotient. The difference is a multiple of L_G x, which
        // adds nothing where the correction inverts L_G.
        let coarse_overlaps =
            Lanes::total(last_coarse.len(), |at| solver.coarse[at] * last_coarse[at]);
        let overlaps = local_overlaps + solver.coarse_scale() * coarse_overlaps;
        let norms = local_norms + solver.solve_coarse();
        last_coarse.copy_from_slice(&solver.coarse);
        let momentum = |lane: usize| steps[lane].momentum(norms.0[lane], overlaps.0[lane]);
        solver.advance::<0>(&gradient, Lanes::from_fn(momentum))?;
    }
    let mut spare = Vec::new();
    for (strip, entries) in strips_of(solver.pencil(), &mut solver.direction) {
        entries.copy_from_slice(x.read(strip, &mut spare)?);
    }
    Ok(solver.direction)
}

/// Preconditions the random right-hand side, so that smooth vectors have their share too, and
/// puts in the counterexamples. Overwrites `scratch`.
fn first_directions<R: Precision>(
    solver: &mut Solver<R, 2>,
    states: [SearchState; 2],
    counterexamples: &Counterexamples<R>,
    scratch: &mut Paged<Lanes<R, 2>>,
) -> Result<()> {
    let (local, smooth) = (solver.restrict_direction(scratch)?, solver.solve_coarse());
    // The modes of a long path would get nearly all the energy, and the first steps would gain too
    // little to go on. So the smooth part gets no more than the rest.
    let scale = Figures::from_fn(|lane| (local.0[lane] / smooth.0[lane]).sqrt().min(1.0));
    solver.coarse.iter_mut().for_each(|value| *value = scale * *value);
    solver.advance::<0>(scratch, Lanes::zero())?;
    let Some(counterexamples) = counterexamples else { return Ok(()) };
    let mut spare = Vec::new();
    for lane in (0..2).filter(|&lane| states[lane].start == Some(Start::Counterexample)) {
        for (strip, entries) in strips_of(solver.pencil(), &mut solver.direction) {
            let counterexamples = counterexamples.read(strip, &mut spare)?;
            entries
                .iter_mut()
                .zip(counterexamples)
                .for_each(|(entry, example)| entry.0[lane] = example.0[lane]);
        }
    }
    Ok(())
}
