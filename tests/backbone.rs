//! `--top`, `--min-weight` and `--backbone` against naive answers.

use crate::common::{Folder, naive_counts, skewed_graph, third_column};
use crate::dense::{Weights, components, counted, lines, sampled, spread, unit_weights};
use cn_ooc::Backbone;
use std::collections::BTreeMap;

/// Plain, with a few tied weights, or with no ties. Each has more than one component.
fn graph(seed: u64, nodes: u64, lines: usize) -> Weights {
    let mut edges = skewed_graph(seed, nodes, lines);
    edges.extend([(nodes, nodes + 1), (nodes + 1, nodes + 2), (nodes + 5, nodes + 6)]);
    let plain = unit_weights(&edges);
    match seed % 3 {
        0 => plain,
        1 => plain.into_keys().map(|(a, b)| ((a, b), (1 + (a + b) % 3) as f64)).collect(),
        _ => spread(&plain, 6.0, seed),
    }
}

/// Each node's neighbours with a figure for each, from the highest down.
pub fn lists(graph: &Weights, figure: impl Fn(u64, u64) -> f64) -> BTreeMap<u64, Vec<(u64, f64)>> {
    let mut lists = BTreeMap::<_, Vec<_>>::new();
    for (node, other) in graph.keys().flat_map(|&(a, b)| [(a, b), (b, a)]) {
        lists.entry(node).or_default().push((other, figure(node, other)));
    }
    lists.values_mut().for_each(|list| list.sort_by(|a, b| b.1.total_cmp(&a.1)));
    lists
}

pub fn key(a: u64, b: u64) -> (u64, u64) {
    (a.min(b), a.max(b))
}

/// The least and the most that each edge can score, however ties fall.
pub fn naive_scores(graph: &Weights, name: &str) -> BTreeMap<(u64, u64), [f64; 2]> {
    let counts = naive_counts(&Vec::from_iter(graph.keys().copied()));
    let weights = lists(graph, |a, b| graph[&key(a, b)]);
    let degree = |node| weights[&node].len() as f64;
    let common = |a, b| counts[&key(a, b)] as f64;
    let jaccard = |a, b| common(a, b) / (degree(a) + degree(b) - common(a, b));
    let ranked =
        lists(graph, |a, b| if name == "local-degree" { degree(b) } else { jaccard(a, b) });
    let strengths: BTreeMap<_, f64> =
        weights.iter().map(|(node, list)| (node, list.iter().map(|it| it.1).sum())).collect();
    let at_end = |a: u64, b: u64| match name {
        "weight" => [graph[&key(a, b)]; 2],
        "triangles" => [common(a, b); 2],
        "jaccard" => [jaccard(a, b); 2],
        "disparity" => [1.0 - (1.0 - graph[&key(a, b)] / strengths[&a]).powf(degree(a) - 1.0); 2],
        _ => {
            let own = if name == "local-degree" { degree(b) } else { jaccard(a, b) };
            let list = &ranked[&a];
            let ranks =
                [list.partition_point(|it| it.1 >= own), 1 + list.partition_point(|it| it.1 > own)];
            ranks
                .map(|rank| if rank == 1 { 1.0 } else { 1.0 - (rank as f64).ln() / degree(a).ln() })
        }
    };
    graph
        .keys()
        .map(|&(a, b)| ((a, b), [0, 1].map(|at| at_end(a, b)[at].max(at_end(b, a)[at]))))
        .collect()
}

/// The last column of `export --backbone`.
pub fn exported(folder: &Folder, name: &str) -> Weights {
    let text = folder.stdout(&format!("export --backbone {name} --quiet"));
    let without_middle = |line: &str| {
        let fields: Vec<_> = line.split('\t').collect();
        format!("{}\t{}\t{}\n", fields[0], fields[1], fields[fields.len() - 1])
    };
    third_column(&text.lines().map(without_middle).collect::<String>())
}

pub fn assert_highest(kept: &Weights, scores: &Weights, case: &str) {
    let lowest = kept.keys().map(|pair| scores[pair]).fold(f64::INFINITY, f64::min);
    let missed =
        scores.iter().find(|(pair, score)| **score > lowest + 1e-12 && !kept.contains_key(pair));
    assert_eq!(missed, None, "{case}: {lowest} was kept");
}

/// The total score of Kruskal's forest, which starts from `given`, and of the best `others` beside it.
fn best_total(scores: &Weights, given: &Weights, mut others: usize) -> f64 {
    let mut parents = BTreeMap::new();
    let mut join = |(a, b): (u64, u64)| {
        let mut roots = [a, b];
        for root in &mut roots {
            while let Some(&parent) = parents.get(root) {
                *root = parent;
            }
        }
        parents.extend(
            [a, b, roots[0], roots[1]]
                .map(|node| (node, roots[0].min(roots[1])))
                .into_iter()
                .filter(|it| it.0 != it.1),
        );
        roots[0] != roots[1]
    };
    given.keys().for_each(|&pair| _ = join(pair));
    let mut edges = Vec::from_iter(scores);
    edges.sort_by(|a, b| b.1.total_cmp(a.1));
    let kept = edges.into_iter().filter(|(pair, _)| {
        join(**pair) || others.checked_sub(1).map(|rest| others = rest).is_some()
    });
    kept.map(|(_, score)| score).sum()
}

