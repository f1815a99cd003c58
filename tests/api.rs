//! The public API gives what the command line does.

use crate::common::{Folder, edge_list, files_in, skewed_graph, third_column};
use cn_ooc::{
    Destination, Error, Figures, Goal, Graph, Input, Progress, Resources, SampleOptions,
    SettingValue, Size, Store,
};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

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

#[test]
fn results_are_typed_and_errors_carry_the_options_that_would_help() {
    let folder = Folder::new();
    folder.write("graph.csv", "source,target\na,b\nb,c\na,c\nc,\n");
    let mut store = Store::at(folder.join("store"), &Resources::default()).unwrap();
    let (input, mut options) =
        (|| Input::files([folder.join("graph.csv")]), cn_ooc::BuildOptions::default());
    let message = store.build(input(), &options).unwrap_err().message();
    let advice = message.settings().find(|setting| setting.option == "skip_missing").unwrap();
    assert_eq!(advice.value, SettingValue::Switch(true));
    assert!(message.to_string().contains("--skip-missing"));

    options.skip_missing = true;
    let built = store.build(input(), &options).unwrap();
    let Some(Figures::Build(built)) = built.typed() else { panic!("{built}") };
    assert_eq!((built.nodes, built.edges, built.missing_ends), (3, Some(3), Some(1)));
    let counted = store.count(&Default::default()).unwrap();
    assert!(matches!(counted.typed(), Some(Figures::Count(it)) if it.triangles == Some(1)));
}

/// Cancels the job once it has been asked so many times.
struct Impatient(AtomicI64);

impl Progress for Impatient {
    fn is_cancelled(&self) -> bool {
        self.0.fetch_sub(1, Relaxed) <= 0
    }
}

#[test]
fn a_job_that_is_cancelled_at_any_point_leaves_nothing() {
    let folder = Folder::new();
    folder.write("graph.txt", edge_list(&skewed_graph(2, 200, 9000)));
    let job = |questions: i64| {
        let mut resources = Resources::default();
        resources.folder = folder.path().into();
        resources.report_to(Arc::new(Impatient(questions.into())));
        let mut store = Store::temporary(&resources)?;
        store.build(Input::files([folder.join("graph.txt")]), &Default::default())?;
        store.count(&Default::default())?;
        let mut options = SampleOptions::new(Size::Eps(0.5));
        options.fit = true;
        store.sample_to(&options, &Destination::new(folder.join("out.tsv")))
    };
    let mut questions = 0;
    while let Err(error) = job(questions) {
        assert!(matches!(error, Error::Cancelled), "{error}");
        assert_eq!(folder.names("."), ["graph.txt"]);
        questions += 1 + questions / 4;
    }
    assert!(questions > 100);
}

#[test]
fn a_store_of_the_command_is_sampled_measured_and_written_as_by_the_command() {
    let edges = skewed_graph(3, 300, 20_000);
    let (folder, resources) = (Folder::new(), Resources::default());
    folder
        .write("graph.txt", edges.iter().map(|(a, b)| format!("n{a} n{b}\n")).collect::<String>());
    folder.json("build graph.txt");
    let graph = Graph::open(Store::at(folder.join("cn-ooc.store"), &resources).unwrap()).unwrap();
    let sparsifier = graph.sparsify(Goal::Edges(6000), 0).unwrap();
    sparsifier.write(&Destination::new(folder.join("ours.tsv")), &resources).unwrap();
    assert!(folder.read("ours.tsv") == folder.stdout("sample --keep 6000 -o -"));
    assert!(sparsifier.write(&Destination::new(folder.join("graph.txt")), &resources).is_err());
    assert!(sparsifier.edges().all(|edge| edge.is_err()), "its labels are text");

    let mut kept = Vec::new();
    let keep = |ends: [u32; 2], weight| {
        kept.push((ends.map(|end| sparsifier.label(end)), weight));
        Ok(())
    };
    sparsifier.scan(keep).unwrap();
    let input = Input::parts(kept.chunks(500).map(Ok), |part, list| {
        part.iter().try_for_each(|&([u, v], weight)| list.add(u, v, weight))
    });
    let measured = graph.store().verify(input, &Default::default()).unwrap();
    assert_eq!(measured.figures()["error"], folder.json("verify ours.tsv")["error"]);
    assert_eq!(measured.passed(), None);
    assert_eq!(
        graph.store().stats(None).unwrap().figures()["alpha"],
        folder.json("stats")["alpha"]
    );
}

#[test]
fn the_command_stands_on_the_public_api_alone() {
    for (name, source) in files_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/cli")) {
        let source = String::from_utf8(source).unwrap();
        for path in source.split("crate::").skip(1).filter_map(|rest| rest.split(';').next()) {
            assert!(!path.contains("::"), "{name} reaches into crate::{path}");
        }
        assert!(!source.contains("super::super"), "{name}");
    }
}
