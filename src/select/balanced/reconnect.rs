//! Adds the edges that a sample needs to keep every component of the graph in one piece.
//!
//! With weights, being connected is not enough: a light edge cannot stand in for a heavy one. So
//! the ends of each edge of the graph must be joined by a path of edges that are not much lighter.
//! The heaviest edges that bring this about are added, as in Kruskal's algorithm.

use super::Balancer;
use super::bottlenecks::{Bottlenecks, heaviest_on, level_of};
use crate::base::error::Result;
use crate::graph::components::Components;
use crate::graph::edge_spill::EdgeSpill;
use crate::graph::{Adjacency, Columns, Edge, EdgeBlock, EdgeSource, scan};
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch_far;
use crate::runtime::progress::Unit;
use crate::sort::{Order, Record, Sorter, halves, pair};
use bytemuck::{Pod, Zeroable};

const WHAT: &str = "balanced sampling";
/// An edge of the sample stands in for edges that are up to 2 to this power heavier.
const SLACK_BITS: i32 = 3;

/// For a plain graph, adds the first edges in store order that do it. `parts` are those of the
/// sample. Returns the number of components.
pub(super) fn reconnect_plain(
    context: &Context,
    graph: &dyn Adjacency,
    mut parts: Components,
    sample: &mut EdgeSpill,
) -> Result<u64> {
    context.progress.start("keeping components whole", Some(graph.edge_count()), Unit::Edges);
    let roots = parts.copy(context)?.into_roots();
    let (roots, joiner) = (&roots[..], parts.joiner());
    // `scan` holds four blocks' results for each thread.
    let bytes = 8 * size_of::<Edge>() * graph.largest_block() * context.threads();
    let _memory = context.budget.reserve(bytes as u64, WHAT)?;
    let crossing = |block: &EdgeBlock| {
        let mut crossing = Vec::new();
        for (row, edges) in block.rows() {
            let here = roots[row as usize];
            for edge in edges {
                prefetch_far(roots, block.target_ahead(edge));
                let target = block.targets[edge];
                if roots[target as usize] != here {
                    crossing.push(Edge { row, target, weight: 1.0 });
                }
            }
        }
        crossing
    };
    let mut written = Ok(());
    scan(context, graph, Columns::Ends, crossing, |mut edges| {
        edges.retain(|edge| joiner.join(edge.row, edge.target));
        if written.is_ok() && !edges.is_empty() {
            written = sample.append(&edges);
        }
    })?;
    written.map(|()| parts.count())
}

/// For a weighted graph. Returns the number of components.
pub(super) fn reconnect_weighted(balancer: &Balancer, sample: &mut EdgeSpill) -> Result<u64> {
    let Balancer { context, scorer, degrees, .. } = balancer;
    let (graph, nodes) = (scorer.graph, degrees.values.len());
    let joined = bottlenecks_of(balancer, sample)?;

    context.progress.start("keeping components whole", Some(graph.edge_count()), Unit::Edges);
    let sorter = Sorter::new(context)?;
    let floors = joined.floors(context)?;
    let find_lacking = |block: &EdgeBlock, lacking: &mut Vec<(u32, u32)>| {
        let floors = &*floors;
        lacking.clear();
        for (row, edges) in block.rows() {
            for edge in edges {
                prefetch_far(floors, block.target_ahead(edge));
                let (target, level) = (block.targets[edge], level_of(block.weights[edge]));
                let floor = floors[row as usize].min(floors[target as usize]);
                if floor < level as i16 && !joined.reaches(row, target, level) {
                    lacking.push((row, edge as u32));
                }
            }
        }
    };
    let readers =
        || Ok((graph.row_reader(context, Columns::Weights)?, scorer.reader(context)?, Vec::new()));
    sorter.fill(
        context,
        graph.blocks(),
        readers,
        |(reader, with_scores, lacking), index, feeder| {
            find_lacking(reader.read(index)?, lacking);
            context.progress.advance(reader.work());
            // Most blocks lack nothing, and then need no scores.
            if lacking.is_empty() {
                return Ok(());
            }
            let (block, scores) = with_scores.read(index)?;
            feeder.extend(lacking.iter().map(|&(row, edge)| {
                let (target, weight) = (block.targets[edge as usize], block.weights[edge as usize]);
                let shares = degrees.share(row, weight) + degrees.share(target, weight);
                Link::of_graph(
                    row,
                    target,
                    weight,
                    balancer.is_light(shares, scores[edge as usize]),
                )
            }))
        },
    )?;
    drop(floors);
    sorter.fill(
        context,
        1,
        || Ok(()),
        |(), _, feeder| {
            feeder
                .extend(joined.links().map(|(low, high, level)| Link::of_sample(low, high, level)))
        },
    )?;
    drop(joined);

    let mut parts = Components::new(context, nodes)?;
    let joiner = parts.joiner();
    sorter.merge(context, context.budget.available(), |links| {
        let needed =
            links.iter().filter(|link| joiner.join(halves(link.ends).0, halves(link.ends).1));
        sample.extend(needed.filter_map(Link::graph_edge))
    })?;
    Ok(parts.count())
}

