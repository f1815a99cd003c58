//! `--fit`: small, within its error by a dense answer, and the same bytes on any machine.

use crate::common::{self, Folder, data, skewed_graph};
use crate::dense::{self, Weights, expander, sampled, spread, unit_weights};
use cn_ooc::internal::context::Context;
use cn_ooc::internal::fit::{fit, measure_sampling};
use cn_ooc::internal::select::{Sampling, Size};
use cn_ooc::internal::store::StoredGraph;
use cn_ooc::internal::verify::{Preconditioner, Verifier};
use cn_ooc::{Scheme, Score};
use std::io::{BufRead, BufReader};
use std::process::Stdio;

/// A fit may keep this many times the share that a test expects.
const SLACK: f64 = 1.05;

/// Fits, checks the error against a dense answer, and returns the share kept.
fn share_fitted(folder: &Folder, graph: &Weights, eps: f64, flags: &str) -> f64 {
    let summary = folder.json(&format!("sample --eps {eps} --fit {flags}"));
    let (sample, measured) = (sampled(folder), summary["measured_error"].as_f64().unwrap());
    let truth = dense::error(graph, &sample);
    assert!(truth <= eps && (truth - measured).abs() <= 0.02 * truth + 1e-7, "{truth}: {summary}");
    assert!(summary["guaranteed_eps"].is_null() && summary["edges_kept"] == sample.len());
    folder.stdout(&format!("verify sparsifier.tsv --eps {eps}"));
    sample.len() as f64 / graph.len() as f64
}

#[test]
fn every_scheme_meets_the_error_and_balanced_is_smallest() {
    let plain = unit_weights(&skewed_graph(1, 200, 16_000));
    let cases = [(spread(&plain, 3.0, 1), [0.156, 0.233, 0.399]), (plain, [0.215, 0.468, 0.567])];
    for (graph, expected) in cases {
        let folder = dense::counted(&graph);
        let shares = ["", "--scheme independent", "--scheme multinomial"]
            .map(|flags| share_fitted(&folder, &graph, 0.4, flags));
        assert!(shares[0] < shares[1].min(shares[2]), "{shares:?}");
        assert!(shares.iter().zip(expected).all(|(&share, it)| share < SLACK * it), "{shares:?}");
    }
}

#[test]
fn rings_and_grids_meet_the_error() {
    for (edges, most) in [(dense::ring(300, 25), SLACK * 0.245), (dense::grid(15), 1.0)] {
        let graph = unit_weights(&edges);
        assert!(share_fitted(&dense::counted(&graph), &graph, 0.5, "") <= most);
    }
}

#[test]
fn a_thin_cut_that_no_score_sees_is_repaired() {
    // Neither half has a triangle, so the edges of the cut score like all the others.
    let cut = (0..6).map(|step| (2 * step, 201 + 2 * step));
    let edges = [expander(0, 200, 16_000), expander(200, 200, 16_000), cut.collect()].concat();
    let graph = unit_weights(&edges);
    let folder = dense::counted(&graph);
    for seed in 0..3 {
        let share = share_fitted(&folder, &graph, 0.5, &format!("--seed {seed}"));
        assert!(share < SLACK * 0.172, "seed {seed}: {share}");
    }
}

#[test]
fn when_nothing_smaller_passes_the_graph_itself_is_written() {
    let tree = unit_weights(&(1..100).map(|node| (node, node / 2)).collect::<Vec<_>>());
    let cycle = spread(&unit_weights(&dense::ring(50, 1)), 0.5, 2);
    for graph in [tree, cycle, unit_weights(&[(1, 2)])] {
        let folder = dense::counted(&graph);
        assert!(folder.stdout("sample --eps 0.3 --fit").contains("the graph itself"));
        assert_eq!(sampled(&folder), graph);
        assert_eq!(folder.json("sample --eps 0.3 --fit")["measured_error"], 0.0);
    }
}

#[test]
fn the_bytes_depend_on_the_seed_and_not_on_threads_or_memory() {
    let folder = Folder::counted(&skewed_graph(2, 1000, 50_000));
    let bytes = |flags: &str| folder.stdout(&format!("sample --eps 0.5 --fit -o - {flags}"));
    let usual = bytes("--threads 4 --memory 1G");
    assert!(usual == bytes("--threads 1 --memory 40M"));
    assert!(usual != bytes("--seed 1"));
}

#[test]
fn it_shows_its_progress_and_needs_an_error() {
    let folder = Folder::counted(&skewed_graph(3, 100, 4000));
    let progress = String::from_utf8(folder.output("sample --eps 0.5 --fit").stderr).unwrap();
    assert!(progress.contains("try 1, error about"), "{progress}");
    assert!(folder.error("sample --keep 10% --fit").contains("--eps"));
}

