//! Cases built to fool the measurement: noise on every edge hides a worse error in a smooth vector.

use crate::common::{Folder, edge_list};
use crate::dense::{
    self, Weights, assert_agrees, expander, extremes, lines, noisy, ring, unit_weights,
};
use cn_ooc::internal::context::Context;
use cn_ooc::internal::eigen::Measurement;
use cn_ooc::internal::input::{Inputs, ReadOptions};
use cn_ooc::internal::random::Random;
use cn_ooc::internal::store::StoredGraph;
use cn_ooc::internal::verify::{Preconditioner, Verifier, load};
use std::collections::BTreeSet;
use std::f64::consts::TAU;

/// The strong preconditioner must converge. Any run that says it converged must be right.
fn assert_not_fooled(graph: &Weights, sparsifier: &Weights, truth: [f64; 2], case: &str) -> Folder {
    let folder = dense::counted(graph);
    folder.write("h.tsv", lines(sparsifier));
    assert_agrees(&folder.json("verify h.tsv --preconditioner multilevel"), truth, case);
    for steps in [30, 100, 300] {
        let summary =
            folder.json(&format!("verify h.tsv --preconditioner diagonal --max-steps {steps}"));
        if summary["converged"] == true {
            assert_agrees(&summary, truth, case)
        } else {
            assert!(summary["error"].as_f64().unwrap() <= dense::error_of(truth) + 1e-7)
        }
    }
    folder
}

/// Measures `h.tsv` with this many MiB and threads, and as if the graph were so many times as large.
fn measure(folder: &Folder, resources: (u64, usize, u64), single: bool) -> Measurement {
    let (memory, threads, magnification) = resources;
    let store = StoredGraph::open(&folder.join("cn-ooc.store")).unwrap();
    let inputs = Inputs::resolve(&[folder.join("h.tsv")]).unwrap();
    let mut context = Context::new(memory << 20, threads, folder.path()).unwrap();
    context.magnification = magnification;
    let options = ReadOptions::sparsifier();
    let loaded = load(&context, &store, (&inputs).into(), &options, Default::default()).unwrap();
    let mut verifier = Verifier::new(&store, &context, Preconditioner::Multilevel).unwrap();
    verifier.options.tries_single = single;
    verifier.start(&loaded.edges).unwrap().converge(None).unwrap()
}

/// Two expanders and a path of `length` edges between them. An edge of the path is a bridge, so
/// its weight is an eigenvalue.
fn dumbbell(nodes: u64, length: u64) -> Weights {
    dumbbell_of(nodes, 12, length)
}

fn dumbbell_of(nodes: u64, lines_for_a_node: u64, length: u64) -> Weights {
    let lines = lines_for_a_node * nodes;
    let mut edges = [expander(0, nodes, lines), expander(nodes + length, nodes, lines)].concat();
    edges.extend((nodes - 1..nodes + length).map(|node| (node, node + 1)));
    unit_weights(&edges)
}

#[test]
fn a_thin_cut() {
    let graph = dumbbell(150, 0);
    for weight in [1.33, 0.67] {
        let mut sparsifier = noisy(&graph, 0.5, 1);
        sparsifier.insert((149, 150), 1.0);
        assert!(dense::error(&graph, &sparsifier) < 0.32, "the noise must not be the worst");
        sparsifier.insert((149, 150), weight);
        assert_not_fooled(&graph, &sparsifier, extremes(&graph, &sparsifier), "a thin cut");
    }
}

#[test]
fn a_cut_that_is_thin_by_its_weight() {
    let mut graph = dumbbell(100, 0);
    let mut sparsifier = noisy(&graph, 0.4, 2);
    graph.insert((99, 100), 1e-7);
    sparsifier.insert((99, 100), 1.4e-7);
    let [low, _] = extremes(&graph, &sparsifier);
    let truth = [low, 1.4];
    assert_not_fooled(&graph, &sparsifier, truth, "a light bridge");
}

#[test]
fn a_long_path() {
    // The weight of a bridge is an eigenvalue. The triangle keeps this from being a tree, which takes no solver.
    let path = (0..20_000).map(|node| (node, node + 1));
    let graph = unit_weights(&path.chain([(0, 2)]).collect::<Vec<_>>());
    let mut sparsifier = noisy(&graph, 0.3, 3);
    sparsifier.extend([((7000, 7001), 1.33), ((15_000, 15_001), 0.68)]);
    // Nor do the ratios of the edges bound the error closely.
    sparsifier.extend([((0, 1), 1.45), ((1, 2), 1.0), ((0, 2), 0.6)]);
    let folder = assert_not_fooled(&graph, &sparsifier, [0.68, 1.33], "a long path");
    let weak = folder.output("verify h.tsv --preconditioner diagonal --max-steps 300 --eps 0.32");
    assert_eq!(weak.status.code(), Some(1));
}

#[test]
fn a_ring_with_a_weak_place() {
    let graph = unit_weights(&ring(500, 6));
    let mut sparsifier = noisy(&graph, 0.3, 4);
    let noise = dense::error(&graph, &sparsifier);
    sparsifier
        .iter_mut()
        .filter(|((a, b), _)| *a < 250 && (250..260).contains(b))
        .for_each(|(_, weight)| *weight *= 0.7);
    let truth = extremes(&graph, &sparsifier);
    assert!(dense::error_of(truth) > 1.1 * noise);
    assert_not_fooled(&graph, &sparsifier, truth, "a ring");
}

#[test]
fn a_ring_with_a_faint_chord() {
    // Only the smoothest vectors feel the chord, and no degree shows it.
    let graph = unit_weights(&ring(500, 2));
    let mut sparsifier = noisy(&graph, 0.2, 5);
    sparsifier.insert((0, 250), 0.012);
    let truth = extremes(&graph, &sparsifier);
    assert!(truth[1] > 1.28);
    assert_not_fooled(&graph, &sparsifier, truth, "a chord");
}

