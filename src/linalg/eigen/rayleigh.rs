//! The Rayleigh quotients of two vectors, summed edge by edge in double precision, and the edges
//! that hold most of their energy.
//!
//! The solvers' recurrences drift, so every figure that is reported comes from here.

use super::pencil::Pencil;
use crate::base::error::Result;
use crate::graph::{Edge, map_blocks};
use crate::linalg::operator::schur_energy;
use crate::linalg::prepared::PreparedGraph;
use crate::linalg::vector::{Lanes, Real};
use crate::runtime::mapping::{FAR_AHEAD, prefetch_far};

/// The edges of G across which a vector changes most: those of a thin cut, for one.
#[derive(Debug, Default)]
pub struct HighEnergyEdges {
    /// `(row, target)` in store order. The shares add up to 1 at most, which bounds their number.
    pub edges: Vec<(u32, u32)>,
    /// Their share of the vector's energy in G.
    energy: f64,
}

impl HighEnergyEdges {
    /// Whether these edges hold enough of the energy for keeping them to mend the error.
    pub fn is_concentrated(&self) -> bool {
        self.energy >= 0.3
    }
}

/// Each lane of `vectors` has an energy of about 1 in G. An edge with more than `threshold` of it
/// is listed.
pub(super) fn rayleigh_quotients<R: Real>(
    pencil: &Pencil,
    vectors: &mut [Lanes<R, 2>],
    threshold: Option<f64>,
) -> Result<([f64; 2], [HighEnergyEdges; 2])> {
    let Pencil { prepared, edges: sparsifier, .. } = pencil;
    let &&PreparedGraph { context, graph, ref basis, .. } = prepared;
    basis.spread(vectors);
    let vectors = &*vectors;
    let energy = |edge: &Edge| {
        let Edge { row, target, weight } = prepared.edge_in_basis(*edge);
        let drop = vectors[row as usize].to::<f64>() - vectors[target as usize].to();
        Lanes::splat(weight) * drop * drop
    };
    let total_energy = |edges: &[Edge]| {
        Lanes::total(edges.len(), |at| {
            prefetch_far(vectors, edges.get(at + FAR_AHEAD).map_or(0, |edge| edge.target as usize));
            energy(&edges[at])
        })
    };
    let of_sparsifier = map_blocks(context, *sparsifier, |edges| total_energy(edges).0)?;

    let threshold = threshold.unwrap_or(f64::INFINITY);
    let list = |edges: &mut [Edge]| {
        let Lanes(sums) = total_energy(edges);
        // A lane whose search did not run holds no vector of energy 1.
        let is_above =
            |held: [f64; 2]| (0..2).any(|lane| held[lane] > threshold && sums[lane] < 2.0);
        let edges = if is_above(sums) { &*edges } else { &[] };
        let energies = edges.iter().map(|edge| ((edge.row, edge.target), energy(edge).0));
        (sums, energies.filter(|&(_, held)| is_above(held)).collect::<Vec<_>>())
    };
    let of_graph =
        pencil.graph_edges.map_or(Ok(Vec::new()), |edges| map_blocks(context, edges, list))?;

    let in_sparsifier =
        of_sparsifier.into_iter().fold(Lanes::zero(), |total, sum| total + Lanes(sum));
    let in_graph = if prepared.is_schur {
        schur_energy(context, graph, &prepared.weights, vectors)?
    } else {
        of_graph.iter().fold(Lanes::zero(), |total, (sum, _)| total + Lanes(*sum))
    };
    let high_energy = [0, 1].map(|lane| {
        let listed = of_graph.iter().flat_map(|(_, edges)| edges);
        let above = listed.filter(|(_, held)| held[lane] > threshold);
        HighEnergyEdges {
            energy: above.clone().map(|(_, held)| held[lane]).sum::<f64>() / in_graph.0[lane],
            edges: above.map(|&(ends, _)| ends).collect(),
        }
    });
    Ok(((in_sparsifier / in_graph).0, high_energy))
}
