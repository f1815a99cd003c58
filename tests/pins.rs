//! Spectral samples that must hold some edges.

use crate::common::{Folder, skewed_graph};
use crate::dense::{self, Weights, components, counted, lines, sampled, spread, unit_weights};

/// Asserts that `sample` holds every pin, and returns the one factor on their weights.
pub fn common_factor(graph: &Weights, pins: &Weights, sample: &Weights) -> f64 {
    let factors: Vec<_> = pins.keys().map(|pair| sample[pair] / graph[pair]).collect();
    assert!(factors.iter().all(|factor| (factor / factors[0] - 1.0).abs() < 1e-12), "{factors:?}");
    factors[0]
}

#[test]
fn a_sample_holds_its_pins_and_a_fit_still_meets_its_error() {
    let plain = unit_weights(&skewed_graph(3, 200, 14_000));
    for graph in [spread(&plain, 1.5, 0), plain] {
        let folder = counted(&graph);
        let listed: Weights = graph.iter().step_by(37).map(|(&pair, _)| (pair, 77.0)).collect();
        folder.write("pins.tsv", lines(&listed));
        folder.json("sample --top 2");
        let pins: Weights = sampled(&folder).into_iter().chain(listed).collect();
        for size in
            ["--keep 2000", "--keep 2000 --refine", "--eps 0.5 --fit", "--eps 0.5 --fit --refine"]
        {
            let summary = folder.json(&format!("sample {size} --top 2 --pin pins.tsv"));
            let sample = sampled(&folder);
            let factor = common_factor(&graph, &pins, &sample);
            assert!(summary["pinned"] == pins.len() && components(&sample) == components(&graph));
            if size.contains("fit") {
                assert!(dense::error(&graph, &sample) <= 0.5 && sample.len() < 2100, "{summary}");
            } else {
                assert!(factor == 1.0 && sample.len().abs_diff(2000) < 40, "{summary}");
            }
        }
        let tight =
            folder.json(&format!("sample --keep {} --pin pins.tsv", graph.len().div_ceil(37)));
        assert!(tight["too_small"] == true && components(&sampled(&folder)) == components(&graph));
    }
}

#[test]
fn pins_that_cannot_be_held_are_refused() {
    let folder = Folder::counted(&[(1, 2), (2, 3), (3, 4), (1, 3)]);
    for (pins, flags, words) in [
        ("2 1\n4 1\n", "--keep 3", "lacks 1 pair of --pin, such as the pair `4`, `1`"),
        ("1 9\n", "--keep 3", "unknown label `9`"),
        ("1 2\n2 3\n3 1\n1 3\n", "--keep 2", "3 edges are pinned, and --keep allows only 2"),
        ("1 2\n", "--keep 3 -o pins.txt", "also an input"),
    ] {
        folder.write("pins.txt", pins);
        let message = folder.error(&format!("sample --pin pins.txt {flags}"));
        assert!(message.contains(words), "{message}");
        assert_eq!(folder.read("pins.txt"), pins);
    }
}

#[test]
fn a_sample_plus_new_edges_has_no_greater_error() {
    let (old, new) =
        (unit_weights(&skewed_graph(1, 150, 9000)), unit_weights(&skewed_graph(2, 170, 900)));
    let folder = counted(&old);
    folder.json("sample --eps 0.5 --fit");
    let add = |mut graph: Weights| {
        new.iter().for_each(|(&pair, weight)| *graph.entry(pair).or_default() += weight);
        graph
    };
    let before = dense::error(&old, &sampled(&folder));
    folder.write("new.tsv", lines(&new));
    folder.json("run sparsifier.tsv new.tsv --duplicates sum --min-weight 0 -o grown.tsv");
    let grown = crate::common::third_column(&folder.read("grown.tsv"));
    assert!(grown == add(sampled(&folder)) && dense::error(&add(old), &grown) <= before);
}
