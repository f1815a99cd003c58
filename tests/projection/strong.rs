//! The strongest edges, from rows that are made on the fly.

use super::{SIMILARITIES, Table, assert_same, has_pairs, is_close, magnified};
use crate::backbone::{assert_highest, key, lists, naive_scores};
use crate::common::Folder;
use crate::dense::{components, sampled};
use cn_ooc::internal::random::Random;
use cn_ooc::{Destination, SampleOptions, Size};
use std::collections::BTreeMap;

fn arcs(text: &str) -> BTreeMap<u64, Vec<(u64, f64)>> {
    let mut arcs = BTreeMap::<_, Vec<_>>::new();
    for fields in text.lines().map(|line| line.split('\t').collect::<Vec<_>>()) {
        let arc = (fields[1].parse().unwrap(), fields[2].parse().unwrap());
        arcs.entry(fields[0].parse().unwrap()).or_default().push(arc);
    }
    arcs
}

/// What the library writes if it takes the nodes in many ranges, as it does when memory is short.
fn in_ranges(folder: &Folder, set: impl Fn(&mut SampleOptions)) -> String {
    let mut options = SampleOptions::new(Size::Chosen);
    set(&mut options);
    let destination = Destination::new(folder.join("ranges.tsv"));
    magnified(folder, 1 << 15).sample_to(&options, &destination).unwrap();
    folder.read("ranges.tsv")
}

#[test]
fn each_node_gets_its_heaviest_neighbours_in_any_number_of_ranges() {
    for (seed, similarity) in (0..20).zip(SIMILARITIES.iter().cycle()) {
        let random = &mut Random::new(seed, "table", 1);
        let (nodes, groups) = (10 + random.below(400), 4 + random.below(300) as usize);
        let table = Table::skewed(random, nodes, groups);
        let table = if seed % 2 == 0 { table } else { table.rated(random) };
        let (folder, graph) = (table.built(similarity), table.projection(similarity));
        let (top, case) = (1 + random.below(40) as u32, format!("seed {seed}, {similarity}"));
        let text = folder.stdout(&format!("sample --top {top} --directed -o -"));
        let (found, all) = (arcs(&text), lists(&graph, |a, b| graph[&key(a, b)]));
        assert!(found.keys().eq(all.keys()), "{case}");
        for (&node, list) in &found {
            assert_eq!(list.len(), all[&node].len().min(top as usize), "{case}");
            assert_eq!(BTreeMap::from_iter(list.iter().copied()).len(), list.len(), "{case}");
            for (&(other, weight), best) in list.iter().zip(&all[&node]) {
                let own = graph[&key(node, other)];
                assert!(is_close(weight, own) && is_close(weight, best.1), "{case}: node {node}");
            }
        }
        let set = |options: &mut SampleOptions| (options.top, options.directed) = (Some(top), true);
        assert!(in_ranges(&folder, set) == text && !has_pairs(&folder), "{case}");

        let listed = |a, b| found[&a].iter().any(|arc| arc.0 == b);
        let mut mutual = graph.clone();
        mutual.retain(|&(a, b), _| listed(a, b) && listed(b, a));
        folder.json(&format!("sample --top {top} --mutual --threads 1"));
        assert_same(&sampled(&folder), &mutual, &case);
    }
}

#[test]
fn thresholds_and_backbones_need_no_pairs() {
    for (seed, similarity) in (0..).zip(SIMILARITIES) {
        let random = &mut Random::new(seed, "table", 2);
        let table = Table::skewed(random, 200, 150).rated(random);
        let (folder, graph) = (table.built(similarity), table.projection(similarity));
        let least = 1.000_001 * graph.values().sum::<f64>() / graph.len() as f64;
        let mut heavy = graph.clone();
        heavy.retain(|_, weight| *weight >= least);
        folder.json(&format!("sample --min-weight {least}"));
        assert_same(&sampled(&folder), &heavy, similarity);
        let text = in_ranges(&folder, |options| options.min_weight = Some(least));
        assert!(text == folder.read("sparsifier.tsv"), "{similarity}");

        for name in ["weight", "disparity", "local-degree"] {
            folder.json(&format!("sample --backbone {name} --keep 700"));
            let (kept, case) = (sampled(&folder), format!("{name} of {similarity}"));
            // Ties fall in favour of what was kept.
            let scores = naive_scores(&graph, name).into_iter();
            let scores = scores.map(|(pair, it)| (pair, it[usize::from(kept.contains_key(&pair))]));
            assert_highest(&kept, &scores.collect(), &case);
            let text = in_ranges(&folder, |options| {
                (options.size, options.backbone) = (Size::Edges(700), name.parse().ok())
            });
            assert!(kept.len() == 700 && text == folder.read("sparsifier.tsv"), "{case}");
        }
        folder.json("sample --top 1 --mutual --connected");
        assert!(components(&sampled(&folder)) == components(&graph) && !has_pairs(&folder));
    }
}
