//! Sums the weights at each node.

use super::block::{Columns, EdgeBlock};
use super::row_scan::RowScan;
use super::weight_range::WeightRange;
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch_far;

/// The weighted degrees in the unit of `weights`. Each node's sum goes by rising neighbour, on which the
/// bytes of a sample depend.
pub fn weighted_degrees(
    context: &Context,
    graph: &(impl RowScan + ?Sized),
    nodes: usize,
    weights: &WeightRange,
) -> Result<Buffer<f64>> {
    let mut degrees = context.budget.buffer(nodes, "the degrees")?;
    let (sums, states) = (&mut *degrees, &mut vec![(); context.threads()]);
    graph.for_each_part(context, "summing the weights", Columns::Weights, &mut |part| {
        part.in_order(
            context,
            states,
            |(), _| (),
            |(), block| {
                add_up(block, weights, sums);
                Ok(())
            },
        )
    })?;
    Ok(degrees)
}

fn add_up(block: &EdgeBlock, weights: &WeightRange, sums: &mut [f64]) {
    for (row, edges) in block.rows() {
        let mut here = sums[row as usize];
        for edge in edges {
            prefetch_far(sums, block.target_ahead(edge));
            let weight = weights.normal(block.weights[edge]);
            here += weight;
            sums[block.targets[edge] as usize] += weight;
        }
        sums[row as usize] = here;
    }
}
