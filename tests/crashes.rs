//! Makes each call that changes the disk fail in turn, and kills the real binary at each. The old
//! state or the new one must be whole, and a second run must give the same bytes.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use crate::common::{Folder, edge_list, skewed_graph};
use cn_ooc::internal::context::Context;
use cn_ooc::internal::store::StoredGraph;
use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;

const FLAGS: &str = "--threads 1 --memory 32M --quiet";
const KILL: &str = "9";
const TERMINATE: &str = "15";
/// One call fails; the disk stays full; SIGKILL; SIGTERM.
const EVERY_FAULT: [&str; 4] = ["fail", "fill", KILL, TERMINATE];

/// What a user can get at: the store's data, whatever their generation, and the other files.
fn state(folder: &Folder) -> BTreeMap<String, Vec<u8>> {
    let mut state = folder.files();
    state.retain(|name, _| !name.starts_with('.') && !name.starts_with("cn-ooc.store"));
    match StoredGraph::open(&folder.join("cn-ooc.store")) {
        Err(cn_ooc::Error::NoStore { .. }) => {}
        opened => {
            let store = opened.unwrap();
            store.check(&Context::new(1 << 28, 1, folder.path()).unwrap()).unwrap();
            for name in store.files().map(|file| &file.name) {
                let bytes = std::fs::read(store.path().join(name)).unwrap();
                state.insert(format!("stored {}", name.split('.').next().unwrap()), bytes);
            }
        }
    }
    state
}

/// Every file's name, without its generation.
fn listing(folder: &Folder) -> Vec<String> {
    folder.files().keys().map(|name| name.trim_end_matches(char::is_numeric).into()).collect()
}

/// Runs `command` undisturbed, and gives the calls that it made.
fn calls_of(folder: &Folder, command: &str) -> Vec<(String, String)> {
    let logs = Folder::new();
    let mut command = folder.shimmed("", command);
    assert!(command.env("SHIM_LOG", logs.join("log")).status().unwrap().success());
    let call = |line: &str| line.split_once(' ').map(|(call, path)| (call.into(), path.into()));
    logs.read("log").lines().filter_map(call).collect()
}

/// A kill keeps what the page cache holds, and a power cut would not. So a file must be synced
/// before it gets its name, and that name before another changes.
fn assert_syncs_come_first(calls: &[(String, String)]) {
    let name = |path: &str| Path::new(path).file_name().unwrap().to_owned();
    let (mut synced, mut has_unsynced_name) = (BTreeSet::new(), false);
    for (call, path) in calls {
        match (call.as_str(), path.ends_with(".cn-ooc-partial")) {
            ("write", _) => drop(synced.remove(&name(path))),
            ("sync", true) => drop(synced.insert(name(path))),
            ("sync", false) => has_unsynced_name = false,
            ("rename", true) => {
                assert!(synced.remove(&name(path)) && !has_unsynced_name, "rename {path}");
                has_unsynced_name = true;
            }
            ("remove", _) => assert!(!has_unsynced_name, "remove {path}"),
            _ => {}
        }
    }
    assert!(!has_unsynced_name);
}

