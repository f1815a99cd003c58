//! GML: nested lists of keys and values, `graph [ node [ id 1 label "a" ] edge [ source 1 … ] ]`.
//!
//! An edge may come before the nodes that give its ends their names, so edges wait in a spill.

use super::NUMBERS_FOR_NAMES;
use crate::base::error::{Error, IoContext, Result};
use crate::base::label::Label;
use crate::input::batch_builder::BatchBuilder;
use crate::input::encoding::as_text;
use crate::input::fault::{fault, shown};
use crate::input::names::{NodeNames, Strings};
use crate::input::options::LabelKind;
use crate::input::reading::Reading;
use crate::input::source::{Source, is_blank, is_line_end, line_end_len};
use crate::input::tally::{Tally, Warning};
use crate::input::tokens::append;
use std::io::{BufRead, BufReader, BufWriter, Read, Seek, Write};

const DEEPEST_NESTING: usize = 64;

#[derive(PartialEq, Eq)]
enum Token {
    Open,
    Close,
    Text,
    End,
}

struct Lexer<'a> {
    source: Source<'a>,
    text: Vec<u8>,
}

impl Lexer<'_> {
    fn next(&mut self) -> Result<Token> {
        let (source, text) = (&mut self.source, &mut self.text);
        text.clear();
        loop {
            source.skip_while(is_blank)?;
            match source.peek_byte()? {
                None => return Ok(Token::End),
                Some(b'#' | b'\n' | b'\r') => source.skip_line()?,
                Some(bracket @ (b'[' | b']')) => {
                    source.consume(1);
                    return Ok(if bracket == b'[' { Token::Open } else { Token::Close });
                }
                Some(b'"') => return self.string(),
                Some(_) => {
                    source.scan(
                        |byte| !b" \t\r\n[]\"".contains(&byte),
                        |piece| append(text, piece),
                    )?;
                    return Ok(Token::Text);
                }
            }
        }
    }

    fn string(&mut self) -> Result<Token> {
        let (source, text) = (&mut self.source, &mut self.text);
        source.consume(1);
        loop {
            source.scan(|byte| byte != b'"' && !is_line_end(byte), |piece| append(text, piece))?;
            match source.peek(2)? {
                [] => return Err(cut_short()),
                rest if line_end_len(rest) == 0 => break,
                _ => append(text, b"\n")?,
            }
            source.skip_line()?;
        }
        source.consume(1);
        Ok(Token::Text)
    }

    /// The next key of a list, and the start of its value. None at the token that ends the list.
    fn entry(&mut self, key: &mut Vec<u8>, end: Token) -> Result<Option<Token>> {
        match self.next()? {
            token if token == end => return Ok(None),
            Token::Text if self.text.is_ascii() => std::mem::swap(key, &mut self.text),
            Token::Text => {
                return Err(fault(format!(
                    "{} is not a key of GML; mend the line",
                    shown(&self.text)
                )));
            }
            Token::End => return Err(cut_short()),
            _ => return Err(fault("a bracket stands where GML has a key; mend the file")),
        }
        match self.next()? {
            Token::End => Err(cut_short()),
            Token::Close => {
                Err(fault(format!("the key {} has no value; mend the file", shown(key))))
            }
            value => Ok(Some(value)),
        }
    }

    fn skip_list(&mut self) -> Result<()> {
        let mut depth = 1;
        while depth > 0 {
            match self.next()? {
                Token::Open if depth == DEEPEST_NESTING => {
                    return Err(fault(
                        "lists are nested past the limit of 64 levels; export the graph again",
                    ));
                }
                Token::Open => depth += 1,
                Token::Close => depth -= 1,
                Token::Text => {}
                Token::End => return Err(cut_short()),
            }
        }
        Ok(())
    }

    /// Reads a node or an edge, and gives the values of `keys`.
    fn record<const N: usize>(&mut self, keys: [&str; N]) -> Result<[Option<Vec<u8>>; N]> {
        let (mut values, mut key) = ([const { None }; N], Vec::new());
        while let Some(value) = self.entry(&mut key, Token::Close)? {
            if value == Token::Open {
                self.skip_list()?;
            } else if let Some(place) = keys.iter().position(|wanted| wanted.as_bytes() == key) {
                values[place] = Some(self.text.clone());
            }
        }
        Ok(values)
    }
}

fn cut_short() -> Error {
    fault("the GML ends inside a list or a string, so it is cut short; fetch it again")
}

/// An edge between indices of ids. A missing weight is NaN.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Spilled {
    ends: [u32; 2],
    weight: f64,
}

struct Graph<'a> {
    ids: Strings,
    names: Option<NodeNames>,
    weight_keys: [&'a str; 2],
    reads_weights: bool,
    has_weights: bool,
    edges: u64,
}

