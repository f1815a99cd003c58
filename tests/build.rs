//! What `build` stores, and that it depends on the graph alone.

use crate::common::{Folder, edge_list, naive_counts, skewed_graph, third_column};
use std::collections::BTreeMap;

#[test]
fn output_ignores_threads_memory_order_direction_and_repeats() {
    // Labels lie on both sides of every budget's limit for small ones.
    let spread = |node: u64| [node, node * 30_011, u64::MAX - node][node as usize % 3];
    let edges: Vec<_> =
        skewed_graph(1, 9000, 300_000).into_iter().map(|(a, b)| (spread(a), spread(b))).collect();
    let reversed = edges.iter().rev().map(|&(a, b)| (b, a));
    let jumbled: Vec<_> = reversed.chain(edges.iter().step_by(2).copied()).collect();
    let outputs = |edges: &[(u64, u64)], resources: &str, kernel: &str| {
        let folder = Folder::new();
        folder.write("graph.txt", edge_list(edges));
        folder.json(&format!("build graph.txt {resources}"));
        folder.json(&format!("count --kernel {kernel} {resources}"));
        let commands = [
            "export",
            "sample --eps 0.5",
            "sample --tau 3",
            "sample --keep 30%",
            "sample --tau 9 --scheme independent",
        ];
        commands.map(|command| folder.stdout(&format!("{command} -o - {resources}")))
    };
    let expected = outputs(&edges, "--threads 1", "scalar");
    assert!(third_column(&expected[0]) == naive_counts(&edges));
    assert!(outputs(&jumbled, "--threads 5 --memory 1G", "auto") == expected);
    assert!(outputs(&jumbled, "--threads 2 --memory 48M", "auto") == expected);
}

#[test]
fn text_and_integer_labels_mix_in_one_order() {
    let name = |node: u64| {
        [format!("{node}"), format!("n{node}é"), format!("0{node}")][node as usize % 3].clone()
    };
    let edges = skewed_graph(2, 30_000, 60_000);
    let export = |edges: &mut dyn Iterator<Item = &(u64, u64)>, threads| {
        let folder = Folder::new();
        folder.write(
            "graph.txt",
            edges.map(|&(a, b)| format!("{}\t{}\n", name(a), name(b))).collect::<String>(),
        );
        folder.json(&format!("build graph.txt --labels text --no-header --threads {threads}"));
        folder.json("count");
        folder.stdout("export")
    };
    let exported = export(&mut edges.iter(), 1);
    assert!(export(&mut edges.iter().rev(), 4) == exported);
    assert!(third_column(&exported.replace(['n', 'é'], "")) == naive_counts(&edges));
}

#[test]
fn loops_and_repeats_are_counted_and_an_edgeless_input_is_refused() {
    let folder = Folder::new();
    folder.write("none.txt", "0 0\n");
    folder.write("empty.txt", "");
    assert!(folder.error("build none.txt").contains("no edges (1 node, 1 self-loop)"));
    assert!(folder.error("build empty.txt").contains("no edges"));
    assert!(!folder.join("cn-ooc.store").exists());
    folder.write("graph.txt", "4 5\n5 6\n4 6\n5 5\n5 4\n9 9\n");
    let built = folder.json("build graph.txt");
    assert_eq!(
        ["nodes", "edges", "self_loops", "duplicates"].map(|key| built[key].as_u64()),
        [4, 3, 2, 1].map(Some)
    );
}

#[test]
fn stages_say_what_must_come_first_and_do_nothing_twice() {
    let folder = Folder::new();
    assert!(folder.error("count").contains("cn-ooc build"));
    folder.write("graph.txt", "1 2\n2 3\n3 1\n");
    folder.write("other.txt", "1 2\n");
    assert_eq!(folder.json("build graph.txt")["up_to_date"], false);
    assert!(folder.error("export").contains("cn-ooc count"));
    assert_eq!(folder.json("count")["up_to_date"], false);
    assert_eq!(folder.json("build graph.txt")["up_to_date"], true);
    assert_eq!(folder.json("count")["up_to_date"], true);
    assert!(folder.error("sample --eps 0.2 -o graph.txt").contains("input"));
    assert!(folder.error("build other.txt").contains("--force"));
    assert!(folder.error("build other.txt --store .").contains("not a store"));
    assert_eq!(folder.json("build other.txt --force")["edges"], 1);
    assert!(folder.error("export").contains("cn-ooc count"));
}

