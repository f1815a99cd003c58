//! Samples and measurements that never see the pairs, against dense answers.

use super::{SIMILARITIES, Table, has_pairs};
use crate::dense::{self, Weights, assert_agrees, components, lines, noisy, sampled};
use crate::pins::common_factor;
use cn_ooc::internal::random::Random;

/// Large groups that only groups of two join.
fn joined_thinly() -> Table {
    let mut table = Table::default();
    for first in [0, 110, 220] {
        (0..4).for_each(|_| table.add(first..first + 110));
    }
    [[3, 115], [118, 300], [119, 301]].into_iter().for_each(|pair| table.add(pair));
    table
}

fn shape(seed: u64) -> Table {
    let random = &mut Random::new(seed, "table", 3);
    match seed % 3 {
        0 => Table::skewed(random, 320, 200),
        1 => joined_thinly(),
        _ => {
            let mut table = Table::skewed(random, 280, 30).rated(random);
            (0..15).for_each(|part| table.add(400 + 3 * part..403 + 3 * part));
            table
        }
    }
}

#[test]
fn a_fit_meets_its_error_against_the_true_projection() {
    for (seed, similarity) in (0..12).zip(SIMILARITIES[..4].iter().cycle()) {
        let (table, case) = (shape(seed), format!("seed {seed}, {similarity}"));
        let (folder, graph) = (table.built(similarity), table.projection(similarity));
        let fit = format!("sample --eps 0.6 --fit --seed {seed}");
        let (summary, sample) = (folder.json(&fit), sampled(&folder));
        let extremes = dense::extremes(&graph, &sample);
        let (truth, measured) = (dense::error_of(extremes), summary["measured_error"].as_f64());
        assert!(truth <= 0.6 && truth - measured.unwrap() <= 0.02 * truth, "{case}: {truth}");
        assert!(sample.keys().all(|pair| graph.contains_key(pair)), "{case}");
        assert!(sample.len() < 3000, "{case}: {summary}");
        assert_agrees(&folder.json("verify sparsifier.tsv"), extremes, &case);
        let again = folder.stdout(&format!("{fit} --threads 1 --memory 100M -o -"));
        assert!(again == folder.read("sparsifier.tsv"), "{case}");
        folder.json("sample --keep 800");
        let sample = sampled(&folder);
        assert!(sample.len().abs_diff(800) < 80, "{case}: {}", sample.len());
        assert!(components(&sample) == components(&graph) && !has_pairs(&folder), "{case}");
    }
}

#[test]
fn planted_errors_are_caught() {
    let table = joined_thinly();
    for similarity in SIMILARITIES {
        let (folder, graph) = (table.built(similarity), table.projection(similarity));
        let verify = |sample: &Weights, flags: &str| {
            folder.write("sample.tsv", lines(sample));
            let output = folder.output(&format!("verify sample.tsv {flags} --json"));
            serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()
        };
        assert_eq!(verify(&graph, "--eps 0.001")["passed"], true, "{similarity}");
        for factor in [0.4, 1.7] {
            let mut sample = noisy(&graph, 0.2, 1);
            sample.insert((3, 115), factor * graph[&(3, 115)]);
            assert_eq!(verify(&sample, "--eps 0.5")["passed"], false, "{similarity}");
            assert_agrees(&verify(&sample, ""), dense::extremes(&graph, &sample), similarity);
        }
        let mut sample = graph.clone();
        sample.remove(&(3, 115));
        assert_eq!(verify(&sample, "--eps 0.9")["passed"], false, "{similarity}");
        sample.insert((4, 116), graph[&(3, 115)]);
        assert_eq!(verify(&sample, "")["foreign_edges"], 1, "{similarity}");
        assert_eq!(has_pairs(&folder), similarity == "jaccard");
    }
}

#[test]
fn ratings_of_any_range_cause_no_false_pass() {
    for (seed, decades) in (0..).zip([2.0, 5.0, 7.0, 12.0, 30.0]) {
        let mut table = joined_thinly();
        table.0.drain(1..4);
        let (random, links) = (&mut Random::new(seed, "ratings", 0), table.0.len() - 3);
        table.0[links].values_mut().for_each(|rating| *rating = 10f64.powf(-decades));
        table.0[0].values_mut().for_each(|rating| *rating = 10f64.powf(random.unit()));
        let (folder, mut sample) = (table.built("count"), table.projection("count"));
        *sample.get_mut(&(3, 115)).unwrap() *= 0.45;
        folder.write("sample.tsv", lines(&sample));
        assert_eq!(
            folder.output("verify sample.tsv --eps 0.5").status.code(),
            Some(1),
            "{decades}"
        );
        folder.json("sample --eps 0.5 --fit");
        let extremes = dense::unequal::extremes(&table.projection("count"), &sampled(&folder));
        assert!(dense::error_of(extremes) <= 0.5, "{decades}: {extremes:?}");
    }
}

#[test]
fn a_sample_of_a_projection_holds_its_pins() {
    let table = shape(0);
    let (folder, graph) = (table.built("cosine"), table.projection("cosine"));
    let listed: Weights = graph.iter().step_by(301).map(|(&pair, _)| (pair, 1.0)).collect();
    folder.write("pins.tsv", lines(&listed));
    folder.json("sample --top 1");
    let pins: Weights = sampled(&folder).into_iter().chain(listed).collect();
    for size in ["--keep 1500", "--eps 0.6 --fit"] {
        let summary = folder.json(&format!("sample {size} --top 1 --pin pins.tsv"));
        let factor = common_factor(&graph, &pins, &sampled(&folder));
        assert!(summary["pinned"] == pins.len() && (factor - 1.0).abs() < 0.4, "{summary}");
    }
    assert!(dense::error(&graph, &sampled(&folder)) <= 0.6 && !has_pairs(&folder));
    folder.write("pins.tsv", "0 320\n");
    assert!(folder.error("sample --keep 1500 --pin pins.tsv").contains("lacks 1 pair"));
}
