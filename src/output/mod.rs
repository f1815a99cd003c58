//! Writes edges in the format that the user's next tool reads. `docs/outputs.md` has the rules.
//!
//! Each thread fills an [`Encoder`] with one chunk of edges and seals it; the [`EdgeWriter`] then
//! takes the chunks in order. The bytes depend on the edges and the chunks alone.

mod compress;
mod destination;
mod digits;
mod export;
mod guard;
mod labels_file;
mod lines;
mod matrix_market;
mod numpy;
mod parquet;
mod quote;
mod recognise;
mod sink;
mod text;

pub use destination::{Destination, Format};
pub use export::export;
pub use guard::{Guard, is_read_as_a_part};
pub use labels_file::{labels_beside, labels_of};
pub use quote::without_formula_guard;
pub use sink::write_file;

use self::parquet::ParquetWriter;
use crate::base::error::Result;
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::store::{Labels, Nodes, Sides};
use numpy::ArrayWriter;
use text::{TextEncoder, TextWriter};

/// Room for a block of the store and its last row, in all but the largest graphs.
const USUAL_CHUNK_EDGES: usize = 1 << 16;
const ENCODER: &str = "encoding the output";

/// What follows the two ends of an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    None,
    Weight,
    Count,
    CountAndWeight,
}

impl Value {
    fn has_count(self) -> bool {
        matches!(self, Self::Count | Self::CountAndWeight)
    }

    fn has_weight(self) -> bool {
        matches!(self, Self::Weight | Self::CountAndWeight)
    }
}

/// What nodes are called in the output.
#[derive(Clone, Copy)]
pub enum Names<'a> {
    Stored(&'a Labels),
    /// A node is its own number.
    Numbers,
}

impl Names<'_> {
    /// Whether no integer label needs the 64th bit.
    fn fit_signed(self) -> bool {
        let Self::Stored(Labels::Integers(labels)) = self else { return true };
        labels.iter().all(|&label| label <= i64::MAX as u64)
    }
}

/// The nodes `0..nodes`, with what they are called.
#[derive(Clone, Copy)]
struct Naming<'a> {
    names: Names<'a>,
    nodes: u64,
    /// All that a store knows of them, if they come from one.
    stored: Option<&'a Nodes>,
}

impl<'a> Naming<'a> {
    fn sides(self) -> Option<&'a Sides> {
        self.stored?.sides.as_ref()
    }

    /// 1 for the right side of a bipartite graph, and else 0.
    fn side(self, node: u32) -> usize {
        self.stored.map_or(0, |nodes| nodes.side(node))
    }
}

#[derive(Clone, Copy)]
struct Line {
    u: u32,
    v: u32,
    count: u32,
    weight: f64,
}

/// One output. Dropped before [`Self::finish`], it leaves no file.
pub struct EdgeWriter<'a> {
    body: Body<'a>,
    sides: Option<&'a Sides>,
    edges: u64,
}

enum Body<'a> {
    Text(Box<TextWriter<'a>>),
    Parquet(Box<ParquetWriter<'a>>),
    Arrays(Box<ArrayWriter<'a>>),
}

impl<'a> EdgeWriter<'a> {
    /// Starts the edge list of a graph whose nodes are `0..nodes`.
    pub fn create(
        destination: &Destination,
        value: Value,
        names: Names<'a>,
        nodes: u64,
        context: &Context,
    ) -> Result<Self> {
        Self::start(destination, value, Naming { names, nodes, stored: None }, context)
    }

    /// Starts a list of edges between the nodes of a store.
    pub fn of_stored(
        destination: &Destination,
        value: Value,
        nodes: &'a Nodes,
        context: &Context,
    ) -> Result<Self> {
        let names = Names::Stored(&nodes.labels);
        Self::start(
            destination,
            value,
            Naming { names, nodes: nodes.labels.nodes(), stored: Some(nodes) },
            context,
        )
    }

    fn start(
        destination: &Destination,
        value: Value,
        naming: Naming<'a>,
        context: &Context,
    ) -> Result<Self> {
        let body = match destination.layout()?.0 {
            Format::Parquet => Body::Parquet(
                ParquetWriter::create(destination, value, naming.names, context)?.into(),
            ),
            Format::Npy | Format::Npz => {
                Body::Arrays(ArrayWriter::create(destination, value, naming, context)?.into())
            }
            _ => Body::Text(TextWriter::create(destination, value, naming, context)?.into()),
        };
        Ok(Self { body, sides: naming.sides(), edges: 0 })
    }

    /// An encoder for one thread, paid for from the budget.
    pub fn encoder(&self, context: &Context) -> Result<Encoder<'a>> {
        let bytes = USUAL_CHUNK_EDGES * size_of::<Line>();
        let memory = context.budget.reserve(bytes as u64, ENCODER)?;
        let text = match &self.body {
            Body::Text(writer) => Some(writer.encoder(context)?),
            Body::Parquet(_) | Body::Arrays(_) => None,
        };
        Ok(Encoder {
            edges: Vec::with_capacity(USUAL_CHUNK_EDGES),
            encoded: 0,
            sides: self.sides,
            text,
            memory,
        })
    }

    /// Appends the edges of `encoder`, and empties it.
    pub fn write(&mut self, encoder: &mut Encoder) -> Result<()> {
        let Encoder { edges, encoded, text, .. } = encoder;
        match (&mut self.body, text) {
            (Body::Text(writer), Some(text)) => {
                writer.write(text)?;
                // Only long labels leave edges over, which bounds the memory that they take.
                while *encoded < edges.len() {
                    *encoded += text.encode(&edges[*encoded..])?;
                    writer.write(text)?;
                }
            }
            (Body::Parquet(writer), _) => writer.write(edges)?,
            (Body::Arrays(writer), _) => writer.write(edges)?,
            (Body::Text(_), None) => unreachable!("the encoder belongs to another writer"),
        }
        self.edges += edges.len() as u64;
        edges.clear();
        *encoded = 0;
        Ok(())
    }

    /// Publishes the output, and returns the number of edges in it.
    pub fn finish(self) -> Result<u64> {
        match self.body {
            Body::Text(writer) => writer.finish(self.edges)?,
            Body::Parquet(writer) => writer.finish()?,
            Body::Arrays(writer) => writer.finish(self.edges)?,
        }
        Ok(self.edges)
    }
}

/// One thread's chunk of edges on its way to an [`EdgeWriter`].
pub struct Encoder<'a> {
    edges: Vec<Line>,
    /// How many of them are in `text`.
    encoded: usize,
    sides: Option<&'a Sides>,
    text: Option<TextEncoder<'a>>,
    memory: Reservation,
}

impl Encoder<'_> {
    /// Adds an edge. What the writer's [`Value`] leaves out is ignored.
    #[inline]
    pub fn push(&mut self, u: u32, v: u32, count: u32, weight: f64) {
        let [u, v] = Sides::orient(self.sides, [u, v]);
        self.edges.push(Line { u, v, count, weight });
    }

    /// Does the work that need not wait for its turn: formatting and compression.
    pub fn seal(&mut self) -> Result<()> {
        self.memory.grow_to(size_of_val(&self.edges[..]) as u64, ENCODER)?;
        if let (Some(text), 0) = (&mut self.text, self.encoded) {
            self.encoded = text.encode(&self.edges)?;
        }
        Ok(())
    }
}
