//! Reads plain edge lists.

use super::files::is_stdin;
use super::{Batch, Content, Inputs, Options, Report, Sink};
use crate::context::{Context, Unit};
use crate::error::{Error, IoContext, Result};
use crate::label::Label;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

fn open(path: &Path) -> std::io::Result<Box<dyn Read + Send>> {
    let raw: Box<dyn Read + Send> = if is_stdin(path) {
        Box::new(std::io::stdin())
    } else {
        Box::new(std::fs::File::open(path)?)
    };
    let mut raw = BufReader::new(raw);
    Ok(match raw.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(raw)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(raw)?),
        _ => Box::new(raw),
    })
}

impl Inputs {
    /// A low guess at the number of edge lines.
    pub fn estimated_edges(&self) -> Option<u64> {
        self.bytes().map(|bytes| bytes / 200)
    }

    /// Reads every file into the sinks, one for each thread.
    pub fn read<S: Sink>(
        &self,
        options: &Options,
        context: &Context,
        sinks: &mut [S],
    ) -> Result<Report> {
        context.progress.start("reading", None, Unit::Bytes);
        for path in self.files() {
            let mut reader = BufReader::new(open(path).or_cannot("read", path)?);
            let next = |_: &mut S| {
                let mut text = Vec::new();
                (&mut reader).take(1 << 17).read_to_end(&mut text).or_cannot("read", path)?;
                reader.read_until(b'\n', &mut text).or_cannot("read", path)?;
                context.progress.advance(text.len() as u64);
                Ok((!text.is_empty()).then_some(text))
            };
            crate::parallel::for_each(context, sinks, next, |sink, text| {
                let (mut edges, mut nodes) = (Batch::default(), Batch::default());
                nodes.content = Content::Nodes;
                edges.content =
                    if options.hypergraph { Content::Hyperedges } else { Content::Edges };
                for line in String::from_utf8_lossy(&text)
                    .lines()
                    .filter(|line| !line.starts_with(['#', '%']))
                {
                    let bad = || Error::Input {
                        file: path.display().to_string(),
                        line: None,
                        cause: format!("`{line}` is not an edge"),
                    };
                    let mut fields = line.split([' ', '\t', ',']).filter(|field| !field.is_empty());
                    if options.hypergraph {
                        fields.for_each(|field| edges.push(Label::parse(field)));
                        edges.ends.push(edges.labels.len() as u32);
                        continue;
                    }
                    let Some(first) = fields.next() else { continue };
                    let second = fields.next().ok_or_else(bad)?;
                    let (mut batch, third) = (&mut edges, fields.next());
                    if options.weights.is_some() || (options.sparsifier && third.is_some()) {
                        match third.and_then(|field| field.parse::<f64>().ok()) {
                            Some(0.0) => batch = &mut nodes,
                            Some(weight) if weight > 0.0 && weight.is_finite() => {
                                batch.weights.push(weight)
                            }
                            _ => return Err(bad()),
                        }
                    }
                    batch.push(Label::parse(first));
                    batch.push(Label::parse(second));
                }
                sink.accept(&mut edges)?;
                sink.accept(&mut nodes)
            })?;
        }
        Ok(Report { detected: "edge list".into(), ..Report::default() })
    }
}
