//! GraphML. A node's label is its `id`, or its `name` where igraph has made up the ids. Nested graphs
//! count as part of the outer one.

use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::conventions::graphml_ids::{SIDE_PREFIXES, SIDED_GRAPH};
use crate::input::batch_builder::BatchBuilder;
use crate::input::encoding::{UNDECODABLE, as_text};
use crate::input::fault::{fault, read_failure, shown};
use crate::input::names::NodeNames;
use crate::input::reading::Reading;
use crate::input::source::Source;
use crate::input::tally::Tally;
use crate::input::tokens::append;
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};
use std::borrow::Cow;
use std::io::{self, BufRead, Read};

const DEEPEST_NESTING: usize = 64;
/// Room for an edge between two labels of the greatest length.
const LONGEST_EVENT: usize = (2 << 20) + (1 << 12);
/// The parser keeps the name of every open element.
const LONGEST_NAME: usize = 1 << 10;
/// NetworkX declares one key for each type that an attribute's values have.
const MAX_WEIGHT_KEYS: usize = 8;

/// Counts lines, and keeps the XML parser from gathering an endless tag or text.
struct Bounded<'a> {
    source: Source<'a>,
    event_len: usize,
}

impl Read for Bounded<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}

impl BufRead for Bounded<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.event_len > LONGEST_EVENT {
            return Err(io::Error::other(fault(
                "a tag or text is longer than the limit of 2 MiB; remove it",
            )));
        }
        self.source.fill_buf()
    }

    fn consume(&mut self, len: usize) {
        // These bytes are buffered already, so looking at them cannot fail.
        let lines = self
            .source
            .peek(len)
            .map_or(0, |bytes| bytes.iter().filter(|&&byte| byte == b'\n').count());
        self.source.lines += lines as u64;
        self.event_len += len;
        self.source.consume(len);
    }
}

fn malformed(error: impl Into<quick_xml::Error>) -> Error {
    match error.into() {
        quick_xml::Error::Io(error) => match std::sync::Arc::try_unwrap(error) {
            Ok(error) => read_failure(error),
            Err(error) => fault(error.to_string()),
        },
        quick_xml::Error::Encoding(_) => fault(format!("the XML {UNDECODABLE}")),
        error => {
            let cause: String = error.to_string().chars().take(200).collect();
            fault(format!("the XML is broken or cut short ({cause}); export the graph again"))
        }
    }
}

fn attribute<'t>(tag: &'t BytesStart, name: &str) -> Result<Option<Cow<'t, str>>> {
    for found in tag.attributes().with_checks(false) {
        let found = found.map_err(malformed)?;
        if found.key.into_inner() == name {
            return found.normalized_value(XmlVersion::Implicit1_0).map(Some).map_err(malformed);
        }
    }
    Ok(None)
}

fn required<'t>(tag: &'t BytesStart, name: &str) -> Result<Cow<'t, str>> {
    let missing = || fault(format!("<{}> has no `{name}`; mend it", tag.local_name().into_inner()));
    attribute(tag, name)?.ok_or_else(missing)
}

/// What an open element is to us.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Element {
    Root,
    Graph,
    Node,
    Edge,
    WeightKey,
    DefaultWeight,
    Weight,
    Name,
    Other,
}

/// The labels of the nodes.
#[derive(Default)]
enum Nodes {
    #[default]
    ById,
    /// So far the ids are n0, n1 and so on, and no edge has come. With their number.
    Undecided(NodeNames, u64),
    ByName(NodeNames, u64),
}

impl Nodes {
    fn declare(&mut self, id: &str, builder: &mut BatchBuilder) -> Result<()> {
        match self {
            Self::Undecided(_, count) if id == format!("n{count}") => *count += 1,
            Self::ByName(..) => return Err(Self::stray(id)),
            _ => {
                self.decide(false, builder)?;
                builder.spelled_node(id.as_bytes())?;
            }
        }
        Ok(())
    }

    /// Declares the nodes that have waited, by name if that `may_be` and each has its own.
    fn decide(&mut self, may_be: bool, builder: &mut BatchBuilder) -> Result<()> {
        *self = match std::mem::take(self) {
            Self::Undecided(names, count @ 1..) if may_be && names.covers(count) => {
                builder.numbered_nodes(count, Some(&names))?;
                Self::ByName(names, count)
            }
            Self::Undecided(_, count) => {
                (0..count).try_for_each(|node| builder.node(Label::Text(&format!("n{node}"))))?;
                Self::ById
            }
            decided => decided,
        };
        Ok(())
    }

