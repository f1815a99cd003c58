//! Finds all the thin cuts of a Schur complement at once, by random projection (Spielman and Srivastava, 2011).
//!
//! If b has the covariance L, the solution of L x = b has the covariance L⁺. So the mean squared difference
//! of a few such x between two nodes estimates their effective resistance. The part of that which the two
//! degrees explain is mostly noise in so few, and some Jacobi sweeps smooth it away.

use super::pencil::Pencil;
use super::solver::{Solver, strips_of};
use super::survey::Survey;
use crate::base::error::Result;
use crate::graph::edge_spill::EdgeSpill;
use crate::linalg::operator::{LaplacianOp, add_random_currents};
use crate::linalg::prepared::PreparedGraph;
use crate::linalg::vector::{Lanes, Paged, VECTORS};
use crate::runtime::budget::Buffer;
use crate::runtime::progress::Unit;

/// The lanes of one solve.
const LANES: usize = 4;
const SOLVES: usize = 2;
/// Each mode of a solution has an energy of about 1. A solve ends once about this much is missing in all.
const MISSING_ENERGY: f64 = 0.1;
const MAX_STEPS: u64 = 100;
const SWEEPS: usize = 4;
const DAMPING: f32 = 0.7;

/// A node's entries in all the solutions.
pub type Probe = Lanes<f32, { LANES * SOLVES }>;

/// One for each node, in the unit of the prepared weights.
pub fn probes(
    prepared: &PreparedGraph,
    laplacian: &dyn LaplacianOp,
    seed: u64,
) -> Result<Buffer<Probe>> {
    let (context, nothing) = (prepared.context, EdgeSpill::new(prepared.context)?);
    let sparsifier = prepared.laplacian_of(&nothing, None)?;
    let pencil =
        Pencil { prepared, graph: laplacian, sparsifier, edges: &nothing, graph_edges: None };
    let mut solutions = Vec::new();
    for solve in 0..SOLVES {
        let (_, degrees) = Survey::take::<f32>(&pencil)?;
        let mut solver = Solver::<f32, LANES>::new(&pencil, &degrees, 0.0)?;
        let seed = seed.wrapping_mul(SOLVES as u64).wrapping_add(solve as u64);
        add_random_currents(
            context,
            prepared.graph,
            &prepared.weights,
            seed,
            &mut solver.direction,
        )?;
        prepared.null_space.balance(context, &prepared.basis, &mut solver.direction)?;
        context.progress.start("looking for thin cuts", None, Unit::Steps);
        solve_and_smooth(&mut solver)?;
        let mut solution = Paged::on_disk(context, prepared.ranges())?;
        solution
            .pages()
            .zip(strips_of(&pencil, &mut solver.direction))
            .try_for_each(|(page, (_, strip))| page.set(strip))?;
        solutions.push(solution);
    }
    let (mut probes, mut spare) =
        (context.budget.buffer::<Probe>(prepared.strips.indices(), VECTORS)?, Vec::new());
    for (strip, probes) in strips_of(&pencil, &mut probes) {
        for (first, solution) in (0..).step_by(LANES).zip(&solutions) {
            for (probe, entry) in probes.iter_mut().zip(solution.read(strip, &mut spare)?) {
                // A solve that broke down only leaves cuts for the fit to repair.
                probe.0[first..][..LANES]
                    .copy_from_slice(&entry.0.map(|it| if it.is_finite() { it } else { 0.0 }));
            }
        }
    }
    Ok(probes)
}

/// Replaces the direction b with the smoothed solution of L x = b, by conjugate gradients.
fn solve_and_smooth(solver: &mut Solver<f32, LANES>) -> Result<()> {
    let (pencil, zero) = (solver.pencil(), Lanes::<f64, LANES>::zero());
    let (mut residual, mut product, mut x) = (solver.vector()?, solver.vector()?, solver.vector()?);
    let mut local_norms = solver.restrict_direction(&mut residual)?;
    let (mut last_norms, mut is_open) = (Lanes::splat(f64::INFINITY), [true; LANES]);
    let while_open = |is_open: [bool; LANES], figures: Lanes<f64, LANES>| {
        Lanes::from_fn(|lane| if is_open[lane] { figures.0[lane] } else { 0.0 })
    };
    for _ in 0..MAX_STEPS {
        let norms = local_norms + solver.solve_coarse();
        (0..LANES).for_each(|lane| is_open[lane] &= norms.0[lane] > MISSING_ENERGY);
        if is_open == [false; LANES] {
            break;
        }
        solver.advance::<0>(&residual, while_open(is_open, norms / last_norms))?;
        last_norms = norms;
        let ([curvatures, _], []) =
            solver.multiply(product.pages(), |page, strip| page.set(strip.graph).map(|()| []))?;
        pencil.prepared.context.progress.advance(1);
        (0..LANES).for_each(|lane| is_open[lane] &= curvatures.0[lane] > 0.0);
        let step = while_open(is_open, norms / curvatures).to::<f32>().repeated();
        [local_norms] =
            solver.restrict(residual.pages().zip(x.pages()), |(residual, x), strip| {
                let [spare, other_spare, ..] = strip.spares;
                x.update(spare, |x| {
                    Lanes::wide_mut(x)
                        .iter_mut()
                        .zip(strip.direction)
                        .for_each(|(x, p)| *x += step * *p)
                })?;
                let product = Lanes::wide(product.read(strip.strip, other_spare)?);
                residual.update(spare, |residual| {
                    let residual = Lanes::wide_mut(residual);
                    strip.entries.fill(|at| {
                        residual[at] -= step * product[at];
                        [residual[at]]
                    })
                })
            })?;
    }
    let mut spare = Vec::new();
    for (strip, entries) in strips_of(pencil, &mut solver.direction) {
        entries.copy_from_slice(x.read(strip, &mut spare)?);
    }
    solver.coarse.fill(zero);
    for _ in 0..SWEEPS {
        solver.multiply(residual.pages(), |page, strip| {
            strip.graph.iter_mut().for_each(|flow| *flow = Lanes::splat(-DAMPING) * *flow);
            page.set(strip.graph).map(|()| [])
        })?;
        solver.advance::<0>(&residual, Lanes::splat(1.0))?;
    }
    Ok(())
}
