//! Finds all the thin cuts of a graph at once, by random projection (Spielman and Srivastava, 2011).
//!
//! If b has the covariance L, the solution of L x = b has the covariance L⁺. So the mean squared difference
//! of a few such x between two nodes estimates their effective resistance. The part of that which the two
//! degrees explain is mostly noise in so few, and some Jacobi sweeps smooth it away.

use super::pencil::Pencil;
use super::precision::Precision;
use super::solver::{Solver, strips_of};
use super::survey::Survey;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::graph::Edge;
use crate::graph::edge_column::EdgeColumn;
use crate::graph::edge_spill::EdgeSpill;
use crate::linalg::operator::{LaplacianOp, add_random_currents};
use crate::linalg::prepared::PreparedGraph;
use crate::linalg::vector::{Lanes, Paged, VECTORS};
use crate::runtime::budget::Buffer;
use crate::runtime::mapping::{FAR_AHEAD, prefetch_far};
use crate::runtime::parallel::{in_order, items, with_spares};
use crate::runtime::progress::Unit;
use std::ops::Add;

/// The solutions in all, and how many of them one solve in single precision gives.
const PROBES: usize = 8;
const LANES: usize = 4;
/// Each mode of a solution has an energy of about 1. A solve ends once about this much is missing in all.
const MISSING_ENERGY: f64 = 0.1;
const MAX_STEPS: u64 = 100;
const SWEEPS: usize = 4;
const DAMPING: f64 = 0.7;

/// A node's entries in all the solutions.
pub type Probe = Lanes<f32, PROBES>;

/// One for each node of a Schur complement, in the unit of the prepared weights.
pub fn probes(
    prepared: &PreparedGraph,
    laplacian: &dyn LaplacianOp,
    seed: u64,
) -> Result<Buffer<Probe>> {
    let (context, ranges, mut solutions) = (prepared.context, prepared.ranges(), Vec::new());
    for_each_solve::<f32, LANES>(prepared, laplacian, seed, &mut |solution| {
        let mut copy = Paged::on_disk(context, ranges)?;
        copy.pages()
            .zip(ranges)
            .try_for_each(|(page, range)| page.set(&solution[range.clone()]))?;
        solutions.push(copy);
        Ok(())
    })?;
    let (mut probes, mut spare) =
        (context.budget.buffer::<Probe>(prepared.strips.indices(), VECTORS)?, Vec::new());
    for (strip, range) in ranges.iter().enumerate() {
        for (first, solution) in (0..).step_by(LANES).zip(&solutions) {
            for (probe, entry) in
                probes[range.clone()].iter_mut().zip(solution.read(strip, &mut spare)?)
            {
                probe.0[first..][..LANES].copy_from_slice(&entry.0);
            }
        }
    }
    Ok(probes)
}

/// For each edge of a graph that is no Schur complement, the part of its leverage that smooth vectors hold.
pub fn leverages(
    prepared: &PreparedGraph,
    laplacian: &dyn LaplacianOp,
    seed: u64,
) -> Result<EdgeColumn> {
    if prepared.allows_single() {
        leverages_in::<f32, LANES>(prepared, laplacian, seed)
    } else {
        leverages_in::<f64, 2>(prepared, laplacian, seed)
    }
}

fn leverages_in<R: Precision, const N: usize>(
    prepared: &PreparedGraph,
    laplacian: &dyn LaplacianOp,
    seed: u64,
) -> Result<EdgeColumn> {
    let mut column = EdgeColumn::new(prepared.context)?;
    for_each_solve::<R, N>(prepared, laplacian, seed, &mut |solution| {
        prepared.basis.spread(solution);
        let solution = &*solution;
        column.add(prepared.context, prepared.graph, &|edges, sums| {
            for (at, (sum, &edge)) in sums.iter_mut().zip(edges).enumerate() {
                let ahead = edges.get(at + FAR_AHEAD).map_or(0, |edge| edge.target as usize);
                prefetch_far(solution, ahead);
                let Edge { row, target, weight } = prepared.edge_in_basis(edge);
                let drop = solution[row as usize] - solution[target as usize];
                let energies = Lanes::splat(R::of(weight / PROBES as f64)) * drop * drop;
                *sum += energies.0.into_iter().fold(R::of(0.0), Add::add).into() as f32;
            }
        })
    })?;
    Ok(column)
}