    fn edge(
        &mut self,
        ends: &[String; 2],
        weight: Option<f64>,
        builder: &mut BatchBuilder,
    ) -> Result<()> {
        self.decide(true, builder)?;
        let Self::ByName(names, count) = self else {
            return builder.spelled_edge(ends.each_ref().map(|id| id.as_bytes()), |_| Ok(weight));
        };
        let label = |id: &str| match id.strip_prefix('n').map(Label::parse) {
            Some(Label::Integer(node)) if node < *count => {
                Ok(NodeNames::label(Some(names), node + 1))
            }
            _ => Err(Self::stray(id)),
        };
        builder.edge([label(&ends[0])?, label(&ends[1])?], weight)
    }

    fn stray(id: &str) -> Error {
        fault(format!(
            "the nodes are labelled by name, and {} was not declared before the edges; give \
             ⟨labels=text⟩ to label them by id",
            shown(id)
        ))
    }
}

#[derive(Default)]
struct Document<'a> {
    /// The attribute asked for by name.
    weight_name: Option<&'a str>,
    open: Vec<Element>,
    has_root: bool,
    has_graph: bool,
    /// Whether each id starts with its side, which is no part of its label.
    has_sided_ids: bool,
    weight_keys: Vec<String>,
    /// Whether some edge had a weight, or a default for one.
    has_weights: bool,
    name_key: Option<String>,
    nodes: Nodes,
    /// Whether one of them is declared for edges.
    has_edge_key: bool,
    /// Whether those keys are called `value`, which a `weight` replaces.
    keys_are_fallback: bool,
    default_weight: Option<Vec<u8>>,
    ends: [String; 2],
    weight: Option<Vec<u8>>,
    text: Vec<u8>,
}

