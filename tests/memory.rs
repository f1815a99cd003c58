//! `--memory` bounds the peak resident size, as GNU time reports it.

use crate::common::Folder;
use cn_ooc::internal::context::Context;
use std::process::Command;

/// Runs a command, which must stay within `mebibytes`, and returns its stderr if it failed.
fn run_within(folder: &Folder, mebibytes: u64, arguments: &str) -> Option<String> {
    let mut time = Command::new("/usr/bin/time");
    time.args(["-q", "-f", "%M", "-o", "peak", env!("CARGO_BIN_EXE_cn-ooc")])
        .args(arguments.split(' '));
    let output =
        time.arg(format!("--memory={mebibytes}M")).current_dir(folder.path()).output().unwrap();
    let peak: u64 = folder.read("peak").trim().parse().unwrap();
    assert!(peak <= mebibytes * 1024, "{arguments}: {peak} KiB in {mebibytes}M");
    (!output.status.success()).then(|| String::from_utf8_lossy(&output.stderr).into_owned())
}

/// The mebibytes that a refusal asks for.
fn suggested_in(refusal: &str) -> u64 {
    refusal.split("--memory ").nth(1).unwrap().split('M').next().unwrap().parse().unwrap()
}

#[test]
#[ignore = "needs GNU time"]
fn every_command_stays_within_64m_on_edges_that_do_not_fit_there() {
    let folder = Folder::new();
    for command in [
        "generate groups --nodes 20000 --edges 10000000 -o graph.tsv",
        "build graph.tsv --threads 2",
        "count --threads 2",
        "sample --eps 0.2 -o /dev/null",
        "sample --keep 10% -o small.parquet",
        "verify small.parquet",
        "sample --backbone local-similarity --keep 30% -o /dev/null",
        "sample --top 400 --keep 70% -o /dev/null",
        "sample --top 5 --directed --connected -o top.graphml.gz",
        "export -o counts.csv.zst",
        "stats --curvature 50",
        "report",
        "check",
        "count --method estimate --probes 5 --threshold 0.01",
        "build counts.csv.zst --weights 3 --labels text --force",
        "run small.parquet --weights --eps 0.5",
        "demo",
        "build graph.tsv --bipartite --force",
        "sample --keep 50% --score degree -o half.npz",
        "build half.npz --bipartite --weights --force",
        "generate ring --nodes 500000 --reach 3 -o ring.npy",
        "build ring.npy --hypergraph --group-by 1 --nodes 500000 --force",
        "generate memberships --rows 3000000 --nodes 20000 --skew 2 -o rows.tsv",
        "build rows.tsv --group-by 1 --similarity cosine --force",
        "sample --top 20 --directed -o top.parquet",
        "sample --backbone disparity --keep 100000 -o /dev/null",
    ] {
        assert_eq!(run_within(&folder, 64, command), None, "{command}");
    }
}

#[test]
#[ignore = "needs GNU time"]
fn sixteen_threads_stay_within_the_least_budget_that_starts_them() {
    let folder = Folder::new();
    let threads =
        |mebibytes: u64| Context::new(mebibytes << 20, 16, folder.path()).unwrap().threads();
    assert_eq!([threads(383), threads(384)], [15, 16]);
    // With weights, these edges take more than the budget while they are sorted.
    for command in [
        "generate groups --nodes 200000 --edges 20000000 -o graph.tsv.zst",
        "build graph.tsv.zst",
        "count",
        "sample --eps 0.2 -o small.tsv.zst",
        "sample --keep 10% -o small.parquet",
        "build small.tsv.zst --weights --labels text --force",
    ] {
        assert_eq!(run_within(&folder, 384, &format!("{command} --threads 16")), None, "{command}");
    }
}

#[test]
#[ignore = "needs GNU time"]
fn too_many_labels_are_refused_with_a_budget_that_does() {
    let folder = Folder::new();
    folder.write(
        "graph.txt",
        (0..1_500_000).map(|node| format!("left-{node} right-{node}\n")).collect::<String>(),
    );
    let refusal = run_within(&folder, 48, "build graph.txt --no-header").unwrap();
    let suggested = suggested_in(&refusal);
    assert!(suggested < 400, "{refusal}");
    assert_eq!(run_within(&folder, suggested, "build graph.txt --no-header"), None);
}

