//! Input past each stated limit, under a budget of 96 MiB.

use super::support::{file, lines};
use super::writers::wrap;

const MIB: usize = 1 << 20;

#[test]
fn a_declared_count_is_refused_before_anything_is_allocated() {
    for (count, words) in
        [(4_294_967_296u64, "limit of 4,294,967,295"), (4_000_000_000, "--memory")]
    {
        lines(&format!("%%MatrixMarket matrix coordinate pattern general/{count} {count} 1/1 2"))
            .is_refused(&[words]);
        lines(&format!("{count} 1/2/1")).named("a.graph").is_refused(&[words]);
        lines(&format!("p edge {count} 1/e 1 2")).is_refused(&[words]);
        lines(&format!("*Vertices {count}/*Edges/1 2")).is_refused(&[words]);
        lines(&format!("1 {count}/1 2")).named("a.hgr").hypergraph().is_refused(&[words]);
    }
}

#[test]
fn a_line_may_be_a_mebibyte_long_and_no_longer() {
    let line = |len: usize| format!("a,b\r\nb,{}\r\na,c", "x".repeat(len - 2));
    file(line(MIB)).has_nodes(4);
    file(line(MIB + 1)).is_refused(&["line 2", "1 MiB"]);
    file("7".repeat(5 * MIB)).is_refused(&["line 1", "1 MiB"]);
    file(format!("a,b\n\"{}", "c,d\n".repeat(MIB))).is_refused(&["line 2", "quote"]);
    file(format!("1 2\n{}", "3 ".repeat(20_000))).is_refused(&["line 2", "fields"]);
}

#[test]
fn a_label_is_limited_in_every_format() {
    let long = "x".repeat(MIB + 1);
    file(format!("graph [ node [ id 1 label \"{long}\" ] ]")).is_refused(&["1 MiB"]);
    file(format!("*Vertices 1\n1 {long}")).is_refused(&["1 MiB"]);
    file(format!("<graphml><graph><node id='{long}'/>")).is_refused(&["1 MiB"]);
    file(format!("<graphml><!--{}", long.repeat(3))).is_refused(&["2 MiB"]);
    file(format!("a {long}")).hypergraph().is_refused(&["1 MiB"]);
}

#[test]
fn lines_of_neighbours_and_members_stream() {
    let neighbours: String = (2..=200_000).map(|node| format!("{node} ")).collect();
    let star = format!("200000 199999\n{neighbours}{}", "\n1".repeat(199_999));
    assert_eq!(file(star).named("star.graph").graph().edges.len(), 199_999);
    assert_eq!(file(&neighbours).hypergraph().graph().hyperedges[0].len(), 199_999);
    file("1 ".repeat(5 * MIB)).hypergraph().is_refused(&["hyperedge on line 1", "--memory"]);
}

#[test]
fn entities_and_deep_nesting_are_refused() {
    file("<?xml version='1.0'?><!DOCTYPE g [<!ENTITY a 'b'>]><graphml/>").is_refused(&["entities"]);
    file("<graphml><desc>&a;</desc></graphml>").is_refused(&["entities"]);
    file(format!("<graphml>{}", "<a>".repeat(100_000))).is_refused(&["64 levels"]);
    file(format!("graph [ {}", "a [ ".repeat(100_000))).is_refused(&["64 levels"]);
    file((0..5).fold(b"1 2".to_vec(), |bytes, _| wrap("gzip", "", &bytes))).is_refused(&["unpack"]);
}

#[test]
fn a_window_that_the_budget_cannot_hold_is_refused() {
    // A frame with a window of 1 GiB and one stored block.
    let zstd = b"\x28\xb5\x2f\xfd\0\xa0\x19\0\x001 2".to_vec();
    file([wrap("zstd", "", b"2 3\n"), zstd].concat()).is_refused(&["zstd", "--memory"]);
    // The first block's header has the dictionary's size in its fifth byte, and ends in a CRC.
    let mut xz = wrap("xz", "", b"1 2");
    xz[16] = 36;
    let checksum = crc32fast::hash(&xz[12..20]);
    xz[20..24].copy_from_slice(&checksum.to_le_bytes());
    file(xz).is_refused(&["xz", "--memory"]);
}
