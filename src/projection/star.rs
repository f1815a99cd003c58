//! The graph that joins each group to its members.
//!
//! Every similarity but Jaccard's has the form W_uv = Σ c b_u b_v over the groups, once each node's
//! values are scaled. Give a membership the weight w_u = c b_u Σ b. Then w_u w_v / Σ w is the group's term
//! of W_uv, so eliminating the groups leaves the projection: it is this graph's Schur complement.

use super::weighing::Projection;
use crate::base::error::Result;
use crate::graph::{
    Adjacency, Columns, EdgeBlock, EdgeSource, ListReader, RowReader, scan_mean_degree,
};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::store::{GroupReader, Similarity};
use std::ops::Range;

/// Its nodes are those of the projection, and then the groups.
pub struct Star<'a> {
    projection: &'a Projection<'a>,
    /// The factor on each node's values, unless all are 1.
    scales: Buffer<f64>,
}

impl<'a> Star<'a> {
    /// `None` for Jaccard's similarity.
    pub fn of(context: &Context, projection: &'a Projection) -> Result<Option<Self>> {
        let len = match projection.similarity {
            Similarity::Jaccard => return Ok(None),
            Similarity::Count | Similarity::Fractional => 0,
            _ => projection.nodes(),
        };
        let mut scales = context.budget.buffer(len, "the norms")?;
        for (scale, node) in scales.iter_mut().zip(0..) {
            *scale = 1.0 / projection.divisor(projection.norm(node));
        }
        Ok(Some(Self { projection, scales }))
    }

    /// The number of the projection's nodes.
    pub fn members(&self) -> usize {
        self.projection.nodes()
    }
}

struct StarReader<'a> {
    star: &'a Star<'a>,
    groups: GroupReader<'a>,
}

impl RowReader for StarReader<'_> {
    fn read(&mut self, index: usize) -> Result<&EdgeBlock> {
        self.groups.read(index)?;
        let EdgeBlock { offsets, targets, weights, .. } = &mut self.groups.block;
        weights.resize(targets.len(), 1.0);
        let scales = &*self.star.scales;
        if !scales.is_empty() {
            weights
                .iter_mut()
                .zip(&*targets)
                .for_each(|(value, &member)| *value *= scales[member as usize]);
        }
        for ends in offsets.windows(2) {
            let values = &mut weights[ends[0] as usize..ends[1] as usize];
            let factor =
                self.star.projection.group_factor(ends[1] - ends[0]) * values.iter().sum::<f64>();
            values.iter_mut().for_each(|value| *value *= factor);
        }
        Ok(&self.groups.block)
    }

    fn latest(&self) -> &EdgeBlock {
        &self.groups.block
    }
}

impl EdgeSource for Star<'_> {
    fn edge_count(&self) -> u64 {
        self.projection.memberships.info.stored_memberships
    }

    fn blocks(&self) -> usize {
        self.projection.memberships.spans.len()
    }

    fn list_reader(&self, context: &Context) -> Result<ListReader<'_>> {
        let mut reader = self.row_reader(context, Columns::Weights)?;
        Ok(Box::new(move |index, edges| reader.read(index).map(|block| block.list(edges))))
    }
}

impl Adjacency for Star<'_> {
    fn node_count(&self) -> u64 {
        self.projection.nodes() as u64 + self.projection.memberships.info.stored_groups
    }

    fn is_plain(&self) -> bool {
        false
    }

    fn rows_of(&self, block: usize) -> Range<u32> {
        let span = self.projection.memberships.spans[block];
        let first = self.projection.nodes() as u32 + span.first_row;
        first..first + span.rows
    }

    fn largest_block(&self) -> usize {
        self.projection.memberships.largest_block()
    }

    fn row_reader(&self, context: &Context, _: Columns) -> Result<Box<dyn RowReader + '_>> {
        Ok(Box::new(StarReader {
            star: self,
            groups: self.projection.memberships.reader(context)?,
        }))
    }

    fn scan_degrees(&self, visit: &mut dyn FnMut(&[u32])) -> Result<()> {
        scan_mean_degree(self, visit);
        Ok(())
    }
}
