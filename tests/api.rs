//! The public API gives what the command line does.

mod common;

use cn_ooc::{Error, Goal, Graph, Resources};
use common::{Folder, skewed_graph, third_column};
use std::collections::BTreeMap;

#[test]
fn each_goal_gives_the_edges_of_its_flags() {
    let edges = skewed_graph(1, 300, 40_000);
    let (folder, graph) =
        (Folder::counted(&edges), Graph::from_edges(edges, &Resources::default()).unwrap());
    let counted = folder.json("count");
    assert!(counted["triangles"] == graph.triangles() && counted["alpha"] == graph.alpha());
    for (goal, flags) in [
        (Goal::GuaranteedError(0.4), "--eps 0.4"),
        (Goal::MeasuredError(0.4), "--eps 0.4 --fit"),
        (Goal::Edges(5000), "--keep 5000"),
        (Goal::MeasuredError(0.4), "--eps 0.4 --fit --refine"),
        (Goal::Edges(5000), "--keep 5000 --refine"),
    ] {
        let sparsify =
            if flags.ends_with("--refine") { Graph::sparsify_refined } else { Graph::sparsify };
        let (sparsifier, summary) =
            (sparsify(&graph, goal, 7).unwrap(), folder.json(&format!("sample {flags} --seed 7")));
        let kept = sparsifier
            .edges()
            .map(Result::unwrap)
            .map(|(a, b, weight)| ((a.min(b), a.max(b)), weight));
        assert!(
            kept.collect::<BTreeMap<_, _>>() == third_column(&folder.read("sparsifier.tsv")),
            "{flags}"
        );
        assert_eq!(summary["edges_kept"], sparsifier.edges_kept());
        assert_eq!(summary["guaranteed_eps"].as_f64(), sparsifier.guaranteed_error());
        assert_eq!(summary["measured_error"].as_f64(), sparsifier.measured_error());
    }
}

#[test]
fn weights_add_up_and_bad_requests_are_errors_that_leave_nothing() {
    let (folder, mut resources) = (Folder::new(), Resources::default());
    resources.folder = folder.path().into();
    let graph = Graph::from_weighted_edges([(1, 2, 0.5), (2, 1, 2.0)], &resources).unwrap();
    let kept = graph.sparsify(Goal::Edges(1), 0).unwrap().edges().next().unwrap().unwrap();
    assert_eq!(kept.2, 2.5);
    assert!(matches!(graph.sparsify(Goal::MeasuredError(1.5), 0), Err(Error::Invalid(_))));
    assert!(matches!(
        graph.sparsify_refined(Goal::GuaranteedError(0.5), 0),
        Err(Error::Invalid(_))
    ));
    drop(graph);
    assert!(matches!(
        Graph::from_weighted_edges([(1, 2, f64::NAN)], &resources),
        Err(Error::Invalid(_))
    ));
    assert!(matches!(Graph::from_edges([], &resources), Err(Error::Invalid(_))));
    assert!(folder.names(".").is_empty());
}
