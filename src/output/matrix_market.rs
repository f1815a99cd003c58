//! Matrix Market's needs: the number of entries before the entries, and indices from 1 to n.

use super::Destination;
use super::destination::follow_links;
use super::digits::{ROOM, put_integer};
use super::labels_file::{expect_no_other_labels, expect_replaceable};
use super::lines::{Indices, LineStyle, Texts};
use super::naming::{Names, Naming, Value};
use super::quote::Quoting;
use super::sink::Sink;
use crate::base::error::{Error, IoContext, Result};
use crate::conventions::matrix_labels::COMMENT;
use crate::runtime::context::Context;
use crate::runtime::durable::Partial;
use crate::store::Labels;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::PathBuf;

const COPY_BYTES: usize = 256 << 10;

pub(super) struct Matrix {
    /// The header up to the line of sizes.
    banner: String,
    shape: [u64; 2],
    /// The entries wait here until their number is known.
    spool: File,
    spool_dir: PathBuf,
    labels: LabelsChange,
    destination: Destination,
}

/// What happens to the file of labels when the matrix is published.
enum LabelsChange {
    /// It is right as it is, or not ours and not needed.
    None,
    Write(Sink),
    /// The old matrix had one, and the new one needs none.
    Remove,
}

impl Matrix {
    pub fn start<'a>(
        destination: &Destination,
        value: Value,
        naming: Naming<'a>,
        context: &Context,
    ) -> Result<(Self, LineStyle<'a>)> {
        let refuse = |cause: &str| Err(Error::Invalid(format!("{cause}; write .tsv or .parquet")));
        if let Some(cause) = value.against_matrix(naming) {
            return refuse(cause);
        }
        let field = match value {
            Value::None => "pattern",
            Value::Count => "integer",
            _ => "real",
        };
        let (nodes, sides) = (naming.nodes, naming.sides());
        let shape = sides.map_or([nodes; 2], |sides| sides.counts);
        let symmetry =
            if sides.is_some() || value == Value::ArcWeight { "general" } else { "symmetric" };
        let mut banner = format!("%%MatrixMarket matrix coordinate {field} {symmetry}\n");
        let indices = indices_of(naming);
        let path = destination.labels_path();
        let labels = if indices.is_none_or(|indices| indices.first != 1) {
            if destination.is_stdout() || destination.path.metadata().is_ok_and(|it| !it.is_file())
            {
                return refuse("this matrix needs a file of labels, which a stream cannot carry");
            }
            let name = path.file_name().and_then(|name| name.to_str());
            let Some(name) = name.filter(|name| !name.contains(char::is_control)) else {
                return refuse("a matrix cannot refer to its labels under so odd a file name");
            };
            banner += &format!("{COMMENT}{name}\n");
            prepare_labels(destination, naming, context)?
        } else if path.is_file() && !path.is_symlink() && expect_replaceable(destination).is_ok() {
            LabelsChange::Remove
        } else {
            LabelsChange::None
        };
        let (spool, spool_dir) = (context.scratch_file()?, context.scratch_dir().into());
        let destination = destination.clone();
        let matrix = Self { banner, shape, spool, spool_dir, labels, destination };
        Ok((matrix, LineStyle::matrix(indices, sides, value)))
    }

    pub fn header(&self, entries: u64) -> String {
        format!("{}{} {} {entries}\n", self.banner, self.shape[0], self.shape[1])
    }

    pub fn hold(&mut self, entries: &[u8]) -> Result<()> {
        self.spool.write_all(entries).or_cannot("spill to", &self.spool_dir)
    }

    /// Copies the entries to `sink`.
    pub fn release(&mut self, sink: &mut Sink) -> Result<()> {
        self.spool.rewind().or_cannot("read a spill in", &self.spool_dir)?;
        let mut entries = BufReader::with_capacity(COPY_BYTES, &self.spool);
        io::copy(&mut entries, sink).map(drop).or_cannot("write", &sink.name)
    }

    /// Publishes the matrix in `sink`, with its labels.
    pub fn publish(self, sink: Sink) -> Result<()> {
        let path = self.destination.labels_path();
        match self.labels {
            LabelsChange::None => sink.publish(),
            LabelsChange::Write(labels) => {
                // Sampling may have taken hours, in which another matrix could come to need them.
                if path.is_file() {
                    expect_replaceable(&self.destination)?;
                }
                sink.publish_with(labels)
            }
            LabelsChange::Remove => sink.publish().map(|()| drop(std::fs::remove_file(path))),
        }
    }
}

/// The labels, if they are 1…n or 0…n − 1. Then each node keeps its position.
fn indices_of(naming: Naming<'_>) -> Option<Indices<'_>> {
    let nodes = naming.stored?;
    let Labels::Integers(labels) = &nodes.labels else { return None };
    let first = [1, 0].into_iter().find(|&first| nodes.are_numbered_from(first))?;
    Some(Indices { labels, first })
}

/// Writes the labels under a hidden name, unless their file is right already.
fn prepare_labels(matrix: &Destination, naming: Naming, context: &Context) -> Result<LabelsChange> {
    expect_no_other_labels(matrix)?;
    let path = matrix.labels_path();
    if path.is_file() {
        let mut old = File::open(&path).or_cannot("read", &path)?;
        let (mut is_same, mut piece) = (true, Vec::new());
        put_labels(naming, context, |text| {
            piece.resize(text.len(), 0);
            is_same = is_same && old.read_exact(&mut piece).is_ok() && piece == text;
            Ok(())
        })?;
        if is_same && old.read(&mut [0]).is_ok_and(|more| more == 0) {
            Partial::clear_for(&follow_links(&path));
            return Ok(LabelsChange::None);
        }
        expect_replaceable(matrix)?;
    }
    let model = if path.exists() { &path } else { &matrix.path };
    let mut sink =
        Sink::open_like(&Destination { path: path.clone(), ..matrix.clone() }, model, context)?;
    put_labels(naming, context, |text| sink.append(text))?;
    Ok(LabelsChange::Write(sink))
}

/// The labels of the rows, and then those of the columns if they are other nodes.
fn put_labels(
    naming: Naming,
    context: &Context,
    mut take: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let (names, texts) = (naming.names, Texts::of(naming.names));
    let room = Quoting::room(texts.map_or(ROOM, Texts::longest)) + 1;
    let mut text = context.budget.buffer::<u8>(COPY_BYTES + room, "writing the labels")?;
    let mut len = 0;
    let on_side = |side| (0..naming.nodes).filter(move |&node| naming.side(node as u32) == side);
    let keeps_positions = indices_of(naming).is_some();
    for (position, node) in (0..).zip(on_side(0)).chain((0..).zip(on_side(1))) {
        let out = &mut text[len..];
        len += match (texts, names) {
            _ if keeps_positions => put_integer(position, out),
            (Some(texts), _) => Quoting::TSV.put(texts.get(node as u32), out),
            (_, Names::Stored(Labels::Integers(labels))) => put_integer(labels[node as usize], out),
            _ => put_integer(node, out),
        };
        text[len] = b'\n';
        len += 1;
        if len >= COPY_BYTES {
            take(&text[..std::mem::take(&mut len)])?;
        }
    }
    take(&text[..len])
}
