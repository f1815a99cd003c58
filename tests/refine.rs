//! `--refine`: better than without it by a dense answer, never worse, and the same on any machine.

use crate::common::{Folder, data, skewed_graph};
use crate::dense::unequal::{self, blobs, kernel};
use crate::dense::{self, Weights, components, error_of, expander, sampled, spread, unit_weights};
use cn_ooc::internal::random::Random;
use serde_json::Value;

/// Samples with `flags`. Checks that the sample is sound and its error as stated, and returns that.
fn sample(folder: &Folder, graph: &Weights, flags: &str) -> (Value, f64) {
    let (summary, sample) = (folder.json(&format!("sample {flags}")), sampled(folder));
    for (pair, weight) in &sample {
        assert!(graph.contains_key(pair) && *weight > 0.0 && weight.is_finite(), "{flags}");
    }
    assert!(components(&sample) == components(graph) && summary["edges_kept"] == sample.len());
    let truth = error_of(unequal::extremes(graph, &sample));
    if let Some(measured) = summary["measured_error"].as_f64() {
        assert!((truth - measured).abs() <= 0.02 * truth + 1e-7, "{truth}: {summary}");
    }
    (summary, truth)
}

/// The size of a refined fit over that of a plain one.
fn shrinkage(folder: &Folder, graph: &Weights, eps: f64) -> f64 {
    let [plain, refined] = ["", "--refine"].map(|flag| {
        let (summary, truth) = sample(folder, graph, &format!("--eps {eps} --fit {flag}"));
        assert!(truth <= eps, "{truth}: {summary}");
        summary["edges_kept"].as_f64().unwrap()
    });
    refined / plain
}