fn check_backbone(folder: &Folder, graph: &Weights, name: &str, size: usize) {
    let (scores, case) = (exported(folder, name), format!("{name} of {}", graph.len()));
    let summary = folder.json(&format!("sample --backbone {name} --keep {size}"));
    assert!(summary["guaranteed_eps"].is_null() && summary["measured_error"].is_null());
    let kept = sampled(folder);
    assert!(
        kept.len() == size && kept.iter().all(|(pair, weight)| graph[pair] == *weight),
        "{case}"
    );
    assert_highest(&kept, &scores, &case);

    let summary = folder.json(&format!("sample --backbone {name} --keep {size} --connected"));
    let (whole, parts) = (sampled(folder), components(graph));
    let forest = parts.iter().filter(|(node, root)| node != root).count();
    assert!(components(&whole) == parts && whole.len() == size.max(forest), "{case}");
    assert_eq!(summary["too_small"], size < forest);
    assert_eq!(
        summary["connecting"],
        whole.keys().filter(|pair| !kept.contains_key(pair)).count(),
        "{case}"
    );
    let total: f64 = whole.keys().map(|pair| scores[pair]).sum();
    let best = best_total(&scores, &Weights::new(), size.saturating_sub(forest));
    assert!((total - best).abs() <= 1e-9 * best, "{case}: {total} against {best}");
}

#[test]
fn backbones_keep_the_highest_of_the_right_scores() {
    for seed in 0..6 {
        let graph = graph(seed, 20 + 50 * seed, 60 + 700 * seed as usize);
        let folder = counted(&graph);
        for name in Backbone::NAMES {
            let (found, truth) = (exported(&folder, name), naive_scores(&graph, name));
            assert!(found.keys().eq(truth.keys()));
            for (score, [least, most]) in found.values().zip(truth.values()) {
                assert!(
                    (least - 1e-9..=most + 1e-9).contains(score),
                    "{name}, seed {seed}: {score}"
                );
            }
            check_backbone(
                &folder,
                &graph,
                name,
                1 + graph.len() / [1, 2, 30][seed as usize / 2] * 2 / 3,
            );
        }
    }
}

#[test]
fn a_graph_of_many_blocks_gives_the_same_bytes_on_any_threads_and_memory() {
    // It has enough edges for a sample to choose the cutoffs.
    let graph = graph(1, 9000, 160_000);
    let folder = counted(&graph);
    for name in ["local-degree", "jaccard", "weight"] {
        check_backbone(&folder, &graph, name, 12_000);
    }
    check_top(&folder, &graph, &graph, 3);
    for flags in [
        "--top 4 --directed --connected",
        "--backbone local-similarity --keep 20%",
        "--min-weight 3 --connected",
    ] {
        let bytes = |more: &str| folder.stdout(&format!("sample {flags} -o - {more}"));
        let usual = bytes("--threads 3");
        assert!(usual == bytes("--threads 1 --memory 32M"), "{flags}");
        assert!(usual != bytes("--seed 1"), "{flags}");
    }
}

/// `figures` are what is best in `graph`.
pub fn check_top(folder: &Folder, graph: &Weights, figures: &Weights, count: usize) {
    let (mut found, mut times) = (BTreeMap::<u64, Vec<f64>>::new(), BTreeMap::new());
    let text = folder.stdout(&format!("sample --top {count} --directed -o -"));
    for line in text.lines() {
        let [node, other, weight] = Vec::from_iter(line.split('\t'))[..] else { panic!("{line}") };
        let pair = key(node.parse().unwrap(), other.parse().unwrap());
        assert!((weight.parse::<f64>().unwrap() / graph[&pair] - 1.0).abs() < 1e-12, "{line}");
        found.entry(node.parse().unwrap()).or_default().push(figures[&pair]);
        *times.entry(pair).or_insert(0) += 1;
    }
    let truth = lists(graph, |a, b| figures[&key(a, b)]);
    assert!(found.keys().eq(truth.keys()));
    for (found, truth) in found.values().zip(truth.values()) {
        let is_same =
            found.iter().zip(truth).all(|(one, other)| (one - other.1).abs() <= 1e-12 * one);
        assert!(is_same && found.len() == count.min(truth.len()), "{found:?} against {truth:?}");
    }
    let middle = figures.values().sum::<f64>() / figures.len() as f64 * 1.0123;
    for (flags, ends, least) in [("", 1, 0.0), ("--mutual", 2, 0.0), ("", 1, middle)] {
        folder.json(&format!("sample --top {count} {flags} --min-weight {least}"));
        let expected = times.iter().filter(|&(pair, &times)| times >= ends && graph[pair] >= least);
        assert!(sampled(folder).keys().eq(expected.map(|it| it.0)), "{flags} {least}");
    }
    folder.json(&format!("sample --min-weight {middle}"));
    assert!(sampled(folder).keys().eq(graph.iter().filter(|it| *it.1 >= middle).map(|it| it.0)));

    let mutual: Weights = times.iter().filter(|it| *it.1 == 2).map(|it| (*it.0, 0.0)).collect();
    let summary = folder.json(&format!("sample --top {count} --mutual --connected"));
    let whole = sampled(folder);
    let added: Vec<_> =
        whole.keys().filter(|pair| !mutual.contains_key(pair)).map(|pair| figures[pair]).collect();
    assert!(components(&whole) == components(graph) && whole.len() == mutual.len() + added.len());
    assert_eq!(summary["connecting"], added.len());
    let best = best_total(figures, &mutual, 0);
    assert!((added.iter().sum::<f64>() - best).abs() <= 1e-9 * best);
}

