//! `stats` against sums done by hand, and against the published figures.

use crate::common::{Folder, data, naive_counts, skewed_graph};
use serde_json::Value;
use std::collections::BTreeMap;

#[track_caller]
fn assert_within(found: &Value, expected: f64, margin: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() <= margin, "{found} is not {expected}");
}

fn stats_of(text: &str, flags: &str) -> Value {
    let folder = Folder::new();
    folder.write("graph.txt", text);
    folder.json(&format!("build graph.txt {flags}"));
    folder.json("count");
    folder.json("stats")
}

#[test]
fn figures_equal_naive_sums_on_any_threads() {
    let edges = skewed_graph(3, 2500, 60_000);
    let (folder, counts) = (Folder::counted(&edges), naive_counts(&edges));
    let mut nodes = BTreeMap::<u64, (f64, f64)>::new();
    for (&(u, v), &count) in &counts {
        for node in [u, v] {
            let (degree, closed) = nodes.entry(node).or_default();
            (*degree, *closed) = (*degree + 1.0, *closed + count as f64);
        }
    }
    let mean = |term: fn(f64, f64) -> f64| {
        nodes.values().map(|&(degree, closed)| term(degree, closed)).sum::<f64>()
            / nodes.len() as f64
    };
    let clustering = mean(|degree, closed| closed / (degree * (degree - 1.0)).max(1.0));
    let bound = 1.0 / (4.0 * clustering + 2.0 * mean(|degree, _| 1.0 / degree));

    let stats = folder.json("stats --threads 3");
    assert_within(&stats["clustering"], clustering, 1e-12);
    assert_within(&stats["alpha_lower_bound"], bound, 1e-9);
    assert!(bound <= stats["alpha"].as_f64().unwrap());
    let mut binned = 0;
    for bin in stats["t_histogram"].as_array().unwrap() {
        let range = bin["low"].as_u64().unwrap()..=bin["high"].as_u64().unwrap();
        assert_eq!(bin["count"], counts.values().filter(|count| range.contains(count)).count());
        binned += bin["count"].as_u64().unwrap();
    }
    assert_eq!(stats["edges"], binned);
    let alone = folder.json("stats --threads 1 --memory 32M");
    for (key, value) in stats.as_object().unwrap().iter().filter(|(key, _)| *key != "seconds") {
        assert_eq!(&alone[key], value, "{key}");
    }
}

#[test]
fn the_lower_bound_holds_among_nodes_without_edges() {
    let loops: String = (10..100).map(|node| format!("{node} {node}\n")).collect();
    let stats = stats_of(&format!("1 2\n{loops}"), "");
    assert_eq!(stats["isolated_nodes"], 90);
    // For one edge the bound is tight.
    assert_within(&stats["alpha"], 1.0 / 92.0, 1e-12);
    assert_within(&stats["alpha_lower_bound"], 1.0 / 92.0, 1e-12);
}

#[test]
fn the_forecast_is_what_sample_keeps() {
    let folder = Folder::new();
    folder.json("generate groups --nodes 900 --edges 400000 -o graph.tsv");
    folder.json("build graph.tsv");
    folder.json("count");
    let stats = folder.json("stats");
    let (edges, shares) = (stats["edges"].as_f64().unwrap(), &stats["expected_share_kept"][4]);
    for scheme in ["multinomial", "independent"] {
        let flags = format!("--eps {} --scheme {scheme} -o small.tsv", shares["eps"]);
        let kept = folder.json(&format!("sample {flags}"))["edges_kept"].as_f64().unwrap();
        assert!(kept < 0.6 * edges);
        assert_within(&shares[scheme], kept / edges, 0.005);
    }
}

#[test]
fn weights_and_estimates_get_no_bound() {
    let weighted = stats_of("1 2 2\n2 3 2\n1 3 1\n", "--weights");
    assert_within(&weighted["alpha"], (0.5 + 2.0 * 0.75) / 3.0, 1e-9);
    assert_within(&weighted["total_weight"], 5.0, 0.0);
    assert_within(&weighted["clustering"], 1.0, 1e-12);
    assert!(weighted["alpha_lower_bound"].is_null());

    let folder = Folder::counted(&skewed_graph(0, 100, 5000));
    folder.json("count --method estimate --probes 5 --force");
    let (stats, text) = (folder.json("stats"), folder.stdout("stats"));
    assert!(stats["estimated"] == true && stats["eps_is_guaranteed"] == false);
    assert!(stats["alpha_lower_bound"].is_null());
    assert!(text.contains("are estimates") && text.contains("without a guarantee"), "{text}");
}

#[test]
fn a_hypergraph_gets_both_alphas() {
    // The pair 1–2 has W = 2 and t̃ = 5; the pairs with node 3 have W = 1 and t̃ = 3.
    let stats = stats_of("1,2,3\n1,2\n", "--hypergraph");
    assert_within(&stats["alpha_tilde"], (1.0 / 5.0 + 2.0 / 3.0) / 3.0, 1e-12);
    assert_within(&stats["alpha"], (4.0 / 5.0 + 4.0 / 3.0) / 3.0, 1e-12);
    assert_within(&stats["alpha_tilde_bound"], 1.0, 0.0);
    assert!(stats["alpha_lower_bound"].is_null() && stats["triangles"] == 1);
}

#[test]
fn it_says_which_stage_is_missing() {
    let folder = Folder::new();
    assert!(folder.error("stats").contains("cn-ooc build"));
    folder.write("graph.txt", "1 2\n");
    folder.json("build graph.txt");
    for command in ["stats", "export", "report"] {
        assert!(folder.error(command).contains("cn-ooc count"));
    }
}

fn stats_of_data(name: &str, flags: &str) -> Value {
    let folder = Folder::new();
    let built = folder.command(&format!("build -q {flags}")).arg(data(name)).status().unwrap();
    assert!(built.success(), "{name}");
    folder.json("count");
    folder.json("stats")
}

#[test]
#[ignore = "needs CN_OOC_DATA"]
fn public_graphs_have_their_known_figures() {
    let table = std::fs::read_to_string(data("expected.tsv")).unwrap();
    let rows: Vec<_> = table.lines().filter(|line| line.starts_with("graphs/")).collect();
    assert!(!rows.is_empty());
    for row in rows {
        let fields: Vec<_> = row.split('\t').collect();
        let stats = stats_of_data(fields[0], "");
        let margins = [
            ("nodes", 0.0),
            ("edges", 0.0),
            ("triangles", 0.0),
            ("alpha", 5e-7),
            ("clustering", 5e-5),
        ];
        for ((key, margin), expected) in margins.into_iter().zip(&fields[1..]) {
            assert_within(&stats[key], expected.parse().unwrap(), margin);
        }
        assert!(stats["alpha_lower_bound"].as_f64().unwrap() <= stats["alpha"].as_f64().unwrap());
    }
}

#[test]
#[ignore = "needs CN_OOC_DATA"]
fn public_hypergraphs_have_their_known_figures() {
    for (name, expected) in [
        ("house-committees", [126_137.0, 277_730.0, 44.0, 1.406997, 4.075102]),
        ("contact-high-school-classes", [5818.0, 13_173.0, 148.0, 5.894219, 15.430755]),
    ] {
        let stats = stats_of_data(&format!("hypergraphs/hyperedges-{name}.txt"), "--hypergraph");
        let keys = ["edges", "total_weight", "max_hyperdegree", "alpha_tilde", "alpha"];
        keys.into_iter().zip(expected).for_each(|(key, it)| assert_within(&stats[key], it, 5e-7));
    }
}
