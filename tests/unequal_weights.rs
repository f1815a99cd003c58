//! Measuring and sampling graphs whose weights span hundreds of powers of ten.

use crate::common::Folder;
use crate::dense::unequal::{self, Forest, blobs, extremes, kernel};
use crate::dense::{self, Weights, assert_agrees, error_of, lines, sampled, unit_weights};
use cn_ooc::internal::context::Context;
use cn_ooc::internal::input::{Inputs, ReadOptions};
use cn_ooc::internal::random::Random;
use cn_ooc::internal::store::StoredGraph;
use cn_ooc::internal::verify::{Preconditioner, Verifier, load};
use std::ops::Range;

fn cliques(size: u64, count: u64) -> Weights {
    let pairs = (0..size * count).flat_map(|b| (b / size * size..b).map(move |a| (a, b)));
    unit_weights(&pairs.collect::<Vec<_>>())
}

/// Three clusters, one of them far from the others.
fn kernel_graph(gamma: f64) -> Weights {
    let centres = [[0.0, 0.0], [8.0, 0.0], [0.0, 14.0]];
    kernel(&blobs(&centres, 100, &mut Random::new(1, "test points", 0)), gamma)
}

#[test]
fn the_exact_answer_is_the_dense_one_where_that_holds() {
    for shape in 0..8 {
        let random = &mut Random::new(shape, "test oracle", 0);
        let graph = unequal::graph(shape, 3.0, random);
        let sparsifier = unequal::skewed(&graph, random);
        let [exact, dense] = [extremes, dense::extremes].map(|of| of(&graph, &sparsifier));
        assert!((0..2).all(|end| (exact[end] - dense[end]).abs() < 1e-8), "{exact:?} {dense:?}");
    }
}

#[test]
fn a_very_light_cut_hides_no_other() {
    for lightest in [1e-20, 1e-31, 1e-40, 1e-300, 5e-324] {
        let mut graph = cliques(4, 3);
        graph.extend([((3, 4), 0.01), ((7, 8), lightest)]);
        let mut sparsifier = graph.clone();
        sparsifier.extend([((3, 4), 0.05), ((0, 1), 1.1)]);
        let folder = dense::counted(&graph);
        folder.write("h.tsv", lines(&sparsifier));
        assert_agrees(&folder.json("verify h.tsv"), [1.0, 5.0], "three cliques");
        assert_eq!(folder.output("verify h.tsv --eps 0.05").status.code(), Some(1));
    }
}

/// Measures random graphs in both precisions and with both preconditioners. Nothing may be claimed
/// that is false. Returns the share of the default measurements that converged.
fn share_converged(seeds: Range<u64>) -> f64 {
    let mut converged = [0, 0];
    for seed in seeds.clone() {
        let random = &mut Random::new(seed, "test unequal", 0);
        // Single precision is only tried within nine powers of ten.
        let decades = [2.9, 5.5, 9.0, 12.0, 40.0, 200.0, 200.0][seed as usize % 7];
        let graph = unequal::graph(seed, decades, random);
        let sparsifier = unequal::skewed(&graph, random);
        let [low, high] = extremes(&graph, &sparsifier);
        let (truth, folder) = (error_of([low, high]), Folder::new());
        folder.write("graph.txt", lines(&graph));
        folder.write("h.tsv", lines(&sparsifier));
        folder.json("build graph.txt --weights");

        let store = StoredGraph::open(&folder.join("cn-ooc.store")).unwrap();
        let context = Context::new(1 << 28, 1, folder.path()).unwrap();
        let inputs = Inputs::resolve(&[folder.join("h.tsv")]).unwrap();
        let loaded = load(
            &context,
            &store,
            (&inputs).into(),
            &ReadOptions::sparsifier(),
            Default::default(),
        )
        .unwrap();
        for (choice, single) in [Preconditioner::Multilevel, Preconditioner::Diagonal]
            .into_iter()
            .flat_map(|choice| [(choice, false), (choice, true)])
        {
            let mut verifier = Verifier::new(&store, &context, choice).unwrap();
            verifier.options.tries_single = single;
            let measure = |eps| verifier.start(&loaded.edges).unwrap().converge(eps).unwrap();
            let (found, slack) = (measure(None), 1e-9 * high.max(1.0));
            let case =
                format!("seed {seed}, {choice:?}, {single}: {found:?} against {low} and {high}");
            assert!(found.lambda_min >= low - slack && found.lambda_max <= high + slack, "{case}");
            if let Some([floor, ceiling]) = found.certified {
                assert!(floor <= low + slack && ceiling >= high - slack, "{case}");
                assert!(found.error() >= 0.98 * truth - 1e-7, "{case}");
                converged[usize::from(single)] += u32::from(choice == Preconditioner::Multilevel);
            } else if choice == Preconditioner::Multilevel {
                println!("{case}");
            }
            let just_below = 0.999 * truth - slack;
            assert!(!measure(Some(just_below)).passes(just_below), "{case}");
        }
    }
    f64::from(converged[0].min(converged[1])) / seeds.count() as f64
}

