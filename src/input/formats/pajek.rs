//! Pajek: `*Vertices n` with a name for each, then sections of edges, arcs, lists or a matrix.

use super::{NUMBERS_FOR_NAMES, check_count};
use crate::base::error::{Error, Result};
use crate::base::units::counted;
use crate::input::batch_builder::BatchBuilder;
use crate::input::encoding::as_text;
use crate::input::fault::{fault, shown};
use crate::input::names::{NodeNames, check_node_count};
use crate::input::number::{float, integer, is_missing, is_number};
use crate::input::options::LabelKind;
use crate::input::reading::Reading;
use crate::input::source::{is_blank, words};
use crate::input::tally::Tally;
use crate::input::tokens::{Tokens, checked_node};

/// Lines of other text that may stand above `*Vertices`.
pub const MAX_TITLES: usize = 16;

/// Whether `line` is `*Vertices N`.
pub fn counts_vertices(line: &[u8]) -> bool {
    let mut words = words(line);
    words.next().is_some_and(|first| first.eq_ignore_ascii_case(b"*vertices"))
        && words.next().and_then(integer).is_some()
}

/// The name at the start of what follows a vertex's number.
///
/// Pajek has no way to put a quote in a name. NetworkX leaves it bare, and always writes two
/// coordinates after the name; igraph writes `&#34;`; others write `\"` or `""`.
fn vertex_name(rest: &[u8]) -> Result<Vec<u8>> {
    let Some(inside) = rest.strip_prefix(b"\"") else {
        return Ok(words(rest).next().unwrap_or(b"").into());
    };
    let quotes = || memchr::memchr_iter(b'"', inside).take(256);
    let ends_word = |&(_, at): &(usize, usize)| inside.get(at + 1).is_none_or(|&b| is_blank(b));
    let closers = || quotes().enumerate().filter(ends_word);
    let has_place = |&(_, at): &(usize, usize)| {
        words(&inside[at + 1..]).take(2).filter(|word| is_number(word)).count() == 2
    };
    let is_paired = |&(before, _): &(usize, usize)| before % 2 == 0;
    let closer = closers().find(has_place).or(closers().find(is_paired)).or(closers().last());
    let end = closer.map(|(_, at)| at).or(quotes().next());
    let mut name =
        &inside[..end.ok_or_else(|| fault("a quote is not closed on this line; mend it"))?];
    let is_doubled = name.chunk_by(u8::eq).all(|run| run[0] != b'"' || run.len() % 2 == 0);
    let escapes = [&b"&#34;"[..], b"\\\"", if is_doubled { b"\"\"" } else { b"\"" }];
    let mut plain = Vec::new();
    while let [first, ..] = name {
        let escape = escapes.iter().find(|escape| name.starts_with(escape));
        plain.push(escape.map_or(*first, |_| b'"'));
        name = &name[escape.map_or(1, |escape| escape.len())..];
    }
    Ok(plain)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Top,
    Vertices,
    Pairs,
    Lists,
    /// With the number of entries read.
    Matrix(u64),
    /// The partitions and vectors of a project file.
    Other,
}

struct Network {
    count: u64,
    /// The nodes of the first mode, if there are two.
    first_mode: Option<u64>,
    /// Dropped at the first edge unless they cover every node.
    names: Option<NodeNames>,
    has_weights: bool,
    titles: usize,
}

fn no_vertices() -> Error {
    fault("expected Pajek's line `*Vertices N`; mend the file, or check ⟨format⟩")
}

impl Network {
    fn edge(
        &self,
        mut ends: [u64; 2],
        weight: Option<&[u8]>,
        builder: &mut BatchBuilder,
    ) -> Result<()> {
        if let Some(first_mode) = self.first_mode.filter(|_| builder.options().bipartite) {
            ends.sort_unstable();
            if ends[0] > first_mode || ends[1] <= first_mode {
                return Err(fault(
                    "this edge joins two vertices of one mode; read the network as one set of nodes",
                ));
            }
        }
        let weight = builder.optional_weight(weight)?;
        builder.edge(ends.map(|end| NodeNames::label(self.names.as_ref(), end)), weight)
    }

    /// A matrix of two modes has a row for each node of the first and a column for each other.
    fn matrix_shape(&self) -> (u64, u64) {
        self.first_mode.map_or((self.count, self.count), |rows| (rows, self.count - rows))
    }

