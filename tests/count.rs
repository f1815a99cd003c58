//! Counts against naive ones, on every path: kernels, threads, passes, shards and estimates.

use crate::common::{Folder, edge_list, naive_counts, skewed_graph, third_column};
use cn_ooc::internal::context::Context;
use cn_ooc::internal::count::{CountSettings, Kernel, count, count_shard, merge};
use cn_ooc::internal::graph::Columns;
use cn_ooc::internal::random::Random;
use cn_ooc::internal::store::{Shard, StoredGraph};
use std::collections::BTreeMap;

fn context(folder: &Folder, threads: usize) -> Context {
    Context::new(1 << 28, threads, folder.path()).unwrap()
}

/// Shapes that lead to bitmaps, to probes and to merges.
fn graph(seed: u64) -> Vec<(u64, u64)> {
    match seed % 4 {
        0 => skewed_graph(seed, 400, 90_000),
        1 => skewed_graph(seed, 3500, 110_000),
        2 => skewed_graph(seed, 40_000, 70_000),
        _ => (0..60_000)
            .map(|line| (line % 6000 * 7 % 6000, (line % 6000 + 1 + line / 6000) * 7 % 6000))
            .collect(),
    }
}

/// Groups that are too many for the bit matrix, and whose pivots have many long in-edges.
fn groups() -> Vec<(u64, u64)> {
    let mut random = Random::new(0, "groups", 0);
    let pairs = (0..2600).flat_map(|u| (u / 200 * 200..u).map(move |v| (u, v)));
    pairs.filter(|_| random.unit() < 0.8).collect()
}

#[test]
fn every_kernel_thread_count_and_range_size_gives_the_naive_counts() {
    for (seed, edges) in (0..4).map(graph).chain([groups()]).enumerate() {
        let folder = Folder::new();
        folder.write("graph.txt", edge_list(&edges));
        folder.json("build graph.txt");
        let expected = naive_counts(&edges);
        for kernel in Kernel::available() {
            for (threads, memory_caps) in
                [(1, None), (3, Some((1, 64))), (2, Some((300_000, 1024)))]
            {
                let options = CountSettings { kernel, force: true, memory_caps };
                let counted =
                    count(&context(&folder, threads), &folder.join("cn-ooc.store"), options)
                        .unwrap();
                assert_eq!(counted.info.passes > 1, memory_caps.is_some());
                assert_eq!(counted.info.triangles, expected.values().sum::<u64>() / 3);
                assert!(
                    third_column(&folder.stdout("export")) == expected,
                    "seed {seed}, {options:?}"
                );
            }
        }
    }
}

#[test]
fn small_graphs_of_every_density_give_the_naive_counts() {
    for seed in 0..40 {
        let mut edges = skewed_graph(seed, 2 + seed * seed / 10, (seed * seed * 3) as usize);
        edges.push((0, 1));
        assert_eq!(
            third_column(&Folder::counted(&edges).stdout("export")),
            naive_counts(&edges),
            "seed {seed}"
        );
    }
}

#[test]
fn counts_pass_sixteen_bits() {
    let pages = (2..70_002).flat_map(|page| [(0, page), (1, page)]);
    let folder = Folder::counted(&pages.chain([(0, 1)]).collect::<Vec<_>>());
    assert_eq!(third_column::<u64>(&folder.stdout("export"))[&(0, 1)], 70_000);
}

type Weights = BTreeMap<(u64, u64), f64>;

fn weighted_store(weights: &Weights) -> Folder {
    let folder = Folder::new();
    folder.write(
        "graph.txt",
        weights.iter().map(|((a, b), w)| format!("{a} {b} {w:e}\n")).collect::<String>(),
    );
    folder.json("build graph.txt --weights");
    folder.json("count");
    folder
}

/// The score and count of each edge of a counted store.
fn stored_scores(folder: &Folder) -> BTreeMap<(u64, u64), (f64, u32)> {
    let (context, store) =
        (context(folder, 1), StoredGraph::open(&folder.join("cn-ooc.store")).unwrap());
    let (labels, mut reader) =
        (store.labels(&context).unwrap(), store.reader(&context, Columns::All).unwrap());
    let label = |node| labels.get(node).to_string().parse::<u64>().unwrap();
    let mut scores = BTreeMap::new();
    for index in 0..store.spans().len() {
        let block = reader.read(index).unwrap();
        for (row, edge) in block.rows().flat_map(|(row, edges)| edges.map(move |edge| (row, edge)))
        {
            let (a, b) = (label(row), label(block.targets[edge]));
            scores.insert((a.min(b), a.max(b)), (block.score(edge), block.counts[edge]));
        }
    }
    scores
}

