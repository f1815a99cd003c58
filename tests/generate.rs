//! Each model draws what its definition says.

use crate::common::{Folder, naive_counts};
use std::collections::{BTreeMap, BTreeSet};

fn lines(model: &str) -> Vec<(u64, u64)> {
    let text = Folder::new().stdout(&format!("generate {model}"));
    let pairs = text.lines().map(|line| line.split_once('\t').unwrap());
    pairs.map(|(u, v)| (u.parse().unwrap(), v.parse().unwrap())).collect()
}

/// The lines of a model that promises no repeats and no loops.
fn edges(model: &str) -> Vec<(u64, u64)> {
    let lines = lines(model);
    let distinct: BTreeSet<_> = lines.iter().map(|&(u, v)| (u.min(v), u.max(v))).collect();
    assert!(distinct.len() == lines.len() && lines.iter().all(|(u, v)| u != v), "{model}");
    lines
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected, "{found} is not near {expected}");
}

/// A sum of independent coins, within four standard deviations.
#[track_caller]
fn assert_count(found: usize, expected: f64) {
    assert_near(found as f64, expected, 4.0 / expected.sqrt());
}

/// The summary of `generate`, and then that of `stats`.
fn summaries(model: &str) -> [serde_json::Value; 2] {
    let folder = Folder::new();
    let generated = folder.json(&format!("generate {model} -o graph.tsv"));
    folder.json("build graph.tsv");
    folder.json("count");
    [generated, folder.json("stats")]
}

#[test]
fn bytes_follow_the_seed_and_not_the_threads() {
    let folder = Folder::new();
    for model in [
        "rmat --scale 13",
        "groups --edges 100000",
        "ring --nodes 5000",
        "girg --nodes 3000",
        "blocks --nodes 500",
        "geometric --nodes 3000",
        "inhomogeneous --nodes 3000 --beta 2.5",
    ] {
        let run = |flags: &str| folder.stdout(&format!("generate {model} {flags}"));
        let first = run("--seed 1 --threads 1 --memory 32M");
        assert!(first == run("--seed 1 --threads 4 --memory 1G"), "{model}");
        assert!(first != run("--seed 2"), "{model}");
    }
}

#[test]
fn rmat_cells_have_the_probabilities_of_graph500() {
    // At scale 7 a line takes two draws. The heaviest cells are all top left, then one step off it.
    let lines = lines("rmat --scale 7 --edge-factor 4000");
    let mut cells = BTreeMap::<_, usize>::new();
    lines.iter().for_each(|&line| *cells.entry(line).or_default() += 1);
    let mut counts: Vec<_> = cells.into_values().collect();
    counts.sort_unstable_by(|a, b| b.cmp(a));
    let expected = |probability: f64| 512_000.0 * probability;
    assert_eq!(lines.len(), 512_000);
    assert!(lines.iter().all(|&(u, v)| u.max(v) < 128));
    assert_count(counts[0], expected(0.57f64.powi(7)));
    counts[1..15].iter().for_each(|&count| assert_count(count, expected(0.57f64.powi(6) * 0.19)));
    assert_count(lines.iter().filter(|(u, v)| u == v).count(), expected(0.62f64.powi(7)));
}

#[test]
fn a_ring_has_the_counts_of_its_closed_form() {
    let mut tally = BTreeMap::<u64, u64>::new();
    let counts = naive_counts(&edges("ring --nodes 3001 --reach 7"));
    counts.into_values().for_each(|count| *tally.entry(count).or_default() += 1);
    assert_eq!(tally, (1..=7).map(|span| (14 - span - 1, 3001)).collect());
}

#[test]
fn groups_are_cliques_at_full_density_and_thin_out_below_it() {
    // 61 groups of 25, among so many nodes that no two share a pair.
    let flags = "--nodes 4000000000 --min-group 25 --max-group 25";
    let counts = naive_counts(&edges(&format!("groups {flags} --edges 18300 --density 1")));
    assert!(counts.len() == 18_300 && counts.values().all(|&count| count == 23));
    for density in [0.05, 0.6] {
        assert_count(lines(&format!("groups --edges 50000 --density {density}")).len(), 50_000.0);
    }
    assert!(lines("groups --nodes 10 --edges 999").iter().all(|&(u, v)| u != v && u.max(v) < 10));
}

