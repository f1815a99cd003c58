//! Writes every edge of a store with its count.

use super::{Destination, EdgeWriter, Encoder, Value};
use crate::base::error::Result;
use crate::graph::{Columns, EdgeBlock};
use crate::runtime::context::Context;
use crate::runtime::parallel::{in_order, items, per_thread};
use crate::runtime::progress::Unit;
use crate::store::{EdgeReader, Kind, StoredGraph};

/// Replaces a list with a score for each edge of a block.
pub type BlockScores<'a> = dyn Fn(&EdgeBlock, &mut Vec<f64>) -> Result<()> + Sync + 'a;

/// Writes `u v t`, then the weight if the graph has weights, and then any `scores`. Returns the edges
/// written.
pub fn export(
    store: &StoredGraph,
    scores: Option<&BlockScores>,
    destination: &Destination,
    context: &Context,
) -> Result<u64> {
    store.counts()?;
    let graph = store.graph();
    let value = match (graph.kind, scores) {
        (Kind::Plain, None) => Value::Count,
        (Kind::Plain, Some(_)) => Value::CountAndScore,
        (_, None) => Value::CountAndWeight,
        (_, Some(_)) => Value::CountWeightAndScore,
    };
    let nodes = store.nodes(context)?;
    let mut writer = EdgeWriter::of_stored(destination, value, &nodes, context)?;
    let mut states = per_thread(context, || {
        Ok((store.reader(context, Columns::All)?, writer.encoder(context)?))
    })?;
    let encode = |(reader, encoder): &mut (EdgeReader, Encoder), index| {
        let (block, mut of_edges) = (reader.read(index)?, Vec::new());
        scores.map_or(Ok(()), |scores| scores(block, &mut of_edges))?;
        for (row, edges) in block.rows() {
            for edge in edges {
                let (ends, score) =
                    ([row, block.targets[edge]], of_edges.get(edge).copied().unwrap_or(0.0));
                encoder.push_scored(ends, block.counts[edge], block.weight(edge), score);
            }
        }
        context.progress.advance(block.targets.len() as u64);
        encoder.seal()
    };
    context.progress.start("exporting", Some(graph.edges), Unit::Edges);
    let blocks = items(0..store.spans().len());
    in_order(context, &mut states, blocks, encode, |(_, encoder), ()| writer.write(encoder))?;
    writer.finish()
}
