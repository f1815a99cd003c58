//! Writes edges in the format that the user's next tool reads. `docs/outputs.md` has the rules.
//!
//! Each thread fills an [`Encoder`] with one chunk of edges and seals it; the [`EdgeWriter`] then
//! takes the chunks in order. The bytes depend on the edges and the chunks alone.
//!
//! A new format is a file with a [`FormatWriter`] and a [`writer::FormatKind`], and an entry in [`Format`].

mod compress;
mod destination;
mod digits;
mod export;
mod graphml;
mod guard;
mod labels_file;
mod lines;
mod matrix_market;
mod naming;
mod numpy;
mod parquet;
mod quote;
mod recognise;
mod sink;
mod text;
mod text_encoder;
mod writer;

pub use destination::Destination;
pub use export::{BlockScores, export};
pub use guard::Guard;
pub use naming::{Names, Value};
pub use sink::write_file;

use crate::base::error::Result;
use crate::base::names::choices;
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::store::{Nodes, Sides};
use naming::{Line, Naming};
use text_encoder::{ENCODER, TextEncoder};
use writer::FormatWriter;

/// Room for a block of the store and its last row, in all but the largest graphs.
const USUAL_CHUNK_EDGES: usize = 1 << 16;

choices! {
    /// A format for edges. `docs/outputs.md` describes each.
    Format for "output_format" -> writer::FormatKind {
        /// Tab-separated, with no header.
        Tsv = "tsv" => text::TSV,
        /// Comma-separated, with a header.
        Csv = "csv" => text::CSV,
        /// Matrix Market.
        Mtx = "mtx" => text::MATRIX_MARKET,
        /// Apache Parquet.
        Parquet = "parquet" => parquet::KIND,
        /// A NumPy array of records.
        Npy = "npy" => numpy::RECORDS,
        /// A SciPy sparse matrix.
        Npz = "npz" => numpy::MATRIX,
        /// GraphML, with every node.
        GraphMl = "graphml" => graphml::KIND,
    }
}

/// One output. Dropped before [`Self::finish`], it leaves no file.
pub struct EdgeWriter<'a> {
    body: Box<dyn FormatWriter<'a> + 'a>,
    sides: Option<&'a Sides>,
    edges: u64,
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
        let body = (destination.layout()?.0.kind().start)(destination, value, naming, context)?;
        Ok(Self { body, sides: naming.sides().filter(|_| value != Value::ArcWeight), edges: 0 })
    }

    /// An encoder for one thread, paid for from the budget.
    pub fn encoder(&self, context: &Context) -> Result<Encoder<'a>> {
        let bytes = USUAL_CHUNK_EDGES * size_of::<Line>();
        let memory = context.budget.reserve(bytes as u64, ENCODER)?;
        let text = self.body.encoder(context)?;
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
        self.body.write(text.as_mut(), &edges[*encoded..])?;
        self.edges += edges.len() as u64;
        edges.clear();
        *encoded = 0;
        Ok(())
    }

    /// Publishes the output, and returns the number of edges in it.
    pub fn finish(self) -> Result<u64> {
        self.body.finish(self.edges).map(|()| self.edges)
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
        self.push_scored([u, v], count, weight, 0.0);
    }

    #[inline]
    fn push_scored(&mut self, ends: [u32; 2], count: u32, weight: f64, score: f64) {
        let [u, v] = Sides::orient(self.sides, ends);
        self.edges.push(Line { u, v, count, weight, score });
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