#[test]
fn girg_gives_the_reference_figures_over_twenty_graphs() {
    for (nodes, norm, expected) in [
        (100, "euclidean", [1.77, 0.60, 27.6]),
        (100, "max", [1.61, 0.66, 44.2]),
        (1000, "euclidean", [2.36, 0.54, 40.1]),
        (1000, "max", [2.44, 0.53, 72.2]),
    ] {
        let stats = |seed| summaries(&format!("girg --nodes {nodes} --norm {norm} --seed {seed}"));
        let graphs: Vec<_> = (0..20).map(stats).collect();
        for (key, expected) in ["alpha", "clustering", "mean_degree"].into_iter().zip(expected) {
            let sum: f64 = graphs.iter().map(|[_, stats]| stats[key].as_f64().unwrap()).sum();
            assert_near(sum / 20.0, expected, 0.05);
        }
    }
}

#[test]
fn blocks_have_the_asked_ratio_of_edges_across() {
    let edges = edges("blocks --nodes 600 --shares 1,4,5 --rho 0.1");
    let community = |node: u64| [60, 300, 600].iter().position(|&end| node < end).unwrap();
    let across = edges.iter().filter(|&&(u, v)| community(u) != community(v)).count();
    assert_count(across, 0.1 * (edges.len() - across) as f64);
}

#[test]
fn geometric_graphs_have_the_asked_degree() {
    for flags in ["--norm max --dimensions 3", "--probability 0.1", "--dimensions 1"] {
        assert_count(edges(&format!("geometric --nodes 4000 --degree 30 {flags}")).len(), 60_000.0);
    }
}

#[test]
fn types_are_joined_with_their_own_probabilities() {
    let typed = edges("inhomogeneous --sizes 200,800 --probabilities 0.9,0.01,0.01,0.15");
    let of_first = |ends| {
        typed.iter().filter(|&&(u, v)| u8::from(u < 200) + u8::from(v < 200) == ends).count()
    };
    assert_count(of_first(2), 0.9 * 19_900.0);
    assert_count(of_first(1), 0.01 * 160_000.0);
    assert_count(of_first(0), 0.15 * 319_600.0);
    assert_count(edges("inhomogeneous --nodes 5000 --degree 20 --beta 2.1").len(), 50_000.0);
}

#[test]
fn the_bound_is_five_alphas_where_nothing_is_left_to_probability() {
    for model in
        ["geometric --degree 40", "inhomogeneous --sizes 7,9,4 --probabilities 1,1,0,1,0,1,0,1,1"]
    {
        let [generated, stats] = summaries(model);
        let alpha = stats["alpha"].as_f64().unwrap();
        assert_near(generated["alpha_bound"].as_f64().unwrap(), 5.0 * alpha, 1e-9);
    }
    // On a dense graph t is close to its mean, so randomness changes little.
    for model in ["geometric --degree 150 --probability 0.5", "inhomogeneous --degree 300"] {
        let [generated, stats] = summaries(model);
        let alpha = stats["alpha"].as_f64().unwrap();
        assert_near(generated["alpha_bound"].as_f64().unwrap(), 5.0 * alpha, 0.05);
    }
}

#[test]
fn senseless_parameters_are_refused_by_name() {
    let folder = Folder::new();
    for (model, flag) in [
        ("rmat --scale 33", "--scale"),
        ("groups --min-group 9 --max-group 3", "--min-group"),
        ("groups --density nan", "--density"),
        ("ring --nodes 10 --reach 5", "--reach"),
        ("ring --nodes 4000000000 --reach 1000000000 --memory 64M", "--memory"),
        ("girg --nodes 0", "--nodes"),
        ("girg --beta 1", "--beta"),
        ("girg --dimensions 0", "--dimensions"),
        ("girg --nodes 100000000 --memory 64M", "--memory"),
        ("blocks --shares 1", "--shares"),
        ("blocks --rho 50", "--rho"),
        ("geometric --degree 990", "--degree"),
        ("inhomogeneous --degree inf", "--degree"),
        ("inhomogeneous --sizes 5,5 --probabilities 1,0,1,1", "symmetric"),
    ] {
        let message = folder.error(&format!("generate {model} -o graph.tsv"));
        assert!(message.contains(flag), "{model}: {message}");
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}
