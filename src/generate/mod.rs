//! Seeded random graphs, streamed. `docs/generate.md` defines each model.
//!
//! A model numbers its work in rows, and can draw any range of them on its own. The ranges follow
//! from the model alone, so the output does not depend on the threads or the memory.

mod block_model;
mod geometric;
mod girg;
mod groups;
mod inhomogeneous;
mod memberships;
mod ring;
mod rmat;
mod scramble;
mod thinning;
mod torus;

pub use block_model::BlockModel;
pub use geometric::{Geometric, Reach};
pub use girg::{Girg, GirgShape};
pub use groups::{GroupShape, Groups};
pub use inhomogeneous::Inhomogeneous;
pub use memberships::MembershipTable;
pub use ring::Ring;
pub use rmat::Rmat;
pub use torus::{Norm, Torus};

use crate::base::error::{Error, Result};
use crate::output::{Destination, EdgeWriter, Encoder, Names, Value};
use crate::runtime::context::Context;
use crate::runtime::parallel::{in_order, items, per_thread};
use crate::runtime::progress::Unit;
use std::ops::Range;

const CHUNK_EDGES: f64 = 16_384.0;
/// An edge as drawn and as queued for output, in vectors that double as they grow.
const BYTES_PER_CHUNK_EDGE: f64 = 64.0;

/// The two ends of an edge.
pub type Pair = [u32; 2];

/// Consecutive rows of a model that are about equally heavy.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub rows: u64,
    /// No row is expected to have many more edges than this.
    pub edges_per_row: f64,
}

/// A random graph with its seed fixed.
pub trait Model: Sync {
    /// Nodes are `0..nodes`. One without an edge is on no line of the output.
    fn nodes(&self) -> u64;

    /// All of the rows, in order.
    fn stretches(&self) -> Vec<Stretch>;

    /// Appends the edges of `rows`, which lie within one stretch.
    fn draw(&self, rows: Range<u64>, edges: &mut Vec<Pair>);
}

/// Writes the edges of `model`, and returns how many there are.
pub fn write(model: &dyn Model, destination: &Destination, context: &Context) -> Result<u64> {
    let mut writer =
        EdgeWriter::create(destination, Value::None, Names::Numbers, model.nodes(), context)?;
    let mut encoders = per_thread(context, || writer.encoder(context))?;
    let encode = |encoder: &mut Encoder, edges: &[Pair]| {
        edges.iter().for_each(|&[u, v]| encoder.push(u, v, 0, 1.0));
        encoder.seal()
    };
    let task = "generating";
    draw_all(model, task, context, &mut encoders, encode, |encoder, ()| writer.write(encoder))?;
    writer.finish()
}

/// Shows each chunk of edges to `work` in parallel, and then its result to `finish` in order.
fn draw_all<S: Send, T: Send>(
    model: &dyn Model,
    task: &str,
    context: &Context,
    states: &mut [S],
    work: impl Fn(&mut S, &[Pair]) -> Result<T> + Sync,
    mut finish: impl FnMut(&mut S, T) -> Result<()> + Send,
) -> Result<()> {
    let stretches = model.stretches();
    let heaviest = stretches.iter().map(|it| it.edges_per_row).fold(CHUNK_EDGES, f64::max);
    let bytes = heaviest * BYTES_PER_CHUNK_EDGE * states.len() as f64;
    let _memory = context.budget.reserve(bytes as u64, "the edges of one node")?;

    let chunk_rows = |it: &Stretch| (CHUNK_EDGES / it.edges_per_row.max(0.25)).ceil() as u64;
    let total = stretches.iter().map(|it| it.rows.div_ceil(chunk_rows(it))).sum();
    context.progress.start(task, Some(total), Unit::Steps);
    let mut next_row = 0;
    let chunks = stretches.iter().flat_map(|stretch| {
        let (start, end, step) = (next_row, next_row + stretch.rows, chunk_rows(stretch));
        next_row = end;
        (start..end).step_by(step as usize).map(move |first| first..end.min(first + step))
    });
    let draw = |(state, edges): &mut (&mut S, Vec<Pair>), rows| {
        edges.clear();
        model.draw(rows, edges);
        context.progress.advance(1);
        work(state, edges)
    };
    let mut states: Vec<_> = states.iter_mut().map(|state| (state, Vec::new())).collect();
    in_order(context, &mut states, items(chunks), draw, |(state, _), result| finish(state, result))
}

/// Refuses a parameter unless `holds`.
fn require(holds: bool, rule: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Invalid(rule.into())) }
}

fn require_nodes(nodes: u32) -> Result<()> {
    require(nodes >= 2, "⟨nodes⟩ must be 2 or more")
}
