//! The balanced scheme: its size, its components, its bytes and its error.

use crate::common::{Folder, skewed_graph};
use crate::dense::{self, Weights, components, sampled, spread, unit_weights};

/// A skewed graph, a triangle-free one, a path and a single edge.
fn four_parts(lines: usize) -> Weights {
    let nodes = lines as u64 / 30;
    let mut edges = skewed_graph(1, nodes, lines);
    edges.extend(dense::expander(nodes, 60, 600));
    edges.extend((0..30).map(|step| (nodes + 100 + step, nodes + 101 + step)));
    edges.push((nodes + 200, nodes + 201));
    unit_weights(&edges)
}

#[test]
fn the_size_is_met_within_a_percent_and_no_component_splits() {
    let graph = four_parts(110_000);
    assert!(graph.len() >= 100_000);
    let (folder, parts) = (dense::counted(&graph), components(&graph));
    let sizes =
        [(3900, ""), (4500, ""), (7000, "--score cn"), (7000, "--score uniform"), (20_000, "")];
    let more = [(20_000, "--score degree"), (50_000, "--score cn --cap 3"), (99_000, "")];
    for (wanted, flags) in sizes.into_iter().chain(more) {
        let summary = folder.json(&format!("sample --keep {wanted} {flags}"));
        let sample = sampled(&folder);
        assert!(sample.len().abs_diff(wanted) <= wanted / 100, "{wanted} {flags}: {summary}");
        assert_eq!(summary["edges_kept"], sample.len());
        assert!(summary["scheme"] == "balanced" && summary["guaranteed_eps"].is_null());
        assert!(components(&sample) == parts, "{wanted} {flags}");
        assert!(sample.iter().all(|(pair, &weight)| graph.contains_key(pair) && weight > 0.0));
    }
}

#[test]
fn too_small_a_size_gives_a_spanning_forest_and_says_so() {
    let graph = four_parts(3000);
    let (folder, parts) = (dense::counted(&graph), components(&graph));
    assert!(folder.stdout("sample --keep 5").contains("too small"));
    assert_eq!(sampled(&folder).len(), parts.len() - 4);
    assert_eq!(components(&sampled(&folder)), parts);
    assert_eq!(folder.json("sample --keep 30%")["too_small"], false);
}

#[test]
fn what_cannot_shrink_keeps_its_weights() {
    let tree =
        spread(&unit_weights(&(1..200).map(|node| (node, node / 3)).collect::<Vec<_>>()), 2.0, 1);
    for (graph, size) in [(tree, "50%"), (four_parts(3000), "100%")] {
        let folder = dense::counted(&graph);
        folder.json(&format!("sample --keep {size}"));
        assert_eq!(sampled(&folder), graph);
    }
}

#[test]
fn the_bytes_depend_on_the_seed_and_not_on_threads_or_memory() {
    let folder = dense::counted(&spread(&four_parts(60_000), 2.0, 2));
    let bytes = |flags: &str| folder.stdout(&format!("sample --keep 15% -o - {flags}"));
    let usual = bytes("--threads 4 --memory 1G");
    assert!(usual == bytes("--threads 1 --memory 40M"));
    assert!(usual != bytes("--seed 1"));
}

#[test]
fn it_beats_independent_sampling_and_matches_the_degrees() {
    let plain = unit_weights(&skewed_graph(3, 200, 16_000));
    for graph in [spread(&plain, 2.0, 3), plain] {
        let folder = dense::counted(&graph);
        let error = |flags: &str| {
            folder.json(&format!("sample --keep 25% {flags}"));
            dense::error(&graph, &sampled(&folder))
        };
        let (independent, balanced) = (error("--scheme independent"), error(""));
        assert!(balanced < 0.75 * independent, "{balanced} against {independent}");
        let worst = folder.json("verify sparsifier.tsv")["worst_degree_ratio"].as_f64().unwrap();
        assert!((worst - 1.0).abs() < 0.05, "{worst}");
    }
}

#[test]
fn very_unequal_weights_leave_no_degree_far_off() {
    let folder = Folder::new();
    let with_weight = |line: &str| {
        let product: u64 = line.split('\t').map(|end| end.parse::<u64>().unwrap()).product();
        format!("{line}\t{}\n", (-((product % 1000) as f64) / 100.0).exp())
    };
    let lines = folder.stdout("generate rmat --scale 14 --edge-factor 16 -o -");
    folder.write("graph.txt", lines.lines().map(with_weight).collect::<String>());
    folder.json("build graph.txt");
    let degrees = |flags: &str| {
        folder.json(&format!("sample {flags}"));
        let mut degrees = vec![0.0; 1 << 14];
        for ((one, other), weight) in sampled(&folder) {
            degrees[one as usize] += weight;
            degrees[other as usize] += weight;
        }
        degrees
    };
    let whole = degrees("--keep 100%");
    for seed in 0..3 {
        let pairs = degrees(&format!("--keep 15% --seed {seed}")).into_iter().zip(&whole);
        let ratios = pairs.filter(|(_, whole)| **whole > 0.0).map(|(kept, whole)| kept / whole);
        let far_off: Vec<_> = ratios.filter(|ratio| !(0.57..1.21).contains(ratio)).collect();
        assert!(far_off.is_empty(), "seed {seed}: {far_off:?}");
    }
}

#[test]
fn the_default_score_sees_bridges_that_degrees_miss() {
    let clique =
        |first: u64| (first..first + 60).flat_map(move |a| (first..a).map(move |b| (a, b)));
    let bridges = (0..4).map(|step| (step, 60 + step));
    let graph = unit_weights(&clique(0).chain(clique(60)).chain(bridges).collect::<Vec<_>>());
    let folder = dense::counted(&graph);
    for seed in 0..4 {
        folder.json(&format!("sample --keep 40% --seed {seed}"));
        assert!(dense::error(&graph, &sampled(&folder)) < 0.4, "seed {seed}");
    }
}

#[test]
fn the_sizes_of_the_theorem_promise_nothing_here() {
    let folder = Folder::counted(&skewed_graph(4, 100, 4000));
    for size in ["--tau 20", "--eps 0.9"] {
        let [balanced, independent] = ["balanced", "independent"]
            .map(|scheme| folder.json(&format!("sample {size} --scheme {scheme} --score cn")));
        let kept = |summary: &serde_json::Value| summary["edges_kept"].as_f64().unwrap();
        assert!(
            (kept(&balanced) / kept(&independent) - 1.0).abs() < 0.1,
            "{balanced} {independent}"
        );
        assert!(balanced["guaranteed_eps"].is_null() && balanced["measured_error"].is_null());
    }
}
