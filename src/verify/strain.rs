//! Finds the few edges, if there are such, that hold most of a bad vector's energy.

use super::laplacian::{Pair, Real};
use super::pencil::Pencil;
use crate::error::Result;

/// The edges of G across which a vector changes most: those of a thin cut, for one.
#[derive(Debug, Default)]
pub struct Strain {
    /// `(row, target)` in store order. The shares add up to 1 at most, which bounds their number.
    pub edges: Vec<(u32, u32)>,
    /// Their share of the vector's energy in G.
    pub energy: f64,
}

impl Strain {
    /// Takes one pass over G, given the vector and its `energy`. Empty unless it was asked for.
    pub(super) fn of<R: Real>(pencil: &mut Pencil, pairs: &[Pair<R>], energy: f64) -> Result<Self> {
        let mut strain = Self::default();
        let Some(threshold) = pencil.problem.strain_threshold else { return Ok(strain) };
        for index in 0..pencil.problem.store.spans().len() {
            let block = pencil.reader.read(index)?;
            for (row, edges) in block.rows() {
                for edge in edges {
                    let target = block.targets[edge];
                    let drop = pairs[row as usize][0].get() - pairs[target as usize][0].get();
                    let held = block.weight(edge) * drop * drop;
                    if held > threshold * energy {
                        strain.edges.push((row, target));
                        strain.energy += held / energy;
                    }
                }
            }
        }
        Ok(strain)
    }
}
