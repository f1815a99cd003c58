//! Where kept edges go, and the pass that sends them there block by block.

use crate::base::error::{Error, Result};
use crate::graph::edge_spill::{CHUNK_BYTES, EdgeSpill};
use crate::graph::{Edge, EdgeBlock};
use crate::output::{EdgeWriter, Encoder};
use crate::runtime::context::Context;
use crate::runtime::parallel::{in_order, items, with_spares};
use crate::runtime::progress::Unit;
use crate::score::Scorer;

/// What a scheme works with for each edge of a block.
const SCHEME_BYTES_PER_EDGE: u64 = 48;

/// Takes the kept edges of each block: first on any thread, then in store order.
pub enum EdgeSink<'s, 'a> {
    Output(&'s mut EdgeWriter<'a>),
    /// An empty scratch file.
    Spill(&'s mut EdgeSpill),
}

/// Where a thread collects the kept edges of one block.
enum Buffer<'a> {
    Encoder(Box<Encoder<'a>>),
    List(Vec<Edge>),
}

impl Buffer<'_> {
    fn fill(&mut self, edges: impl Iterator<Item = Edge>) -> Result<()> {
        match self {
            Self::Encoder(encoder) => {
                edges.for_each(|edge| encoder.push(edge.row, edge.target, 0, edge.weight));
                encoder.seal()
            }
            Self::List(list) => {
                list.extend(edges);
                Ok(())
            }
        }
    }
}

impl<'a> EdgeSink<'_, 'a> {
    fn buffer(&self, context: &Context) -> Result<Buffer<'a>> {
        Ok(match self {
            Self::Output(writer) => Buffer::Encoder(writer.encoder(context)?.into()),
            Self::Spill(_) => Buffer::List(Vec::new()),
        })
    }

    /// Takes over what `buffer` holds, and empties it.
    fn append(&mut self, buffer: &mut Buffer<'a>) -> Result<()> {
        match (self, buffer) {
            (Self::Output(writer), Buffer::Encoder(encoder)) => writer.write(encoder),
            (Self::Spill(spill), Buffer::List(list)) => spill.append(list).map(|()| list.clear()),
            _ => unreachable!("the buffer belongs to another sink"),
        }
    }

    /// Takes a whole sample, without a copy if it can.
    pub(super) fn take(self, context: &Context, sample: EdgeSpill) -> Result<()> {
        let Self::Spill(spill) = self else { return self.copy(context, &sample) };
        *spill = sample;
        Ok(())
    }

    /// Takes a copy of a whole sample.
    pub fn copy(mut self, context: &Context, sample: &EdgeSpill) -> Result<()> {
        context.progress.start("writing", Some(sample.edges()), Unit::Edges);
        let mut workers = with_spares(context, || {
            // The chunk as read, and its copy in a buffer that does not pay for itself.
            let memory = context.budget.reserve(2 * CHUNK_BYTES, "writing")?;
            Ok((self.buffer(context)?, Vec::new(), memory))
        })?;
        let fill = |(buffer, edges, _): &mut (Buffer, Vec<Edge>, _), chunk| {
            sample.read(chunk, edges)?;
            context.progress.advance(edges.len() as u64);
            buffer.fill(edges.iter().copied())
        };
        let chunks = items(0..sample.chunks());
        in_order(context, &mut workers, chunks, fill, |(buffer, ..), ()| self.append(buffer))
    }
}

pub(super) fn too_heavy() -> Error {
    Error::Invalid("a sampled weight is too large for a float; scale the weights down".into())
}

/// For each edge of a block, the factor on its weight; zero drops it.
pub type Factors = Vec<f64>;

/// Has `decide` fill in [`Factors`] for each block, given its scores, and returns the edges kept.
pub fn keep_by_block<S: Default + Send>(
    context: &Context,
    scorer: &Scorer,
    mut sink: EdgeSink,
    decide: impl Fn(&mut S, &EdgeBlock, &[f64], &mut Factors) + Sync,
) -> Result<u64> {
    let graph = scorer.graph;
    context.progress.start("sampling", Some(graph.edge_count()), Unit::Edges);
    let scheme_bytes = SCHEME_BYTES_PER_EDGE * graph.largest_block() as u64;
    let mut workers = with_spares(context, || {
        let memory = context.budget.reserve(scheme_bytes, "sampling")?;
        Ok((scorer.reader(context)?, sink.buffer(context)?, S::default(), Factors::new(), memory))
    })?;
    let mut total = 0;
    in_order(
        context,
        &mut workers,
        items(0..graph.blocks()),
        |(reader, buffer, state, kept, _), index| {
            let (block, scores) = reader.read(index)?;
            kept.clear();
            decide(state, block, scores, kept);
            context.progress.advance(kept.len() as u64);
            if block
                .weights
                .iter()
                .zip(kept.iter())
                .any(|(weight, factor)| (weight * factor).is_infinite())
            {
                return Err(too_heavy());
            }
            let kept = &kept[..];
            let edges = block.rows().flat_map(|(row, edges)| {
                let edges = edges.filter(|&edge| kept[edge] > 0.0);
                edges.map(move |edge| Edge {
                    row,
                    target: block.targets[edge],
                    weight: block.weight(edge) * kept[edge],
                })
            });
            buffer.fill(edges)?;
            Ok(kept.iter().filter(|&&factor| factor > 0.0).count() as u64)
        },
        |(_, buffer, ..), edges| {
            total += edges;
            sink.append(buffer)
        },
    )?;
    Ok(total)
}