fn exported_weights(folder: &Folder) -> BTreeMap<(u64, u64), f64> {
    folder.json("count");
    third_column(&folder.stdout("sample --keep 100% --scheme independent -o -"))
}

#[test]
fn repeated_weights_follow_the_rule_in_any_order() {
    let folder = Folder::new();
    folder.write("equal.txt", "1 2 0.5\n2 1 0.5\n2 3 7\n");
    assert_eq!(folder.json("build equal.txt --weights")["duplicates"], 1);
    // One pair has more distinct weights than a batch of the merge holds.
    let lines: Vec<_> = (1..=100_000)
        .map(|line| format!("1 2 {}\n{} 3 1\n", 1.0 / f64::from(line), 4 + line % 2))
        .collect();
    folder.write("up.txt", lines.concat());
    folder.write("down.txt", lines.iter().rev().cloned().collect::<String>());
    let refusal = folder.error("build up.txt --duplicates refuse --force");
    assert!(refusal.contains("1, 2") && refusal.contains("--duplicates"), "{refusal}");
    let weights = |arguments: &str| {
        folder.json(&format!("build {arguments} --weights --force"));
        exported_weights(&folder)
    };
    assert_eq!(
        weights("up.txt --duplicates max"),
        [((1, 2), 1.0), ((3, 4), 1.0), ((3, 5), 1.0)].into()
    );
    let sums = weights("up.txt --duplicates sum --threads 1");
    assert_eq!(sums, weights("down.txt --duplicates sum --memory 48M"));
    assert_eq!(sums[&(3, 4)], 50_000.0);
    assert!((sums[&(1, 2)] - 12.090_146_129_863).abs() < 1e-9);
}

#[test]
fn repeated_weights_add_up_across_the_batches_of_a_merge() {
    let edges = skewed_graph(4, 700, 500_000);
    let lines = edges.iter().zip((1..=23).cycle()).filter(|((a, b), _)| a != b);
    let (mut sums, mut text) = (BTreeMap::new(), String::new());
    for (&(a, b), weight) in lines {
        *sums.entry((a.min(b), a.max(b))).or_insert(0.0) += f64::from(weight);
        text += &format!("{a} {b} {weight}\n");
    }
    let folder = Folder::new();
    folder.write("graph.txt", text);
    let refusals = ["--threads 1", "--threads 4", "--threads 2 --memory 48M"].map(|resources| {
        folder.json(&format!("build graph.txt --weights --duplicates sum --force {resources}"));
        assert!(exported_weights(&folder) == sums, "{resources}");
        folder.error(&format!("build graph.txt --duplicates refuse --force {resources}"))
    });
    assert!(
        refusals.iter().all(|it| it.contains("the pair") && *it == refusals[0]),
        "{refusals:?}"
    );
}

#[test]
fn hyperedges_expand_with_members_once_and_repeats_each() {
    let folder = Folder::new();
    folder.write("groups.txt", "1,2,3,2\n1,2,3\n3,4\n5\n");
    let built = folder.json("build groups.txt --hypergraph");
    assert_eq!(
        ["nodes", "edges", "hyperedges"].map(|key| built[key].as_u64()),
        [5, 4, 4].map(Some)
    );
    assert_eq!(
        exported_weights(&folder),
        [((1, 2), 2.0), ((1, 3), 2.0), ((2, 3), 2.0), ((3, 4), 1.0)].into()
    );
    // Three pairs score 2 × 2/6, and one scores 2 × 1/2.
    assert!((folder.json("count")["alpha"].as_f64().unwrap() - 3.0 / 5.0).abs() < 1e-12);
}

#[test]
fn run_and_demo_leave_only_their_output() {
    let folder = Folder::counted(&skewed_graph(3, 200, 5000));
    let staged = folder.stdout("sample --eps 0.4 --seed 5 -o -");
    std::fs::remove_dir_all(folder.join("cn-ooc.store")).unwrap();
    folder.json("run graph.txt --eps 0.4 --seed 5");
    assert!(folder.read("sparsifier.tsv") == staged);
    let demo = folder.json("demo");
    assert!(demo["measured_error"].as_f64().unwrap() <= 0.3);
    assert!(demo["edges_kept"].as_u64().unwrap() < demo["edges"].as_u64().unwrap() / 4);
    assert_eq!(folder.names("."), ["graph.txt", "sparsifier.tsv"]);
}
