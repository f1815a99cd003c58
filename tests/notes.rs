//! The notes that long commands keep in a store.

use crate::common::Folder;
use cn_ooc::internal::store::StoredGraph;

fn notes_in(folder: &Folder) -> Vec<String> {
    folder.names("cn-ooc.store").into_iter().filter(|name| name.contains("note.")).collect()
}

#[test]
fn notes_are_kept_by_key_until_the_store_changes() {
    let folder = Folder::counted(&[(1, 2), (2, 3)]);
    let open = || StoredGraph::open(&folder.join("cn-ooc.store")).unwrap();
    let (first, second) = (open().note("fit 0.5"), open().note("fit 0.25"));
    assert_eq!(first.read::<f64>(), None);
    assert!(first.write(&1.0) && first.write(&0.1) && second.write(&[7, 8]));
    folder.json("build graph.txt");
    folder.json("count");
    assert_eq!((first.read(), second.read()), (Some(0.1), Some([7, 8])));
    first.remove();
    assert_eq!((first.read::<f64>(), notes_in(&folder).len()), (None, 1));

    folder.json("build graph.txt --force");
    assert!(notes_in(&folder).is_empty());
    // A command that still reads the old graph cannot mislead one on the new graph.
    assert!(first.write(&0.1));
    assert_eq!(open().note("fit 0.5").read::<f64>(), None);
}

#[test]
fn another_file_under_a_notes_name_is_left_alone() {
    let folder = Folder::counted(&[(1, 2), (2, 3)]);
    let note = StoredGraph::open(&folder.join("cn-ooc.store")).unwrap().note("fit");
    assert!(note.write(&1));
    let name = format!("cn-ooc.store/{}", notes_in(&folder)[0]);
    folder.write(&name, "mine");
    assert!(!note.write(&2) && note.read::<u32>().is_none());
    note.remove();
    folder.json("build graph.txt --force");
    assert_eq!(folder.read(&name), "mine");
}
