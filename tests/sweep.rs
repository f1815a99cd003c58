//! Hundreds of small graphs of random sizes, shapes and ranges of weights go through every way to
//! sample and to measure, and are compared with dense answers.

use crate::dense::unequal::{self, Forest, blobs, extremes, kernel};
use crate::dense::{Weights, assert_agrees, components, error_of, unit_weights};
use cn_ooc::internal::random::Random;
use cn_ooc::{Goal, Graph, Input, Label, Resources, Sparsifier, VerifyOptions};
use serde_json::Value;
use std::ops::Range;

/// Up to 170 points in clusters. With over 110 or so, several tasks share one strip of a product.
fn kernel_graph(random: &mut Random) -> Weights {
    let (clusters, side) = (1 + random.below(6), 30.0 * random.unit());
    let centres: Vec<_> = (0..clusters).map(|_| [(); 2].map(|()| side * random.unit())).collect();
    let points = blobs(&centres, ((100 + random.below(70)) / clusters) as usize, random);
    let mut graph = kernel(&points, 1.0);
    graph.retain(|_, weight| *weight > 1e-250);
    graph
}

fn random_graph(seed: u64) -> Weights {
    let random = &mut Random::new(seed, "test sweep", 0);
    match seed % 6 {
        4 => kernel_graph(random),
        5 => {
            let nodes = 2 + random.below(90);
            let lines = 1 + random.below(nodes * nodes / 2) as usize;
            let mut edges = crate::common::skewed_graph(seed, nodes, lines);
            edges.push((0, 1));
            unit_weights(&edges)
        }
        shape => {
            let decades = [0.3, 2.9, 12.0, 40.0, 200.0][random.below(5) as usize];
            unequal::graph(shape, decades, random)
        }
    }
}

fn weights_of(sample: &Sparsifier) -> Weights {
    sample
        .edges()
        .map(Result::unwrap)
        .map(|(a, b, weight)| ((a.min(b), a.max(b)), weight))
        .collect()
}

fn verify(graph: &Graph, sparsifier: &Weights) -> Value {
    let input = Input::parts(sparsifier.iter().map(Ok), |(&(a, b), &weight), list| {
        list.add(Label::Integer(a), Label::Integer(b), weight)
    });
    graph.store().verify(input, &VerifyOptions::default()).unwrap().figures().clone()
}

/// Checks one graph, and says whether every measurement converged.
fn check(seed: u64) -> bool {
    let (weights, random) = (random_graph(seed), &mut Random::new(seed, "test sizes", 0));
    let mut resources = Resources::default();
    (resources.memory, resources.threads) = (256 << 20, 1);
    let edges = weights.iter().map(|(&(a, b), &weight)| (a, b, weight));
    let graph = Graph::from_weighted_edges(edges, &resources).unwrap();

    let eps = 0.2 + 0.6 * random.unit();
    let forest = Forest::of(&weights).merges.len() as u64;
    let size = forest + random.below(graph.edges() - forest + 1);
    let (fit, keep) = (Goal::MeasuredError(eps), Goal::Edges(size));
    // Refinement takes several times as long, so each graph gets one of its two kinds.
    let refined = if random.below(2) == 0 { fit } else { keep };
    let mut has_converged = true;
    for (goal, refine) in [(fit, false), (keep, false), (refined, true)] {
        let case = format!("seed {seed}, {goal:?}, refine {refine}");
        let sample =
            if refine { graph.sparsify_refined(goal, seed) } else { graph.sparsify(goal, seed) };
        let sample = sample.expect(&case);
        let kept = weights_of(&sample);
        assert!(kept.keys().all(|pair| weights.contains_key(pair)), "{case}");
        assert_eq!(components(&kept), components(&weights), "{case}");
        let exact = extremes(&weights, &kept);
        let truth = error_of(exact);
        assert!(goal == keep || truth <= eps, "{case}: the error is {truth}");
        if let Some(measured) = sample.measured_error() {
            assert!((truth - measured).abs() <= 0.02 * truth + 1e-7, "{case}: {measured}, {truth}");
        }
        let verified = verify(&graph, &kept);
        if verified["converged"] == true {
            assert_agrees(&verified, exact, &case)
        } else {
            has_converged = false
        }
    }
    has_converged
}

fn sweep(seeds: Range<u64>) {
    let unconverged: Vec<_> = seeds.clone().filter(|&seed| !check(seed)).collect();
    assert!(20 * unconverged.len() <= seeds.count(), "{unconverged:?}");
}

// Two halves, so that two cores share them.
#[test]
fn the_first_150_graphs_agree_with_dense_answers() {
    sweep(0..150);
}

#[test]
fn the_next_150_graphs_agree_with_dense_answers() {
    sweep(150..300);
}
