//! GraphML. A node's label is its `id`, and nested graphs count as part of the outer one.

use crate::base::error::{Error, Result};
use crate::input::fault::{fault, read_failure, shown};
use crate::input::options::{Column, WeightColumn};
use crate::input::outlet::Outlet;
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
const MOST_WEIGHT_KEYS: usize = 8;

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
    Other,
}

#[derive(Default)]
struct Document<'a> {
    /// The attribute asked for by name.
    weight_name: Option<&'a str>,
    open: Vec<Element>,
    has_root: bool,
    has_graph: bool,
    weight_keys: Vec<String>,
    /// Whether those keys are called `value`, which a `weight` replaces.
    keys_are_fallback: bool,
    default_weight: Option<Vec<u8>>,
    ends: [String; 2],
    weight: Option<Vec<u8>>,
    text: Vec<u8>,
}

impl Document<'_> {
    fn start(&mut self, tag: &BytesStart, outlet: &mut Outlet) -> Result<()> {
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
                outlet.weighted.get_or_insert(!self.weight_keys.is_empty());
                Graph
            }
            (Some(Graph), "node") => {
                outlet.spelled_node(required(tag, "id")?.as_bytes())?;
                Node
            }
            (Some(Graph), "edge") => {
                self.ends = [required(tag, "source")?.into(), required(tag, "target")?.into()];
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
        let is_wanted = name.eq_ignore_ascii_case(self.weight_name.unwrap_or("weight"));
        let is_fallback =
            self.weight_name.is_none() && name == "value" && self.weight_keys.is_empty();
        if !is_for_edges || !(is_wanted || is_fallback) || id.len() > LONGEST_NAME {
            return Ok(Element::Other);
        }
        if std::mem::replace(&mut self.keys_are_fallback, is_fallback) {
            (self.weight_keys, self.default_weight) = (Vec::new(), None);
        }
        if self.weight_keys.len() == MOST_WEIGHT_KEYS {
            return Err(fault("too many keys declare the weight; export the graph again"));
        }
        self.weight_keys.push(id.into());
        Ok(Element::WeightKey)
    }

    fn text(&mut self, text: &str) -> Result<()> {
        match self.open.last() {
            Some(Element::Weight | Element::DefaultWeight) => {
                append(&mut self.text, text.as_bytes())
            }
            _ => Ok(()),
        }
    }

    fn end(&mut self, outlet: &mut Outlet) -> Result<()> {
        match self.open.pop() {
            Some(Element::DefaultWeight) => {
                self.default_weight = Some(self.text.trim_ascii().into())
            }
            Some(Element::Weight) => self.weight = Some(self.text.trim_ascii().into()),
            Some(Element::Edge) => {
                let own = self.weight.take();
                let weight =
                    outlet.optional_weight(own.as_deref().or(self.default_weight.as_deref()))?;
                outlet.spelled_edge([self.ends[0].as_bytes(), self.ends[1].as_bytes()], weight)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn parse(&mut self, xml: &mut quick_xml::Reader<Bounded>, outlet: &mut Outlet) -> Result<()> {
        let entities = || fault("XML entities are not expanded; export the graph without them");
        let mut buffer = Vec::new();
        loop {
            buffer.clear();
            xml.get_mut().event_len = 0;
            outlet.line = xml.get_ref().source.lines + 1;
            match xml.read_event_into(&mut buffer).map_err(malformed)? {
                Event::Start(tag) => self.start(&tag, outlet)?,
                Event::Empty(tag) => self.start(&tag, outlet).and_then(|()| self.end(outlet))?,
                Event::End(_) => self.end(outlet)?,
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
    let mut document = Document::default();
    if let Some(WeightColumn::Given(Column::Name(name))) = &reading.options.weights {
        document.weight_name = Some(name);
    }
    let mut xml = quick_xml::Reader::from_reader(Bounded { source, event_len: 0 });
    let mut outlet = reading.outlet();
    document
        .parse(&mut xml, &mut outlet)
        .map_err(|error| error.at_line(xml.get_ref().source.lines + 1))?;
    let tally = outlet.finish()?;
    reading.use_weights(!document.weight_keys.is_empty())?;
    Ok(tally)
}
