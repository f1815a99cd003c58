//! Shows that no eigenvalue lies beyond a limit μ, or finds a vector that does.
//!
//! Conjugate gradients run on A x = b, with A = ±(μ L_G − L_H) and b random. While every direction
//! has positive curvature, the residual is b times a polynomial in M⁻¹A that is 1 at zero and has
//! only positive roots. It cannot shrink b's part along an eigenvector v of negative eigenvalue.
//! So if the residual falls below δ, either A is semidefinite or |vᵀb| < δ.
//!
//! b_i is √D_i times a uniform number in (−½, ½), and vᵀDv ≥ vᵀMv = 1. No central section of a unit
//! cube exceeds √2 (Ball, 1986), so |vᵀb| < δ has probability at most 2√2 δ. A weak preconditioner
//! makes this slow, never wrong.

use super::laplacian::{Pair, Real};
use super::pencil::Pencil;
use super::search::Lead;
use crate::budget::Buffer;
use crate::error::Result;
use crate::random::Random;

/// The numbers kept for each node.
pub(super) const WIDTH: u64 = 3;
/// δ, for a chance below one in a thousand of missing an eigenvalue.
const SMALL_RESIDUAL: f64 = 3.5e-4;

pub(super) enum Verdict {
    /// Nothing lies beyond the limit.
    Holds,
    /// This vector's quotient does.
    Exceeded { quotient: f64, lead: Lead },
    /// The steps or the precision ran out.
    Undecided,
}

/// Tests `limit`. Each `attempt` has its own random numbers.
pub(super) fn certify<R: Real>(pencil: &mut Pencil, limit: f64, attempt: u64) -> Result<Verdict> {
    let sign = pencil.side.sign();
    let mut nodes = pencil.diagonal::<R>(limit).zip(pencil.problem.survey.degrees.iter());
    if nodes.any(|(diagonal, degrees)| diagonal < R::SMALLEST_DIAGONAL && *degrees != [0.0; 2]) {
        return Ok(Verdict::Undecided);
    }
    let mut residual = random_currents::<R>(pencil, limit, attempt)?;
    let mut pair_buffer = pencil.vector::<Pair<R>>()?;
    let pairs = &mut *pair_buffer;
    let mut last_norm = f64::INFINITY;
    loop {
        let norm = pencil.precondition(limit, residual.iter().map(|value| value.get()), pairs);
        if norm.abs() < SMALL_RESIDUAL * SMALL_RESIDUAL {
            return Ok(Verdict::Holds);
        }
        if pencil.steps_left == 0 || !norm.is_finite() {
            return Ok(Verdict::Undecided);
        }
        let momentum = norm / std::mem::replace(&mut last_norm, norm);
        for pair in pairs.iter_mut() {
            *pair = [R::of(pair[1].get() + momentum * pair[0].get()), R::zeroed()];
        }
        // The products become (L_G − L_H / μ) p, which is A p over ±μ.
        let in_graph = pencil.add_graph(pairs)?;
        let in_sparsifier = pencil.add_sparsifier(-1.0 / limit, pairs)?;
        let curvature = sign * (limit * in_graph - in_sparsifier);
        if curvature <= 0.0 {
            drop(residual);
            let quotient = in_sparsifier / in_graph;
            return Ok(match quotient.is_finite() {
                true => Verdict::Exceeded { quotient, lead: Lead::keep(pencil, pairs)? },
                false => Verdict::Undecided,
            });
        }
        let step = sign * limit * norm / curvature;
        for (value, pair) in residual.iter_mut().zip(&*pairs) {
            *value = R::of(value.get() - step * pair[1].get());
        }
    }
}

/// The right-hand side b. The root of each component takes up the sum of the others, so that a
/// solution exists. That shifts v by a constant, which cannot bring vᵀDv below vᵀMv.
fn random_currents<R: Real>(pencil: &Pencil, limit: f64, attempt: u64) -> Result<Buffer<R>> {
    let mut random = Random::new(attempt, "certify", pencil.side as u64);
    let (mut currents, mut sums) = (pencil.vector::<R>()?, pencil.vector::<f64>()?);
    let mut outlying = pencil.problem.survey.outlying.iter().peekable();
    for (node, diagonal) in pencil.diagonal::<R>(limit).enumerate() {
        let root = outlying
            .next_if(|entry| entry[0] as usize == node)
            .map_or(0, |entry| entry[1] as usize);
        if root != node {
            currents[node] = R::of((random.unit() - 0.5) * diagonal.sqrt());
            sums[root] += currents[node].get();
        }
    }
    for (current, sum) in currents.iter_mut().zip(sums.iter()) {
        *current = R::of(current.get() - sum);
    }
    Ok(currents)
}