#[test]
fn each_node_keeps_its_best_neighbours() {
    for seed in 0..9 {
        let graph = graph(seed, 10 + 40 * seed, 30 + 500 * seed as usize);
        let jaccard =
            naive_scores(&graph, "jaccard").into_iter().map(|(pair, it)| (pair, it[0])).collect();
        let figures = if seed % 3 == 0 { &jaccard } else { &graph };
        check_top(&counted(&graph), &graph, figures, [1, 3, 40][seed as usize / 3]);
    }
}

#[test]
fn connecting_arcs_end_the_lists_of_both_their_ends() {
    let folder = Folder::new();
    folder.write("graph.txt", "1 2 9\n3 4 8\n2 3 2\n1 4 1\n");
    let text = folder.stdout("run graph.txt --top 1 --directed --connected -o - --quiet");
    assert_eq!(text, "1\t2\t9.0\n2\t1\t9.0\n2\t3\t2.0\n3\t4\t8.0\n3\t2\t2.0\n4\t3\t8.0\n");
}

#[test]
fn it_counts_only_where_the_score_needs_it_and_never_from_estimates() {
    let folder = Folder::new();
    folder.write("plain.txt", lines(&graph(0, 50, 400)));
    folder.write("weighted.txt", lines(&graph(1, 50, 400)));
    for (flags, counts) in [
        ("plain.txt --backbone local-degree --keep 9", false),
        ("weighted.txt --backbone disparity --keep 9 --connected", false),
        ("weighted.txt --top 2", false),
        ("plain.txt --min-weight 1", false),
        ("weighted.txt --backbone triangles --keep 9", true),
        ("plain.txt --top 2", true),
    ] {
        let text = folder.stdout(&format!("run {flags} --store s --force"));
        assert!(
            text.contains("no error is promised") && !text.to_lowercase().contains("guarantee")
        );
        assert_eq!(
            folder.names("s").iter().any(|name| name.starts_with("counts")),
            counts,
            "{flags}"
        );
    }
    assert!(folder.error("run plain.txt --method estimate --top 2").contains("exact counts"));
}

#[test]
fn options_that_do_not_go_together_are_refused() {
    let folder = Folder::new();
    folder.write("graph.txt", "user,item\n1,1\n1,2\n");
    for (flags, word) in [
        ("", "--top"),
        ("--top 0", "at least 1"),
        ("--min-weight nan", "--min-weight"),
        ("--mutual --keep 1", "--top"),
        ("--top 1 --mutual --directed", "drop one"),
        ("--top 1 --directed --keep 1", "no directions"),
        ("--top 1 --directed", "share labels"),
        ("--top 1 --eps 0.5", "--fit"),
        ("--top 1 --refine", "spectral"),
        ("--top 1 --keep 1 --scheme independent", "balanced"),
        ("--top 1 --backbone weight --keep 1", "own score"),
        ("--backbone weight --eps 0.5 --fit", "--keep"),
        ("--backbone weight --keep 1 --pin graph.txt", "spectral"),
    ] {
        let message = folder.error(&format!("run graph.txt --bipartite {flags}"));
        assert!(message.contains(word), "{flags}: {message}");
    }
}

#[test]
fn graphml_comes_back_whole_or_is_refused() {
    let folder = Folder::new();
    let awkward = "source,target,weight\n\"a&b <c>\",\"\"\"d\te\nf\",2.5\n\" n0\",Zoë,1e-300\nZoë,\" n0\",1e-300\n";
    for (input, flags) in
        [(awkward, ""), (awkward, "--bipartite"), ("1 1 2\n1 2 3\n2 1 4\n", "--bipartite")]
    {
        folder.write("graph.csv", input);
        for name in ["all.graphml", "all.graphml.gz", "all.graphml.zst"] {
            folder
                .json(&format!("run graph.csv {flags} --min-weight 0 --store s --force -o {name}"));
            let found = folder.json(&format!("verify {name} --store s"));
            assert!(
                found["error"].as_f64().unwrap() < 1e-6 && found["edges_kept"] == found["edges"],
                "{found}"
            );
        }
    }
    folder.write("graph.csv", "source,target\nal,bo\nbo,c\u{1}y\n");
    assert!(folder.error("run graph.csv --top 1 -o no.graphml").contains("control character"));
    assert!(!folder.join("no.graphml").exists());
}
