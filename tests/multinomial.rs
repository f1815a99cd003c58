//! The schemes that have a theorem: their distributions, sizes and promises.

use crate::common::{Folder, naive_counts, skewed_graph, third_column};

fn assert_fits(statistic: f64, cells: usize, what: &str) {
    let deviations = (statistic - cells as f64) / (2.0 * cells as f64).sqrt();
    assert!(deviations.abs() < 4.0, "{what}: chi-square {statistic} in {cells} cells");
}

#[test]
fn draws_sum_to_m_and_pass_a_chi_square_test_in_both_regimes() {
    // Several blocks, so that the split between them is tested too.
    let edges = skewed_graph(1, 1500, 60_000);
    let (folder, counts) = (Folder::counted(&edges), naive_counts(&edges));
    let total: f64 = counts.values().map(|&t| 2.0 / (t as f64 + 2.0)).sum();
    for (draws, seeds) in
        [(60_000, 20), (1_000_000, 2), (100_000_000, 1), (10_000_000_000_000u64, 1)]
    {
        let mut seen = vec![0.0; counts.len()];
        let expected: Vec<f64> =
            counts.values().map(|&t| draws as f64 * 2.0 / (t as f64 + 2.0) / total).collect();
        for seed in 0..seeds {
            let weights = third_column::<f64>(
                &folder.stdout(&format!("sample --draws {draws} --seed {seed} -o -")),
            );
            let mut sum = 0;
            for ((pair, expected), seen) in counts.keys().zip(&expected).zip(&mut seen) {
                let drawn = weights.get(pair).unwrap_or(&0.0) * expected;
                assert!((drawn - drawn.round()).abs() < 0.01, "a weight is not k/(m p)");
                sum += drawn.round() as u64;
                *seen += drawn.round();
            }
            assert_eq!(sum, draws);
        }
        let expected = expected.iter().map(|expected| expected * f64::from(seeds));
        let statistic = seen
            .iter()
            .zip(expected)
            .map(|(seen, expected)| (seen - expected).powi(2) / expected)
            .sum();
        assert_fits(statistic, counts.len() - 1, &format!("{draws} draws"));
    }
}

#[test]
fn independent_keeps_each_edge_at_the_chernoff_rate() {
    let edges = skewed_graph(2, 300, 100_000);
    let (folder, counts) = (Folder::counted(&edges), naive_counts(&edges));
    let rate = (2.0 * 300.0 * 300f64).ln() / (1.7 * 1.7f64.ln() - 0.7);
    let probabilities: Vec<f64> =
        counts.values().map(|&t| (rate * 2.0 / (t as f64 + 2.0)).min(1.0)).collect();
    let mut seen = vec![0.0; counts.len()];
    for seed in 0..30 {
        let command = format!("sample --eps 0.7 --scheme independent --seed {seed} -o -");
        let weights = third_column::<f64>(&folder.stdout(&command));
        for ((pair, &probability), seen) in counts.keys().zip(&probabilities).zip(&mut seen) {
            let weight = weights.get(pair);
            assert!(probability < 1.0 || weight == Some(&1.0));
            assert!(weight.is_none_or(|weight| (weight * probability - 1.0).abs() < 1e-9));
            *seen += f64::from(u8::from(weight.is_some()));
        }
    }
    let open = || seen.iter().zip(&probabilities).filter(|(_, probability)| **probability < 0.85);
    assert!(open().count() > 5000);
    assert_fits(
        open().map(|(seen, p)| (seen - 30.0 * p).powi(2) / (30.0 * p * (1.0 - p))).sum(),
        open().count(),
        "coins",
    );
}

#[test]
fn sizes_follow_the_formulas_and_only_theorems_are_promised() {
    let edges = skewed_graph(3, 120, 20_000);
    let (folder, counts) = (Folder::counted(&edges), naive_counts(&edges));
    let least = *counts.values().min().unwrap();
    let draws = |cap: u64| {
        counts.values().map(|&t| 16.0 * 120f64.ln() / 0.25 / (t.min(cap) as f64 + 2.0)).sum::<f64>()
    };
    for (flags, cap) in [("", u64::MAX), ("--cap 70", 70), ("--score uniform", least)] {
        let summary = folder.json(&format!("sample --eps 0.5 {flags}"));
        assert_eq!(summary["draws"], draws(cap).ceil() as u64, "{flags}");
        assert_eq!(summary["guaranteed_eps"], 0.5);
        assert!(summary["measured_error"].is_null());
    }
    let promised = folder.json(&format!("sample --draws {}", (4.0 * draws(u64::MAX)).ceil()));
    assert!((promised["guaranteed_eps"].as_f64().unwrap() - 0.25).abs() < 1e-4);
    assert_eq!(folder.json("sample --tau 2.5")["draws"], 300);
    for flags in [
        "--tau 2",
        "--eps 0.5 --score degree",
        "--eps 0.5 --scheme balanced",
        "--keep 99% --scheme independent",
    ] {
        assert!(folder.json(&format!("sample {flags}"))["guaranteed_eps"].is_null(), "{flags}");
    }
    assert!(folder.stdout("sample --eps 0.2").contains("nearly every edge"));
    for flags in [
        "--eps 0",
        "--eps 1",
        "--eps nan",
        "--eps 1e-12",
        "--draws 0",
        "--tau 0",
        "--keep 101%",
        "--eps 0.2 --tau 3",
        "",
    ] {
        folder.error(&format!("sample {flags}"));
    }
}

#[test]
fn keep_is_within_one_percent() {
    let folder = Folder::counted(&skewed_graph(4, 2000, 130_000));
    for scheme in ["multinomial", "independent"] {
        for wanted in [1500, 30_000, 100_000] {
            let kept =
                folder.json(&format!("sample --keep {wanted} --scheme {scheme}"))["edges_kept"]
                    .as_f64()
                    .unwrap();
            assert!(
                (kept / f64::from(wanted) - 1.0).abs() <= 0.01,
                "{scheme}: {kept} for {wanted}"
            );
        }
    }
}
