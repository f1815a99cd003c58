//! Tells a file's format by its first bytes, and then by its name.

use super::fault::fault;
use super::formats::{adjacency, matrix_market, metis, numpy, pajek};
use super::number::{integer, is_number};
use super::options::Format;
use super::source::{lines, words};
use crate::base::error::{Error, Result};

/// How much of a file is looked at.
pub const HEAD: usize = 1 << 18;

const EXPORT: &str = "export the edges as CSV or Parquet";
const MAY_BE_UTF_16: &str = "give ⟨encoding=utf-16le⟩ if it is UTF-16 without a byte-order mark";
const UNPACK: &str = "unpack it first";

/// Signature, what it is, and what to do.
const FOREIGN: [(&[u8], &str, &str); 20] = [
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook (xls) or another office document", "save it as CSV"),
    (b"%PDF-", "a PDF document", EXPORT),
    (b"{\\rtf", "an RTF document", "save it as plain text"),
    (b"\x89PNG", "a PNG image", EXPORT),
    (b"\xff\xd8\xff", "a JPEG image", EXPORT),
    (b"\x7fELF", "a binary program", "check the path"),
    (b"\x89HDF", "an HDF5 file", EXPORT),
    (b"MATLAB 5.0 MAT", "a MATLAB file", "write the matrix as Matrix Market"),
    (b"SQLite format 3\0", "an SQLite database", EXPORT),
    (b"ARROW1\0", "an Arrow or Feather file", EXPORT),
    (b"X\n\0\0\0", "an R data file", EXPORT),
    (b"\x80\x04\x95", "a Python pickle", EXPORT),
    (b"\x80\x05\x95", "a Python pickle", EXPORT),
    (b"7z\xbc\xaf", "a 7z archive", UNPACK),
    (b"Rar!\x1a", "a RAR archive", UNPACK),
    (b"\x04\x22\x4d\x18", "LZ4 data", UNPACK),
    (b"\x1f\x9d", "data packed by `compress`", UNPACK),
    (b"version https://git-lfs", "a Git LFS pointer", "fetch the data with `git lfs pull`"),
];

fn foreign(what: &str, advice: &str) -> Error {
    fault(format!("this is {what}, not a graph format that cn-ooc reads; {advice}"))
}

/// The format whose signature `head` starts with, of those that are not text.
pub fn binary_format(head: &[u8]) -> Option<Format> {
    head.starts_with(numpy::MAGIC)
        .then_some(Format::Npy)
        .or(is_parquet(head).then_some(Format::Parquet))
}

/// `PAR1` is also a gene, so the first byte of a Thrift structure must follow.
fn is_parquet(head: &[u8]) -> bool {
    matches!(head.strip_prefix(b"PAR1"), Some([..9 | 14..32, ..]))
}

/// Refuses the well-known kinds of file that are not text.
pub fn refuse_foreign(head: &[u8]) -> Result<()> {
    if matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head.contains(&0) {
        return Err(fault("the tar archive is damaged or cut short; fetch or copy the file again"));
    }
    let known = FOREIGN.iter().find(|(signature, ..)| head.starts_with(signature));
    known.map_or(Ok(()), |(_, what, advice)| Err(foreign(what, advice)))
}

/// Refuses decoded text that is full of control characters other than its separator.
pub fn refuse_binary(head: &[u8], separator: Option<u8>) -> Result<()> {
    let head = &head[..head.len().min(1 << 10)];
    // Hive separates fields by the byte 1.
    let is_hive = lines(head)
        .take(2)
        .all(|line| matches!(line, [b' '..=255, .., b' '..=255] if line.contains(&1)));
    let separator = separator.or(is_hive.then_some(1));
    let is_control =
        |&&byte: &&u8| matches!(byte, 0..=8 | 14..=25 | 27..=31) && Some(byte) != separator;
    let controls = head.iter().filter(is_control).count();
    if controls > head.len() / 20 && !starts_with_weighted_edge(head) {
        Err(foreign("binary data", &format!("{EXPORT}, or {MAY_BE_UTF_16}")))
    } else {
        Ok(())
    }
}

/// Whether the text starts as our own TSV does, where a label may look like anything.
fn starts_with_weighted_edge(head: &[u8]) -> bool {
    let fields: Vec<_> =
        lines(head).next().unwrap_or(b"").splitn(4, |&byte| byte == b'\t').collect();
    matches!(fields[..], [[first, ..], [_, ..], weight] if !b"#%".contains(first) && is_number(weight))
}

