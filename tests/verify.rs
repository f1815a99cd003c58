//! `verify` against dense answers, and on the files that other tools write.

use crate::common::{Folder, data, skewed_graph, third_column};
use crate::dense::{
    self, Weights, assert_agrees, extremes, lines, noisy, sampled, spread, unit_weights,
};
use serde_json::{Value, json};

fn verify(folder: &Folder, text: &str, flags: &str) -> Value {
    folder.write("h.tsv", text);
    folder.json(&format!("verify h.tsv {flags}"))
}

fn assert_has(summary: &Value, expected: Value) {
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&summary[key], value, "{key} in {summary}");
    }
}

/// Two triangles, one of them with a tail.
fn two_parts() -> Weights {
    unit_weights(&[(1, 2), (2, 3), (1, 3), (3, 4), (7, 8), (8, 9), (7, 9)])
}

#[test]
fn agrees_with_a_dense_answer_for_every_scheme_on_plain_and_weighted_graphs() {
    let mut edges = skewed_graph(1, 120, 4000);
    edges.extend(skewed_graph(2, 40, 500).iter().map(|(a, b)| (a + 1000, b + 1000)));
    let plain = unit_weights(&edges);
    for graph in [spread(&plain, 4.0, 1), plain] {
        let folder = dense::counted(&graph);
        for flags in [
            "--eps 0.5",
            "--keep 60% --scheme multinomial",
            "--keep 60% --scheme independent",
            "--keep 15% --scheme independent --score uniform",
            "--keep 40%",
            "--keep 40% --score cn",
        ] {
            folder.json(&format!("sample {flags}"));
            let truth = extremes(&graph, &sampled(&folder));
            for choice in ["multilevel", "diagonal"] {
                let summary =
                    folder.json(&format!("verify sparsifier.tsv --preconditioner {choice}"));
                assert_agrees(&summary, truth, flags);
                assert_has(&summary, json!({ "preconditioner": choice, "foreign_edges": 0 }));
            }
        }
    }
}

#[test]
fn the_graph_itself_has_an_error_of_exactly_zero() {
    for seed in 0..6 {
        let graph = unit_weights(&skewed_graph(seed, 2000, 40_000));
        let summary = verify(&dense::counted(&graph), &lines(&graph), "");
        assert_has(&summary, json!({ "error": 0.0, "converged": true }));
    }
}

#[test]
fn a_multiple_of_the_graph_has_that_multiple_for_both_ends() {
    let graph = unit_weights(&skewed_graph(3, 80, 900));
    let folder = dense::counted(&graph);
    for factor in [1.0, 0.5, 1.0 + 1e-3, 40.0] {
        let scaled = graph.keys().map(|&pair| (pair, factor)).collect();
        assert_agrees(&verify(&folder, &lines(&scaled), ""), [factor; 2], "a multiple");
    }
}

#[test]
fn the_scale_of_the_weights_changes_nothing() {
    let graph = unit_weights(&skewed_graph(4, 60, 700));
    let sparsifier = noisy(&graph, 0.5, 4);
    let truth = extremes(&graph, &sparsifier);
    for scale in [1e-305, 1e-200, 1e200, 1e307] {
        let scaled = |weights: &Weights| {
            weights.iter().map(|(&pair, weight)| (pair, weight * scale)).collect()
        };
        let folder = dense::counted(&scaled(&graph));
        assert_agrees(&verify(&folder, &lines(&scaled(&sparsifier)), ""), truth, "scaled");
    }
}

#[test]
fn edges_that_the_graph_lacks_are_counted_and_measured() {
    let graph = unit_weights(&dense::ring(150, 3));
    let mut sparsifier = noisy(&graph, 0.2, 5);
    sparsifier.extend(
        [((0, 75), 0.05), ((10, 14), 1.0), ((148, 3), 0.5)]
            .map(|((a, b), weight): ((u64, u64), f64)| ((a.min(b), a.max(b)), weight)),
    );
    let summary = verify(&dense::counted(&graph), &lines(&sparsifier), "");
    assert_agrees(&summary, extremes(&graph, &sparsifier), "foreign edges");
    assert_has(&summary, json!({ "foreign_edges": 3, "edges_kept": 453 }));
}

