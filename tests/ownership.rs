//! A command removes or replaces only what it can prove is its own, or the output it was asked for.

use crate::common::{Folder, edge_list, said, skewed_graph};
use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

const TRIANGLE: &str = "1 2\n2 3\n3 1\n";

#[test]
fn a_folder_that_only_looks_like_a_store_is_refused_untouched() {
    for (names, contents) in [
        ("lock weights.2024 counting/notes.txt", ""),
        ("lock weights.2024", "mine"),
        ("lock counting/0-of-1/state", ""),
        ("lock .manifest.cn-ooc-partial", "mine"),
        ("manifest labels.1", "mine"),
        ("manifest", ""),
        ("manifest/notes.txt", "mine"),
        ("lock", "mine"),
    ] {
        let folder = Folder::new();
        folder.write("graph.txt", TRIANGLE);
        names.split(' ').for_each(|name| folder.write(&format!("d/{name}"), contents));
        let before = folder.files();
        for command in
            ["build graph.txt", "build graph.txt --force", "run graph.txt --tau 1 --force"]
        {
            assert!(
                folder.error(&format!("{command} --store d")).contains("not a store"),
                "{names}"
            );
        }
        folder.error("count --force --store d");
        folder.error("count --shard 0/2 --store d");
        assert_eq!(folder.files(), before);
    }
}

#[test]
fn a_failed_first_build_leaves_the_folder_as_it_was() {
    let folder = Folder::new();
    folder.write("loop.txt", "1 1\n");
    folder.write("locked/lock", "");
    fs::create_dir(folder.join("empty")).unwrap();
    for store in ["locked", "empty", "new"] {
        assert!(folder.error(&format!("build loop.txt --store {store}")).contains("no edges"));
    }
    assert_eq!(folder.names("."), ["empty", "locked", "loop.txt"]);
    assert_eq!((folder.names("empty").len(), folder.names("locked").len()), (0, 1));
}

#[test]
fn other_files_in_a_store_outlast_every_command() {
    let folder = Folder::counted(&skewed_graph(1, 50, 300));
    let expected = folder.stdout("export");
    let names = "weights.2024 counts.3 labels.4 adjacency.18446744073709551615 notes.txt \
                 .labels.5.cn-ooc-partial .manifest.cn-ooc-partial counting/notes.txt \
                 counting/0-of-1/notes.txt counting/0-of-2/range.7 counting/5-of-9/state \
                 counting/5-of-9/lock degrees.6/inner";
    let names: Vec<_> = names.split(' ').map(|name| format!("cn-ooc.store/{name}")).collect();
    names.iter().for_each(|name| folder.write(name, "mine"));
    // A copy that is kept under another name, and a link to it.
    fs::copy(folder.join("cn-ooc.store/labels.1"), folder.join("cn-ooc.store/labels.old")).unwrap();
    symlink("labels.old", folder.join("cn-ooc.store/labels.7")).unwrap();
    for command in [
        "build graph.txt",
        "count",
        "build graph.txt --force",
        "count --shard 0/2",
        "count",
        "count --method estimate",
        "count --force",
    ] {
        folder.json(command);
        names.iter().for_each(|name| assert_eq!(folder.read(name), "mine", "{command}"));
        assert!(folder.join("cn-ooc.store/labels.7").exists());
    }
    assert_eq!(folder.stdout("export"), expected);
}

#[test]
fn a_name_that_the_store_needs_is_freed_without_loss() {
    let folder = Folder::counted(&[(1, 2), (2, 3)]);
    let names = ["manifest", "counting/0-of-1/state", "counting/0-of-1/range.0"];
    folder.write("cn-ooc.store/manifest", "mine");
    folder.error("build graph.txt");
    folder.json("build graph.txt --force");
    names[1..].iter().for_each(|name| folder.write(&format!("cn-ooc.store/{name}"), "mine"));
    assert!(said(&folder.output("count --shard 0/1 --force")).contains("state.kept-1"));
    folder.json("count --merge");
    for name in names {
        assert_eq!(folder.read(&format!("cn-ooc.store/{name}.kept-1")), "mine");
    }
}