#[test]
fn measuring_a_sampling_equals_writing_and_verifying_it() {
    let folder = Folder::counted(&skewed_graph(4, 150, 6000));
    let kept = folder.json("sample --tau 40")["edges_kept"].clone();
    let written = folder.json("verify sparsifier.tsv");
    let store = StoredGraph::open(&folder.join("cn-ooc.store")).unwrap();
    let context = Context::new(1 << 28, 2, folder.path()).unwrap();
    let verifier = Verifier::new(&store, &context, Preconditioner::Auto).unwrap();
    let (sample, found) =
        measure_sampling(&context, &store, &verifier, &Sampling::new(Size::Tau(40.0))).unwrap();
    assert!(found.converged() && kept == sample.edges_kept && written["error"] == found.error());
}

#[test]
fn the_rules_for_large_graphs_meet_the_error_too() {
    let graph = unit_weights(&skewed_graph(5, 400, 12_000));
    let folder = dense::counted(&graph);
    let store = StoredGraph::open(&folder.join("cn-ooc.store")).unwrap();
    let mut context = Context::new(1 << 28, 2, folder.path()).unwrap();
    let labels = store.labels(&context).unwrap();
    let label = |node| labels.get(node).to_string().parse::<u64>().unwrap();
    for refine in [false, true] {
        let (scheme, score) = (Scheme::Balanced, Score::Blend);
        let options = Sampling { scheme, score, refine, ..Sampling::new(Size::Eps(0.6)) };
        // The second passes every threshold but that for a billion edges, and the third that too.
        let samples = [1, 1 << 10, 1 << 20].map(|magnification| {
            context.magnification = magnification;
            let (fitted, mut sample) = (fit(&context, &store, &options).unwrap(), Weights::new());
            fitted.tries.iter().for_each(|tries| tries.remove());
            let scanned = fitted.edges.scan(|edges| {
                for edge in edges {
                    let (a, b) = (label(edge.row), label(edge.target));
                    sample.insert((a.min(b), a.max(b)), edge.weight);
                }
            });
            scanned.unwrap();
            let (truth, measured) = (dense::error(&graph, &sample), fitted.error().unwrap());
            assert!(truth <= 0.6 && truth - measured <= 0.02 * truth, "{truth} and {measured}");
            assert!(sample.len() < graph.len() / 2);
            sample
        });
        assert!(samples[0] != samples[1], "no rule for large graphs was reached");
    }
}

#[test]
#[ignore = "needs CN_OOC_DATA"]
fn public_graphs_shrink_as_far_as_the_manual_says() {
    // The shares at errors of 0.5 and 0.2.
    for (name, shares) in [
        ("ogbl-ddi.edge.csv.gz", [0.0283, 0.154]),
        ("bn-mouse_retina_1.txt.gz", [0.0772, 0.360]),
        ("musae_squirrel_edges.csv", [0.141, 0.413]),
        ("facebook_combined.txt.gz", [0.272, 0.675]),
    ] {
        let folder = Folder::new();
        let built = folder.command("build").arg(data(&format!("graphs/{name}"))).output().unwrap();
        assert!(built.status.success(), "{name}");
        folder.json("count");
        for (eps, share) in [0.5, 0.2].into_iter().zip(shares) {
            let summary = folder.json(&format!("sample --eps {eps} --fit --memory 64M"));
            let figure = |key: &str| summary[key].as_f64().unwrap();
            assert!(figure("edges_kept") <= SLACK * share * figure("edges"), "{name}: {summary}");
            assert!(figure("measured_error") <= eps, "{name}: {summary}");
        }
    }
}

#[test]
fn a_killed_fit_goes_on_from_its_last_try_to_the_same_bytes() {
    let cut = (0..6).map(|step| (2 * step, 2001 + 2 * step));
    let edges = [expander(0, 2000, 80_000), expander(2000, 2000, 80_000), cut.collect()].concat();
    let (folder, command) = (Folder::counted(&edges), "sample --eps 0.5 --fit");
    let (store, summary) = (folder.names("cn-ooc.store"), folder.json(command));
    let (whole, tries) = (folder.read("sparsifier.tsv"), summary["measurements"].as_u64().unwrap());
    assert!(tries >= 2, "{summary}");
    for killed_after in 1..=tries {
        // The output is a pipe that nobody empties, so it cannot finish before the kill.
        let mut piped = folder.command(&format!("{command} -o -"));
        let mut child = piped.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut said = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(said.any(|line| line.unwrap().contains(&format!("try {killed_after},"))));
        child.kill().and_then(|()| child.wait()).unwrap();

        let resumed = common::said(&folder.output(command));
        assert!(
            resumed.contains("going on after try")
                && !resumed.contains(&format!("try {killed_after},")),
            "{resumed}"
        );
        assert!(
            folder.read("sparsifier.tsv") == whole
                && resumed.contains(&format!("{tries} measurements"))
        );
        assert_eq!(folder.names("cn-ooc.store"), store);
    }
}
