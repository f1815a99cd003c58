//! Tar and zip archives, as the public collections ship them.

use super::support::file;
use super::writers::{from_hex, tar_of, wrap, zip_of};
use std::io::Write;

type Members<'a> = &'a [(&'a str, &'a [u8])];

const MATRIX: &[u8] = b"%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n2 3\n";
const OTHER_MATRIX: &[u8] = b"%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 3\n";
const VECTOR: &[u8] = b"%%MatrixMarket matrix array real general\n3 1\n1\n2\n3\n";

#[test]
fn the_graph_is_picked_out_in_any_order() {
    let collections: [Members; 5] = [
        &[
            ("a_1/a_1.mtx", MATRIX),
            ("a_1/a_1_b.mtx", VECTOR),
            ("a_1/a_1_Zeros.mtx", OTHER_MATRIX),
            ("a_1/a_1_pubyear.txt", b"1999\n"),
        ],
        &[
            ("g/README.g", b"A graph."),
            ("g/meta.g", b"name: g"),
            ("g/out.g-meta", b"% sym\n1 2\n2 3\n"),
            ("g/ent.g.person.name", b"Bo Li\n"),
        ],
        &[("g.e", b"1 2\n2 3\n"), ("g.properties", b"graph.g = 1"), ("g-BFS", b"1 0\n2 1\n")],
        &[("edges/part-0.csv", b"1,2"), ("edges/part-1.csv", b"2,3"), ("edges/_SUCCESS", b"")],
        &[("my_graph.mtx", MATRIX), ("notes.md", b"A graph."), ("info.txt", b"It is small.")],
    ];
    for members in collections {
        let reversed: Vec<_> = members.iter().rev().copied().collect();
        for members in [members, &reversed] {
            file(zip_of(members)).gives("1~2 2~3").notices("skipped");
            for wrapping in ["", "gzip", "bzip2", "zstd", "xz"] {
                file(wrap(wrapping, "", &tar_of(members))).gives("1~2 2~3").notices("skipped");
            }
        }
    }
}

#[test]
fn a_member_is_named_where_names_do_not_settle_it() {
    for pack in [tar_of, zip_of] {
        let two = || file(pack(&[("x/a.mtx", MATRIX), ("x/b.mtx", OTHER_MATRIX)]));
        let member = |name: &str| two().with(|options| options.member = Some(name.into()));
        two().is_refused(&["b.mtx", "--member"]);
        member("b.mtx").gives("1~3");
        member("c.mtx").is_refused(&["no member", "`a.mtx`"]);
        file(pack(&[("nodes.csv", b"1,2"), ("a.json", b"{}")])).is_refused(&["--member"]);
    }
    file("1 2").with(|options| options.member = Some("a".into())).is_refused(&["drop --member"]);
}

#[test]
fn long_names_and_packed_members_are_read() {
    let name = format!("{}/g.adjlist.gz", "folder".repeat(40));
    let packed = wrap("gzip", "", b"1 2 3");
    file(tar_of(&[(&name, &packed)])).gives("1~2 1~3");
    let mut posix = tar::Builder::new(Vec::new());
    posix.append_pax_extensions([("path", name.as_bytes()), ("size", b"5")]).unwrap();
    let mut header = tar::Header::new_ustar();
    header.set_size(0);
    posix.append_data(&mut header, "short", &b"1 2 3"[..]).unwrap();
    file(posix.into_inner().unwrap()).gives("1~2 1~3");
}

#[test]
fn a_tar_archive_that_is_cut_or_altered_is_refused() {
    let whole = tar_of(&[("a.txt", b"1 2\n2 3\n"), ("b.txt", b"3 4\n")]);
    for len in [300, 512, 516, 1024, 1100, 1538, 2048] {
        file(&whole[..len]).is_refused(&["cut short"]);
    }
    let mut altered = whole.clone();
    altered[1024] ^= 1;
    file(altered).is_refused(&["damaged"]);
    let mut packed = wrap("gzip", "", &[whole, vec![0; 1 << 20]].concat());
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    file(packed).is_refused(&["damaged"]);
    file(tar_of(&[("a.txt", b"1 2\n3\n")])).is_refused(&["input: a.txt, line 2"]);
}

#[test]
fn zip_members_may_use_other_methods() {
    let zip_with = |method| {
        let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        let options = zip::write::SimpleFileOptions::default().compression_method(method);
        archive.start_file("a", options).unwrap();
        archive.write_all(b"1 2\n2 3\n").unwrap();
        archive.finish().unwrap().into_inner()
    };
    file(zip_with(zip::CompressionMethod::Bzip2)).gives("1~2 2~3");
    // Without long matches, a Deflate stream is one of Deflate64 too, which is method 9.
    let mut deflate64 = zip_with(zip::CompressionMethod::Deflated);
    let directory = deflate64.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    (deflate64[8], deflate64[directory + 10]) = (9, 9);
    file(deflate64).gives("1~2 2~3");
    // From Python's `zipfile`, with `ZIP_LZMA`.
    file(from_hex(
        "504b03043f0002000e00f83d945df5f12b961c000000080000000100000061090405005d0000800000188802\
         a6bbc5e0ea0764c4ecffff15000000504b01023f033f0002000e00f83d945df5f12b961c0000000800000001\
         000000000000000000000080010000000061504b050600000000010001002f0000003b0000000000",
    ))
    .gives("1~2 2~3");
}

#[test]
fn an_archive_gives_what_unpacking_it_would_or_is_refused() {
    file(tar_of(&[("g.txt", b"1 2"), ("./g.txt", b"1 3")])).is_refused(&["twice"]);
    for kind in [tar::EntryType::Link, tar::EntryType::Symlink] {
        let mut archive = tar::Builder::new(tar_of(&[("a.txt", b"1 2")]));
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(kind);
        header.set_size(0);
        archive.append_link(&mut header, "b.txt", "../b.txt").unwrap();
        file(archive.into_inner().unwrap()).is_refused(&["`b.txt` is a link"]);
    }
    let mut posix = tar::Builder::new(Vec::new());
    posix.append_pax_extensions([("comment", &b"a\n\nb"[..]), ("path", b"g.adjlist")]).unwrap();
    let mut header = tar::Header::new_ustar();
    header.set_size(5);
    posix.append_data(&mut header, "g.txt", &b"1 2 3"[..]).unwrap();
    file(posix.into_inner().unwrap()).gives("1~2 1~3");

    for pack in [tar_of, zip_of] {
        let both = || file(pack(&[("nodes.csv", b"id\n1\n2\n3"), ("edges.csv", b"u,v\n1,2")]));
        both().is_refused(&["`nodes.csv`", "--member"]);
        both().with(|options| options.member = Some("edges.csv".into())).gives("1~2");
    }
    let windows =
        || file(zip_of(&[("out\\part-0.csv", b"1,2"), ("out\\_temporary\\0.csv", b"2,3")]));
    windows().gives("1~2").notices("`0.csv`");
    for member in ["out/part-0.csv", "out\\part-0.csv"] {
        windows().with(|options| options.member = Some(member.into())).gives("1~2");
    }
}