#[test]
fn a_grid() {
    let graph = unit_weights(&dense::grid(20));
    let sparsifier = noisy(&graph, 0.4, 6);
    assert_not_fooled(&graph, &sparsifier, extremes(&graph, &sparsifier), "a grid");
}

#[test]
fn a_thin_cut_between_expanders_too_large_to_factor() {
    let graph = dumbbell(20_000, 0);
    let mut sparsifier = noisy(&graph, 0.3, 8);
    sparsifier.insert((19_999, 20_000), 1.25);
    let folder = dense::counted(&graph);
    folder.write("h.tsv", lines(&sparsifier));
    let summary = folder.json("verify h.tsv --preconditioner multilevel");
    assert_eq!(summary["converged"], true);
    assert!((0.245..0.250_001).contains(&summary["error"].as_f64().unwrap()), "{summary}");
}

#[test]
fn a_large_graph_uses_its_clusters_only_if_it_has_a_thin_cut() {
    let halves = [expander(0, 18_000, 200_000), expander(18_000, 18_000, 200_000)].concat();
    for (links, is_thin) in [(36_000, false), (40, true)] {
        let links = (0..links).map(|link| (link % 18_000, 18_000 + link * 7 % 17_999));
        let graph = unit_weights(&halves.iter().copied().chain(links).collect::<Vec<_>>());
        let mut sparsifier = noisy(&graph, 0.3, 9);
        // The cut between the halves has the worst error, which no degree shows.
        let cut = sparsifier.iter_mut().filter(|((a, b), _)| *a < 18_000 && *b >= 18_000);
        cut.for_each(|(_, weight)| *weight = 1.25);
        let folder = dense::counted(&graph);
        folder.write("h.tsv", lines(&sparsifier));
        let [strong, weak] = ["multilevel", "diagonal"]
            .map(|name| folder.json(&format!("verify h.tsv --preconditioner {name}")));
        assert_eq!(strong["preconditioner"], "multilevel");
        assert!(strong["error_bound"].as_f64().unwrap() >= 0.25, "{strong}");
        assert!((0.245..0.250_001).contains(&strong["error"].as_f64().unwrap()), "{strong}");
        assert_eq!(strong["error"] != weak["error"], is_thin);
    }
}

#[test]
fn a_graph_too_large_to_factor_in_either_precision_and_any_budget() {
    // Two wide rings in halves of one graph, whose only link has the worst error.
    let half = ring(5000, 30);
    let shifted = half.iter().map(|(a, b)| (a + 5000, b + 5000));
    let graph =
        unit_weights(&half.iter().copied().chain(shifted).chain([(0, 5000)]).collect::<Vec<_>>());
    let mut sparsifier = noisy(&graph, 0.5, 7);
    sparsifier.insert((0, 5000), 1.25);
    let folder = dense::counted(&graph);
    folder.write("h.tsv", lines(&sparsifier));

    let found = [(512, 2, false), (512, 2, true), (40, 1, false)]
        .map(|(memory, threads, single)| measure(&folder, (memory, threads, 1), single));
    for found in found {
        assert!(found.converged() && (0.245..0.250_001).contains(&found.error()), "{found:?}");
    }
    assert_eq!(found[0], found[2]);
}

#[test]
fn a_graph_with_hubs_in_either_precision_and_any_budget() {
    // Enough nodes for hubs in two stages. The link between the halves has the worst error.
    let graph = dumbbell_of(140_000, 3, 0);
    let mut sparsifier = noisy(&graph, 0.2, 10);
    sparsifier.insert((139_999, 140_000), 1.25);
    let folder = dense::counted(&graph);
    folder.write("h.tsv", lines(&sparsifier));
    let found = [(512, 3, false), (64, 1, false), (512, 2, true)]
        .map(|(memory, threads, single)| measure(&folder, (memory, threads, 1 << 10), single));
    for found in found {
        assert!(found.converged() && (0.245..0.250_001).contains(&found.error()), "{found:?}");
    }
    assert_eq!(found[0], found[1]);
}

#[test]
fn a_graph_with_so_many_edges_that_the_search_is_brief() {
    const NODES: u64 = 2_999;
    let pairs: Vec<_> = (0..NODES).flat_map(|a| (0..a).map(move |b| (a, b))).collect();
    assert!(pairs.len() > 1 << 22);
    let folder = Folder::new();
    folder.write("graph.txt", edge_list(&pairs));
    folder.json("build graph.txt");
    for seed in 0..3 {
        // Against a complete graph, a circulant has waves for eigenvectors. No degree shows them.
        let mut random = Random::new(seed, "jumps", 0);
        let jumps: BTreeSet<_> = (0..60).map(|_| 1 + random.bits() % (NODES / 2)).collect();
        let weight = NODES as f64 / (2 * jumps.len()) as f64;
        let edges_of = |a: u64| jumps.iter().map(move |jump| ((a, (a + jump) % NODES), weight));
        folder.write("h.tsv", lines(&(0..NODES).flat_map(edges_of).collect()));
        let quotients = (1..NODES).map(|wave| {
            let turn = |jump: &u64| (TAU * (wave * jump) as f64 / NODES as f64).cos();
            1.0 - jumps.iter().map(turn).sum::<f64>() / jumps.len() as f64
        });
        let truth = [f64::min, f64::max].map(|end| quotients.clone().reduce(end).unwrap());
        assert_agrees(&folder.json("verify h.tsv"), truth, "a circulant");
        let too_low = dense::error_of(truth) * 0.9999;
        assert_eq!(folder.output(&format!("verify h.tsv --eps {too_low}")).status.code(), Some(1));
    }
}