/// Checks some edges against the formula: no score is below it, or above it by more than
/// `tolerance` of it plus `slack`.
fn assert_scores(folder: &Folder, weights: &Weights, tolerance: f64, slack: f64) {
    let (found, nodes) = (stored_scores(folder), weights.keys().map(|pair| pair.1).max().unwrap());
    let weight = |a: u64, b: u64| weights.get(&(a.min(b), a.max(b)));
    for (&(a, b), &own) in weights.iter().step_by(weights.len() / 400) {
        let paths = (0..=nodes).filter_map(|k| Some((weight(a, k)?, weight(b, k)?)));
        let gains: Vec<f64> = paths.map(|(x, y)| 1.0 / (own / x + own / y)).collect();
        let (exact, (score, common)) = (1.0 / (1.0 + gains.iter().sum::<f64>()), found[&(a, b)]);
        assert!(score >= exact * (1.0 - 1e-12), "{score} for {exact}");
        assert!(score <= exact * (1.0 + tolerance) + slack, "{score} for {exact}");
        assert_eq!(common as usize, gains.len());
    }
}

/// Counts again with each kernel, in passes, and in shards.
fn assert_same_counts_every_way(folder: &Folder) {
    let (path, expected) = (folder.join("cn-ooc.store"), folder.counts_file());
    for kernel in Kernel::available() {
        let options = CountSettings { kernel, force: true, memory_caps: Some((500_000, 256)) };
        assert!(count(&context(folder, 3), &path, options).unwrap().info.passes > 1);
        assert!(folder.counts_file() == expected, "{kernel:?}");
    }
    for index in 0..3 {
        folder.json(&format!("count --force --shard {index}/3"));
    }
    folder.json("count --merge");
    assert!(folder.counts_file() == expected, "shards");
}

/// Too many wedges for double precision: a dense part wider than a strip, and a sparse fringe.
fn large_weighted_graph(mut weight: impl FnMut(&mut Random) -> f64) -> Weights {
    let mut random = Random::new(2, "weights", 0);
    let mut weights = Weights::new();
    for (a, b) in (0..1200).flat_map(|b| (0..b).map(move |a| (a, b))) {
        if random.unit() < if b < 600 { 0.55 } else { 0.03 } {
            weights.insert((a, b), weight(&mut random));
        }
    }
    weights
}

#[test]
fn a_small_weighted_graph_is_scored_in_double_precision() {
    let mut random = Random::new(1, "weights", 0);
    let pairs = naive_counts(&skewed_graph(1, 900, 50_000));
    let weights = pairs.keys().map(|&pair| (pair, (12.0 * random.unit() - 6.0).exp())).collect();
    let folder = weighted_store(&weights);
    assert_scores(&folder, &weights, 1e-7, 0.0);
    assert_same_counts_every_way(&folder);
}

#[test]
fn weighted_scores_are_close_upper_bounds_however_they_are_counted() {
    // The first two are narrow, and the second only just.
    for (spread, tolerance) in
        [(3.0, 6e-4), (8.31, 4.5e-3), (8.33, 2e-5), (30.0, 2e-5), (1300.0, 2e-5)]
    {
        let weights = large_weighted_graph(|random| (spread * (random.unit() - 0.5)).exp());
        let folder = weighted_store(&weights);
        assert!(StoredGraph::open(&folder.join("cn-ooc.store")).unwrap().graph().wedges > 1 << 22);
        assert_scores(&folder, &weights, tolerance, 0.5f64.powi(25));
        assert_same_counts_every_way(&folder);
        let scaled =
            weights.iter().map(|(&pair, weight)| (pair, weight * 2f64.powi(-70))).collect();
        assert!(weighted_store(&scaled).counts_file() == folder.counts_file());
    }
}

