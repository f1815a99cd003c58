//! Stores written by each released format version still open, whole. Never rewrite `tests/frozen`.

use crate::common::{Folder, files_in, naive_counts, said, third_column};
use std::collections::BTreeSet;
use std::path::Path;

fn copy_of(name: &str) -> Folder {
    let folder = Folder::new();
    let frozen = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/frozen").join(name);
    for (name, bytes) in files_in(&frozen) {
        folder.write(&format!("cn-ooc.store/{name}"), bytes);
    }
    folder
}

/// Checks a copy of a frozen store, as it is and counted again, and returns its export.
fn export_of(name: &str, alpha: f64) -> String {
    let folder = copy_of(name);
    assert_eq!(folder.json("check")["ok"], true);
    let read = || (folder.stdout("export"), folder.stdout("sample --eps 0.5 -o -"));
    let (stored, before) = (folder.json("count"), read());
    assert_eq!(stored["up_to_date"], true);
    assert!((stored["alpha"].as_f64().unwrap() - alpha).abs() < 1e-8, "{stored}");
    folder.json("count --force");
    assert!(read() == before);
    before.0
}

#[test]
fn version_1_plain() {
    // A clique of 200 nodes in two blocks, a leaf with the largest label, and a lone node.
    let counts = third_column::<u32>(&export_of("v1/plain", 200.0 / 202.0));
    let clique = (0..200).flat_map(|b| (0..b).map(move |a| ((3 * a, 3 * b), 198)));
    assert!(counts == clique.chain([((0, u64::MAX), 0)]).collect());
}

#[test]
fn version_1_weighted_with_text_labels() {
    // The scores of a lone triangle add up to 2, and a bridge scores 1.
    let lines = "Bo Li\t007\t1\t2.0\nZoë\t007\t1\t0.1\nZoë\tBo Li\t1\t0.5\n7\t007\t0\t1e+300\n";
    assert_eq!(export_of("v1/weighted", 3.0 / 4.0), lines);
}

#[test]
fn version_1_hypergraph() {
    let lines = "1\t3\t1\t2.0\n2\t3\t1\t2.0\n2\t1\t1\t2.0\n4\t3\t0\t1.0\n";
    assert_eq!(export_of("v1/hypergraph", 3.0 / 5.0), lines);
}

#[test]
fn version_2_bipartite() {
    // The labels 1 and 2 are on both sides.
    let mut lines: Vec<_> =
        export_of("v2/bipartite", 4.0 / 5.0).lines().map(String::from).collect();
    lines.sort();
    assert_eq!(lines, ["1\t1\t0\t0.5", "1\t2\t0\t2.0", "1\tZoë\t0\t3.0", "2\t1\t0\t1.0"]);
}

#[test]
fn version_3_projection() {
    // Zoë rates 3 and 4, `a` rates 2 in the first of those groups, and `b` rates 1 in both.
    let folder = copy_of("v3/projection");
    assert_eq!(folder.json("check")["ok"], true);
    let mut weights: Vec<_> = (folder.stdout("export").lines())
        .map(|line| line.rsplit('\t').next().unwrap().parse::<f64>().unwrap())
        .collect();
    weights.sort_by(f64::total_cmp);
    assert_eq!(weights, [6.0 / 100.0, 7.0 / 50.0, 2.0 / 8.0]);
}

/// In `v1/unfinished`, shard 0/3 is done, 1/3 has not begun, and 2/3 was killed in its second
/// pass. A rebuild was killed too.
fn finish_shards() -> Folder {
    let folder = copy_of("v1/unfinished");
    assert_eq!(folder.json("check")["ok"], true);
    assert_eq!(folder.json("count --shard 0/3")["up_to_date"], true);
    assert!(said(&folder.output("count --shard 2/3")).contains("Resuming after pass 1"));
    assert!(folder.error("count --merge").contains("unfinished: 1/3;"));
    folder.json("count --shard 1/3");
    folder.json("count --merge");
    folder
}

#[test]
fn version_1_with_unfinished_shards() {
    let folder = finish_shards();
    let steps = (0..9000).flat_map(|u| (1..=10).map(move |step| (u, step)));
    let edges = steps.filter(|(u, step)| u * step % 7 != 3).map(|(u, step)| (u, (u + step) % 9000));
    assert!(third_column(&folder.stdout("export")) == naive_counts(&edges.collect::<Vec<_>>()));
    let names = ["adjacency.1", "counts.2", "degrees.1", "labels.1", "lock", "manifest"];
    assert_eq!(own_names(&folder), names);
}