/// The format of decoded text. `whole` says that `head` is all of it.
pub fn text_format(head: &[u8], whole: bool, extension: &str, hypergraph: bool) -> Result<Format> {
    if !starts_with_weighted_edge(head)
        && let Some(format) = by_content(head)?
    {
        return Ok(format);
    }
    let first = content_lines(head).next().unwrap_or(b"");
    let sizes: Option<Vec<u64>> = words(first).take(5).map(integer).collect();
    Ok(match (extension, sizes.as_deref()) {
        ("lgl", _) => return Err(foreign("LGL", "write the graph as NCOL or another edge list")),
        // A line with only `#` parts the nodes from the edges.
        ("tgf", _) if !head.starts_with(b"#") => {
            return Err(foreign("TGF", "keep only the lines below `#`, or export GraphML"));
        }
        ("hgr" | "hmetis", _) => Format::HMetis,
        _ if hypergraph => Format::HyperedgeList,
        ("adjlist", _) => Format::AdjacencyList,
        ("sif", _) => Format::Sif,
        _ if adjacency::is_from_networkx(head) => Format::AdjacencyList,
        ("graph" | "metis" | "chaco", Some([_, _] | [_, _, _] | [_, _, _, _]))
            if !head.starts_with(b"#") =>
        {
            Format::Metis
        }
        ("mtx" | "mm", Some([_, _, _])) => Format::MatrixMarket,
        (_, Some([_, _] | [_, _, 0])) if metis::fits(head, whole) => Format::Metis,
        _ => Format::EdgeList,
    })
}

fn content_lines(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    lines(head).map(<[u8]>::trim_ascii).filter(|line| !matches!(line, [] | [b'#' | b'%', ..]))
}

fn by_content(head: &[u8]) -> Result<Option<Format>> {
    let mut comments = lines(head).take_while(|line| content_lines(line).next().is_none());
    if comments.any(matrix_market::is_banner) {
        return Ok(Some(Format::MatrixMarket));
    }
    let Some(first) = content_lines(head).next().map(<[u8]>::to_ascii_lowercase) else {
        return Ok(None);
    };
    let starts =
        |prefixes: &[&str]| prefixes.iter().any(|start| first.starts_with(start.as_bytes()));
    let holds = |text: &str| memchr::memmem::find(head, text.as_bytes()).is_some();
    if starts(&["<!doctype html", "<html", "<head>", "<body"]) {
        return Err(foreign("an HTML page", "download the raw file, not the page about it"));
    }
    if starts(&["<?xml", "<!--", "<!doctype", "<graphml", "<gexf", "<svg"]) {
        return match () {
            () if holds("<graphml") || holds(":graphml") || holds("<!ENTITY") => {
                Ok(Some(Format::GraphMl))
            }
            () if holds("<gexf") => Err(foreign("GEXF", "export GraphML or CSV")),
            () if holds("<html") => Err(foreign("an HTML page", "download the raw file")),
            () => Err(foreign("XML other than GraphML", EXPORT)),
        };
    }
    if is_json(head) {
        return Err(foreign("JSON", EXPORT));
    }
    if starts(&["*vertices", "*network"])
        || content_lines(head).take(pajek::MAX_TITLES + 1).any(pajek::counts_vertices)
    {
        return Ok(Some(Format::Pajek));
    }
    let others = [
        ("GDF", &["nodedef>", "edgedef>"][..]),
        ("UCINET's DL", &["dl n=", "dl n =", "dl nr=", "dl nr ="]),
        ("NetDraw's VNA", &["*node data", "*tie data"]),
        ("LEDA's format", &["leda.graph"]),
        ("Tulip's TLP", &["(tlp "]),
    ];
    if let Some((name, _)) = others.iter().find(|(_, prefixes)| starts(prefixes)) {
        return Err(foreign(name, "export GraphML or CSV"));
    }
    if starts(&["graph ", "graph{", "digraph", "strict "]) && first.ends_with(b"{") {
        return Err(foreign("Graphviz DOT", "convert it with gv2gml"));
    }
    Ok(is_dimacs(head).then_some(Format::Dimacs).or(is_gml(head).then_some(Format::Gml)))
}

fn is_json(head: &[u8]) -> bool {
    let marks: Vec<u8> =
        head.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(2).collect();
    let first = lines(head.trim_ascii_start()).next().unwrap_or(b"").trim_ascii();
    let is_one_array =
        first.starts_with(b"[") && first.iter().filter(|&&byte| byte == b'[').count() == 1;
    matches!(marks[..], [b'{', b'"' | b'}'] | [b'[', b'{' | b'[' | b']' | b'"'])
        || (is_one_array && (first.len() == 1 || (first.ends_with(b"]") && first.contains(&b','))))
}

fn is_dimacs(head: &[u8]) -> bool {
    let is_comment = |line: &&[u8]| line.starts_with(b"c");
    let problem = content_lines(head).find(|line| !is_comment(line)).unwrap_or(b"");
    matches!(words(problem).take(5).collect::<Vec<_>>()[..], [b"p", kind, nodes, edges]
        if !is_number(kind) && integer(nodes).and(integer(edges)).is_some())
}

/// `graph [` opens GML, perhaps after lines such as `Creator "igraph"`.
fn is_gml(head: &[u8]) -> bool {
    let mut top = content_lines(head).take(8).peekable();
    while let Some(line) = top.next() {
        let last = line.rsplit(|&byte| byte == b'"').next().unwrap_or(line).trim_ascii();
        match line.strip_prefix(b"graph").or(last.strip_prefix(b"graph")).map(<[u8]>::trim_ascii) {
            Some([]) => return top.peek().is_some_and(|next| next.starts_with(b"[")),
            Some([b'[', ..]) => return true,
            _ => {}
        }
    }
    false
}