impl Graph<'_> {
    fn id(&mut self, value: Option<Vec<u8>>, key: &str) -> Result<u32> {
        let value = value.filter(|value| !value.is_empty());
        let value = value
            .ok_or_else(|| fault(format!("the list that ends here has no `{key}`; mend it")))?;
        self.ids.intern(as_text(&value)?)
    }

    fn node(&mut self, lexer: &mut Lexer) -> Result<()> {
        let [id, label, name] = lexer.record(["id", "label", "name"])?;
        let index = self.id(id, "id")?;
        if let (Some(names), Some(name)) = (&mut self.names, label.or(name)) {
            let name = as_text(&name)?;
            // NetworkX and igraph write quotes and letters beyond ASCII as XML does.
            let unescaped = quick_xml::escape::unescape(name);
            names.set(u64::from(index) + 1, unescaped.as_deref().unwrap_or(name))?;
        }
        Ok(())
    }

    fn edge(&mut self, lexer: &mut Lexer, builder: &mut BatchBuilder) -> Result<Spilled> {
        let [source, target, weight, value] =
            lexer.record(["source", "target", self.weight_keys[0], self.weight_keys[1]])?;
        let ends = [self.id(source, "source")?, self.id(target, "target")?];
        let text = weight.or(value);
        self.has_weights |= text.is_some();
        self.edges += 1;
        let weight =
            text.filter(|_| self.reads_weights).map(|text| builder.weight(&text)).transpose()?;
        Ok(Spilled { ends, weight: weight.unwrap_or(f64::NAN) })
    }

    fn parse(
        &mut self,
        lexer: &mut Lexer,
        builder: &mut BatchBuilder,
        mut spill: impl FnMut(Spilled) -> Result<()>,
    ) -> Result<()> {
        let (mut key, mut has_graph) = (Vec::new(), false);
        while let Some(value) = lexer.entry(&mut key, Token::End)? {
            match (value, &key[..]) {
                (Token::Open, b"graph") if has_graph => {
                    return Err(fault("a second graph starts here; keep one graph to a file"));
                }
                (Token::Open, b"graph") => {
                    has_graph = true;
                    while let Some(value) = lexer.entry(&mut key, Token::Close)? {
                        builder.line = lexer.source.lines + 1;
                        match (value, &key[..]) {
                            (Token::Open, b"node") => self.node(lexer)?,
                            (Token::Open, b"edge") => spill(self.edge(lexer, builder)?)?,
                            (Token::Open, _) => lexer.skip_list()?,
                            _ => {}
                        }
                    }
                }
                (Token::Open, _) => lexer.skip_list()?,
                _ => {}
            }
        }
        if has_graph {
            Ok(())
        } else {
            Err(fault("there is no `graph [` here; check ⟨format⟩"))
        }
    }

    fn label(&self, index: u32) -> Label<'_> {
        match &self.names {
            Some(names) => NodeNames::label(Some(names), u64::from(index) + 1),
            None => Label::parse(self.ids.get(index)),
        }
    }
}

pub fn read(source: Source, reading: &mut Reading) -> Result<Tally> {
    let (options, context) = (reading.options, reading.context);
    let uses_names = options.labels != Some(LabelKind::Integer);
    let mut graph = Graph {
        ids: Strings::new(&context.budget)?,
        names: uses_names.then(|| NodeNames::new(&context.budget)).transpose()?,
        weight_keys: options.weights.name().map_or(["weight", "value"], |name| [name, name]),
        reads_weights: options.weights.are_read(),
        has_weights: false,
        edges: 0,
    };
    let (mut lexer, scratch) = (Lexer { source, text: Vec::new() }, context.scratch_dir());
    let file = context.scratch_file()?;
    let (mut writer, mut builder) = (BufWriter::new(&file), reading.builder());
    let spill = |edge| writer.write_all(bytemuck::bytes_of(&edge)).or_cannot("spill to", scratch);
    graph
        .parse(&mut lexer, &mut builder, spill)
        .map_err(|error| error.at_line(lexer.source.lines + 1))?;
    writer.rewind().or_cannot("spill to", scratch)?;
    let tally = builder.finish()?;

    let count = graph.ids.count();
    if graph
        .names
        .take_if(|names| !names.covers(count as u64))
        .is_some_and(|names| !names.is_empty())
    {
        reading.notice(NUMBERS_FOR_NAMES);
    }
    let weighted = graph.edges > 0 && reading.use_weights(graph.has_weights)?;
    let (mut reader, mut builder) = (BufReader::new(&file), reading.builder());
    builder.tally = tally;
    for _ in 0..graph.edges {
        let mut edge = Spilled { ends: [0; 2], weight: 0.0 };
        reader
            .read_exact(bytemuck::bytes_of_mut(&mut edge))
            .or_cannot("read a spill in", scratch)?;
        if weighted && edge.weight.is_nan() {
            builder.note(Warning::MissingWeight, b"");
            edge.weight = 1.0;
        }
        builder.edge(edge.ends.map(|end| graph.label(end)), weighted.then_some(edge.weight))?;
    }
    (0..count as u32).try_for_each(|index| builder.node(graph.label(index)))?;
    builder.finish()
}
