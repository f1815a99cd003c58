//! Nothing is more readable than its input, and nothing of the user's is replaced.

use crate::common::{Folder, edge_list, skewed_graph};
use cn_ooc::{Destination, Goal, Graph, Input, Resources, Store};
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

fn mode(path: impl AsRef<Path>) -> u32 {
    path.as_ref().metadata().unwrap().mode() & 0o777
}

fn with_graph(input_mode: u32) -> Folder {
    let folder = Folder::new();
    folder.write("graph.txt", edge_list(&skewed_graph(1, 60, 900)));
    fs::set_permissions(folder.join("graph.txt"), Permissions::from_mode(input_mode)).unwrap();
    folder
}

#[test]
fn a_temporary_store_is_its_owners_alone_and_its_outputs_are_not() {
    let (folder, mut resources) = (with_graph(0o644), Resources::default());
    resources.folder = folder.path().into();
    let mut store = Store::temporary(&resources).unwrap();
    store.build(Input::files([folder.join("graph.txt")]), &Default::default()).unwrap();
    let graph = Graph::open(store).unwrap();
    let path = graph.store().path();
    let files = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
    for private in files.filter(|it| !it.ends_with("lock")).chain([path.into(), path.join("..")]) {
        assert_eq!(mode(&private) & 0o077, 0, "{private:?}");
    }
    let sample = graph.sparsify(Goal::Edges(100), 0).unwrap();
    sample.write(&Destination::new(folder.join("out.tsv")), &resources).unwrap();
    File::create(folder.join("usual")).unwrap();
    assert_eq!(mode(folder.join("out.tsv")), mode(folder.join("usual")));
}

#[test]
fn stores_and_outputs_have_no_more_readers_than_the_input() {
    for input_mode in [0o600, 0o640] {
        let folder = with_graph(input_mode);
        folder.write("old.tsv", "a file that anyone could read");
        for command in [
            "run graph.txt --keep 50% -o run.mtx",
            "build graph.txt",
            "count --shard 0/2",
            "count --force",
            "sample --eps 0.9 --fit -o old.tsv",
            "export -o counts.parquet",
            "report",
        ] {
            folder.json(command);
            for name in folder.files().into_keys().filter(|name| !name.ends_with("lock")) {
                let is_untouched = name == "old.tsv" && folder.read(&name).starts_with('a');
                assert!(
                    is_untouched || mode(folder.join(&name)) & 0o077 & !input_mode == 0,
                    "{name}"
                );
            }
        }
    }
}

#[test]
fn a_default_name_replaces_only_our_own_file() {
    let folder = with_graph(0o644);
    folder.json("build graph.txt");
    for (command, name) in [("sample --keep 50%", "sparsifier.tsv"), ("report", "report.html")] {
        folder.json(command);
        folder.json(command);
        for own in ["<html>My notes</html>\n", "a\tb\t1\n"] {
            folder.write(name, own);
            assert!(folder.error(command).contains(&format!("--output {name} to replace it")));
            assert_eq!(folder.read(name), own);
        }
        folder.json(&format!("{command} -o {name}"));
    }
}

#[test]
fn a_read_only_file_stays() {
    let folder = with_graph(0o644);
    folder.write("kept.tsv", "mine");
    fs::set_permissions(folder.join("kept.tsv"), Permissions::from_mode(0o444)).unwrap();
    assert!(folder.error("run graph.txt --keep 50% -o kept.tsv").contains("read-only"));
    assert_eq!(folder.read("kept.tsv"), "mine");
}

#[test]
fn other_content_of_equal_size_and_time_is_another_input() {
    let folder = Folder::new();
    folder.write("graph.txt", "1 2\n2 3\n");
    folder.json("build graph.txt");
    assert_eq!(folder.json("build graph.txt")["up_to_date"], true);
    let modified = folder.join("graph.txt").metadata().unwrap().modified().unwrap();
    folder.write("graph.txt", "1 2\n1 3\n");
    File::open(folder.join("graph.txt")).unwrap().set_modified(modified).unwrap();
    assert!(folder.error("build graph.txt").contains("--force"));
}
