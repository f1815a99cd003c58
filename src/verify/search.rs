//! Looks for the vector whose quotient xᵀ L_H x / xᵀ L_G x lies furthest out on one side.
//!
//! This is preconditioned conjugate gradients on the quotient, with exact line searches. Whatever
//! it finds is attained, but it may settle on a local mode: only `certify` can say it is done.

use super::laplacian::{Pair, Real};
use super::pencil::Pencil;
use super::strain::Strain;
use crate::budget::Buffer;
use crate::error::Result;
use crate::random::Random;
use bytemuck::{Pod, Zeroable};

/// A node's entry in x, in L_G x, in L_H x, and in a vector that has two uses in a step.
type Entry<R> = [R; 4];

/// The numbers kept for each node.
pub(super) const WIDTH: u64 = 6;
/// The preconditioner aims this much of the spread beyond the quotient, lest it favour one node.
const OVERSHOOT: f64 = 0.25;
const FEWEST_STEPS: usize = 8;

/// A vector kept between solvers, in either precision.
pub(super) struct Lead(Buffer<u8>);

impl Lead {
    pub fn keep<R: Real>(pencil: &Pencil, pairs: &[Pair<R>]) -> Result<Self> {
        let budget = &pencil.problem.context.budget;
        let mut bytes = budget.buffer(pairs.len() * size_of::<R>(), super::pencil::VECTORS)?;
        let values: &mut [R] = bytemuck::cast_slice_mut(&mut bytes);
        values.iter_mut().zip(pairs).for_each(|(value, pair)| *value = pair[0]);
        Ok(Self(bytes))
    }

    fn values<R: Pod>(&self) -> &[R] {
        bytemuck::cast_slice(&self.0)
    }
}

/// Climbs from `lead`, or from noise, until the last third of the steps gained less than
/// `patience(quotient)`. `known` is the best quotient so far; returns the best after, and
/// the edges that its vector strains.
pub(super) fn search<R: Real>(
    pencil: &mut Pencil,
    lead: Option<Lead>,
    known: f64,
    patience: impl Fn(f64) -> f64,
) -> Result<(f64, Strain)> {
    let (side, mean) = (pencil.side, pencil.problem.survey.mean_ratio);
    let shift_for = |quotient: f64| {
        let best = side.outer(known, quotient);
        best + side.sign() * (OVERSHOOT * (best - mean).abs() + R::RESOLUTION)
    };
    let mut pair_buffer = pencil.vector::<Pair<R>>()?;
    let pairs = &mut *pair_buffer;
    match lead {
        Some(lead) => {
            pairs.iter_mut().zip(lead.values()).for_each(|(pair, value)| pair[0] = *value)
        }
        None => start_from_noise(pencil, shift_for(known), pairs),
    }
    let mut entry_buffer = pencil.vector::<Entry<R>>()?;
    let entries = &mut *entry_buffer;

    let (mut history, mut quotient, mut last_norm) = (Vec::new(), 0.0, f64::INFINITY);
    while pencil.steps_left > 0 {
        let plane = Plane::spanned(pencil, entries, pairs)?;
        let Some(step) = plane.best_step(history.last().copied(), side.sign()) else { break };
        for (entry, pair) in entries.iter_mut().zip(&*pairs) {
            let [x, graph_x, sparsifier_x, graph_p] = entry.map(R::get);
            let old_gradient = side.sign() * (sparsifier_x - quotient * graph_x);
            *entry = [
                step.keep * x + step.add * pair[0].get(),
                step.keep * graph_x + step.add * graph_p,
                step.keep * sparsifier_x + step.add * pair[1].get(),
                old_gradient,
            ]
            .map(R::of);
        }
        quotient = step.quotient;
        history.push(quotient);
        if history.len() >= FEWEST_STEPS {
            let gain = (quotient - history[history.len() * 2 / 3 - 1]).abs();
            if gain < patience(side.outer(known, quotient)) {
                break;
            }
        }

        let gradient =
            |entry: &Entry<R>| side.sign() * (entry[2].get() - quotient * entry[1].get());
        let norm = pencil.precondition(shift_for(quotient), entries.iter().map(gradient), pairs);
        let overlap: f64 =
            entries.iter().zip(&*pairs).map(|(entry, pair)| entry[3].get() * pair[1].get()).sum();
        // Polak and Ribière's rule, which starts afresh when the gradients stop being conjugate.
        let momentum = ((norm - overlap) / last_norm).max(0.0);
        last_norm = norm;
        for pair in pairs.iter_mut() {
            *pair = [R::of(pair[1].get() + momentum * pair[0].get()), R::zeroed()];
        }
    }

    // The recurrences drift, so the answer is taken from the vector itself.
    pairs.iter_mut().zip(&*entries).for_each(|(pair, entry)| *pair = [entry[0], R::zeroed()]);
    let in_graph = pencil.add_graph(pairs)?;
    let attained = pencil.add_sparsifier(1.0, pairs)? / in_graph;
    if !attained.is_finite() {
        return Ok((known, Strain::default()));
    }
    Ok((side.outer(known, attained), Strain::of(pencil, pairs, in_graph)?))
}

