//! The quotients of two vectors, edge by edge in double precision, and the edges that they strain.
//!
//! The solvers' recurrences drift, so every figure that is reported comes from here.

use super::VECTORS;
use super::pencil::Pencil;
use super::reference::{Reference, lists_bytes};
use crate::base::error::Result;
use crate::laplacian::{Lanes, Real};
use crate::runtime::mapping::{FAR_AHEAD, prefetch_far};
use crate::runtime::parallel::{for_each, items, per_thread};
use crate::store::Columns;
use crate::structures::edge_spill::Edge;

/// The edges of G across which a vector changes most: those of a thin cut, for one.
#[derive(Debug, Default)]
pub struct Strain {
    /// `(row, target)` in store order. The shares add up to 1 at most, which bounds their number.
    pub edges: Vec<(u32, u32)>,
    /// Their share of the vector's energy in G.
    energy: f64,
}

impl Strain {
    /// Whether these edges hold enough of the energy for keeping them to mend the error.
    pub fn is_concentrated(&self) -> bool {
        self.energy >= 0.3
    }
}

/// Each lane of `vectors` has an energy of about 1 in G. An edge with more than `threshold` of it
/// is strained.
pub(super) fn attain<R: Real>(
    pencil: &Pencil,
    vectors: &mut [Lanes<R, 2>],
    threshold: Option<f64>,
) -> Result<([f64; 2], [Strain; 2])> {
    let Pencil { reference, edges: sparsifier, .. } = pencil;
    let Reference { context, store, frames, .. } = reference;
    frames.spread(vectors);
    let vectors = &*vectors;
    let energy = |edge: &Edge| {
        let drop = vectors[edge.row as usize].to::<f64>() - vectors[edge.target as usize].to();
        Lanes::splat(edge.weight) * drop * drop
    };
    let total_energy = |edges: &[Edge]| {
        Lanes::total(edges.len(), |at| {
            prefetch_far(vectors, edges.get(at + FAR_AHEAD).map_or(0, |edge| edge.target as usize));
            energy(&edges[at])
        })
    };
    let _lists = context.budget.reserve(lists_bytes(store, context), VECTORS)?;
    let mut workers =
        per_thread(context, || Ok((store.reader(context, Columns::Weights)?, Vec::new())))?;

    let mut of_chunks = vec![Lanes::zero(); sparsifier.chunks() as usize];
    for_each(
        context,
        &mut workers,
        items(of_chunks.iter_mut().enumerate()),
        |(_, edges), (chunk, sum)| {
            reference.read_sparsifier(sparsifier, chunk, edges)?;
            *sum = total_energy(edges);
            Ok(())
        },
    )?;

    let threshold = threshold.unwrap_or(f64::INFINITY);
    let mut of_blocks = vec![(Lanes::zero(), Vec::new()); store.spans().len()];
    let blocks = items(of_blocks.iter_mut().enumerate());
    for_each(context, &mut workers, blocks, |(reader, edges), (index, (sum, strained))| {
        reference.read_graph(reader, index, edges)?;
        *sum = total_energy(edges);
        if sum.0.iter().any(|&held| held > threshold && held < 2.0) {
            for (row, at) in
                reader.block.rows().flat_map(|(row, range)| range.map(move |at| (row, at)))
            {
                let held = energy(&edges[at]);
                if (0..2).any(|lane| held.0[lane] > threshold && sum.0[lane] < 2.0) {
                    strained.push(((row, reader.block.targets[at]), held));
                }
            }
        }
        Ok(())
    })?;

    let in_sparsifier = of_chunks.into_iter().fold(Lanes::zero(), |total, sum| total + sum);
    let in_graph = of_blocks.iter().fold(Lanes::zero(), |total, block| total + block.0);
    let strains = [0, 1].map(|lane| {
        let strained =
            of_blocks.iter().flat_map(|block| &block.1).filter(|edge| edge.1.0[lane] > threshold);
        Strain {
            energy: strained.clone().map(|edge| edge.1.0[lane]).sum::<f64>() / in_graph.0[lane],
            edges: strained.map(|edge| edge.0).collect(),
        }
    });
    Ok(((in_sparsifier / in_graph).0, strains))
}
