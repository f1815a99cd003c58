//! Matrix Market's needs: the number of entries before the entries, and indices from 1 to n.

use super::digits::{ROOM, put_integer};
use super::lines::{LineStyle, Texts};
use super::quote::Quoting;
use super::sink::Sink;
use super::{Destination, Names, Value};
use crate::context::Context;
use crate::error::{Error, IoContext, Result};
use crate::store::Labels;
use std::fs::File;
use std::io::{self, BufReader, Seek, Write};
use std::path::PathBuf;

const COPY_BYTES: usize = 256 << 10;

pub(super) struct Matrix {
    /// The header up to the line of sizes.
    banner: String,
    nodes: u64,
    /// The entries wait here until their number is known.
    spool: File,
    spool_dir: PathBuf,
    labels: Option<Sink>,
}

impl Matrix {
    pub fn start<'a>(
        destination: &Destination,
        value: Value,
        names: Names<'a>,
        nodes: u64,
        context: &Context,
    ) -> Result<(Self, LineStyle<'a>)> {
        let refuse = |cause: &str| Err(Error::Invalid(format!("{cause}; write .tsv or .parquet")));
        let field = match value {
            Value::None => "pattern",
            Value::Count => "integer",
            Value::Weight => "real",
            Value::CountAndWeight => return refuse("a matrix cannot hold both t and a weight"),
        };
        let mut banner = format!("%%MatrixMarket matrix coordinate {field} symmetric\n");
        // Labels are distinct, so n of them within 1..=n are all of 1..=n.
        let is_index = |label: &u64| (1..=nodes).contains(label);
        let indices = match names {
            Names::Stored(Labels::Integers(all)) if all.iter().all(is_index) => Some(&all[..]),
            _ => None,
        };
        let mut labels = None;
        if indices.is_none() {
            let path = destination.labels_path();
            if destination.is_stdout() || destination.path.metadata().is_ok_and(|it| !it.is_file())
            {
                return refuse("this matrix needs a file of labels, which a stream cannot carry");
            }
            let name = path.file_name().and_then(|name| name.to_str());
            let Some(name) = name.filter(|name| !name.contains(char::is_control)) else {
                return refuse("a matrix cannot refer to its labels under so odd a file name");
            };
            banner += &format!("% labels: {name}\n");
            labels = Some(write_labels(&Destination::new(&path), names, nodes, context)?);
        }
        let (spool, spool_dir) = (context.scratch_file()?, context.scratch_dir().into());
        Ok((Self { banner, nodes, spool, spool_dir, labels }, LineStyle::matrix(indices, value)))
    }

    pub fn header(&self, entries: u64) -> String {
        format!("{}{nodes} {nodes} {entries}\n", self.banner, nodes = self.nodes)
    }

    pub fn hold(&mut self, entries: &[u8]) -> Result<()> {
        self.spool.write_all(entries).or_cannot("spill to", &self.spool_dir)
    }

    /// Copies the entries to `sink`, and publishes the labels, which must not come after it.
    pub fn release(mut self, sink: &mut Sink) -> Result<()> {
        self.spool.rewind().or_cannot("read a spill in", &self.spool_dir)?;
        let mut entries = BufReader::with_capacity(COPY_BYTES, self.spool);
        io::copy(&mut entries, sink).or_cannot("write", &sink.name)?;
        self.labels.map_or(Ok(()), Sink::publish)
    }
}

fn write_labels(to: &Destination, names: Names, nodes: u64, context: &Context) -> Result<Sink> {
    let (mut sink, texts) = (Sink::open(to)?, Texts::of(names));
    let room = Quoting::room(texts.map_or(ROOM, Texts::longest)) + 1;
    let mut text = context.budget.buffer::<u8>(COPY_BYTES + room, "writing the labels")?;
    let mut len = 0;
    for node in 0..nodes {
        let out = &mut text[len..];
        len += match (texts, names) {
            (Some(texts), _) => Quoting::TSV.put(texts.get(node as u32), out),
            (_, Names::Stored(Labels::Integers(labels))) => put_integer(labels[node as usize], out),
            _ => put_integer(node, out),
        };
        text[len] = b'\n';
        len += 1;
        if len >= COPY_BYTES || node + 1 == nodes {
            sink.append(&text[..std::mem::take(&mut len)])?;
        }
    }
    Ok(sink)
}
