//! Graphs on which a fit could depend on luck: thin cuts, pendant paths, trees and unequal weights.

use crate::common::{Folder, skewed_graph};
use crate::dense::{self, Weights, expander, lines, noisy, sampled, spread, unit_weights};
use cn_ooc::internal::random::Random;

/// The edges that each of three seeds keeps. Every sample passes `verify`.
fn sizes(graph: &Weights) -> [usize; 3] {
    let folder = dense::counted(graph);
    [0, 1, 2].map(|seed| {
        folder.json(&format!("sample --eps 0.5 --fit --seed {seed}"));
        folder.stdout("verify sparsifier.tsv --eps 0.5");
        sampled(&folder).len()
    })
}

fn largest(sizes: [usize; 3]) -> f64 {
    sizes.into_iter().max().unwrap() as f64
}

fn path(first: u64, edges: u64) -> Vec<(u64, u64)> {
    (first..first + edges).map(|node| (node, node + 1)).collect()
}

#[test]
fn many_thin_cuts_without_triangles_cost_little_more_than_their_edges() {
    let parts: Vec<_> = (0..60).flat_map(|part| expander(64 * part, 64, 2400)).collect();
    let mut random = Random::new(0, "links", 0);
    let links = (0..180).map(|link| (64 * (link / 3) + random.below(64), random.below(64 * 60)));
    let linked: Vec<_> = parts.iter().copied().chain(links).collect();
    let [apart, linked] = [parts, linked].map(|edges| largest(sizes(&unit_weights(&edges))));
    assert!(linked < 1.1 * apart + 180.0, "{linked} against {apart}");
}

#[test]
fn a_pendant_path_does_not_hide_the_rest_of_the_graph() {
    let core = expander(0, 3000, 40_000);
    let whole = [core.clone(), path(2999, 5000)].concat();
    let [core, whole] = [core, whole].map(|edges| largest(sizes(&unit_weights(&edges))));
    assert!(whole < 1.05 * core + 5000.0, "{whole} against {core}");
}

#[test]
fn weights_of_a_narrow_range_cost_few_edges() {
    let plain = unit_weights(&skewed_graph(1, 6000, 150_000));
    let weighted = plain.keys().map(|&(a, b)| ((a, b), (1 + (a + b) % 7) as f64)).collect();
    let [plain, weighted] = [plain, weighted].map(|graph| largest(sizes(&graph)));
    assert!(weighted < 1.15 * plain, "{weighted} against {plain}");
}

#[test]
fn every_graph_passes_against_itself_without_a_step() {
    let plain = unit_weights(&[expander(0, 200, 2000), path(199, 20_000)].concat());
    for graph in [spread(&plain, 12.0, 1), plain, unit_weights(&dense::ring(20_000, 1))] {
        let summary = dense::counted(&graph).json("verify graph.txt --eps 1e-9");
        assert!(summary["error_bound"] == 0.0 && summary["steps"] == 0, "{summary}");
    }
}

#[test]
fn a_forest_is_measured_exactly() {
    for seed in 0..6 {
        let mut random = Random::new(seed, "forest", 0);
        let mut edge = |node: u64| (node, node - 1 - random.below(node.min(1 + 9 * seed)));
        let edges: Vec<_> = (1..150).filter(|node| node % 40 != 0).map(&mut edge).collect();
        let graph = spread(&unit_weights(&edges), (seed % 3) as f64, seed);
        let (folder, sparsifier) = (dense::counted(&graph), noisy(&graph, 0.4, seed));
        folder.write("h.tsv", lines(&sparsifier));
        let (summary, truth) = (folder.json("verify h.tsv"), dense::error(&graph, &sparsifier));
        for key in ["error", "error_bound"] {
            assert!((summary[key].as_f64().unwrap() - truth).abs() < 1e-9, "{truth}: {summary}");
        }
        assert!(!folder.stdout("sample --eps 0.5 --fit").contains("--refine"));
    }
}

#[test]
fn each_seed_of_verify_is_another_opinion() {
    let folder = Folder::counted(&skewed_graph(2, 300, 9000));
    folder.json("sample --keep 30%");
    let error = |flags: &str| {
        folder.json(&format!("verify sparsifier.tsv {flags}"))["error"].as_f64().unwrap()
    };
    let [usual, first, second] = ["", "--seed 0", "--seed 1"].map(error);
    assert!(usual == first && first != second && (first / second - 1.0).abs() < 0.02);
}