fn graphs() -> [(&'static str, Weights); 5] {
    let plain = unit_weights(&skewed_graph(1, 200, 12_000));
    let points =
        blobs(&[[0.0, 0.0], [8.0, 0.0], [0.0, 14.0]], 60, &mut Random::new(1, "points", 0));
    let cut = (0..6).map(|step| (2 * step, 101 + 2 * step));
    let parts = [expander(0, 100, 4000), expander(100, 100, 4000), expander(200, 40, 600)];
    [
        ("weighted", spread(&plain, 3.0, 1)),
        ("plain", plain),
        ("kernel", kernel(&points, 1.0)),
        ("ring", unit_weights(&dense::ring(200, 20))),
        ("thin cut", unit_weights(&[parts.concat(), cut.collect()].concat())),
    ]
}

#[test]
fn a_refined_fit_is_smaller_and_within_its_error() {
    for (name, graph) in graphs() {
        let shrinkage = shrinkage(&dense::counted(&graph), &graph, 0.4);
        assert!(shrinkage < 0.92, "{name}: {shrinkage}");
    }
}

#[test]
fn at_one_size_the_refined_error_is_lower() {
    for (name, graph) in graphs() {
        let folder = dense::counted(&graph);
        let gains = |seed: u64| {
            let flags = format!("--keep 1800 --seed {seed}");
            let (_, before) = sample(&folder, &graph, &flags);
            let (summary, after) = sample(&folder, &graph, &format!("{flags} --refine"));
            let kept = summary["edges_kept"].as_u64().unwrap();
            assert!(after <= before && kept.abs_diff(1800) <= 19, "{name}: {summary}");
            after < 0.92 * before && summary["refined"] == true
        };
        // Between a kernel's clusters, many seeds fall back on the sample that comes without it.
        assert!((0..if name == "kernel" { 6 } else { 1 }).any(gains), "{name}");
    }
}

#[test]
fn a_hypergraph_is_refined_through_run() {
    let (folder, mut random) = (Folder::new(), Random::new(2, "hyperedges", 0));
    let (mut text, mut graph) = (String::new(), Weights::new());
    for _ in 0..1500 {
        let members: std::collections::BTreeSet<_> = (0..5).map(|_| random.below(120)).collect();
        text += &(members.iter().map(u64::to_string).collect::<Vec<_>>().join(" ") + "\n");
        for &b in &members {
            members.range(..b).for_each(|&a| *graph.entry((a, b)).or_default() += 1.0);
        }
    }
    folder.write("groups.txt", text);
    let [plain, refined] = ["", "--refine"].map(|flag| {
        folder.json(&format!("run groups.txt --hypergraph --eps 0.4 --fit {flag}"));
        sampled(&folder)
    });
    assert!(dense::error(&graph, &refined) <= 0.4 && 10 * refined.len() < 9 * plain.len());
}

#[test]
fn on_graphs_of_any_shape_and_weights_it_is_never_worse() {
    for seed in 0..8 {
        let decades = [2.0, 12.0, 200.0][seed as usize % 3];
        let graph = unequal::graph(seed, decades, &mut Random::new(seed, "test refine", 0));
        let folder = dense::counted(&graph);
        assert!(shrinkage(&folder, &graph, 0.5) <= 1.0, "seed {seed}");
        let [before, after] =
            ["", "--refine"].map(|flag| sample(&folder, &graph, &format!("--keep 60% {flag}")).1);
        assert!(after <= before + 1e-7, "seed {seed}: {before}, {after}");
    }
}

#[test]
fn where_nothing_can_be_gained_the_bytes_are_the_unrefined_ones() {
    let tree = unit_weights(&(1..100).map(|node| (node, node / 2)).collect::<Vec<_>>());
    for graph in [tree, unit_weights(&dense::ring(50, 1)), unit_weights(&[(1, 2)])] {
        let folder = dense::counted(&graph);
        for size in ["--eps 0.3 --fit", "--keep 1", "--keep 100%"] {
            let plain = folder.stdout(&format!("sample {size} -o -"));
            assert!(folder.stdout(&format!("sample {size} --refine")).contains("nothing better"));
            assert_eq!(folder.read("sparsifier.tsv"), plain, "{size}");
        }
    }
}

#[test]
fn the_bytes_depend_on_the_seed_and_not_on_threads_or_memory() {
    // A graph of under 2¹⁵ edges would be measured on one thread.
    let folder = Folder::counted(&skewed_graph(2, 1500, 60_000));
    for size in ["--eps 0.5 --fit", "--keep 20%"] {
        let bytes = |flags: &str| folder.stdout(&format!("sample {size} --refine -o - {flags}"));
        let usual = bytes("--threads 4 --memory 1G");
        assert!(usual == bytes("--threads 1 --memory 56M"), "{size}");
        assert!(usual != bytes("--seed 1"), "{size}");
    }
}

#[test]
fn a_plain_fit_mentions_it_and_it_needs_a_size_that_it_can_refine() {
    let folder = Folder::counted(&skewed_graph(3, 100, 4000));
    assert!(folder.stdout("sample --eps 0.5 --fit").contains("--refine"));
    assert!(folder.error("sample --eps 0.5 --refine").contains("--fit or --keep"));
    assert!(folder.error("sample --keep 9% --refine --scheme independent").contains("balanced"));
    assert!(folder.error("report --refine").contains("--sweep"));
}

#[test]
fn the_report_offers_the_refined_sample_that_it_measured() {
    let folder = Folder::counted(&skewed_graph(4, 120, 5000));
    let report = folder.json("report --sweep --refine");
    let trials = report["sweep"].as_array().unwrap();
    let refined =
        trials.iter().find(|it| it["scheme"] == "refined" && it["keep"] == "20%").unwrap();
    assert_eq!(folder.json("sample --keep 20% --refine")["measured_error"], refined["error"]);
    assert!(folder.read("report.html").contains(r#"<g class="refined">"#));
    let command = report["command"].as_str().unwrap().strip_prefix("cn-ooc ").unwrap();
    assert!(command.ends_with("--refine"), "{command}");
    assert!(folder.json(command)["measured_error"].as_f64().unwrap() <= 0.5);
}

#[test]
#[ignore = "needs CN_OOC_DATA"]
fn facebook_needs_a_third_fewer_edges_than_in_the_first_release() {
    let folder = Folder::new();
    let built = folder.command("build").arg(data("graphs/facebook_combined.txt.gz")).output();
    assert!(built.unwrap().status.success());
    folder.json("count");
    let fitted = folder.json("sample --eps 0.5 --fit --refine");
    assert!(3 * fitted["edges_kept"].as_u64().unwrap() < 2 * 25_390, "{fitted}");
    folder.stdout("verify sparsifier.tsv --eps 0.5");
    assert!(folder.json("sample --keep 25390 --refine")["measured_error"].as_f64().unwrap() < 0.4);
}
