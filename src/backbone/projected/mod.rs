//! Each node's heaviest neighbours in a projection, exactly, from rows that are made on the fly.
//!
//! Rows go in the order of their largest groups. A row whose other groups are short adds up only those.
//! Any other neighbour shares just the largest group, whose members are sorted by what they could weigh,
//! so the search ends as soon as none can enter, as in MaxScore (Turtle and Flood, 1995). A row that
//! reaches many nodes adds up all its groups, the fullest as dense vectors, and scans the sums.

mod best;
mod columns;
mod largest;
mod search;

use super::graph::{Selectable, WHAT};
use super::neighbours::cut_lists;
use super::ranked::ranked;
use super::ranking::{Ranking, tie};
use crate::base::error::Result;
use crate::graph::degrees_of;
use crate::graph::edge_spill::EdgeSpill;
use crate::graph::weight_range::WeightRange;
use crate::linalg::operator::schur_degrees;
use crate::linalg::vector::Real;
use crate::projection::{ByNode, NodeOrder, Projection, Star, count_degrees};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{Stages, in_stages, items, per_thread};
use crate::runtime::progress::Unit;
use crate::score::InverseDegrees;
use crate::sort::Sorter;
use crate::store::{Similarity, StoredGraph};
use columns::Columns;
use search::Search;
use std::sync::Arc;

/// A block of rows ends once they can have this many neighbours, or fewer if the lists are long.
const BLOCK_WORK: u64 = 1 << 22;
/// Single precision counts exactly up to here.
const MAX_SINGLE_COUNT: u64 = 1 << 24;

impl Selectable for Projection<'_> {
    fn store(&self) -> &StoredGraph {
        self.store
    }

    fn max_block_edges(&self) -> usize {
        Projection::max_block_edges(self)
    }

    fn degrees(&self, context: &Context) -> Result<Buffer<u32>> {
        match self.store.graph().known_edges() {
            Some(_) => degrees_of(context, self.store),
            None => count_degrees(context, self.memberships, self.nodes()),
        }
    }

    fn inverse_strengths(&self, context: &Context) -> Result<Arc<InverseDegrees>> {
        // The limits on the values keep every sum a float.
        let unit = WeightRange::between(1.0, 1.0);
        match Star::of(context, self)? {
            Some(star) => Ok(InverseDegrees::inverting(
                schur_degrees(context, &star, self.nodes(), &unit)?,
                unit,
            )),
            None => InverseDegrees::by_summing(context, self, self.nodes(), unit),
        }
    }

    fn as_projection(&self) -> Option<&Projection<'_>> {
        Some(self)
    }
}

/// The arcs from each node to its `count` heaviest neighbours of at least `min_weight`, best first.
pub fn best_neighbours(
    projection: &Projection,
    ranking: &Ranking,
    count: u32,
    min_weight: f64,
) -> Result<EdgeSpill> {
    let context = ranking.context;
    let count = count.min(projection.store.graph().max_degree);
    let block_edges = (BLOCK_WORK / u64::from(count).div_ceil(32)).max(1 << 16);
    let index = ByNode::new(
        context,
        projection.memberships,
        projection.nodes(),
        NodeOrder::ByLargestGroup,
        block_edges,
    )?;
    let sums_are_counts =
        !projection.memberships.info.has_values && projection.similarity != Similarity::Fractional;
    let job = Job { projection, ranking, index: &index, count, min_weight, block_edges };
    if sums_are_counts && projection.store.graph().max_hyperdegree < MAX_SINGLE_COUNT {
        job.run::<f32>()
    } else {
        job.run::<f64>()
    }
}

struct Job<'a> {
    projection: &'a Projection<'a>,
    ranking: &'a Ranking<'a>,
    index: &'a ByNode,
    count: u32,
    min_weight: f64,
    block_edges: u64,
}

impl Job<'_> {
    fn run<R: Real>(&self) -> Result<EdgeSpill> {
        let &Self { projection, ranking, index, count, min_weight, .. } = self;
        let (context, spans) = (ranking.context, &index.lists.spans);
        let rows = spans.iter().map(|span| u64::from(span.rows)).max().unwrap_or(0);
        let arcs = (rows * u64::from(count)).min(self.block_edges + u64::from(count));
        let bytes = index.lists.block_bytes() + 32 * arcs + 32 * u64::from(count);
        let _lists = context.budget.reserve(bytes * context.threads() as u64, WHAT)?;
        let place_bytes =
            Columns::<R>::PLACE_BYTES + Search::<R>::PLACE_BYTES * context.threads() as u64;
        let ranges = index.ranges(context, place_bytes);
        context.progress.start(
            "finding the best neighbours",
            Some((ranges.len() * spans.len()) as u64),
            Unit::Parts,
        );

        let (mut all, sorter) = (EdgeSpill::new(context)?, Sorter::new(context)?);
        for range in &ranges {
            let columns =
                Columns::<R>::new(context, projection, index, range.clone(), &ranking.hashes)?;
            let search = || Search::new(context, &columns, count, min_weight);
            let find = |search: &mut Search<R>, block| {
                search.find(block).map(|()| context.progress.advance(1))
            };
            if ranges.len() == 1 {
                let stages = all.append_after(Stages::new(), |search: &Search<R>| &search.arcs);
                let work = |search: &mut _, block| find(search, block).map(|()| 0);
                in_stages(
                    context,
                    &mut per_thread(context, search)?,
                    items(0..spans.len()),
                    work,
                    stages,
                )?;
                return Ok(all);
            }
            // Each range offers its best, and the sort finds the best of all.
            sorter.fill(context, spans.len(), search, |search, block, feeder| {
                find(search, block)?;
                let mut places = spans[block].first_row..;
                search.arcs.chunk_by(|one, other| one.row == other.row).try_for_each(|list| {
                    let place = places
                        .find(|&place| index.nodes[place as usize] == list[0].row)
                        .unwrap_or(0);
                    feeder.extend(list.iter().map(|&arc| {
                        let [one, other] =
                            [arc.row, arc.target].map(|node| ranking.hashes[node as usize]);
                        ranked(place, arc.weight, tie(one, other), arc)
                    }))
                })
            })?;
        }
        cut_lists(context, sorter, &|_| count)
    }
}