#[test]
fn links_out_of_a_store_lead_to_no_loss() {
    let folder = Folder::counted(&[(1, 2), (2, 3)]);
    folder.write("elsewhere/0-of-1/notes.txt", "mine");
    symlink("../elsewhere", folder.join("cn-ooc.store/counting")).unwrap();
    fs::rename(folder.join("cn-ooc.store/adjacency.1"), folder.join("elsewhere/moved")).unwrap();
    symlink("../elsewhere/moved", folder.join("cn-ooc.store/adjacency.1")).unwrap();
    for command in
        ["count --force", "build graph.txt --force", "count --shard 0/1", "count --merge"]
    {
        folder.json(command);
    }
    assert_eq!(folder.names("elsewhere"), ["0-of-1", "moved"]);
    assert_eq!(folder.read("elsewhere/0-of-1/notes.txt"), "mine");
}

#[test]
fn an_input_under_a_name_of_the_store_is_refused() {
    let folder = Folder::counted(&[(1, 2)]);
    symlink("cn-ooc.store/adjacency.2024", folder.join("link.txt")).unwrap();
    for name in ["adjacency.2024", "counting/graph.txt", "graph.txt"] {
        folder.write(&format!("cn-ooc.store/{name}"), TRIANGLE);
    }
    let before = folder.files();
    for input in ["cn-ooc.store/adjacency.2024", "cn-ooc.store/counting", "link.txt"] {
        assert!(folder.error(&format!("build {input} --force")).contains("belongs to the store"));
    }
    assert_eq!(folder.files(), before);
    assert_eq!(folder.json("build cn-ooc.store/graph.txt --force")["edges"], 3);
}

#[test]
fn names_like_those_of_partial_files_and_temporary_stores_prove_nothing() {
    let folder = Folder::new();
    folder.write("graph.txt", TRIANGLE);
    fs::hard_link(folder.join("graph.txt"), folder.join(".out.tsv.cn-ooc-partial")).unwrap();
    folder.write(".out.tsv.1-2-3-4-5-6.cn-ooc-partial", "mine");
    folder.write(".cn-ooc-temporary-abc123/in-use", "");
    folder.write(".cn-ooc-temporary-0.1-2-3-4-5-6/owner-lock", "");
    let before = folder.files();
    folder.json("run graph.txt --tau 9 -o out.tsv");
    fs::remove_file(folder.join("out.tsv")).unwrap();
    assert_eq!(folder.files(), before);
    folder.json(&format!("run graph.txt --tau 9 -o {}.tsv", "é".repeat(125)));
}

/// Two graphs whose matrices need different labels, and one whose matrix needs none.
fn three_graphs() -> Folder {
    let folder = Folder::new();
    folder.write("a.txt", edge_list(&skewed_graph(1, 50, 300)));
    folder.write("b.txt", edge_list(&skewed_graph(2, 50, 300)) + "0 70\n");
    folder.write("numbered.txt", TRIANGLE);
    folder
}

#[test]
fn labels_that_are_an_input_or_another_matrixs_stay() {
    let folder = three_graphs();
    folder.json("run a.txt --keep 60% -o h.mtx");
    symlink("h.mtx", folder.join("link.mtx")).unwrap();
    assert!(folder.error("run b.txt --tau 9 -o link.mtx").contains("h.labels for its labels"));
    fs::remove_file(folder.join("link.mtx")).unwrap();
    folder.json("build h.mtx --weights");
    folder.json("count");
    let before = folder.files();
    for (command, cause) in [
        ("run h.mtx --weights --keep 80% -o h.mtx.gz", "also an input"),
        ("run h.mtx --weights --keep 80% -o h.labels", "also an input"),
        ("sample --keep 80% -o h.mtx.zst", "also an input"),
        ("report -o h.labels", "also an input"),
        ("run b.txt --keep 80% -o h.mtx.gz", "belongs to h.mtx"),
        ("generate ring --nodes 9 --reach 2 -o h --output-format mtx", "belongs to h.mtx"),
    ] {
        let message = folder.error(command);
        assert!(message.contains(cause), "{command}: {message}");
        assert!(folder.files() == before, "{command}");
    }
    // Matrices of one graph share their labels, and then neither may change them.
    folder.json("run a.txt --keep 80% -o h.mtx.zst");
    assert!(folder.error("run b.txt --keep 80% -o h.mtx").contains("belongs to h.mtx.zst"));
    fs::rename(folder.join("h.mtx.zst"), folder.join("renamed.mtx.zst")).unwrap();
    assert!(folder.error("run b.txt --keep 80% -o h.mtx").contains("belongs to renamed.mtx.zst"));
    folder.json("run numbered.txt --tau 9 -o h.mtx");
    assert_eq!(folder.read("h.labels").as_bytes(), before["h.labels"]);
}

