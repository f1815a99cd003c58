//! The eigensolver against a dense one, through tiles and through a Laplacian that is only a list.

use super::eigensolver::{EigenOptions, Eigensolver};
use super::pencil::Pencil;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::graph::{Adjacency, Edge, InMemory};
use crate::linalg::operator::{LaplacianOp, Operands, Part, StripKernel, Window};
use crate::linalg::prepared::PreparedGraph;
use crate::linalg::vector::{Lanes, Real, Strips};
use crate::runtime::context::Context;
use nalgebra::DMatrix;
use std::ops::Range;

/// Each strip is one piece, which looks through all the edges.
struct EdgeList {
    /// Each edge in both directions.
    arcs: Vec<(usize, usize, f64)>,
    strips: Vec<Range<usize>>,
}

impl EdgeList {
    fn new(prepared: &PreparedGraph, edges: &[Edge]) -> Self {
        let arcs = edges.iter().map(|&edge| prepared.edge_in_basis(edge)).flat_map(|edge| {
            let (row, target) = (edge.row as usize, edge.target as usize);
            [(row, target, edge.weight), (target, row, edge.weight)]
        });
        Self { arcs: arcs.collect(), strips: prepared.strips.ranges().into() }
    }

    /// The arcs that leave a strip, with their tails counted from its start.
    fn arcs_of(&self, strip: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let range = &self.strips[strip];
        let arcs = self.arcs.iter().filter(|arc| range.contains(&arc.0));
        arcs.map(|&(tail, head, weight)| (tail - range.start, head, weight))
    }
}

impl LaplacianOp for EdgeList {
    fn degrees(&self, strip: usize, degrees: &mut [f64], _: &mut Vec<u32>) -> Result<()> {
        degrees.fill(0.0);
        self.arcs_of(strip).for_each(|(tail, _, weight)| degrees[tail] += weight);
        Ok(())
    }

    fn rounding(&self, unit: f64, mass: f64, _: f64) -> f64 {
        unit * mass
    }

    fn pieces(&self, strip: usize) -> Range<usize> {
        strip..strip + 1
    }

    fn first_read(&self, _: usize) -> u32 {
        0
    }

    fn shares(&self, _: &Strips, _: usize) -> u32 {
        1
    }

    fn apply(&self, part: Part, operands: Operands, _: &mut Vec<u32>) -> Result<()> {
        let Part::Pieces(strips) = part else { return Ok(()) };
        operands.pass_to(strips.flat_map(|strip| self.arcs_of(strip)).collect::<Vec<_>>())
    }
}

impl StripKernel for Vec<(usize, usize, f64)> {
    fn run<R: Real, const N: usize>(
        self,
        vector: &[Lanes<R, N>],
        own: &Window<R, N>,
        sums: &mut Window<R, N>,
    ) -> Result<()> {
        for (tail, head, weight) in self {
            sums[tail] += Lanes::splat(R::of(weight)) * (own[tail] - vector[head]);
        }
        Ok(())
    }
}

/// The extremes for a connected graph, from Laplacians with the last node grounded.
fn dense_extremes(nodes: usize, graphs: [&[Edge]; 2]) -> [f64; 2] {
    let [graph, sparsifier] = graphs.map(|edges| {
        let mut laplacian = DMatrix::<f64>::zeros(nodes, nodes);
        for edge in edges {
            let (u, v) = (edge.row as usize, edge.target as usize);
            for (at, sign) in [((u, u), 1.0), ((v, v), 1.0), ((u, v), -1.0), ((v, u), -1.0)] {
                laplacian[at] += sign * edge.weight;
            }
        }
        laplacian.remove_row(nodes - 1).remove_column(nodes - 1)
    });
    let whitening = graph.cholesky().unwrap().l().try_inverse().unwrap();
    let eigenvalues = (&whitening * sparsifier * whitening.transpose()).symmetric_eigenvalues();
    [eigenvalues.min(), eigenvalues.max()]
}

#[test]
fn the_extremes_are_found_and_bounded_through_any_operator() {
    for seed in 0..24 {
        let mut random = Random::new(seed, "eigensolver", 0);
        let (nodes, decades) = (10 + random.below(70), [0.0, 2.0, 6.0][seed as usize % 3]);
        let lines = (0..nodes * (1 + seed % 5)).map(|line| {
            // The first lines make a ring, so that it is connected.
            let other = if line < nodes { line + 1 } else { random.bits() };
            (line % nodes, other % nodes, 10f64.powf(decades * random.unit()))
        });
        let graph = InMemory::new(lines.collect::<Vec<_>>());
        let edges = graph.edges();
        let perturb = |edge: &Edge| Edge { weight: edge.weight * (0.5 + random.unit()), ..*edge };
        let sample: Vec<_> = edges.iter().map(perturb).collect();
        let [low, high] = dense_extremes(graph.node_count() as usize, [&edges, &sample]);

        let context = Context::new(1 << 28, 2, &std::env::temp_dir()).unwrap();
        let prepared = &PreparedGraph::new(&graph, &context, true).unwrap();
        let list = |edges| Box::new(EdgeList::new(prepared, edges)) as Box<dyn LaplacianOp>;
        for (of_graph, sparsifier) in [
            (prepared.laplacian().unwrap(), prepared.laplacian_of(&sample, None).unwrap()),
            (list(&edges), list(&sample)),
        ] {
            let pencil = Pencil {
                prepared,
                graph: &*of_graph,
                sparsifier,
                edges: &sample,
                graph_edges: Some(&graph),
                random: Default::default(),
            };
            let found = Eigensolver::new(pencil, EigenOptions::default()).unwrap().converge(None);
            let (found, slack) = (found.unwrap(), 1e-7);
            let case = format!("seed {seed}: {found:?} against {low} and {high}");
            let [floor, ceiling] = found.certified.expect(&case);
            assert!(floor <= low + slack && low <= found.lambda_min + slack, "{case}");
            assert!(found.lambda_max <= high + slack && high <= ceiling + slack, "{case}");
            assert!(found.error_bound().unwrap() <= 1.02 * found.error(), "{case}");
        }
    }
}