impl Document<'_> {
    fn start(&mut self, tag: &BytesStart, builder: &mut BatchBuilder) -> Result<()> {
        use Element::*;
        if self.open.len() == DEEPEST_NESTING || tag.name().into_inner().len() > LONGEST_NAME {
            return Err(fault(
                "the XML is past the limit of 64 levels of nesting, or of 1 KiB for a name; export the graph again",
            ));
        }
        let element = match (self.open.last(), tag.local_name().into_inner()) {
            (None, "graphml") if !self.has_root => {
                self.has_root = true;
                Root
            }
            (None, name) => {
                return Err(fault(format!(
                    "{} is not the one root of GraphML; check the file",
                    shown(name)
                )));
            }
            (Some(Root), "key") => self.key(tag)?,
            (Some(WeightKey), "default") => DefaultWeight,
            (Some(Root), "graph") if self.has_graph => {
                return Err(fault("a second graph starts here; keep one graph to a file"));
            }
            (Some(Root | Node), "graph") => {
                self.has_graph = true;
                self.has_sided_ids |= builder.options().bipartite
                    && attribute(tag, "id")?.is_some_and(|id| id == SIDED_GRAPH);
                if self.name_key.is_none() {
                    self.nodes.decide(false, builder)?;
                }
                Graph
            }
            (Some(Graph), "node") => {
                self.nodes.declare(&required(tag, "id")?, builder)?;
                Node
            }
            (Some(Graph), "edge") => {
                self.ends = [required(tag, "source")?.into(), required(tag, "target")?.into()];
                for (id, prefix) in self.ends.iter_mut().zip(SIDE_PREFIXES) {
                    if self.has_sided_ids && id.starts_with(prefix) {
                        id.drain(..prefix.len());
                    }
                }
                Edge
            }
            (Some(Graph), "hyperedge") | (Some(Edge), "graph") => {
                return Err(fault(
                    "hyperedges and graphs inside edges are not read from GraphML; write a list",
                ));
            }
            (Some(Edge), "data") => {
                let key = required(tag, "key")?;
                if self.weight_keys.iter().any(|known| *known == key) { Weight } else { Other }
            }
            (Some(Node), "data")
                if attribute(tag, "key")?.as_deref() == self.name_key.as_deref() =>
            {
                Name
            }
            _ => Other,
        };
        self.text.clear();
        self.open.push(element);
        Ok(())
    }

    fn key(&mut self, tag: &BytesStart) -> Result<Element> {
        let id = required(tag, "id")?;
        let name = attribute(tag, "attr.name")?.unwrap_or(id.clone());
        let is_for_edges =
            attribute(tag, "for")?.is_none_or(|scope| scope == "edge" || scope == "all");
        if name == "name" && attribute(tag, "for")?.is_some_and(|scope| scope == "node") {
            self.name_key = Some(id.as_ref().into());
        }
        // Cytoscape declares a key once, for nodes, and uses it on edges too.
        let is_wanted = name.eq_ignore_ascii_case(self.weight_name.unwrap_or("weight"));
        let is_fallback =
            is_for_edges && self.weight_name.is_none() && name == "value" && !self.has_edge_key;
        if !(is_wanted || is_fallback) || id.len() > LONGEST_NAME {
            return Ok(Element::Other);
        }
        if is_for_edges && std::mem::replace(&mut self.keys_are_fallback, is_fallback) {
            (self.weight_keys, self.default_weight) = (Vec::new(), None);
        }
        if self.weight_keys.len() == MAX_WEIGHT_KEYS {
            return Err(fault("too many keys declare the weight; export the graph again"));
        }
        self.weight_keys.push(id.into());
        self.has_edge_key |= is_for_edges;
        Ok(if is_for_edges { Element::WeightKey } else { Element::Other })
    }

    fn text(&mut self, text: &str) -> Result<()> {
        match self.open.last() {
            Some(Element::Weight | Element::DefaultWeight | Element::Name) => {
                append(&mut self.text, text.as_bytes())
            }
            _ => Ok(()),
        }
    }

    fn end(&mut self, builder: &mut BatchBuilder) -> Result<()> {
        match self.open.pop() {
            Some(Element::DefaultWeight) => {
                self.default_weight = Some(self.text.trim_ascii().into())
            }
            Some(Element::Weight) => self.weight = Some(self.text.trim_ascii().into()),
            Some(Element::Edge) => {
                let own = self.weight.take();
                let text = own.as_deref().or(self.default_weight.as_deref());
                self.has_weights |= text.is_some();
                let may_weigh = !self.weight_keys.is_empty();
                let weight = if may_weigh { builder.optional_weight(text)? } else { None };
                self.nodes.edge(&self.ends, weight, builder)?;
            }
            Some(Element::Name) => {
                if let Nodes::Undecided(names, count) = &mut self.nodes {
                    names.set(*count, as_text(&self.text)?)?;
                }
            }
            Some(Element::Root) => self.nodes.decide(true, builder)?,
            _ => {}
        }
        Ok(())
    }

    fn parse(
        &mut self,
        xml: &mut quick_xml::Reader<Bounded>,
        builder: &mut BatchBuilder,
    ) -> Result<()> {
        let entities = || fault("XML entities are not expanded; export the graph without them");
        let mut buffer = Vec::new();
        loop {
            buffer.clear();
            xml.get_mut().event_len = 0;
            builder.line = xml.get_ref().source.lines + 1;
            match xml.read_event_into(&mut buffer).map_err(malformed)? {
                Event::Start(tag) => self.start(&tag, builder)?,
                Event::Empty(tag) => self.start(&tag, builder).and_then(|()| self.end(builder))?,
                Event::End(_) => self.end(builder)?,
                Event::Text(text) => self.text(&text)?,
                Event::CData(text) => self.text(&text)?,
                Event::GeneralRef(name) => {
                    let reference = format!("&{};", &*name);
                    self.text(&quick_xml::escape::unescape(&reference).map_err(|_| entities())?)?;
                }
                Event::DocType(text) if text.contains("<!ENTITY") => return Err(entities()),
                Event::Eof if self.has_root && self.open.is_empty() => return Ok(()),
                Event::Eof => {
                    return Err(fault("the GraphML is cut short; fetch or export it again"));
                }
                _ => {}
            }
        }
    }
}

pub fn read(source: Source, reading: &mut Reading) -> Result<Tally> {
    let _event = reading.context.budget.reserve(2 * LONGEST_EVENT as u64, "reading GraphML")?;
    let mut document =
        Document { weight_name: reading.options.weights.name(), ..Document::default() };
    if reading.options.labels.is_none() {
        document.nodes = Nodes::Undecided(NodeNames::new(&reading.context.budget)?, 0);
    }
    let mut xml = quick_xml::Reader::from_reader(Bounded { source, event_len: 0 });
    let mut builder = reading.builder();
    document
        .parse(&mut xml, &mut builder)
        .map_err(|error| error.at_line(xml.get_ref().source.lines + 1))?;
    let tally = builder.finish()?;
    if tally.records > 0 {
        reading.use_weights(document.has_weights)?;
    }
    Ok(tally)
}
