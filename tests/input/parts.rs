//! Folders of parts: what belongs together, and reading several at once.

use super::support::{folder_of, read_folder, read_paths};
use super::writers::{parquet_of, wrap};
use cn_ooc::internal::input::ReadOptions;

fn read(files: &[(&str, &[u8])]) -> Result<String, String> {
    read_folder(files, &ReadOptions::default())
}

#[test]
fn parts_that_are_not_one_table_are_refused() {
    let edges = parquet_of("required int32 src; required int32 dst;", &[&["1", "2"]]);
    let ages = parquet_of("required int32 id; required int32 age;", &[&["1", "70"]]);
    let folders: [&[(&str, &[u8])]; 5] = [
        &[("edges/part-0.csv", b"1,2"), ("vertices/part-0.csv", b"1,70")],
        &[("knows/part-0", &edges), ("people/part-0", &ages)],
        &[("part-0.csv", b"src,dst\n1,2"), ("part-1.csv", b"id,age\n1,70")],
        &[("links.txt", b"1 2"), ("places.txt", b"1 70 80")],
        &[("links.txt", b"1 2"), ("people.txt", b"1 Bo")],
    ];
    for files in folders {
        assert!(read(files).unwrap_err().contains("name the edge files"), "{}", files[1].0);
    }
    let rows = |row: fn(usize) -> String| (0..40).map(row).collect::<String>();
    let graph = rows(|row| format!("{} {}\n", row / 4, 10 + row));
    let classes = rows(|row| format!("{row} {}\n", row % 3));
    let error = read(&[("graph.txt", graph.as_bytes()), ("groups.txt", classes.as_bytes())]);
    assert!(error.unwrap_err().contains("one row for each node"));
    let alike: [&[(&str, &[u8])]; 3] = [
        &[("a.csv", b"src,dst\n1,2"), ("b.csv", b"from,to,note\n2,3,x")],
        &[("a.parquet", &edges), ("b.txt", b"2 3"), ("c.txt", b"")],
        &[("node1/part-0", b"1 2"), ("node2/part-0", b"2 3 x")],
    ];
    for files in alike {
        assert_eq!(read(files).unwrap(), "1~2 2~3");
    }
}

#[test]
fn a_short_part_keeps_the_columns_of_the_one_before() {
    let parts = [("a.csv", &b"p,n,q\na,5,b\nb,5,c"[..]), ("b.csv", b"p,n,q\nx,5,y")];
    let options = ReadOptions { header: Some(true), ..ReadOptions::default() };
    assert_eq!(read_folder(&parts, &options).unwrap(), "a~b=5 b~c=5 x~y=5");
}

