//! The eigensolver against a dense one, through tiles and through a Laplacian that is only a list.

use super::eigensolver::{EigenOptions, Eigensolver};
use super::pencil::{Pencil, RandomVectors};
use super::probes::leverages;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::graph::{Adjacency, Edge, EdgeSource, InMemory};
use crate::linalg::operator::{LaplacianOp, Operands, Part, StripKernel, Window};
use crate::linalg::prepared::{Preparation, PreparedGraph};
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

    fn pieces(&self, strip: usize, _: Option<u8>) -> Range<usize> {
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

/// The Laplacian with the last node grounded.
fn dense_laplacian(nodes: usize, edges: &[Edge]) -> DMatrix<f64> {
    let mut laplacian = DMatrix::<f64>::zeros(nodes, nodes);
    for edge in edges {
        let (u, v) = (edge.row as usize, edge.target as usize);
        for (at, sign) in [((u, u), 1.0), ((v, v), 1.0), ((u, v), -1.0), ((v, u), -1.0)] {
            laplacian[at] += sign * edge.weight;
        }
    }
    laplacian.remove_row(nodes - 1).remove_column(nodes - 1)
}

/// The extremes for a connected graph.
fn dense_extremes(nodes: usize, graphs: [&[Edge]; 2]) -> [f64; 2] {
    let [graph, sparsifier] = graphs.map(|edges| dense_laplacian(nodes, edges));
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
        let prepared = &PreparedGraph::new(&graph, &context, true, Preparation::default()).unwrap();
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

/// A chain of random graphs of 60 nodes, each joined to the next by `links` edges.
fn chain_of_expanders(parts: u64, links: u64, weight: &mut dyn FnMut() -> f64) -> InMemory {
    let mut random = Random::new(parts, "expanders", 0);
    let mut pairs = Vec::new();
    for first in (0..parts).map(|part| 60 * part) {
        pairs.extend((0..1200).map(|_| (first + random.below(60), first + random.below(60))));
        pairs.extend((first..first + links).filter(|_| first > 0).map(|node| (node, node - 30)));
    }
    InMemory::new(pairs.into_iter().map(|(a, b)| (a, b, weight())).collect::<Vec<_>>())
}

/// The weight of each edge times the effective resistance between its ends.
fn dense_leverages(graph: &InMemory) -> Vec<f64> {
    let (nodes, edges) = (graph.node_count() as usize, graph.edges());
    let inverse = dense_laplacian(nodes, &edges).try_inverse().unwrap().resize(nodes, nodes, 0.0);
    let leverage = |edge: &Edge| {
        let (u, v) = (edge.row as usize, edge.target as usize);
        edge.weight * (inverse[(u, u)] + inverse[(v, v)] - 2.0 * inverse[(u, v)])
    };
    edges.iter().map(leverage).collect()
}

#[test]
fn a_false_claim_holds_no_more_often_than_is_allowed() {
    const TRIALS: u64 = 600;
    const MISS_PROBABILITY: f64 = 0.2;
    // The weight of the bridge is an eigenvalue, which a search is made to have missed.
    let graph = chain_of_expanders(2, 1, &mut || 1.0);
    let mut random = Random::new(0, "noise", 0);
    let mut sample = graph.edges();
    for (edge, leverage) in sample.iter_mut().zip(dense_leverages(&graph)) {
        edge.weight = if leverage > 0.99 { 1.31 } else { 0.8 + 0.4 * random.unit() };
    }
    let context = Context::new(1 << 28, 1, &std::env::temp_dir()).unwrap();
    let [weak, strong] = [false, true].map(|multilevel| {
        let prepared =
            &PreparedGraph::new(&graph, &context, multilevel, Preparation::default()).unwrap();
        let laplacian = prepared.laplacian().unwrap();
        let misses = |&seed: &u64| {
            let pencil = Pencil {
                prepared,
                graph: &*laplacian,
                sparsifier: prepared.laplacian_of(&sample, None).unwrap(),
                edges: &sample,
                graph_edges: Some(&graph),
                random: RandomVectors { seed, ..Default::default() },
            };
            let options = EigenOptions { miss_probability: MISS_PROBABILITY, ..Default::default() };
            let mut eigensolver = Eigensolver::new(pencil, options).unwrap();
            eigensolver.resume_from([0.7, 1.3]);
            eigensolver.converge(None).unwrap().certified.unwrap()[1] < 1.31 - 1e-7
        };
        (0..TRIALS).filter(misses).count() as f64 / TRIALS as f64
    });
    // A first test gets half of the probability. The weak preconditioner comes close to that.
    let allowed = MISS_PROBABILITY / 2.0;
    assert!((allowed / 4.0..=allowed).contains(&weak) && strong <= allowed, "{weak} {strong}");
}

#[test]
fn probes_find_the_edges_of_thin_cuts_and_no_others() {
    for seed in 0..12 {
        let mut random = Random::new(seed, "probes", 0);
        let (parts, decades) = (3 + random.below(4), [0.0, 0.5, 4.0, 10.0][seed as usize % 4]);
        let links = 1 + random.below(3);
        // One edge in ten is lighter, so that the widest range takes double precision.
        let mut weight = || if random.below(10) == 0 { 10f64.powf(-decades) } else { 1.0 };
        let graph = chain_of_expanders(parts, links, &mut weight);
        let context = Context::new(1 << 28, 2, &std::env::temp_dir()).unwrap();
        let prepared = PreparedGraph::new(&graph, &context, true, Preparation::default()).unwrap();
        assert_eq!(prepared.allows_single(), decades < 10.0);
        let column = leverages(&prepared, &*prepared.laplacian().unwrap(), seed).unwrap();
        let of_block = |block| {
            let mut numbers = Vec::new();
            column.read(block, &mut numbers).map(|()| numbers).unwrap()
        };
        let estimates: Vec<_> = (0..graph.blocks()).flat_map(of_block).collect();
        assert_eq!(estimates.len() as u64, graph.edge_count());
        for (estimate, exact) in estimates.into_iter().zip(dense_leverages(&graph)) {
            let allowed = if exact > 0.3 { exact / 16.0..4.0 * exact } else { 0.0..exact };
            // A light edge of a cut has a small leverage, all of which the probes see.
            let is_light = exact < 0.01 || (0.1..=0.3).contains(&exact);
            let is_near = is_light && f64::from(estimate) < 4.0 * exact;
            assert!(is_near || allowed.contains(&estimate.into()), "{seed}: {estimate}, {exact}");
        }
    }
}