/// How heavy an edge of the graph the paths of `sample` can stand in for.
fn bottlenecks_of(balancer: &Balancer, sample: &EdgeSpill) -> Result<Bottlenecks> {
    let (context, weights) = (balancer.context, &balancer.degrees.weights);
    let mut joined = Bottlenecks::new(context, balancer.degrees.values.len())?;
    if !weights.spans_more_than(SLACK_BITS - 1) {
        let top = level_of(f64::MAX);
        sample
            .scan(|edges| edges.iter().for_each(|edge| joined.join(edge.row, edge.target, top)))?;
        return Ok(joined);
    }
    context.progress.start("sorting the sample by weight", Some(sample.edges()), Unit::Edges);
    let sorter = Sorter::new(context)?;
    sorter.fill(
        context,
        sample.blocks(),
        || Ok(Vec::new()),
        |edges, chunk, feeder| {
            sample.read(chunk as u64, edges)?;
            context.progress.advance(edges.len() as u64);
            feeder.extend(edges.iter().map(|edge| {
                let reach = (edge.weight.abs() * f64::from(1 << SLACK_BITS)).min(f64::MAX);
                Link::of_sample(edge.row, edge.target, level_of(reach))
            }))
        },
    )?;
    sorter.merge(context, context.budget.available(), |links| {
        for link in links {
            let (one, other) = halves(link.ends);
            joined.join(one, other, level_of(link.weight()));
        }
        Ok(())
    })?;
    Ok(joined)
}

/// An edge that sorts from heavy to light.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Link {
    /// The bits of the weight, inverted, and then whether the edge is to keep that weight.
    key: u64,
    /// The larger rank comes first for an edge of the graph, and second for a path in the sample.
    ends: u64,
}

impl Link {
    fn of_graph(row: u32, target: u32, weight: f64, is_fixed: bool) -> Self {
        Self { key: !weight.to_bits() << 1 | u64::from(is_fixed), ends: pair(row, target) }
    }

    /// Goes before every edge of the graph on `level`.
    fn of_sample(one: u32, other: u32, level: u32) -> Self {
        Self { key: !heaviest_on(level).to_bits() << 1, ends: pair(one.min(other), one.max(other)) }
    }

    fn weight(&self) -> f64 {
        f64::from_bits(!self.key >> 1)
    }

    /// A fixed edge has its weight negated.
    fn graph_edge(&self) -> Option<Edge> {
        let (row, target) = halves(self.ends);
        let weight = if self.key & 1 == 1 { -self.weight() } else { self.weight() };
        (row > target).then_some(Edge { row, target, weight })
    }
}

impl Record for Link {
    fn key(&self) -> u64 {
        self.key
    }

    fn order(&self) -> Order {
        [self.key, self.ends, 0]
    }

    fn with_key(self, key: u64) -> Self {
        Self { key, ..self }
    }

    /// No link comes twice.
    fn sort(records: &mut [Self], _: &mut [Self]) -> usize {
        records.sort_unstable_by_key(|link| u128::from(link.key) << 64 | u128::from(link.ends));
        records.len()
    }

    fn pack_rest(records: &[Self], out: &mut Vec<u8>) {
        out.extend(records.iter().flat_map(|link| link.ends.to_le_bytes()));
    }

    fn unpack_rest(bytes: &[u8], records: &mut [Self]) -> Option<()> {
        let ends = bytes.as_chunks().0.get(..records.len())?;
        records.iter_mut().zip(ends).for_each(|(link, &ends)| link.ends = u64::from_le_bytes(ends));
        Some(())
    }
}