#[test]
fn a_delta_table_is_its_live_files() {
    let part = |u, v| parquet_of("required int32 u; required int32 v;", &[&[u, v]]);
    let (old, new, stray) = (part("1", "9"), part("1", "2"), part("2", "9"));
    let table = |version: u64, commit: &str| {
        read(&[
            ("old.parquet", &old),
            ("new one.parquet", &new),
            ("never committed.parquet", &stray),
            (
                "_delta_log/00000000000000000000.json",
                b"{\"metaData\":{}}\n{\"add\":{\"path\":\"old.parquet\"}}\n",
            ),
            (&format!("_delta_log/{version:020}.json"), commit.as_bytes()),
        ])
    };
    let replace = r#"{"add":{"path":"new%20one.parquet","deletionVector":null}} {"remove":{"path":"old.parquet"}}"#;
    assert_eq!(table(1, replace).unwrap(), "1~2");
    assert!(table(2, replace).unwrap_err().contains("lacks a part of its log"));
    for (commit, words) in [
        (r#"{"add":{"path":"old.parquet","deletionVector":{}}}"#, "deletion vectors"),
        (r#"{"add":{"path":"../x.parquet"}}"#, "outside"),
        (r#"{"add":{"path":"lost.parquet"}}"#, "lost.parquet"),
        (r#"{"add":"#, "cannot be read"),
    ] {
        assert!(table(1, commit).unwrap_err().contains(words), "{commit}");
    }
}

#[test]
fn a_table_whose_log_we_cannot_follow_is_refused() {
    let part = parquet_of("required int32 u; required int32 v;", &[&["1", "2"]]);
    let add = r#"{"add":{"path":"a.parquet"}}"#;
    let delta = |action: &str| {
        let log = format!("{add}\n{action}");
        read(&[("a.parquet", &part), ("_delta_log/00000000000000000000.json", log.as_bytes())])
    };
    let known = r#"{"protocol":{"minReaderVersion":3,"readerFeatures":["timestampNtz"]}}"#;
    assert_eq!(delta(known).unwrap(), "1~2");
    for (action, words) in [
        (&*known.replace("timestampNtz", "future"), "`future`"),
        (r#"{"protocol":{"minReaderVersion":4}}"#, "newer reader"),
        (
            r#"{"metaData":{"configuration":{"delta.columnMapping.mode":"name"}}}"#,
            "maps its columns",
        ),
        (r#"{"add":{"path":"a.parquet","partitionValues":{"src":"7"}}}"#, "only in its log"),
    ] {
        assert!(delta(action).unwrap_err().contains(words), "{action}");
    }
    for log in ["_spark_metadata/0", ".hoodie/log", "_delta_log/notes.txt"] {
        assert!(read(&[("a.parquet", &part), (log, b"v1")]).is_err(), "{log}");
    }
}

#[test]
fn no_part_vanishes_and_what_is_skipped_is_named() {
    let tables = [("depends.csv", &b"u,v\n1,2"[..]), ("licenses.csv", b"u,v\n2,3")];
    assert_eq!(read(&tables).unwrap(), "1~2 2~3");
    let part = parquet_of("required binary dst (UTF8);", &[&["c"]]);
    let partitions = [("src=x.md5/0.parquet", &part[..]), ("src=b.labels/0.parquet", &part)];
    assert_eq!(read(&partitions).unwrap(), "b.labels~c c~x.md5");
    let folder = folder_of(&[("a.txt", b"1 2"), ("_b.txt", b"2 3"), ("README.md", b"Edges.")]);
    let (_, report) = read_paths(&[folder.path().into()], &ReadOptions::default(), 1).unwrap();
    assert_eq!(report.notices, ["2 names in the folder skipped (`README.md`, `_b.txt`)"]);
}

#[test]
fn compressed_parts_read_side_by_side_give_what_one_thread_gives() {
    let rows = |part: usize, count: usize| -> String {
        (0..count).map(|row| format!("{},{}\n", part * 1000 + row, row % 17)).collect()
    };
    for broken in [&[][..], &[5], &[2, 3], &[1, 4, 8]] {
        let part = |part: usize| {
            let header = if part.is_multiple_of(3) { "src,dst\n" } else { "" };
            let last = if broken.contains(&part) { "oops\n" } else { "1.0,2\n" };
            let text = format!("{header}{}{last}", rows(part, 40 + 700 * (part % 2)));
            let mut bytes = wrap(
                ["gzip", "gzip", "zstd", "gzip", "gzip", "xz", ""][part % 7],
                "",
                text.as_bytes(),
            );
            bytes.truncate(if broken.contains(&part) && part == 4 { 30 } else { bytes.len() });
            (format!("part-{part}"), bytes)
        };
        let parts: Vec<_> = (0..10).map(part).collect();
        let folder =
            folder_of(&parts.iter().map(|(name, bytes)| (&**name, &bytes[..])).collect::<Vec<_>>());
        let read = |threads| {
            let options = ReadOptions { chunk_bytes: Some(200), ..ReadOptions::default() };
            let outcome = read_paths(&[folder.path().into()], &options, threads);
            outcome
                .map(|(graph, report)| (graph, report.detected, report.notices))
                .map_err(|error| error.to_string())
        };
        let alone = read(1);
        match broken.first() {
            Some(first) => {
                assert!(alone.as_ref().unwrap_err().contains(&format!("part-{first}, line")))
            }
            None => assert_eq!(alone.as_ref().unwrap().0.edges.len(), 3910),
        }
        for threads in [2, 4] {
            assert_eq!(read(threads), alone);
        }
    }
}