#[test]
fn random_graphs_get_no_false_bound() {
    assert!(share_converged(0..60) >= 0.98);
}

#[test]
#[ignore = "takes a minute"]
fn a_thousand_random_graphs_get_no_false_bound() {
    let share = share_converged(1000..2000);
    println!("{share} converged");
    assert!(share >= 0.98);
}

#[test]
fn kernel_graphs_shrink_to_a_quarter_at_a_true_error() {
    for gamma in [0.3, 1.0, 5.0] {
        let graph = kernel_graph(gamma);
        let folder = dense::counted(&graph);
        assert_agrees(&folder.json("verify graph.txt"), [1.0; 2], "the graph itself");
        for seed in 0..2 {
            let summary = folder.json(&format!("sample --eps 0.5 --fit --seed {seed}"));
            let (sample, measured) =
                (sampled(&folder), summary["measured_error"].as_f64().unwrap());
            let truth = error_of(extremes(&graph, &sample));
            assert!(truth <= 0.5 && (truth - measured).abs() <= 0.02 * truth, "{truth}: {summary}");
            assert!(4 * sample.len() <= graph.len(), "{gamma}: {summary}");
        }
    }
}

#[test]
fn a_thin_sample_leaves_no_cut_off_by_orders_of_magnitude() {
    for gamma in [0.3, 5.0] {
        let graph = kernel_graph(gamma);
        let (folder, forest) = (dense::counted(&graph), Forest::of(&graph));
        for seed in 0..4 {
            folder.json(&format!("sample --keep 449 --seed {seed}"));
            let sample = sampled(&folder);
            for (_, inside) in &forest.merges {
                let cut = |weights: &Weights| -> f64 {
                    let crosses = |(a, b): &(u64, u64)| inside.contains(a) != inside.contains(b);
                    weights.iter().filter(|edge| crosses(edge.0)).map(|edge| edge.1).sum()
                };
                let ratio = cut(&sample) / cut(&graph);
                assert!((0.01..10.0).contains(&ratio), "{gamma}, seed {seed}: {ratio}");
            }
            assert!(extremes(&graph, &sample)[1] < 20.0, "{gamma}, seed {seed}");
        }
    }
}

#[test]
fn the_thinnest_sample_is_a_heaviest_spanning_forest() {
    let mut triangles = cliques(3, 2);
    triangles.extend(
        (0..9).map(|pair| ((pair / 3, 3 + pair % 3), if pair == 4 { 1e-3 } else { 1e-12 })),
    );
    let random = &mut Random::new(0, "test forest", 0);
    for graph in (0..8)
        .map(|shape| unequal::graph(shape, [0.5, 200.0][shape as usize / 4], random))
        .chain([triangles])
    {
        let folder = dense::counted(&graph);
        let heaviest: Vec<f64> = Forest::of(&graph).merges.iter().map(|merge| merge.0).collect();
        folder.json(&format!("sample --keep {}", heaviest.len()));
        let sample = sampled(&folder);
        assert!(sample.iter().all(|(pair, weight)| graph[pair] == *weight));
        assert!(
            sample.len() == heaviest.len()
                && Forest::of(&sample).merges.iter().map(|merge| merge.0).eq(heaviest)
        );
    }
}

#[test]
fn a_power_of_two_changes_nothing_but_the_weights() {
    let centres = [[0.0, 0.0], [7.0, 0.0]];
    let graph = kernel(&blobs(&centres, 60, &mut Random::new(2, "test points", 0)), 0.5);
    let times = |weights: &Weights, power: i32| -> Weights {
        weights.iter().map(|(&pair, weight)| (pair, weight * 2f64.powi(power))).collect()
    };
    let folders = [0, -141, -800, 901].map(|power| (power, dense::counted(&times(&graph, power))));
    for flags in
        ["--eps 0.5 --fit", "--keep 3%", "--keep 20%", "--keep 20% --score degree", "--tau 9"]
    {
        let samples = folders.each_ref().map(|(power, folder)| {
            let error = folder.json(&format!("sample {flags}"))["measured_error"].clone();
            (times(&sampled(folder), -power), error)
        });
        assert!(samples.iter().all(|sample| *sample == samples[0]), "{flags}");
    }
}