fn start_from_noise<R: Real>(pencil: &mut Pencil, shift: f64, pairs: &mut [Pair<R>]) {
    let mut random = Random::new(0, "search", pencil.side as u64);
    for (pair, diagonal) in pairs.iter_mut().zip(pencil.diagonal::<R>(shift)) {
        let noise = random.unit() - 0.5;
        pair[0] = R::of(if diagonal > 0.0 { noise / diagonal.sqrt() } else { 0.0 });
    }
}

/// The two quadratic forms on the plane of x, whose energy in G is 1, and the direction p.
struct Plane {
    graph_xp: f64,
    graph_pp: f64,
    sparsifier_xp: f64,
    sparsifier_pp: f64,
}

/// x becomes `keep` x + `add` p.
struct Step {
    keep: f64,
    add: f64,
    quotient: f64,
}

impl Plane {
    /// Streams both graphs, and leaves L_G p in the entries and L_H p in the pairs.
    fn spanned<R: Real>(
        pencil: &mut Pencil,
        entries: &mut [Entry<R>],
        pairs: &mut [Pair<R>],
    ) -> Result<Self> {
        let graph_pp = pencil.add_graph(pairs)?;
        let (mut graph_xp, mut sparsifier_xp) = (0.0, 0.0);
        for (entry, pair) in entries.iter_mut().zip(pairs.iter_mut()) {
            entry[3] = std::mem::replace(&mut pair[1], Zeroable::zeroed());
            graph_xp += entry[1].get() * pair[0].get();
            sparsifier_xp += entry[2].get() * pair[0].get();
        }
        Ok(Self {
            graph_xp,
            graph_pp,
            sparsifier_xp,
            sparsifier_pp: pencil.add_sparsifier(1.0, pairs)?,
        })
    }

    /// The extreme of the plane, given the quotient of x, or none before the first step, when x
    /// is zero. `None` if p adds nothing to x.
    fn best_step(&self, quotient: Option<f64>, sign: f64) -> Option<Step> {
        // q = (p − along · x) / length is orthogonal to x in G, with energy 1.
        let along = self.graph_xp;
        let energy = self.graph_pp - along * along;
        if !(energy > 1e-10 * self.graph_pp && (energy + self.sparsifier_pp).is_finite()) {
            return None;
        }
        let length = energy.sqrt();
        let Some(of_x) = quotient else {
            return Some(Step {
                keep: 0.0,
                add: 1.0 / length,
                quotient: self.sparsifier_pp / energy,
            });
        };
        let of_q =
            (self.sparsifier_pp - along * (2.0 * self.sparsifier_xp - along * of_x)) / energy;
        let coupling = sign * (self.sparsifier_xp - along * of_x) / length;
        let half_gap = sign * (of_x - of_q) / 2.0;
        let radius = (half_gap * half_gap + coupling * coupling).sqrt();
        // Of two ways to write the eigenvector, take the one without cancellation.
        let (on_x, on_q) = match half_gap >= 0.0 {
            true => (radius + half_gap, coupling),
            false => (coupling.abs(), (radius - half_gap).copysign(coupling)),
        };
        let norm = (on_x * on_x + on_q * on_q).sqrt();
        let add = on_q / norm / length;
        let quotient = of_x + sign * (radius - half_gap);
        add.is_finite().then_some(Step { keep: on_x / norm - add * along, add, quotient })
    }
}