    fn read_line(
        &mut self,
        section: &mut Section,
        tokens: &mut Tokens,
        builder: &mut BatchBuilder,
    ) -> Result<()> {
        match section {
            Section::Top if self.titles == MAX_TITLES => return Err(no_vertices()),
            Section::Top => self.titles += 1,
            Section::Other => {}
            Section::Vertices => {
                let number = checked_node(tokens.required("the vertex's number")?, self.count)?;
                if let Some(names) = &mut self.names {
                    names.set(number, as_text(&vertex_name(tokens.rest()?)?)?)?;
                }
            }
            Section::Pairs => {
                let ends = tokens.ends(self.count)?;
                // Drawing attributes may follow in the weight's place.
                let weight = tokens
                    .field()?
                    .filter(|text| is_number(text) || is_missing(text) || float(text).is_some());
                self.has_weights |= weight.is_some();
                self.edge(ends, weight, builder)?;
            }
            Section::Lists => {
                // As in igraph, a minus sign makes no difference.
                let count = self.count;
                let mut next = || tokens.skip(b'-').and_then(|()| tokens.node(count));
                let Some(node) = next()? else { return Ok(()) };
                while let Some(other) = next()? {
                    self.edge([node, other], None, builder)?;
                }
            }
            Section::Matrix(entries) => {
                let (rows, columns) = self.matrix_shape();
                while let Some(text) = tokens.field()? {
                    let value = float(text);
                    if value.is_none() || *entries == rows * columns {
                        return Err(fault(format!(
                            "{} does not belong in the matrix; mend it",
                            shown(text)
                        )));
                    }
                    if value != Some(0.0) {
                        let ends =
                            [*entries / columns + 1, self.count - columns + *entries % columns + 1];
                        self.has_weights = true;
                        self.edge(ends, Some(text), builder)?;
                    }
                    *entries += 1;
                }
            }
        }
        Ok(())
    }
}

pub fn read(tokens: &mut Tokens, reading: &mut Reading) -> Result<Tally> {
    let (budget, uses_names) =
        (&reading.context.budget, reading.options.labels != Some(LabelKind::Integer));
    let is_bipartite = reading.options.bipartite;
    let names = uses_names.then(|| NodeNames::new(budget)).transpose()?;
    let mut network = Network { count: 0, first_mode: None, names, has_weights: false, titles: 0 };
    let (mut section, mut lacks_names) = (Section::Top, false);
    let mut builder = reading.builder();
    loop {
        let more = tokens.next_filled_line(b"%#")?;
        builder.line = tokens.line();
        if more && tokens.peek()? != Some(b'*') {
            network.read_line(&mut section, tokens, &mut builder)?;
            continue;
        }
        match section {
            Section::Matrix(entries) => {
                let (rows, columns) = network.matrix_shape();
                check_count(entries, rows * columns, "matrix entries")?;
            }
            Section::Vertices => {
                let dropped = network.names.take_if(|names| !names.covers(network.count));
                lacks_names = dropped.is_some_and(|names| !names.is_empty());
            }
            _ => {}
        }
        if !more {
            break;
        }
        let keyword = tokens.field()?.unwrap_or(b"").to_ascii_lowercase();
        section = match (&keyword[1..], section) {
            (b"network", Section::Top) => Section::Top,
            (b"vertices", Section::Top) => {
                network.count = tokens.required("the number of vertices")?;
                network.first_mode = tokens
                    .field()?
                    .and_then(integer)
                    .filter(|rows| (1..network.count).contains(rows));
                check_node_count(network.count, budget)?;
                if is_bipartite && network.first_mode.is_none() {
                    return Err(fault(
                        "this network has one mode, so it does not tell two sets of nodes apart; \
                         give the size of the first, as in `*Vertices 10 4`",
                    ));
                }
                Section::Vertices
            }
            (b"edges" | b"arcs" | b"edgeslist" | b"arcslist" | b"matrix", Section::Top) => {
                return Err(no_vertices());
            }
            (_, Section::Top) => {
                network.read_line(&mut section, tokens, &mut builder)?;
                Section::Top
            }
            (b"partition" | b"vector" | b"permutation" | b"cluster" | b"hierarchy", _)
            | (b"vertices", Section::Other) => Section::Other,
            (b"network" | b"vertices", _) => {
                return Err(fault("a second network starts here; keep one network to a file"));
            }
            (b"edges" | b"arcs", _) => Section::Pairs,
            (b"edgeslist" | b"arcslist", _) => Section::Lists,
            (b"matrix", _) => Section::Matrix(0),
            _ => {
                return Err(fault(format!(
                    "{} is not a section of a Pajek network; remove it",
                    shown(keyword)
                )));
            }
        };
    }
    if section == Section::Top && network.titles > 0 {
        return Err(no_vertices());
    }
    let (rows, columns) = network.matrix_shape();
    let label = |end: usize, index: u64| {
        let before = if end == 0 { 0 } else { network.count - columns };
        NodeNames::label(network.names.as_ref(), before + index + 1)
    };
    builder.matrix_nodes([rows, columns], label)?;
    let tally = builder.finish()?;
    reading.counts_from_one = network.names.is_none();
    if network.titles > 0 {
        reading.notice(format!("{} skipped", counted(network.titles as u64, "title line")));
    }
    if lacks_names {
        reading.notice(NUMBERS_FOR_NAMES);
    }
    if tally.records > 0 {
        reading.use_weights(network.has_weights)?;
    }
    Ok(tally)
}
