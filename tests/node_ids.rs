//! Declared nodes, bipartite graphs and memberships. `python/tests` has NumPy's files.

use crate::common::{Folder, edge_list, skewed_graph};
use std::collections::{BTreeMap, BTreeSet};

fn pairs(text: &str) -> BTreeSet<(String, String)> {
    let pair = |line: &str| {
        let mut fields = line.split(['\t', ',', ' ']).map(String::from);
        (fields.next().unwrap(), fields.next().unwrap())
    };
    text.lines().map(pair).collect()
}

#[test]
fn declared_nodes_exist_without_edges_and_no_others_do() {
    let folder = Folder::new();
    folder.write("graph.txt", "1 2\n2 3\n");
    assert_eq!(folder.json("build graph.txt --nodes 6")["nodes"], 6);
    folder.json("count");
    assert_eq!(folder.json("stats")["isolated_nodes"], 3);
    assert!(folder.error("build graph.txt --nodes 7").contains("--force"));
    assert!(folder.error("build graph.txt --nodes 3 --force").contains("label 3,"));
    assert!(folder.error("build graph.txt --nodes 99999999999 --force").contains("limit"));
    folder.write("graph.txt", "1 2\n2 007\n");
    assert!(folder.error("build graph.txt --nodes 9 --force").contains("label 007,"));
}

#[test]
fn every_output_of_a_bipartite_graph_keeps_each_side_in_its_column() {
    let edges = skewed_graph(5, 60, 6000);
    let spellings: [fn(u64) -> String; 4] = [
        |node| node.to_string(),
        |node| (node + 1).to_string(),
        |node| (u64::MAX - node).to_string(),
        |node| format!("n{node}"),
    ];
    for (kind, spell) in spellings.into_iter().enumerate() {
        let folder = Folder::new();
        let text: String =
            edges.iter().map(|&(a, b)| format!("{} {}\n", spell(a), spell(b / 2))).collect();
        folder.write("graph.txt", &text);
        let (built, input) = (folder.json("build graph.txt --bipartite"), pairs(&text));
        assert!(
            built["sides"] == serde_json::json!([60, 30]) && built["edges"] == input.len(),
            "{built}"
        );
        assert_eq!(folder.json("count")["triangles"], 0);
        assert_eq!(folder.json("check")["ok"], true);
        assert!(pairs(&folder.stdout("export")) == input);

        let fitted = folder.json("sample --eps 0.6 --fit");
        assert!(
            pairs(&folder.read("sparsifier.tsv")).is_subset(&input)
                && fitted["edges_kept"] != built["edges"]
        );
        let error = &folder.json("verify sparsifier.tsv --eps 0.6")["error"];
        let endings = ["csv", "parquet", "mtx", "mtx", "npy", "npz"];
        for ending in &endings[..[6, 6, 5, 4][kind]] {
            folder.json(&format!("sample --eps 0.6 --fit -o sample.{ending}"));
            let measured = folder.json(&format!("verify sample.{ending} --eps 0.6"));
            assert!(
                measured["error"] == *error && measured["foreign_edges"] == 0,
                "{ending}: {measured}"
            );
        }
        assert_eq!(folder.join("sample.labels").exists(), kind != 1);
        // The same labels the other way round are other nodes.
        let swapped: String = input.iter().map(|(a, b)| format!("{b} {a}\n")).collect();
        folder.write("swapped.txt", swapped);
        assert_eq!(folder.output("verify swapped.txt --eps 0.9").status.code(), Some(1));
    }
}

#[test]
fn konect_files_and_rectangular_matrices_are_bipartite_when_asked() {
    let folder = Folder::new();
    folder.write("out.ratings", "% bip unweighted\n1 1\n1 2\n2 1\n");
    folder.write(
        "graph.mtx",
        "%%MatrixMarket matrix coordinate real general\n2 5 3\n1 1 2\n1 4 1\n2 1 0\n",
    );
    for (input, sides, edges) in [("out.ratings", [2, 2], 3), ("graph.mtx --weights", [2, 5], 2)] {
        assert!(folder.error(&format!("build {input} --force")).contains("--bipartite"));
        let built = folder.json(&format!("build {input} --force --bipartite"));
        assert!(built["sides"] == serde_json::json!(sides) && built["edges"] == edges, "{built}");
    }
    folder.write("graph.net", "*Vertices 2\n*Edges\n1 2\n");
    assert!(folder.error("build graph.net --force --bipartite").contains("two sets"));
    folder.write("graph.txt", "1 2\n");
    folder.json("build graph.txt --force");
    assert!(folder.read("cn-ooc.store/manifest").starts_with("cn-ooc-store 1 "));
    assert_eq!(folder.names("cn-ooc.store").len(), 5);
}

#[test]
fn memberships_in_any_order_give_the_hypergraph_of_their_groups() {
    let rows = skewed_graph(6, 900, 7000);
    let mut groups = BTreeMap::<u64, Vec<String>>::new();
    rows.iter().for_each(|&(user, item)| groups.entry(item).or_default().push(user.to_string()));
    let folder = Folder::new();
    folder.write(
        "lists.txt",
        groups.values().map(|users| users.join(" ") + "\n").collect::<String>(),
    );
    let export = |input: &str| {
        let built = folder.json(&format!("build {input} --hypergraph --force"));
        folder.json("count");
        (built["hyperedges"].clone(), folder.stdout("export"), folder.stdout("sample --tau 9 -o -"))
    };
    let expected = export("lists.txt");
    folder.write("rows.txt", edge_list(&rows));
    let named: String =
        rows.iter().rev().map(|(user, item)| format!("{user},i{item},5\n")).collect();
    folder.write("rows.csv", format!("user,item,stars\n{named}"));
    for input in [
        "rows.txt --group-by 2",
        "rows.csv --group-by item --memory 48M",
        "rows.csv --group-by 2 --columns item,user",
    ] {
        assert!(export(input) == expected, "{input}");
    }
    assert!(export("rows.txt --group-by 1") != expected);
    assert!(
        folder.error("build rows.csv --hypergraph --group-by stars --force").contains("--columns")
    );
    assert_eq!(folder.json("build rows.csv --group-by item --force")["kind"], "hypergraph");
}
