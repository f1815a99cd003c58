//! Compression, archives, streams, folders and several files.

use super::support::{file, folder_of, read_paths};
use super::writers::{WRAPPINGS, parquet_of, wrap, zip_of};
use cn_ooc::internal::input::{Inputs, ReadOptions};

const COMPRESSIONS: [&str; 4] = ["gzip", "zstd", "bzip2", "xz"];

#[test]
fn every_stream_of_a_compressed_file_is_read() {
    for wrapping in COMPRESSIONS {
        let streams = [&b"1 2\n2"[..], b"", b" 3\n"].map(|part| wrap(wrapping, "", part));
        let input = file(streams.concat());
        input.gives("1~2 2~3");
        assert!(input.read().unwrap().1.detected.contains(wrapping));
    }
}

#[test]
fn zeros_after_a_stream_are_padding() {
    for wrapping in COMPRESSIONS {
        let [first, second] = [b"1 2\n", b"2 3\n"].map(|part| wrap(wrapping, "", part));
        for zeros in [1, 512, 100_001] {
            file([&first[..], &second, &vec![0; zeros]].concat()).gives("1~2 2~3");
        }
        file([&first[..], &[0; 8], &second].concat()).gives("1~2 2~3");
        file([&first[..], &[0; 8], b"something else"].concat()).is_refused(&["damaged"]);
    }
}

#[test]
fn a_file_cut_at_any_byte_is_refused() {
    let text: String = (0..30).map(|node| format!("{node} {}\n", node * 7)).collect();
    for wrapping in &WRAPPINGS[1..] {
        let packed = wrap(wrapping, "a.txt", text.as_bytes());
        for len in 1..packed.len() {
            file(&packed[..len]).threads(1).is_refused(&["input"]);
        }
    }
}

#[test]
fn a_zip_archive_holds_parts() {
    let parts = zip_of(&[
        ("README.md", b"Hello"),
        ("g/a.csv", b"1,2"),
        ("__MACOSX/g/._a.csv", b"\0"),
        ("g/b.csv", b"2,3"),
    ]);
    file(&parts).gives("1~2 2~3");
    file(wrap("gzip", "", &parts)).gives("1~2 2~3");
    file(zip_of(&[("a.csv", b"1,2\n3")])).is_refused(&["input: a.csv, line 2"]);
    file(zip_of(&[("nodes.csv", b"1,9"), ("edges.csv", b"1,2")]))
        .is_refused(&["nodes.csv", "--member"]);
    file(zip_of(&[("[Content_Types].xml", b""), ("xl/workbook.xml", b"")])).is_refused(&["xlsx"]);
}

#[test]
fn a_folder_of_parts_has_a_header_in_each_or_in_the_first() {
    let packed = wrap("gzip", "", b",src,dst\n0,11,12\n");
    let folder = folder_of(&[
        ("_SUCCESS", b""),
        (".part-0.csv.crc", b"crc\0"),
        ("part-0.csv", b",src,dst\n0,10,11"),
        ("part-1.csv.gz", &packed),
        ("part-2.csv", b""),
        ("part-3.csv", b"5,12,13\n"),
    ]);
    let read = || read_paths(&[folder.path().into()], &ReadOptions::default(), 2);
    let (graph, report) = read().unwrap();
    assert_eq!(graph.text(), "10~11 11~12 12~13");
    assert!(report.detected.starts_with("4 files"));
    std::fs::write(folder.path().join("nodes.csv"), "10,3\n").unwrap();
    assert!(read().unwrap_err().to_string().contains("nodes.csv"));
}

#[test]
fn a_pipe_is_a_stream_even_for_formats_that_seek() {
    use std::io::Write;
    use std::os::fd::AsRawFd;
    let parquet = parquet_of("required int32 a; required int32 b;", &[&["1", "2"]]);
    for bytes in [b"1 2".to_vec(), zip_of(&[("a", b"1 2")]), parquet] {
        let (reader, mut writer) = std::io::pipe().unwrap();
        writer.write_all(&bytes).unwrap();
        drop(writer);
        let paths = [format!("/dev/fd/{}", reader.as_raw_fd()).into()];
        assert_eq!(read_paths(&paths, &ReadOptions::default(), 2).unwrap().0.text(), "1~2");
    }
}

#[test]
fn inputs_are_known_before_they_are_read() {
    let text: String = (0..50_000).map(|node| format!("{node} {}\n", node + 1)).collect();
    let folder = folder_of(&[("a.txt", text.as_bytes())]);
    let paths = [folder.path().join("a.txt"), folder.path().join("missing.txt")];
    assert!(Inputs::resolve(&paths).unwrap_err().to_string().contains("missing.txt"));
    let inputs = Inputs::resolve(&paths[..1]).unwrap();
    assert!((35_000..=50_000).contains(&inputs.estimated_edges().unwrap()));
}