#[test]
fn version_1_is_rebuilt_whatever_is_damaged() {
    for (store, emptied) in [
        ("v1/unfinished", ""),
        ("v1/unfinished", "manifest"),
        ("v1/unfinished", "counting/2-of-3/state"),
        ("v1/unfinished", "counting/0-of-3/range.0"),
        ("v1/weighted", "labels.1 degrees.1 adjacency.1 weights.1 counts.2"),
        ("v1/plain", "manifest"),
    ] {
        let folder = copy_of(store);
        emptied
            .split_whitespace()
            .for_each(|name| folder.write(&format!("cn-ooc.store/{name}"), ""));
        folder.write("graph.txt", "1 2\n");
        assert!(folder.error("build graph.txt").contains("--force"));
        folder.json("build graph.txt --force");
        assert_eq!(own_names(&folder).len(), 5, "{store} {emptied}");
    }
}

/// The files of the store, but for what a killed rebuild of version 1 left, which nothing proves ours.
fn own_names(folder: &Folder) -> Vec<String> {
    let mut names = folder.names("cn-ooc.store");
    names.retain(|name| !name.ends_with(".cn-ooc-partial") && name != "counting");
    names
}

fn set_fingerprint(folder: &Folder, fingerprint: &str) {
    let text = folder.read("cn-ooc.store/manifest");
    let mut manifest: serde_json::Value = text.split_once('\n').unwrap().1.parse().unwrap();
    manifest["graph"]["input_fingerprint"] = fingerprint.into();
    let body = manifest.to_string();
    let head = format!("cn-ooc-store 1 {:08x}", crc32fast::hash(body.as_bytes()));
    folder.write("cn-ooc.store/manifest", format!("{head}\n{body}"));
}

#[test]
fn a_manifest_of_version_1_opens_with_a_fingerprint_of_megabytes() {
    let folder = copy_of("v1/plain");
    set_fingerprint(&folder, &"x".repeat(5 << 20));
    assert_eq!(folder.json("count --force")["triangles"], 1_313_400);
    assert_eq!(folder.json("check")["ok"], true);
}

/// The CRC-32 of what `sample FLAGS -o -` writes from the plain, weighted, hypergraph and unfinished
/// stores. A change here changes users' bytes, and belongs in the changelog.
const SAMPLES: [(&str, [u32; 4]); 11] = [
    ("--eps 0.5", [0x43384a48, 0x64eeb0c7, 0x24233f8d, 0x3e0153b2]),
    ("--tau 3 --seed 1", [0xfa0ce119, 0x3638f30e, 0x280d790a, 0xd3528f27]),
    ("--draws 1e12 --seed 2", [0x963068f5, 0xe3443754, 0x58303230, 0xec7c0b86]),
    ("--keep 60% --scheme multinomial --seed 3", [0x39d967fd, 0xbe56dc65, 0xb640dd07, 0xc005dfde]),
    ("--tau 5 --score degree --seed 4", [0x76d51f39, 0x30ccdb97, 0x893d1800, 0x9ac4d585]),
    ("--tau 5 --cap 2 --seed 5", [0x51c1d9f9, 0xa64fbeb6, 0x56a2bb07, 0x821094fd]),
    ("--eps 0.9 --scheme independent", [0x32904a3e, 0x5b142e30, 0x47db0e7e, 0xb8360b14]),
    ("--tau 0.5 --scheme independent --seed 1", [0x3a7ebedf, 0xde91b093, 0x3b14fb8c, 0x17adcfbf]),
    ("--tau 0.5 --scheme independent --seed 2", [0x2df09005, 0xc4e9533a, 0x9938212c, 0x24d1a1f7]),
    (
        "--keep 60% --scheme independent --score uniform --seed 2",
        [0x8b69fadf, 0x1d47d4f8, 0x2f5ae1ea, 0x5552a31f],
    ),
    (
        "--tau 0.5 --scheme independent --score blend --seed 3",
        [0x38c5fa3b, 0x12b0e8d1, 0x8b8736a9, 0xb8c0af25],
    ),
];

#[test]
fn seeded_samples_keep_their_bytes() {
    let stores =
        [copy_of("v1/plain"), copy_of("v1/weighted"), copy_of("v1/hypergraph"), finish_shards()];
    let distinct: BTreeSet<_> = SAMPLES.iter().flat_map(|(_, digests)| digests).collect();
    assert_eq!(distinct.len(), stores.len() * SAMPLES.len(), "some samples depend on no draw");
    for (flags, digests) in SAMPLES {
        let sample = |folder: &Folder| folder.stdout(&format!("sample {flags} -o -"));
        assert_eq!(
            stores.each_ref().map(|it| crc32fast::hash(sample(it).as_bytes())),
            digests,
            "{flags}"
        );
    }
}