#[test]
#[ignore = "needs GNU time"]
fn a_few_labels_too_many_are_refused_with_a_budget_that_is_close() {
    let folder = Folder::new();
    let line = |node: u64| format!("node{node} node{}\n", node * 7 % 300_000);
    folder.write("graph.txt", (0..300_000).map(line).collect::<String>());
    let command = "run graph.txt --keep 90% --threads 8";
    let suggested = suggested_in(&run_within(&folder, 32, command).unwrap());
    assert!(suggested <= 64, "{suggested}");
    assert_eq!(run_within(&folder, suggested, command), None);
}

#[test]
#[ignore = "needs GNU time"]
fn a_refusal_to_measure_names_a_budget_for_the_whole_job() {
    let folder = Folder::new();
    // Triangles, joined in pairs by light edges, make many clusters and many components.
    let pairs = (0..200_000u64).map(|pair| 6 * pair);
    let steps = [
        (0, 1, 1.0),
        (1, 2, 1.0),
        (0, 2, 1.0),
        (3, 4, 1.0),
        (4, 5, 1.0),
        (3, 5, 1.0),
        (2, 3, 1e-30),
        (1, 4, 1e-35),
    ];
    let lines = pairs.flat_map(|first| {
        steps.map(|(a, b, weight)| format!("{} {} {weight:e}\n", first + a, first + b))
    });
    folder.write("graph.txt", lines.collect::<String>());
    for (flags, eps) in [("--no-weights", 0.95), ("--weights", 0.9)] {
        folder.json(&format!("build graph.txt --force {flags}"));
        folder.json("count");
        for command in
            [&*format!("sample --eps {eps} --fit --threads 8"), "verify sparsifier.tsv --threads 8"]
        {
            let refusal = run_within(&folder, 32, command).expect(command);
            assert!(!refusal.contains("try 1"), "{refusal}");
            assert_eq!(run_within(&folder, suggested_in(&refusal), command), None, "{refusal}");
        }
    }
}

#[test]
#[ignore = "needs GNU time"]
fn a_projection_is_sampled_within_the_budget_that_its_refusal_names() {
    let folder = Folder::new();
    folder.json("generate memberships --rows 600000 --nodes 200000 --groups 2000 -o rows.tsv");
    folder.json("build rows.tsv --group-by 1");
    for command in ["sample --eps 0.8 --fit", "verify sparsifier.tsv"] {
        let refusal = run_within(&folder, 32, command);
        let budget = refusal.as_deref().map_or(32, suggested_in);
        assert_eq!(run_within(&folder, budget, command), None, "{refusal:?}");
    }
}

#[test]
fn a_fit_is_refused_before_the_count_and_for_all_of_it_below_the_least_budget() {
    let folder = Folder::new();
    folder.write("graph.txt", "0 1\n1 2\n0 2\n");
    let fit = "--eps 0.5 --fit";
    let refusal =
        folder.error(&format!("run graph.txt --nodes 1000000 --store s {fit} --memory 32M"));
    assert!(refusal.contains("too small for --fit"), "{refusal}");
    assert!(folder.error("export --store s").contains("count"));
    folder.json("count --store s");
    for command in [&*format!("sample {fit}"), "verify sparsifier.tsv"] {
        let refusal = folder.error(&format!("{command} --store s --memory 8M"));
        assert!(refusal.contains("budget of 8 MiB"), "{refusal}");
        folder.json(&format!("{command} --store s --memory {}M", suggested_in(&refusal)));
    }
}

#[test]
#[ignore = "needs GNU time"]
fn refinement_stays_within_the_least_budget_that_it_accepts() {
    let folder = Folder::new();
    folder.json("generate rmat --scale 16 --edge-factor 6 -o graph.tsv");
    folder.json("build graph.tsv");
    folder.json("count");
    let command = "sample --eps 0.6 --fit --refine --threads 2";
    let suggested = suggested_in(&run_within(&folder, 32, command).expect(command));
    let is_enough = |&mebibytes: &u64| run_within(&folder, mebibytes, command).is_none();
    assert!((36..=suggested).step_by(6).any(|mebibytes| is_enough(&mebibytes)));
    let tight = folder.read("sparsifier.tsv");
    assert!(is_enough(&suggested) && folder.read("sparsifier.tsv") == tight);
}