/// Shows `visit` all the smoothed solutions, N at a time.
fn for_each_solve<R: Precision, const N: usize>(
    prepared: &PreparedGraph,
    laplacian: &dyn LaplacianOp,
    seed: u64,
    visit: &mut dyn FnMut(&mut [Lanes<R, N>]) -> Result<()>,
) -> Result<()> {
    let PreparedGraph { context, graph, weights, basis, null_space, .. } = prepared;
    let nothing = EdgeSpill::new(context)?;
    let sparsifier = prepared.laplacian_of(&nothing, None)?;
    let (edges, random) = (&nothing, Default::default());
    let pencil =
        Pencil { prepared, graph: laplacian, sparsifier, edges, graph_edges: None, random };
    let (_, degrees) = Survey::take::<R>(&pencil)?;
    let solves = (PROBES / N) as u64;
    for seed in (0..solves).map(|solve| seed.wrapping_mul(solves).wrapping_add(solve)) {
        let mut solver = Solver::<R, N>::new(&pencil, &degrees, 0.0)?;
        if prepared.is_schur {
            add_random_currents(context, *graph, weights, seed, &mut solver.direction)?;
        } else {
            add_edge_currents(prepared, seed, &mut solver.direction)?;
        }
        null_space.balance(context, basis, &mut solver.direction)?;
        context.progress.start("looking for thin cuts", None, Unit::Steps);
        solve_and_smooth(&mut solver)?;
        let mut solution = solver.into_direction();
        // A solve that broke down only leaves cuts for the fit to repair.
        for entry in solution.iter_mut().flat_map(|entry| &mut entry.0) {
            *entry = if (*entry).into().is_finite() { *entry } else { R::of(0.0) };
        }
        visit(&mut solution)?;
    }
    Ok(())
}

/// Sends a random current along each edge, with the edge's weight as its variance.
fn add_edge_currents<R: Precision, const N: usize>(
    prepared: &PreparedGraph,
    seed: u64,
    sums: &mut [Lanes<R, N>],
) -> Result<()> {
    let PreparedGraph { context, graph, basis, .. } = prepared;
    context.progress.start("looking for thin cuts", Some(graph.edge_count()), Unit::Edges);
    let mut workers = with_spares(context, || {
        let bytes = size_of::<Lanes<R, N>>() * graph.largest_block();
        let memory = context.budget.reserve(bytes as u64, VECTORS)?;
        Ok((graph.list_reader(context)?, Vec::new(), Vec::new(), memory))
    })?;
    in_order(
        context,
        &mut workers,
        items(0..graph.blocks()),
        |(read, edges, currents, _), index| {
            read(index, edges)?;
            let mut random = Random::new(seed, "currents", index as u64);
            currents.clear();
            currents.extend(edges.iter_mut().map(|edge| {
                *edge = prepared.edge_in_basis(*edge);
                Lanes::splat(R::of(edge.weight.sqrt())) * Lanes::<R, N>::standard(&mut random)
            }));
            Ok(())
        },
        |(_, edges, currents, _), ()| {
            for (at, (edge, &current)) in edges.iter().zip(&*currents).enumerate() {
                prefetch_far(sums, edges.get(at + FAR_AHEAD).map_or(0, |it| it.target as usize));
                sums[edge.row as usize] += current;
                sums[edge.target as usize] -= current;
            }
            context.progress.advance(edges.len() as u64);
            Ok(())
        },
    )?;
    let (of_nodes, outer) = sums.split_at_mut(basis.nodes());
    basis.gather(outer);
    basis.add_gathered(outer, 0, of_nodes);
    Ok(())
}

/// Replaces the direction b with the smoothed solution of L x = b, by conjugate gradients.
fn solve_and_smooth<R: Precision, const N: usize>(solver: &mut Solver<R, N>) -> Result<()> {
    let (pencil, zero) = (solver.pencil(), Lanes::<f64, N>::zero());
    let (mut residual, mut product, mut x) = (solver.vector()?, solver.vector()?, solver.vector()?);
    let mut local_norms = solver.restrict_direction(&mut residual)?;
    let (mut last_norms, mut is_open) = (Lanes::splat(f64::INFINITY), [true; N]);
    let while_open = |is_open: [bool; N], figures: Lanes<f64, N>| {
        Lanes::from_fn(|lane| if is_open[lane] { figures.0[lane] } else { 0.0 })
    };
    for _ in 0..MAX_STEPS {
        let norms = local_norms + solver.solve_coarse();
        (0..N).for_each(|lane| is_open[lane] &= norms.0[lane] > MISSING_ENERGY);
        if is_open == [false; N] {
            break;
        }
        solver.advance::<0>(&residual, while_open(is_open, norms / last_norms))?;
        last_norms = norms;
        let ([curvatures, _], []) =
            solver.multiply(product.pages(), |page, strip| page.set(strip.graph).map(|()| []))?;
        pencil.prepared.context.progress.advance(1);
        (0..N).for_each(|lane| is_open[lane] &= curvatures.0[lane] > 0.0);
        let step = while_open(is_open, norms / curvatures).to::<R>().repeated();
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
            // A sweep over the supernodes too would smooth away the cuts around them.
            for (index, flow) in
                pencil.prepared.ranges()[strip.strip].clone().zip(&mut *strip.graph)
            {
                let damping = if index < pencil.prepared.basis.nodes() { DAMPING } else { 0.0 };
                *flow = Lanes::splat(R::of(-damping)) * *flow;
            }
            page.set(strip.graph).map(|()| [])
        })?;
        solver.advance::<0>(&residual, Lanes::splat(1.0))?;
    }
    Ok(())
}
