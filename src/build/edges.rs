//! Encodes sorted edges into the blocks of a store.

use crate::base::error::Result;
use crate::base::units::MIB;
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;
use crate::sort::{Record, Sorter};
use crate::store::{BlockCutter, GraphWriter, NewEdge};

/// For the block that one thread is encoding.
const ENCODER_BYTES: u64 = MIB;

pub fn write_edges<E: Record + NewEdge>(
    context: &Context,
    sorter: Sorter<E>,
    writer: &mut GraphWriter,
) -> Result<()> {
    context.progress.start("writing the store", Some(sorter.records()), Unit::Edges);
    let (kind, mut cutter) = (writer.info.kind, BlockCutter::new(writer.info.nodes as u32));
    let encoders = ENCODER_BYTES * context.threads() as u64;
    let _memory = context.budget.reserve(encoders, "writing the store")?;
    sorter.merge_into_bytes(
        context,
        context.budget.available(),
        |edges| cutter.cut(edges),
        |edges, cut, bytes| {
            context.progress.advance(edges.len() as u64);
            cut.encode(kind, edges, bytes)
        },
        |blocks, bytes| writer.push(blocks, bytes),
    )?;
    let mut bytes = Vec::new();
    let blocks = cutter.finish().encode(kind, &[], &mut bytes);
    writer.push(blocks, &bytes)
}
