//! Writes every edge of a store with its count.

use super::{Destination, EdgeWriter, Encoder, Value};
use crate::base::error::Result;
use crate::graph::Columns;
use crate::runtime::context::Context;
use crate::runtime::parallel::{in_order, items, per_thread};
use crate::runtime::progress::Unit;
use crate::store::{EdgeReader, Kind, StoredGraph};

/// Writes `u v t`, and then the weight if the graph has weights. Returns the edges written.
pub fn export(store: &StoredGraph, destination: &Destination, context: &Context) -> Result<u64> {
    store.counts()?;
    let graph = store.graph();
    let value = if graph.kind == Kind::Plain { Value::Count } else { Value::CountAndWeight };
    let nodes = store.nodes(context)?;
    let mut writer = EdgeWriter::of_stored(destination, value, &nodes, context)?;
    let mut states = per_thread(context, || {
        Ok((store.reader(context, Columns::All)?, writer.encoder(context)?))
    })?;
    let encode = |(reader, encoder): &mut (EdgeReader, Encoder), index| {
        let block = reader.read(index)?;
        for (row, edges) in block.rows() {
            for edge in edges {
                encoder.push(row, block.targets[edge], block.counts[edge], block.weight(edge));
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
