//! Dense answers for the spectral error, and graphs that are hard to measure or to sample.

pub mod unequal;

use crate::common::{Folder, third_column};
use cn_ooc::internal::random::Random;
use nalgebra::DMatrix;
use serde_json::Value;
use std::collections::BTreeMap;

/// Weights by pair, the smaller label first.
pub type Weights = BTreeMap<(u64, u64), f64>;

pub fn unit_weights(edges: &[(u64, u64)]) -> Weights {
    edges.iter().filter(|(a, b)| a != b).map(|&(a, b)| ((a.min(b), a.max(b)), 1.0)).collect()
}

pub fn lines(weights: &Weights) -> String {
    weights.iter().map(|((a, b), weight)| format!("{a}\t{b}\t{weight:?}\n")).collect()
}

/// A folder with the weighted graph built and counted.
pub fn counted(graph: &Weights) -> Folder {
    let folder = Folder::new();
    folder.write("graph.txt", lines(graph));
    let plain = graph.values().all(|&weight| weight == 1.0);
    folder.json(if plain { "build graph.txt" } else { "build graph.txt --weights" });
    folder.json("count");
    folder
}

/// What `sample` last wrote.
pub fn sampled(folder: &Folder) -> Weights {
    third_column(&folder.read("sparsifier.tsv"))
}

/// Each node's component, named by its smallest node.
pub fn components(graph: &Weights) -> BTreeMap<u64, u64> {
    let mut parents: BTreeMap<u64, u64> =
        graph.keys().flat_map(|&(a, b)| [(a, a), (b, b)]).collect();
    let root = |parents: &BTreeMap<u64, u64>, mut node: u64| {
        while parents[&node] != node {
            node = parents[&node];
        }
        node
    };
    for &(a, b) in graph.keys() {
        let (one, other) = (root(&parents, a), root(&parents, b));
        parents.extend([a, b, one, other].map(|node| (node, one.min(other))));
    }
    parents.keys().map(|&node| (node, root(&parents, node))).collect()
}

/// The extreme eigenvalues of (L_H, L_G), with one node of each component of G grounded.
pub fn extremes(graph: &Weights, sparsifier: &Weights) -> [f64; 2] {
    let free = components(graph).into_iter().filter(|(node, root)| node != root);
    let places: BTreeMap<u64, usize> = free.map(|(node, _)| node).zip(0..).collect();
    let laplacian = |weights: &Weights| {
        let mut matrix = DMatrix::<f64>::zeros(places.len(), places.len());
        for ((a, b), weight) in weights {
            for (one, other, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
                if let (Some(&one), Some(&other)) = (places.get(one), places.get(other)) {
                    matrix[(one, other)] += sign * weight;
                }
            }
        }
        matrix
    };
    extremes_of_forms(laplacian(graph), &laplacian(sparsifier))
}

fn extremes_of_forms(graph: DMatrix<f64>, sparsifier: &DMatrix<f64>) -> [f64; 2] {
    let root = graph.cholesky().unwrap().unpack();
    let half = root.solve_lower_triangular(sparsifier).unwrap();
    let values = root.solve_lower_triangular(&half.transpose()).unwrap().symmetric_eigenvalues();
    [values.min(), values.max()]
}

pub fn error_of([low, high]: [f64; 2]) -> f64 {
    (1.0 - low).max(high - 1.0)
}

pub fn error(graph: &Weights, sparsifier: &Weights) -> f64 {
    error_of(extremes(graph, sparsifier))
}

/// Each figure of `verify` lies on the inner side of the truth, by at most 2% of the error.
pub fn assert_agrees(summary: &Value, [low, high]: [f64; 2], case: &str) {
    let (truth, figure) = (error_of([low, high]), |key: &str| summary[key].as_f64().unwrap());
    let gaps = [figure("lambda_min") - low, high - figure("lambda_max"), truth - figure("error")];
    assert!(
        summary["converged"] == true
            && gaps.iter().all(|gap| (-1e-7..=0.02 * truth + 1e-7).contains(gap))
            && figure("error_bound") >= truth - 1e-7,
        "{case}: {summary} against {low} and {high}"
    );
}

/// Multiplies each weight by a uniform number within `amount` of 1.
pub fn noisy(graph: &Weights, amount: f64, seed: u64) -> Weights {
    let mut random = Random::new(seed, "test noise", 0);
    let mut factor = || 1.0 + amount * (2.0 * random.unit() - 1.0);
    graph.iter().map(|(&pair, weight)| (pair, weight * factor())).collect()
}

/// Weights spread evenly over this many powers of ten.
pub fn spread(graph: &Weights, decades: f64, seed: u64) -> Weights {
    let mut random = Random::new(seed, "test weights", 0);
    graph.keys().map(|&pair| (pair, 10f64.powf(decades * (random.unit() - 0.5)))).collect()
}

/// Each node joined to the next `reach`.
pub fn ring(nodes: u64, reach: u64) -> Vec<(u64, u64)> {
    (0..nodes).flat_map(|node| (1..=reach).map(move |step| (node, (node + step) % nodes))).collect()
}

pub fn grid(side: u64) -> Vec<(u64, u64)> {
    let across = (0..side * side).filter(|node| (node + 1) % side > 0).map(|node| (node, node + 1));
    across.chain((side..side * side).map(|node| (node - side, node))).collect()
}

/// A random graph on `first..first + nodes`, which for even `nodes` has no triangle.
pub fn expander(first: u64, nodes: u64, lines: u64) -> Vec<(u64, u64)> {
    let mut random = Random::new(first, "test expander", 0);
    let mut node = |parity| first + 2 * random.below(nodes / 2) + parity;
    (0..lines).map(|_| (node(0), node(1))).collect()
}
