//! Curvature against a plain assignment solver, and against published figures.

use crate::common::{Folder, data, naive_counts, skewed_graph};
use std::collections::{BTreeMap, BTreeSet};

/// The cheapest transport, one unit at a time along shortest paths found by Bellman–Ford.
fn naive_cost(costs: &[Vec<i64>]) -> i64 {
    let (sources, targets) = (costs.len(), costs[0].len());
    let (mut supply, mut demand) = (vec![targets; sources], vec![sources; targets]);
    let (mut flow, mut total) = (vec![vec![0; targets]; sources], 0);
    for _ in 0..sources * targets {
        let mut to_source: Vec<_> =
            supply.iter().map(|&left| (if left > 0 { 0 } else { 99 }, None)).collect();
        let mut to_target = vec![(99, 0); targets];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (s, t) in (0..sources).flat_map(|s| (0..targets).map(move |t| (s, t))) {
                if to_source[s].0 + costs[s][t] < to_target[t].0 {
                    (to_target[t], changed) = ((to_source[s].0 + costs[s][t], s), true);
                }
                if flow[s][t] > 0 && to_target[t].0 - costs[s][t] < to_source[s].0 {
                    (to_source[s], changed) = ((to_target[t].0 - costs[s][t], Some(t)), true);
                }
            }
        }
        let mut target =
            (0..targets).filter(|&t| demand[t] > 0).min_by_key(|&t| to_target[t].0).unwrap();
        demand[target] -= 1;
        total += to_target[target].0;
        loop {
            let source = to_target[target].1;
            flow[source][target] += 1;
            let Some(earlier) = to_source[source].1 else { break supply[source] -= 1 };
            flow[source][earlier] -= 1;
            target = earlier;
        }
    }
    total
}

fn naive_curvatures(edges: &[(u64, u64)]) -> Vec<f64> {
    let (pairs, mut lists) = (naive_counts(edges), BTreeMap::<u64, BTreeSet<u64>>::new());
    pairs
        .keys()
        .flat_map(|&(a, b)| [(a, b), (b, a)])
        .for_each(|(a, b)| _ = lists.entry(a).or_default().insert(b));
    let distance = |x: &u64, y: &u64| match () {
        () if x == y => 0,
        () if lists[x].contains(y) => 1,
        () => 2 + i64::from(lists[x].is_disjoint(&lists[y])),
    };
    let curvature = |(a, b): &(u64, u64)| {
        let costs: Vec<_> =
            lists[a].iter().map(|x| lists[b].iter().map(|y| distance(x, y)).collect()).collect();
        1.0 - naive_cost(&costs) as f64 / (lists[a].len() * lists[b].len()) as f64
    };
    pairs.keys().map(curvature).collect()
}

#[test]
fn curvature_matches_a_naive_solver_and_its_bound_holds() {
    for seed in 0..12 {
        let mut edges = skewed_graph(seed, 12 + 8 * seed, 40 + 16 * seed as usize);
        if seed == 11 {
            // Two hubs, whose neighbours take more than one word of bits.
            edges.extend(
                (200..266).flat_map(|node| [(500, node), (501, node + 40), (node, node * 7 % 96)]),
            );
            edges.push((500, 501));
        }
        let (stats, expected) =
            (Folder::counted(&edges).json("stats --curvature"), naive_curvatures(&edges));
        let found = |key: &str| stats["curvature"][key].as_f64().unwrap();
        assert!(
            (found("mean") - expected.iter().sum::<f64>() / expected.len() as f64).abs() < 1e-12,
            "seed {seed}"
        );
        assert!((found("min") - expected.iter().copied().fold(1.0, f64::min)).abs() < 1e-12);
        assert_eq!(
            found("zero") as usize,
            expected.iter().filter(|&&curvature| curvature == 0.0).count()
        );
        assert!(stats["alpha_upper_bound"].as_f64() >= stats["alpha"].as_f64(), "seed {seed}");
    }
}

#[test]
fn an_edge_between_huge_hubs_is_skipped_and_a_sample_proves_no_bound() {
    let leaves = (2..12_000).map(|leaf| (leaf % 2, leaf));
    let folder = Folder::counted(&leaves.chain([(0, 1), (2, 4)]).collect::<Vec<_>>());
    assert_eq!(folder.json("stats --curvature")["curvature"]["skipped"], 1);
    let folder = Folder::counted(&skewed_graph(1, 200, 6000));
    let sampled = folder.json("stats --curvature 300 --threads 1");
    assert!(sampled["alpha_upper_bound"].is_null() && sampled["curvature"]["edges"] == 300);
    assert_eq!(sampled["curvature"], folder.json("stats --curvature 300 --threads 3")["curvature"]);
    assert_ne!(sampled["curvature"], folder.json("stats --curvature 300 --seed 1")["curvature"]);
}

#[test]
#[ignore = "needs CN_OOC_DATA"]
fn karate_and_dolphins_match_linear_programming() {
    for (file, expected) in [
        ("graphs/karate.graph", [-0.854167, 0.006721, 0.5, 29.0, 5.0, 44.0]),
        ("graphs/soc-dolphins.mtx", [-1.1, -0.054241, 0.75, 81.0, 23.0, 55.0]),
    ] {
        let folder = Folder::new();
        assert!(folder.command("build").arg(data(file)).output().unwrap().status.success());
        folder.json("count");
        let stats = folder.json("stats --curvature");
        for (key, expected) in
            ["min", "mean", "max", "negative", "zero", "positive"].iter().zip(expected)
        {
            assert!(
                (stats["curvature"][key].as_f64().unwrap() - expected).abs() < 1e-6,
                "{file}: {key}"
            );
        }
    }
}