#[test]
fn split_and_joined_components_are_exact() {
    let (graph, folder) = (two_parts(), dense::counted(&two_parts()));
    let mut split = graph.clone();
    split.remove(&(3, 4));
    assert_has(
        &verify(&folder, &lines(&split), ""),
        json!({ "lambda_min": 0.0, "error": 1.0, "converged": true, "components": 2,
            "components_split": 1, "components_joined": 0,
            "worst_degree_ratio": 0.0, "worst_degree_node": "4" }),
    );

    let joined = verify(&folder, &(lines(&graph) + "4\t7\t1e-6\n"), "");
    assert_has(
        &joined,
        json!({ "lambda_max": null, "error": null, "unbounded": true, "components_joined": 1,
            "components_split": 0, "foreign_edges": 1, "converged": true }),
    );
    assert!((joined["lambda_min"].as_f64().unwrap() - 1.0).abs() < 1e-6, "{joined}");
    assert_eq!(folder.output("verify h.tsv --eps 1000").status.code(), Some(1));
}

#[test]
fn a_label_that_the_graph_lacks_makes_the_error_infinite() {
    let folder = dense::counted(&two_parts());
    let summary = verify(&folder, &(lines(&two_parts()) + "1\tstranger\t1\n5\t6\t1\n"), "");
    assert_has(&summary, json!({ "error": null, "unbounded": true, "unknown_label_lines": 2 }));
    assert!(folder.stdout("verify h.tsv").contains("such as \"5\""));
}

#[test]
fn repeated_pairs_are_never_doubled_unasked() {
    let folder = dense::counted(&two_parts());
    let reversed = two_parts().into_iter().map(|((a, b), weight)| ((b, a), weight)).collect();
    let both_ways = lines(&two_parts()) + &lines(&reversed) + "1\t1\t5\n";
    let summary = verify(&folder, &both_ways, "");
    assert_agrees(&summary, [1.0; 2], "both directions");
    assert_has(&summary, json!({ "duplicates": 7, "self_loops": 1, "edges_kept": 7 }));
    assert_agrees(&verify(&folder, &both_ways, "--duplicates sum"), [2.0; 2], "summed");

    let clashing = lines(&two_parts()) + "4\t3\t1.5\n";
    assert_agrees(&verify(&folder, &clashing, "--duplicates max"), [1.0, 1.5], "largest");
    assert!(folder.error("verify h.tsv --duplicates refuse").contains("--duplicates"));
}

#[test]
fn a_long_file_of_repeats_is_folded_whole_and_its_worst_node_is_named() {
    const LEAVES: u64 = 40_000;
    const PIECES: u64 = 1 << 17;
    let star = Vec::from_iter((1..=LEAVES).map(|leaf| (0, leaf)));
    let folder = dense::counted(&unit_weights(&star));
    // Each edge comes in three pieces, and one in more than a batch of the sort holds.
    let pieces = |leaf: u64| match leaf {
        20_000 => Vec::from_iter(
            (1..=PIECES).map(|piece| piece as f64 / (PIECES * (PIECES + 1) / 2) as f64),
        ),
        39_000 => vec![0.25, 0.5, 0.75],
        _ => vec![0.125, 0.25, 0.625],
    };
    let lines_of =
        |leaf| pieces(leaf).into_iter().map(move |weight| format!("0 {leaf} {weight}\n"));
    let text: String = (1..=LEAVES).flat_map(lines_of).collect();
    for threads in [1, 3] {
        let summary = verify(&folder, &text, &format!("--duplicates sum --threads {threads}"));
        assert_agrees(&summary, [1.0, 1.5], "summed pieces");
        let repeats = 2 * (LEAVES - 1) + PIECES - 1;
        assert_has(
            &summary,
            json!({ "edges_kept": LEAVES, "duplicates": repeats, "worst_degree_node": "39000" }),
        );
        assert!(
            folder
                .error(&format!("verify h.tsv --duplicates refuse --threads {threads}"))
                .contains("the pair 1 0 ")
        );
    }
}