/// Tries each of `faults` at each call of `command`, on a copy of `start`. `finish` are the
/// commands that follow it to a result.
fn try_each_call(start: &Folder, command: &str, finish: &[&str], faults: &[&str]) {
    let (command, clean) = (format!("{command} {FLAGS}"), start.copy());
    let calls = calls_of(&clean, &command);
    assert_syncs_come_first(&calls);
    for needed in ["write", "sync", "rename"] {
        assert!(calls.iter().any(|(call, _)| call == needed), "the shim saw no {needed}");
    }
    let (old, new) = (state(start), state(&clean));
    finish.iter().for_each(|next| drop(clean.json(next)));
    let (result, files) = (state(&clean), listing(&clean));
    assert!(result != old);

    for (index, (call, path)) in calls.iter().enumerate() {
        for &fault in faults {
            let (folder, case) = (start.copy(), format!("{command}: {fault} at {call} {path}"));
            let settings = format!("AT={} DO={fault}", index + 1);
            let output = folder.shimmed(&settings, &command).output().unwrap();
            let (message, found) = (String::from_utf8_lossy(&output.stderr), state(&folder));
            match (fault, output.status.code()) {
                (KILL, _) => assert_eq!(output.status.signal(), Some(9), "{case}"),
                // Only tidying up may fail in silence.
                (_, Some(0)) => assert!(found == new, "{case}"),
                (TERMINATE, _) => assert_eq!(output.status.signal(), Some(15), "{case}"),
                ("fill", Some(2)) => {
                    assert!(message.contains("free some space"), "{case}: {message}")
                }
                ("fail", Some(2)) => assert!(message.contains("os error 5"), "{case}: {message}"),
                _ => panic!("{case}: {output:?}"),
            }
            // Between the two names of a matrix its labels are missing, which every reader
            // notices. The labels of a first matrix come before it.
            let is_between = |whole: &BTreeMap<String, Vec<u8>>, missing: &str| {
                [KILL, "fill"].contains(&fault)
                    && found.iter().eq(whole.iter().filter(|(name, _)| *name != missing))
            };
            let is_harmless = if old.contains_key("out.mtx") {
                is_between(&old, "out.labels") || is_between(&new, "out.labels")
            } else {
                is_between(&new, "out.mtx")
            };
            assert!(found == old || found == new || is_harmless, "{case}");
            if fault != KILL && call != "remove" {
                let (before, after) = (listing(start), listing(&folder));
                let is_litter =
                    |name: &&String| name.contains(".cn-ooc-") && !before.contains(name);
                assert_eq!(after.iter().find(is_litter), None, "{case}");
            }

            let again = folder.output(&command);
            assert!(again.status.success(), "{case}: {again:?}");
            finish.iter().for_each(|next| drop(folder.json(next)));
            assert!(state(&folder) == result, "{case}");
            assert_eq!(listing(&folder), files, "{case}");
        }
    }
    println!("{command}: {} calls", calls.len());
}

/// A counted store, and `next.txt`, a weighted graph with other labels.
fn counted() -> Folder {
    let folder = Folder::counted(&skewed_graph(1, 50, 300));
    folder.write("next.txt", edge_list(&skewed_graph(2, 60, 400)).replace('\n', " 1.5\n"));
    folder
}

/// An uncounted store of two blocks.
fn built() -> Folder {
    let folder = Folder::new();
    folder.json("generate ring --nodes 9000 --reach 2 -o graph.tsv");
    folder.json("build graph.tsv");
    folder
}

#[test]
fn a_first_build() {
    let folder = Folder::new();
    folder.write("graph.txt", edge_list(&skewed_graph(1, 50, 300)));
    try_each_call(&folder, "build graph.txt", &[], &EVERY_FAULT);
}

#[test]
fn a_build_over_a_counted_store() {
    try_each_call(&counted(), "build next.txt --weights --force", &[], &EVERY_FAULT);
}

#[test]
fn a_count_and_an_estimate() {
    try_each_call(&built(), "count", &[], &EVERY_FAULT);
    try_each_call(&counted(), "count --method estimate --probes 2", &[], &EVERY_FAULT);
}

#[test]
fn a_shard_and_a_merge() {
    let folder = built();
    folder.json("count --shard 1/2");
    try_each_call(&folder, "count --shard 0/2", &["count --merge"], &EVERY_FAULT);
    folder.json("count --shard 0/2");
    try_each_call(&folder, "count --merge", &[], &EVERY_FAULT);
}

#[test]
#[ignore = "slow: hundreds of counts"]
fn a_count_in_several_passes() {
    let folder = Folder::new();
    folder.json("generate ring --nodes 100000 --reach 16 -o graph.tsv");
    folder.json("build graph.tsv");
    std::fs::remove_file(folder.join("graph.tsv")).unwrap();
    assert!(folder.copy().json(&format!("count {FLAGS}"))["passes"].as_u64() > Some(1));
    try_each_call(&folder, "count", &[], &["fail", KILL]);
}

#[test]
fn a_sample_over_an_older_one() {
    for output in ["out.tsv", "out.csv.gz", "out.parquet"] {
        let folder = counted();
        folder.json(&format!("sample --tau 2 -o {output}"));
        try_each_call(&folder, &format!("sample --keep 50% -o {output}"), &[], &EVERY_FAULT);
    }
}

#[test]
fn a_first_matrix_and_one_over_other_labels() {
    let folder = counted();
    try_each_call(&folder, "sample --tau 3 -o out.mtx", &[], &EVERY_FAULT);
    folder.json("run next.txt --tau 2 -o out.mtx");
    try_each_call(&folder, "sample --tau 3 -o out.mtx", &[], &EVERY_FAULT);
}

#[test]
fn a_run_with_a_temporary_store() {
    try_each_call(&counted(), "run next.txt --tau 3", &[], &["fail", KILL, TERMINATE]);
}
