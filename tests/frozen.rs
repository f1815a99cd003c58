//! Stores written by each released format version still open, whole. Never rewrite `tests/frozen`.

mod common;

use common::{Folder, third_column};
use std::path::Path;

/// Checks a copy of a frozen store, as it is and counted again, and returns its export.
fn export_of(name: &str, alpha: f64) -> String {
    let folder = Folder::new();
    std::fs::create_dir(folder.join("cn-ooc.store")).unwrap();
    let frozen = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/frozen").join(name);
    for file in std::fs::read_dir(frozen).unwrap().flatten() {
        std::fs::copy(file.path(), folder.join("cn-ooc.store").join(file.file_name())).unwrap();
    }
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
