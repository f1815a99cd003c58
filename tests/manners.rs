//! What a new user tries first does what they expect.

use crate::common::{Folder, edge_list, said, skewed_graph, third_column};
use cn_ooc::{Error, Input, Progress, Resources, Store};
use std::sync::Arc;
use std::time::{Duration, Instant};

fn with_graph() -> Folder {
    let folder = Folder::new();
    folder.write("graph.txt", edge_list(&skewed_graph(1, 60, 900)));
    folder
}

#[test]
fn sample_counts_if_it_must_and_takes_a_fraction_for_a_share() {
    let folder = with_graph();
    folder.json("build graph.txt");
    assert_eq!(folder.stdout("sample --keep 0.5 -o -"), folder.stdout("sample --keep 50% -o -"));
    assert_eq!(folder.json("count")["up_to_date"], true);
    folder.json("build graph.txt --force");
    folder.json("count --shard 0/2");
    assert!(folder.error("sample --keep 50%").contains("--merge"));
}

#[test]
fn run_advises_only_what_can_be_done_without_its_store() {
    let folder = with_graph();
    assert!(folder.stdout("run graph.txt --keep 50%").contains("--eps E --fit gives"));
    assert!(folder.stdout("run graph.txt --keep 50% --store s").contains("`verify` measures it"));
}

#[test]
fn an_ending_that_names_another_format_gets_no_tsv() {
    let folder = with_graph();
    for ending in ["sif", "adjlist", "gdf", "pkl", "pkl.gz", "PT"] {
        let output = folder.output(&format!("run graph.txt --keep 50% -o a.{ending}"));
        assert!(said(&output).contains("is not an output format"), "{ending}");
    }
}

#[test]
fn a_matrix_keeps_its_positions_through_either_format() {
    let folder = Folder::new();
    let entries = "6 6 3\n2 1 1.5\n5 2 2.5\n5 4 3.5\n";
    folder.write("g.mtx", format!("%%MatrixMarket matrix coordinate real symmetric\n{entries}"));
    folder.json("run g.mtx --keep 100% --store first -o g.npz");
    assert!(folder.json("verify g.npz --store first")["error"].as_f64().unwrap() < 1e-9);
    let summary = folder.json("run g.npz --keep 100% --store second -o back.mtx");
    assert_eq!(summary["nodes"], 6);
    let from_zero = third_column::<f64>(&folder.stdout("sample --keep 100% --store second -o -"));
    assert_eq!(from_zero, [((0, 1), 1.5), ((1, 4), 2.5), ((3, 4), 3.5)].into());
    let back = folder.read("back.mtx");
    assert!(entries.lines().all(|entry| back.lines().any(|line| line == entry)), "{back}");
    for matrix in ["back.mtx", "g.mtx"] {
        let error = &folder.json(&format!("verify {matrix} --store second"))["error"];
        assert!(error.as_f64().unwrap() < 1e-9, "{matrix}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_pipe_that_stalls_does_not_hold_a_cancelled_job() {
    struct Impatient(Instant);
    impl Progress for Impatient {
        fn is_cancelled(&self) -> bool {
            self.0.elapsed() > Duration::from_millis(200)
        }
    }
    let (folder, mut resources) = (Folder::new(), Resources::default());
    let pipe = folder.join("pipe");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    resources.report_to(Arc::new(Impatient(Instant::now())));
    let built =
        Store::temporary(&resources).unwrap().build(Input::files([pipe]), &Default::default());
    assert!(matches!(built, Err(Error::Cancelled)), "{built:?}");
}