#[test]
fn labels_are_replaced_only_with_their_own_matrix() {
    let folder = three_graphs();
    for name in ["h.mtx", "h.mtx.gz", "h.mtx.zst"] {
        for graph in ["a.txt", "b.txt", "numbered.txt", "a.txt"] {
            folder.json(&format!("run {graph} --keep 100% -o {name} --store s --force"));
            assert!(
                folder.json(&format!("verify {name} --store s"))["error"].as_f64() < Some(1e-9)
            );
            assert_eq!(folder.join("h.labels").exists(), graph != "numbered.txt");
        }
        folder.write("h.labels", "classes of my own\n");
        assert!(folder.error(&format!("run b.txt --tau 9 -o {name}")).contains("h.labels"));
        folder.json(&format!("run numbered.txt --tau 9 -o {name}"));
        fs::remove_file(folder.join(name)).unwrap();
        assert!(folder.error(&format!("run b.txt --tau 9 -o {name}")).contains("h.labels"));
        assert_eq!(folder.read("h.labels"), "classes of my own\n");
        fs::remove_file(folder.join("h.labels")).unwrap();
    }
}

#[test]
fn an_output_among_the_parts_is_refused_and_a_store_gets_a_notice() {
    let folder = Folder::new();
    folder.write("parts/a.tsv", TRIANGLE);
    folder.json("build parts");
    folder.json("count");
    folder.json("sample --tau 9 -o beside.tsv");
    folder.json("sample --tau 9 -o parts/_ignored.tsv");
    for command in [
        "run parts --tau 9 -o parts/out.tsv",
        "sample --tau 9 -o parts/out.tsv",
        "export -o ./parts/../parts/out.tsv",
    ] {
        assert!(folder.error(command).contains("in the input folder"), "{command}");
    }
    assert!(
        said(&folder.output("build parts --store parts/inner")).contains("in the input folder")
    );
}

#[test]
fn twenty_five_thousand_parts_are_remembered_in_little_space() {
    let folder = Folder::new();
    let name =
        |part: u32| format!("parts/part-{part:05}-{}-c000.csv", "0123456789abcdef".repeat(10));
    (0..25_000).for_each(|part| folder.write(&name(part), format!("{part},{}\n", part + 1)));
    let build = "build parts --threads 1 --memory 64M";
    assert_eq!(folder.json(build)["edges"], 25_000);
    assert!(folder.read("cn-ooc.store/manifest").len() < 500_000);
    assert_eq!(folder.json(build)["up_to_date"], true);
    folder.json("count");
    assert!(folder.error(&format!("export -o {}", name(24_999))).contains("also an input"));
    folder.write(&name(24_000), "1,7\n");
    assert!(folder.error(build).contains("--force"));
}

#[test]
fn what_is_replaced_keeps_its_permissions() {
    let folder = three_graphs();
    let mode_of = |name: &str| folder.join(name).metadata().unwrap().mode() & 0o777;
    let set_mode = |name: &str, mode| {
        fs::set_permissions(folder.join(name), PermissionsExt::from_mode(mode)).unwrap();
    };
    symlink("h.mtx", folder.join("link.tsv")).unwrap();
    for mode in [0o600, 0o666, 0o640] {
        folder.json("run a.txt --tau 9 -o h.mtx --store s --force");
        ["h.mtx", "h.labels", "s/manifest"].iter().for_each(|name| set_mode(name, mode));
        folder.json("run b.txt --tau 9 -o h.mtx --store s --force");
        let stored = folder.names("s").into_iter().filter(|name| name != "lock");
        for name in
            stored.map(|name| format!("s/{name}")).chain(["h.mtx".into(), "h.labels".into()])
        {
            assert_eq!(mode_of(&name), mode, "{name}");
        }
    }
    folder.json("export -o link.tsv --store s");
    assert_eq!(mode_of("h.mtx"), 0o640);
}

#[test]
fn an_estimate_says_when_it_replaces_exact_work() {
    let folder = Folder::counted(&skewed_graph(1, 50, 300));
    let estimate = |seed| said(&folder.output(&format!("count --method estimate --seed {seed}")));
    assert!(estimate(1).contains("replace the store's exact counts"));
    assert!(!estimate(2).contains("exact"));
    folder.json("count --shard 0/2");
    assert!(estimate(3).contains("unfinished exact count"));
}