#[test]
fn text_labels_survive_every_output_format() {
    let folder = Folder::new();
    let name = |node: u64| {
        ["=sum", "a b", "-x", "'@q", "17"]
            .get(node as usize)
            .map_or(format!("n{node}"), |name| name.to_string())
    };
    let graph = unit_weights(&skewed_graph(6, 40, 600));
    let text: String = graph.keys().map(|&(a, b)| format!("{}\t{}\n", name(a), name(b))).collect();
    folder.write("graph.tsv", text);
    folder.json("build graph.tsv --no-header");
    folder.json("count");
    let errors = ["h.tsv", "h.csv", "h.csv.gz", "h.mtx", "h.parquet"].map(|file| {
        folder.json(&format!("sample --keep 70% -o {file}"));
        folder.json(&format!("verify {file}"))["error"].as_f64().expect(file)
    });
    assert!(errors[0] < 1.0 && errors.iter().all(|&error| error == errors[0]), "{errors:?}");
}

#[test]
fn eps_passes_only_what_converged_within_it() {
    let graph = unit_weights(&skewed_graph(7, 100, 2000));
    let (folder, sparsifier) = (dense::counted(&graph), noisy(&graph, 0.6, 7));
    folder.write("h.tsv", lines(&sparsifier));
    let truth = dense::error(&graph, &sparsifier);
    let status = |eps: f64, flags: &str| {
        folder.output(&format!("verify h.tsv --eps {eps} {flags}")).status.code()
    };
    assert_eq!(status(truth * 1.002, ""), Some(0));
    assert_eq!(status(truth * 0.998, ""), Some(1));
    assert_eq!(status(truth * 2.0, "--max-steps 5"), Some(1));
    assert_has(
        &folder.json("verify h.tsv --max-steps 5"),
        json!({ "converged": false, "error_bound": null }),
    );
    assert!(folder.error("verify h.tsv --eps 0").contains("--eps"));
    assert!(folder.error("verify missing.tsv").contains("missing.tsv"));
    folder.write("h.tsv", "0\t1\t-1\n");
    assert!(folder.error("verify h.tsv").contains("line 1"));
}

#[test]
fn the_theorem_holds_on_weighted_graphs() {
    let graph = spread(&unit_weights(&skewed_graph(8, 150, 9000)), 3.0, 8);
    let folder = dense::counted(&graph);
    for scheme in ["multinomial", "independent"] {
        folder.json(&format!("sample --eps 0.6 --scheme {scheme}"));
        let sparsifier = sampled(&folder);
        assert!(
            sparsifier.len() < graph.len() && dense::error(&graph, &sparsifier) <= 0.6,
            "{scheme}"
        );
    }
}

#[test]
#[ignore = "needs CN_OOC_DATA"]
fn the_theorem_and_the_fit_hold_on_public_hypergraphs() {
    for name in ["hyperedges-contact-high-school-classes.txt", "hyperedges-house-committees.txt"] {
        let text = std::fs::read_to_string(data(&format!("hypergraphs/{name}"))).unwrap();
        let mut graph = Weights::new();
        for line in text.lines() {
            let members: std::collections::BTreeSet<u64> =
                line.split(',').map(|member| member.trim().parse().unwrap()).collect();
            for (&a, &b) in members.iter().flat_map(|a| members.range(a + 1..).map(move |b| (a, b)))
            {
                *graph.entry((a, b)).or_default() += 1.0;
            }
        }
        let folder = Folder::new();
        folder.write("hyperedges.txt", text);
        folder.json("build hyperedges.txt --hypergraph");
        folder.json("count");
        for flags in ["", "--fit"] {
            folder.json(&format!("sample --eps 0.2 {flags}"));
            let truth = extremes(&graph, &third_column(&folder.read("sparsifier.tsv")));
            assert!(dense::error_of(truth) <= 0.2, "{name} {flags}: {truth:?}");
            assert_agrees(&folder.json("verify sparsifier.tsv"), truth, name);
        }
    }
}
