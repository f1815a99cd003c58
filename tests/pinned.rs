//! The bytes of balanced, fitted and refined samples of graphs that really get thinned.
//!
//! A move or a rename must leave them as they are. A change of method may alter them, and then
//! brings the new checksums with it.

use crate::common::Folder;

const GROUPS: &str = "groups --nodes 1500 --edges 90000";
const SAMPLES: [&str; 5] = [
    "--keep 30%",
    "--keep 30% --seed 1",
    "--eps 0.6 --fit",
    "--eps 0.6 --fit --refine",
    "--keep 20% --refine",
];

/// Checks the CRC-32 of as many of [`SAMPLES`] as there are `checksums`.
fn check(model: &str, weight: fn(u64, u64) -> u64, checksums: &[u32]) {
    let folder = Folder::new();
    let weighted = |line: &str| {
        let (a, b) = line.split_once('\t').unwrap();
        format!("{a} {b} {}\n", weight(a.parse().unwrap(), b.parse().unwrap()))
    };
    let generated = folder.stdout(&format!("generate {model} -o -"));
    folder.write("graph.txt", generated.lines().map(weighted).collect::<String>());
    let edges = folder.json("build graph.txt --duplicates max")["edges"].as_u64().unwrap();
    folder.json("count");
    let checksum = |flags: &&str| {
        let sample = folder.stdout(&format!("sample {flags} -o -"));
        assert!((sample.lines().count() as u64) < edges / 3, "{flags} hardly thins the graph");
        crc32fast::hash(sample.as_bytes())
    };
    let found: Vec<_> = SAMPLES[..checksums.len()].iter().map(checksum).collect();
    assert!(found == checksums, "{found:#010x?}");
}

#[test]
fn a_plain_graph() {
    check(GROUPS, |_, _| 1, &[0x54a658ae, 0xf15c603b, 0xaab20f36, 0xd2c648e9, 0x733e09c8]);
}

#[test]
fn weights_of_a_narrow_range() {
    let weight = |a, b| 1 + (a + b) % 7;
    check(GROUPS, weight, &[0xd5d62a8c, 0xb96d1c92, 0xd65db961, 0x44244019, 0x6738e2bb]);
}

#[test]
fn weights_that_need_the_hierarchical_basis() {
    let weight = |a, b| 1u64 << (24 * u64::from(a % 5 == b % 5) + a * b % 3);
    check(GROUPS, weight, &[0x3aaeea2f, 0x000575fd, 0x7accf0fb, 0xfd96590f, 0xf20cebe8]);
}

#[test]
fn a_skewed_graph_of_many_nodes() {
    check("rmat --scale 17 --edge-factor 8", |_, _| 1, &[0x69dfdf83, 0x37cdc174, 0xb2643125]);
}
