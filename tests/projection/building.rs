//! What is stored, and the jobs that take every pair.

use super::{SIMILARITIES, Table, assert_same, has_pairs, magnified};
use crate::backbone::exported;
use crate::common::{Folder, said};
use crate::dense::{self, sampled};
use cn_ooc::internal::random::Random;
use cn_ooc::{BuildOptions, Input};

#[test]
fn every_similarity_has_the_naive_weights_and_sizes() {
    for (seed, similarity) in (0..10).zip(SIMILARITIES.iter().cycle()) {
        let random = &mut Random::new(seed, "table", 0);
        let (nodes, groups) = (10 + random.below(300), 4 + random.below(200) as usize);
        let table = Table::skewed(random, nodes, groups);
        let table = if seed < 5 { table } else { table.rated(random) };
        let (folder, graph) = (table.built(similarity), table.projection(similarity));
        let summary = folder.json("sample --min-weight 0");
        let sizes = table.0.iter().map(|group| group.len());
        let pairs: usize = sizes.clone().map(|size| size * (size - 1) / 2).sum();
        assert!(summary["pairs"] == pairs && summary["edges"] == graph.len(), "{summary}");
        assert!(summary["memberships"] == sizes.sum::<usize>() && !has_pairs(&folder));
        assert_same(&sampled(&folder), &graph, similarity);
        assert!(said(&folder.output("count")).contains("pairs of the projection"));
        assert!(exported(&folder, "weight") == sampled(&folder), "{similarity}");
        assert_eq!(folder.json("check")["ok"], true);
    }
}

#[test]
fn large_groups_are_left_out_and_counted() {
    let mut table = Table::skewed(&mut Random::new(1, "table", 0), 100, 80);
    let (folder, groups) = (table.built("count"), table.0.len());
    table.0.retain(|group| group.len() <= 9);
    let build = "build rows.csv --group-by user --similarity cosine --force --max-group";
    assert_eq!(folder.json(&format!("{build} 9"))["groups_left_out"], groups - table.0.len());
    assert_same(&exported(&folder, "weight"), &table.projection("cosine"), "at most 9");
}

#[test]
fn the_order_and_the_form_of_the_rows_change_no_byte() {
    let table = Table::skewed(&mut Random::new(2, "table", 0), 300, 100);
    let (folder, csv) = (table.built("count"), table.csv());
    let list = |(user, group): (usize, &std::collections::BTreeMap<u64, f64>)| {
        let items: String = group.keys().map(|item| format!(" {item}")).collect();
        format!("{user}{items}\n")
    };
    folder.write("lists.txt", table.0.iter().enumerate().map(list).collect::<String>());
    let rows: Vec<_> = csv.lines().skip(1).chain(csv.lines().skip(1).step_by(3)).collect();
    folder.write("again.csv", rows.into_iter().rev().collect::<Vec<_>>().join("\n"));
    let sample = |input: &str| folder.stdout(&format!("run {input} --keep 1500 -o -"));
    let expected = sample("rows.csv --group-by user");
    assert!(sample("lists.txt --format adjlist --group-by 1") == expected);
    assert!(sample("again.csv --group-by 1 --columns 1,2 --no-header --threads 1") == expected);
}

#[test]
fn a_projection_with_too_many_pairs_to_count_still_does_every_job() {
    let table = Table::skewed(&mut Random::new(3, "table", 0), 300, 100);
    let (folder, graph, mut options) =
        (Folder::new(), table.projection("count"), BuildOptions::default());
    folder.write("rows.csv", table.csv());
    options.group_by = Some("user".into());
    let built =
        magnified(&folder, 1 << 20).build(Input::files([folder.join("rows.csv")]), &options);
    assert!(built.unwrap().figures()["edges"].is_null());
    assert!(folder.error("sample --keep 10%").contains("as a number"));
    assert!(folder.json("sample --eps 0.6 --fit")["edges"].is_null() && !has_pairs(&folder));
    assert!(dense::error(&graph, &sampled(&folder)) <= 0.6);
    assert_eq!(folder.json("sample --backbone local-degree --keep 900")["edges_kept"], 900);
    let (stats, counted) = (folder.json("stats"), table.built("count").json("stats"));
    for key in ["edges", "triangles", "total_weight"] {
        assert!(stats[key] == counted[key] && stats[key].is_number(), "{key}");
    }
    assert_same(&exported(&folder, "weight"), &graph, "counted late");
}

#[test]
fn pairs_that_cannot_fit_on_the_disk_are_refused_at_once() {
    let folder = Folder::new();
    folder.json("generate memberships --rows 4000000 --nodes 9000000 --groups 1 -o rows.npy");
    assert!(folder.json("build rows.npy --group-by 1")["pairs"].as_u64().unwrap() > 1 << 42);
    for command in ["count", "export", "sample --eps 0.5"] {
        let refusal = folder.error(command);
        let words = ["pairs", "--max-group", "--fit"];
        assert!(words.iter().all(|word| refusal.contains(word)), "{refusal}");
    }
}
