//! The weights of given pairs, from the groups of their rows.

use super::index::{ByNode, NodeOrder, WHAT};
use super::weighing::Projection;
use crate::base::error::Result;
use crate::graph::EdgeBlock;
use crate::graph::edge_spill::{CHUNK_BYTES, EdgeSpill};
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;

/// Gives each of `pairs`, which are in store order, its weight in the projection, or 0 if it is no edge.
/// Unless `is_exact`, an edge only gets some positive weight, which is faster.
pub fn set_weights(
    context: &Context,
    projection: &Projection,
    pairs: &mut EdgeSpill,
    is_exact: bool,
) -> Result<()> {
    let index = ByNode::new(
        context,
        projection.memberships,
        projection.nodes(),
        NodeOrder::AsNumbered,
        u64::MAX,
    )?;
    let bytes = (index.lists.block_bytes() + CHUNK_BYTES) * context.threads() as u64;
    let (_memory, spans) = (context.budget.reserve(bytes, WHAT)?, &index.lists.spans);
    context.progress.start("looking up the pairs", Some(pairs.edges()), Unit::Edges);
    for range in index.ranges(context, 0) {
        let by_group = index.by_group(context, range)?;
        pairs.rewrite(context, |pairs| {
            let (mut lists, mut rows, mut done) = (EdgeBlock::default(), 0..0, 0);
            for pair in pairs.iter_mut().filter(|pair| by_group.places.contains(&pair.target)) {
                if !rows.contains(&pair.row) {
                    let block = spans.partition_point(|span| span.first_row <= pair.row) - 1;
                    index.lists.read(block, &mut lists)?;
                    rows = lists.first_row..lists.first_row + spans[block].rows;
                }
                let offsets = &lists.offsets[(pair.row - rows.start) as usize..];
                let term = |at: usize| {
                    let (members, values) = by_group.of(lists.targets[at]);
                    let found =
                        members.binary_search(&(pair.target - by_group.places.start)).ok()?;
                    let factor = projection.group_factor(index.sizes[lists.targets[at] as usize]);
                    Some(
                        values.get(found).map_or(factor, |value| lists.weight(at) * value * factor),
                    )
                };
                let mut terms = (offsets[0] as usize..offsets[1] as usize).filter_map(term);
                let sum = if is_exact {
                    terms.rev().reduce(|sum, term| sum + term)
                } else {
                    terms.next()
                };
                let norms = [pair.row, pair.target].map(|node| projection.norm(node));
                pair.weight = sum.map_or(0.0, |sum| projection.weight(sum, norms));
                done += 1;
            }
            context.progress.advance(done);
            Ok(())
        })?;
    }
    Ok(())
}
