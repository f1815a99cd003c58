//! GraphML: every node, and then the edges as they come. A node's id is its label, and so is its
//! `name`, which is where igraph and Cytoscape look.

use super::Destination;
use super::digits::{Floats, ROOM, put_integer};
use super::lines::{Lines, Texts};
use super::naming::{Line, Names, Naming, Value};
use super::text::TextWriter;
use super::writer::{FormatKind, FormatWriter};
use crate::base::error::{Error, Result};
use crate::conventions::graphml_ids::{SIDE_PREFIXES, SIDED_GRAPH};
use crate::runtime::context::Context;
use crate::store::Labels;
use std::sync::Arc;

const OPENING: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
    <graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n<!-- Written by cn-ooc -->\n";
const PIECE_BYTES: usize = 256 << 10;
/// More than the markup and the numbers of one node or edge.
const MARKUP_BYTES: usize = 160 + 3 * ROOM;

pub const KIND: FormatKind =
    FormatKind { signature: Some(OPENING.as_bytes()), against_compression: None, start };

fn start<'a>(
    destination: &Destination,
    value: Value,
    naming: Naming<'a>,
    context: &Context,
) -> Result<Box<dyn FormatWriter<'a> + 'a>> {
    let texts = || Texts::of(naming.names).into_iter().flat_map(Texts::iter);
    if let Some(label) = texts().find(|label| !fits_in_xml(label)) {
        return Err(Error::Invalid(format!(
            "cannot write {destination}: XML cannot hold a control character of the label `{:.60}`; \
             write .tsv or .parquet",
            String::from_utf8_lossy(label).escape_debug().to_string()
        )));
    }
    let escaped_len =
        |label: &[u8]| label.iter().map(|&byte| escape(byte).map_or(1, str::len)).sum();
    let style = Elements {
        naming,
        value,
        marks_sides: naming.stored.map_or(Ok(false), |nodes| nodes.sides_share_a_label(context))?,
        room: 2 * texts().map(escaped_len).max().unwrap_or(0).max(ROOM) + MARKUP_BYTES,
    };
    let frame = [&*style.header(), "</graph>\n</graphml>\n"];
    let mut writer = TextWriter::framed(destination, frame, Arc::new(style), context)?;

    let (bytes, what) = (PIECE_BYTES + style.room, "writing the nodes");
    let _packer = context.budget.reserve(destination.layout()?.1.memory(bytes) as u64, what)?;
    let mut piece = context.budget.buffer(bytes, what)?;
    let mut text = Text { bytes: &mut piece, len: 0 };
    for node in 0..naming.nodes {
        style.put_node(node as u32, &mut text);
        if text.len >= PIECE_BYTES || node + 1 == naming.nodes {
            writer.append(&text.bytes[..std::mem::take(&mut text.len)])?;
            context.check_cancelled()?;
        }
    }
    Ok(Box::new(writer))
}

/// XML 1.0 has no way to write these characters, not even by number.
fn fits_in_xml(label: &[u8]) -> bool {
    label.iter().all(|byte| *byte >= b' ' || b"\t\n\r".contains(byte))
        && !label.windows(3).any(|bytes| matches!(bytes, [0xef, 0xbf, 0xbe | 0xbf]))
}

/// A reader would turn a bare tab or line break in an attribute into a space.
#[inline]
fn escape(byte: u8) -> Option<&'static str> {
    Some(match byte {
        b'&' => "&amp;",
        b'<' => "&lt;",
        b'>' => "&gt;",
        b'"' => "&quot;",
        b'\t' => "&#9;",
        b'\n' => "&#10;",
        b'\r' => "&#13;",
        _ => return None,
    })
}

struct Text<'t> {
    bytes: &'t mut [u8],
    len: usize,
}

impl Text<'_> {
    #[inline]
    fn put(&mut self, text: &str) {
        self.bytes[self.len..][..text.len()].copy_from_slice(text.as_bytes());
        self.len += text.len();
    }

    #[inline]
    fn put_with(&mut self, put: impl FnOnce(&mut [u8]) -> usize) {
        self.len += put(&mut self.bytes[self.len..]);
    }
}

#[derive(Clone, Copy)]
struct Elements<'a> {
    naming: Naming<'a>,
    value: Value,
    marks_sides: bool,
    room: usize,
}

impl Elements<'_> {
    fn header(&self) -> String {
        let key = |scope: &str, name: &str, kind: &str| {
            format!(
                "<key id=\"{name}\" for=\"{scope}\" attr.name=\"{name}\" attr.type=\"{kind}\"/>\n"
            )
        };
        let mut header = OPENING.to_owned() + &key("node", "name", "string");
        header.extend(self.naming.sides().map(|_| key("node", "bipartite", "int")));
        let kind = |name| if name == "t" { "long" } else { "double" };
        header.extend(self.value.columns().map(|name| key("edge", name, kind(name))));
        let id = if self.marks_sides { SIDED_GRAPH } else { "G" };
        let edges = if self.value == Value::ArcWeight { "directed" } else { "undirected" };
        header + &format!("<graph id=\"{id}\" edgedefault=\"{edges}\">\n")
    }

    fn put_label(&self, node: u32, text: &mut Text) {
        match (Texts::of(self.naming.names), self.naming.names) {
            (Some(texts), _) => {
                for &byte in texts.get(node) {
                    match escape(byte) {
                        Some(escaped) => text.put(escaped),
                        None => text.put_with(|out| {
                            out[0] = byte;
                            1
                        }),
                    }
                }
            }
            (_, Names::Stored(Labels::Integers(labels))) => {
                text.put_with(|out| put_integer(labels[node as usize], out))
            }
            _ => text.put_with(|out| put_integer(node.into(), out)),
        }
    }

    fn put_id(&self, node: u32, text: &mut Text) {
        if self.marks_sides {
            text.put(SIDE_PREFIXES[self.naming.side(node)]);
        }
        self.put_label(node, text);
    }

    fn put_node(&self, node: u32, text: &mut Text) {
        text.put("<node id=\"");
        self.put_id(node, text);
        text.put("\"><data key=\"name\">");
        self.put_label(node, text);
        if self.naming.sides().is_some() {
            text.put("</data><data key=\"bipartite\">");
            text.put(["0", "1"][self.naming.side(node)]);
        }
        text.put("</data></node>\n");
    }
}

impl Lines for Elements<'_> {
    fn room(&self) -> usize {
        self.room
    }

    fn put(&self, edges: &[Line], floats: &mut Floats, bytes: &mut [u8]) -> (usize, usize) {
        let mut text = Text { bytes, len: 0 };
        for (index, edge) in edges.iter().enumerate() {
            if text.len + self.room > text.bytes.len() {
                return (index, text.len);
            }
            text.put("<edge source=\"");
            self.put_id(edge.u, &mut text);
            text.put("\" target=\"");
            self.put_id(edge.v, &mut text);
            text.put("\">");
            for name in self.value.columns() {
                ["<data key=\"", name, "\">"].into_iter().for_each(|part| text.put(part));
                text.put_with(|out| match name {
                    "t" => put_integer(edge.count.into(), out),
                    "weight" => floats.put(edge.weight, out),
                    _ => floats.put(edge.score, out),
                });
                text.put("</data>");
            }
            text.put("</edge>\n");
        }
        (edges.len(), text.len)
    }
}