#[test]
fn scores_are_upper_bounds_for_tiny_subnormal_and_huge_weights() {
    type Weight = fn(&mut Random) -> f64;
    let styles: [(Weight, i32, f64); 5] = [
        (|random| 10f64.powf(-200.0 * random.unit()), 900, 2e-5),
        (|random| f64::from_bits(1 + random.below(5000)), 1001, 2e-5),
        (|random| f64::from_bits(1 + random.below(50)), 1001, 6e-4),
        (|random| f64::MAX / (1.0 + 9000.0 * random.unit()), -1020, 2e-5),
        (|random| f64::MAX / (1.0 + 9.0 * random.unit()), -1020, 6e-4),
    ];
    for (weight, power, tolerance) in styles {
        let weights = large_weighted_graph(weight);
        let folder = weighted_store(&weights);
        assert_scores(&folder, &weights, tolerance, 0.5f64.powi(25));
        let scaled =
            weights.iter().map(|(&pair, weight)| (pair, weight * 2f64.powi(power))).collect();
        assert!(weighted_store(&scaled).counts_file() == folder.counts_file(), "{power}");
    }
}

#[test]
fn unit_weights_give_the_plain_score() {
    for (score, common) in
        stored_scores(&weighted_store(&large_weighted_graph(|_| 1.0))).into_values()
    {
        assert_eq!(score, 2.0 / (f64::from(common) + 2.0));
    }
}

#[test]
fn a_graph_denser_and_wider_than_a_panel_gives_the_naive_counts() {
    const NODES: usize = 1300;
    let (mut random, mut joined) = (Random::new(4, "dense", 0), vec![[0u8; NODES]; NODES]);
    let pairs = (0..NODES).flat_map(|b| (0..b).map(move |a| (a, b)));
    let pairs: Vec<_> = pairs.filter(|_| random.unit() < 0.3).collect();
    pairs.iter().for_each(|&(a, b)| (joined[a][b], joined[b][a]) = (1, 1));
    let folder =
        Folder::counted(&pairs.iter().map(|&(a, b)| (a as u64, b as u64)).collect::<Vec<_>>());
    let found = stored_scores(&folder);
    for &(a, b) in pairs.iter().step_by(37) {
        let common: u32 = joined[a].iter().zip(&joined[b]).map(|(x, y)| u32::from(x & y)).sum();
        assert_eq!(found[&(a as u64, b as u64)].1, common);
    }
    assert_same_counts_every_way(&folder);
}

#[test]
fn shards_add_up_to_the_same_file_and_a_missing_one_is_named() {
    let folder = Folder::counted(&graph(1));
    let (path, context) = (folder.join("cn-ooc.store"), context(&folder, 2));
    let whole = folder.counts_file();
    for shards in [2, 3, 11] {
        folder.json("build graph.txt --force");
        for index in (0..shards).rev() {
            let missing =
                if index + 1 == shards { "no shard".into() } else { format!("{index}/{shards}") };
            assert!(folder.error("count --merge").contains(&missing));
            let options = CountSettings {
                memory_caps: (index % 2 == 0).then_some((1, 512)),
                ..CountSettings::default()
            };
            count_shard(&context, &path, Shard { index, count: shards }, options).unwrap();
        }
        merge(&context, &path).unwrap();
        assert!(folder.counts_file() == whole, "{shards} shards");
        assert!(!path.join("counting").exists());
    }
}

#[test]
fn each_scheduler_gives_its_rank() {
    let folder = Folder::new();
    folder.write("graph.txt", "1 2\n2 3\n");
    folder.json("build graph.txt");
    assert!(folder.error("count --shard auto").contains("no rank"));
    assert!(folder.error("count --shard 4/4").contains("from 0"));
    let slurm = "SLURM_PROCID=0 SLURM_NTASKS=1";
    for (variables, shard) in [
        (format!("{slurm} OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=2"), "1/2"),
        ("PMI_RANK=2 PMI_SIZE=3".into(), "2/3"),
        ("SLURM_PROCID=3 SLURM_NTASKS=4".into(), "3/4"),
        (
            format!(
                "{slurm} SLURM_ARRAY_TASK_ID=5 SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_COUNT=5"
            ),
            "4/5",
        ),
    ] {
        let variables = variables.split(' ').filter_map(|variable| variable.split_once('='));
        let output = folder.command("count --shard auto").envs(variables).output().unwrap();
        assert!(
            String::from_utf8_lossy(&output.stdout).contains(&format!("Shard {shard} is done"))
        );
    }
}

