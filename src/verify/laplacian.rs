//! Multiplies a vector by a Laplacian whose edges stream past. Nearly all the time goes here.
//!
//! One thread does a whole product, in the order of the edges, so the rounding never varies.

use super::cache::Rows;
use crate::edge_spill::EdgeSpill;
use crate::error::Result;
use crate::mapping::prefetch;

use bytemuck::Pod;

/// How many edges ahead a node's entry is asked for.
const LOOKAHEAD: usize = 32;

/// How a vector's entries are stored. Arithmetic is always in `f64`.
pub(super) trait Real: Pod + Into<f64> + Send + Sync {
    /// Differences in the error below this are lost in rounding.
    const RESOLUTION: f64;
    /// With a diagonal below this, a residual could vanish by underflow.
    const SMALLEST_DIAGONAL: f64;

    fn of(value: f64) -> Self;

    #[inline(always)]
    fn get(self) -> f64 {
        self.into()
    }
}

impl Real for f64 {
    const RESOLUTION: f64 = 1e-7;
    const SMALLEST_DIAGONAL: f64 = 1e-280;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    const RESOLUTION: f64 = 2e-4;
    const SMALLEST_DIAGONAL: f64 = 1e-50;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
}

/// A node's entry in a vector and in its product, side by side so that an edge costs one miss.
pub(super) type Pair<R> = [R; 2];

/// Adds L x to the products for the Laplacian L of one block, and returns xᵀ L x.
pub(super) fn add_rows<R: Real>(rows: Rows, pairs: &mut [Pair<R>]) -> f64 {
    match rows.weights {
        [] => add_weighted(rows, pairs, |_| 1.0),
        weights => add_weighted(rows, pairs, |edge| weights[edge]),
    }
}

#[inline(never)]
fn add_weighted<R: Real>(rows: Rows, pairs: &mut [Pair<R>], weight: impl Fn(usize) -> f64) -> f64 {
    let Rows { first_row, offsets, targets, .. } = rows;
    let mut energy = 0.0;
    for (row, ends) in (first_row as usize..).zip(offsets.windows(2)) {
        let edges = ends[0] as usize..ends[1] as usize;
        let (here, mut outflow, mut row_energy) = (pairs[row][0].get(), 0.0, 0.0);
        for (edge, &target) in edges.clone().zip(&targets[edges]) {
            if let Some(&ahead) = targets.get(edge + LOOKAHEAD) {
                prefetch(pairs, ahead as usize);
            }
            let [there, product] = &mut pairs[target as usize];
            let drop = here - there.get();
            let flow = weight(edge) * drop;
            *product = R::of(product.get() - flow);
            outflow += flow;
            row_energy += flow * drop;
        }
        pairs[row][1] = R::of(pairs[row][1].get() + outflow);
        energy += row_energy;
    }
    energy
}

/// Adds `factor` L_H x to the products, and returns xᵀ L_H x.
pub(super) fn add_spill<R: Real>(
    spill: &EdgeSpill,
    factor: f64,
    pairs: &mut [Pair<R>],
) -> Result<f64> {
    let mut energy = 0.0;
    spill.scan(|edges| {
        let (pairs, factor, mut chunk_energy) = (&mut *pairs, factor, 0.0);
        for (index, edge) in edges.iter().enumerate() {
            if let Some(ahead) = edges.get(index + LOOKAHEAD) {
                prefetch(pairs, ahead.target as usize);
            }
            let (row, target) = (edge.row as usize, edge.target as usize);
            let drop = pairs[row][0].get() - pairs[target][0].get();
            let flow = edge.weight * drop;
            pairs[row][1] = R::of(pairs[row][1].get() + factor * flow);
            pairs[target][1] = R::of(pairs[target][1].get() - factor * flow);
            chunk_energy += flow * drop;
        }
        energy += chunk_energy;
    })?;
    Ok(energy)
}