#[test]
#[ignore = "needs Open MPI"]
fn three_processes_under_mpirun_count_what_one_does() {
    let folder = Folder::counted(&skewed_graph(5, 5000, 400_000));
    let whole = folder.counts_file();
    folder.json("build graph.txt --force");
    let mut mpirun = std::process::Command::new("mpirun");
    if rustix::process::geteuid().is_root() {
        mpirun.arg("--allow-run-as-root");
    }
    mpirun.args([
        "--oversubscribe",
        "-n",
        "3",
        env!("CARGO_BIN_EXE_cn-ooc"),
        "count",
        "--shard",
        "auto",
    ]);
    let output = mpirun.current_dir(folder.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(String::from_utf8_lossy(&output.stdout).matches("/3 is done").count(), 3);
    folder.json("count --merge");
    assert!(folder.counts_file() == whole);
}

#[test]
fn estimates_are_unbiased_without_a_threshold() {
    let edges = skewed_graph(2, 150, 9000);
    let (folder, exact) = (Folder::counted(&edges), naive_counts(&edges));
    let mut differences = Vec::new();
    for seed in 0..8 {
        folder.json(&format!("count --method estimate --probes 7 --threshold 0 --seed {seed}"));
        let estimates = third_column::<f64>(&folder.stdout("export"));
        differences.extend(estimates.iter().map(|(pair, estimate)| estimate - exact[pair] as f64));
    }
    let (sum, squares) =
        differences.iter().fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
    assert!(squares > differences.len() as f64, "nothing was estimated");
    assert!(sum.abs() < 3.5 * f64::sqrt(squares), "a bias of {}", sum / differences.len() as f64);
    assert!(folder.json("sample --eps 0.5")["guaranteed_eps"].is_null());
}

#[test]
fn estimates_at_the_default_probes_are_within_a_half() {
    // Degrees are near 1,080, and the default at this threshold is 876 probes.
    let mut random = Random::new(3, "dense", 0);
    let pairs = (0..1100).flat_map(|a| (0..a).map(move |b| (a, b)));
    let folder = Folder::counted(&pairs.filter(|_| random.unit() < 0.98).collect::<Vec<_>>());
    let column = |text: String| {
        text.lines().map(|line| line.rsplit('\t').next().unwrap().parse().unwrap()).collect()
    };
    let exact: Vec<f64> = column(folder.stdout("export"));
    let summary = folder.json("count --method estimate --threshold 0.8");
    let estimates: Vec<f64> = column(folder.stdout("export"));
    assert!(estimates.iter().zip(&exact).filter(|(a, b)| a != b).count() > exact.len() / 2);
    assert!(
        estimates.iter().zip(&exact).all(|(estimate, exact)| (estimate / exact - 1.0).abs() <= 0.5)
    );

    let sampled = folder.json("sample --eps 0.9");
    let draws = 12.0 * summary["alpha"].as_f64().unwrap() * 1100.0 * 1100f64.ln() / 0.81;
    assert!((sampled["draws"].as_f64().unwrap() - draws).abs() <= 1.0);
    assert_eq!(sampled["guaranteed_eps"], 0.9);
}

#[test]
fn estimates_ignore_threads_and_memory_and_are_exact_with_enough_probes() {
    let edges = skewed_graph(4, 3000, 600_000);
    let folder = Folder::counted(&edges);
    let exact = folder.counts_file();
    folder.json("count --method estimate --probes 3000");
    assert!(folder.counts_file() == exact);
    folder.json("count --method estimate --probes 9 --threads 3");
    let estimated = folder.counts_file();
    assert!(
        folder.json("count --method estimate --probes 9 --force --memory 32M")["passes"].as_u64()
            > Some(1)
    );
    assert!(folder.counts_file() == estimated && estimated != exact);
}

#[test]
fn an_estimate_with_nothing_to_do_keeps_an_unfinished_exact_count() {
    let folder = Folder::counted(&skewed_graph(2, 150, 9000));
    let (exact, estimate) = (folder.counts_file(), "count --method estimate --probes 3");
    folder.json(estimate);
    folder.json("count --shard 0/1");
    assert_eq!(folder.json(estimate)["up_to_date"], true);
    folder.json("count --merge");
    assert!(folder.counts_file() == exact);
}

#[test]
fn timings_are_printed_only_when_asked_for() {
    let folder = Folder::counted(&graph(0));
    let stderr = |command: &mut std::process::Command| {
        String::from_utf8(command.output().unwrap().stderr).unwrap()
    };
    assert!(!stderr(&mut folder.command("count --force")).contains("timings:"));
    let report = stderr(folder.command("count --force --threads 1").env("CN_OOC_TIMINGS", "1"));
    let figure = |key: &str| -> f64 {
        report.split(key).nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
    };
    assert!(figure("outside=") <= figure("serial=") && figure("serial_share=") < 1.0, "{report}");
    assert!(report.contains("step=src/count/") && figure("fewest_tasks=") >= 1.0, "{report}");
}
