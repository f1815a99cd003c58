//! Stores a projection as its memberships, and later its pairs if something needs them.
//!
//! The groups are stored by falling size and then by a hash of their members. So the store depends on
//! neither their labels nor the order of the input.

use super::edges::write_edges;
use super::memberships::{Group, Rows};
use super::nodes::NodeIndex;
use super::options::BuildSettings;
use crate::base::error::{Error, Result};
use crate::base::random::scramble;
use crate::base::units::{MIB, counted};
use crate::graph::{Columns, EdgeBlock, RowScan, degrees_of};
use crate::projection::{Lists, Projection, count_degrees, degree_bounds};
use crate::runtime::context::Context;
use crate::runtime::durable::{Audience, require_disk};
use crate::runtime::mapping::as_atomic_u32;
use crate::runtime::progress::Unit;
use crate::sort::{Keyed, Sorter, Valued, flush, halves, pair};
use crate::store::{
    GraphInfo, GraphWriter, Kind, ProjectionInfo, Similarity, StoreLock, StoredGraph,
};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

/// Up to this many pairs, the distinct edges are counted.
const MAX_COUNTED_PAIRS: u64 = 10_000_000_000;
/// About what an edge takes in the store, and as much again while it is sorted: in a hypergraph, and
/// with weights of any value.
const DISK_BYTES_PER_EDGE: [u64; 2] = [4, 9];
/// For the blocks and write buffers of the store's files.
const WRITER_BYTES: u64 = 4 * MIB;

/// The groups in the order of their keys.
struct Gathered {
    groups: Lists,
    /// Those of one member, which only add to its norm.
    singletons: Lists,
}

pub(super) fn write_memberships(
    context: &Context,
    lock: &StoreLock,
    mut info: GraphInfo,
    rows: Rows,
    index: NodeIndex,
    settings: &BuildSettings,
) -> Result<()> {
    let (nodes, has_values, similarity) = (index.count(), rows.has_values, settings.similarity);
    let mut sizes = ProjectionInfo { similarity, has_values, ..ProjectionInfo::default() };
    let gathered = gather(context, rows, &index, settings.max_group, &mut info, &mut sizes)?;
    if sizes.pairs == 0 {
        let advice =
            if sizes.groups_left_out > 0 { "raise ⟨max_group⟩" } else { "check the input" };
        return Err(Error::Invalid(format!(
            "the input has no edges ({}, and no group of two or more), so there is nothing to store; {advice}",
            counted(nodes as u64, "node")
        )));
    }
    if nodes as u64 + sizes.stored_groups > u32::MAX.into() {
        return Err(Error::Invalid(
            "the nodes and the groups are past the limit of 4,294,967,295".into(),
        ));
    }
    sizes.has_degrees = context.apparent(sizes.pairs) <= MAX_COUNTED_PAIRS;
    let count = if sizes.has_degrees { count_degrees } else { degree_bounds };
    let degrees = count(context, &gathered.groups, nodes)?;
    if sizes.has_degrees {
        info.edges = degrees.iter().map(|&degree| u64::from(degree)).sum::<u64>() / 2;
        info.duplicates = sizes.pairs - info.edges;
    }
    let is_hypergraph = similarity == Similarity::Count && !has_values;
    info.kind = if is_hypergraph { Kind::Hypergraph } else { Kind::Weighted };
    info.projection = Some(sizes);

    let _memory = context.budget.reserve(WRITER_BYTES, "writing the store")?;
    let mut writer = GraphWriter::create(lock, info)?;
    let ranks = index.rank(context, degrees, &mut writer)?;
    let sorter = sort_groups(context, gathered, &ranks)?;
    drop(ranks);
    write_groups(context, sorter, has_values, &mut writer)?;
    writer.commit()
}

fn gather(
    context: &Context,
    rows: Rows,
    index: &NodeIndex,
    max_group: Option<u64>,
    info: &mut GraphInfo,
    sizes: &mut ProjectionInfo,
) -> Result<Gathered> {
    let (mut groups, mut singletons) =
        (Lists::new(context, rows.has_values)?, Lists::new(context, rows.has_values)?);
    let mut hyperdegrees = context.budget.buffer::<u32>(index.count(), "the degrees")?;
    let hyperdegrees = &mut *hyperdegrees;
    rows.for_each_group(context, index, |Group { members, values, .. }| {
        let size = members.len() as u64;
        if max_group.is_some_and(|most| size > most) {
            sizes.groups_left_out += 1;
            return Ok(());
        }
        members.iter().for_each(|&member| {
            hyperdegrees[member as usize] = hyperdegrees[member as usize].saturating_add(1)
        });
        (info.hyperedges, sizes.memberships) = (info.hyperedges + 1, sizes.memberships + size);
        if size == 1 {
            return singletons.push(members, values, false);
        }
        (sizes.stored_groups, sizes.stored_memberships) =
            (sizes.stored_groups + 1, sizes.stored_memberships + size);
        sizes.pairs = sizes.pairs.saturating_add(size * (size - 1) / 2);
        groups.push(members, values, false)
    })?;
    info.max_hyperdegree = hyperdegrees.iter().copied().max().unwrap_or(0).into();
    groups.close_block()?;
    singletons.close_block()?;
    Ok(Gathered { groups, singletons })
}

/// A record's order is its group's size and hash, a number that keeps equal groups apart, and its member.
/// Its payload is its value.
fn sort_groups(context: &Context, gathered: Gathered, ranks: &[u32]) -> Result<Sorter<Keyed>> {
    let sorter = Sorter::new(context)?;
    for lists in [gathered.groups, gathered.singletons] {
        let memberships = lists.spans.iter().map(|span| u64::from(span.edges)).sum();
        context.progress.start("sorting the groups", Some(memberships), Unit::Edges);
        let state =
            || Ok((EdgeBlock::default(), context.budget.reserve(lists.block_bytes(), "sorting")?));
        sorter.fill(context, lists.spans.len(), state, |(block, _), index, feeder| {
            lists.read(index, block)?;
            context.progress.advance(block.targets.len() as u64);
            block.targets.iter_mut().for_each(|member| *member = ranks[*member as usize]);
            block.rows().try_for_each(|(number, members)| {
                let entries = members
                    .clone()
                    .map(|at| (u64::from(block.targets[at]), block.weight(at).to_bits()));
                let hashes =
                    entries.clone().map(|(member, value)| scramble(scramble(member + 1) ^ value));
                let (high, low) = halves(hashes.fold(0, u64::wrapping_add));
                let [first, second] = [pair(!(members.len() as u32), high), pair(low, number)];
                feeder.extend(entries.map(|(member, value)| Keyed {
                    order: [first, second, member],
                    payload: value,
                }))
            })
        })?;
    }
    Ok(sorter)
}

fn write_groups(
    context: &Context,
    sorter: Sorter<Keyed>,
    has_values: bool,
    writer: &mut GraphWriter,
) -> Result<()> {
    context.progress.start("writing the store", Some(sorter.records()), Unit::Edges);
    let mut norms = context.budget.buffer::<f64>(writer.info.nodes as usize, "the norms")?;
    let (norms, mut group) = (&mut *norms, Group::new(context)?);
    sorter.merge(context, context.budget.available() / 2, |records| {
        context.progress.advance(records.len() as u64);
        records.iter().try_for_each(|&Keyed { order: [first, _, member], payload }| {
            let (size, value) = (!halves(first).0 as usize, f64::from_bits(payload));
            norms[member as usize] += value * value;
            if size > 1 {
                group.push(member as u32, has_values.then_some(value))?;
            }
            if group.members.len() == size {
                writer.push_group(&group.members, &group.values)?;
                group.clear();
            }
            Ok(())
        })
    })?;
    writer.write_norms(context, norms)
}

/// Adds the edges of the projection at `path` to its store, unless they are there.
pub fn write_pairs(context: &Context, path: &Path) -> Result<()> {
    let lock = StoreLock::acquire(context, path, Audience::Anyone)?;
    let store = StoredGraph::open_uncounted(path)?;
    let Some(projection) = Projection::of(context, &store)?.filter(|_| !store.has_pairs()) else {
        return Ok(());
    };
    let (graph, pairs) = (store.graph(), counted(projection.memberships.info.pairs, "pair"));
    let bytes = graph
        .max_edges()
        .saturating_mul(DISK_BYTES_PER_EDGE[usize::from(graph.kind != Kind::Hypergraph)]);
    let what = format!(
        "this takes all {pairs} of the projection. ⟨max_group=N⟩ leaves out the larger groups, and ⟨top=K⟩ \
         needs no pairs, nor does ⟨eps=E⟩ ⟨fit=true⟩ with any similarity but Jaccard's. Writing them"
    );
    require_disk(path, bytes, &what)?;
    require_disk(context.scratch_dir(), bytes.saturating_mul(2), &what)?;
    context.progress.notice(&format!(
        "This takes all {pairs} of the projection, so its edges are written out first."
    ));

    let _memory = context.budget.reserve(WRITER_BYTES, "writing the store")?;
    let mut degrees = context.budget.buffer::<u32>(projection.nodes(), "the degrees")?;
    let (counters, sorter) = (as_atomic_u32(&mut degrees), Sorter::new(context)?);
    let counts_degrees = graph.known_edges().is_none();
    projection.for_each_part(context, "listing the pairs", Columns::All, &mut |part| {
        let mut feeders = sorter.feeders_in_half(context)?;
        part.for_each(context, &mut feeders, |feeder, block| {
            for edge in block.edges().take(if counts_degrees { usize::MAX } else { 0 }) {
                [edge.row, edge.target]
                    .iter()
                    .for_each(|&end| _ = counters[end as usize].fetch_add(1, Relaxed));
            }
            block.rows().try_for_each(|(row, edges)| {
                feeder.extend(edges.map(|at| Valued {
                    key: pair(row, block.targets[at]),
                    value: block.weights[at],
                    count: block.sizes.get(at).copied().unwrap_or(0),
                }))
            })
        })?;
        flush(context, feeders)
    })?;
    if !counts_degrees {
        drop(degrees);
        degrees = degrees_of(context, &store)?;
    }
    let mut writer = GraphWriter::add_pairs(&lock, &store)?;
    writer.write_degrees(context, degrees.len(), |node| degrees[node])?;
    writer.info.max_degree = degrees.iter().copied().max().unwrap_or(0);
    writer.info.duplicates = projection.memberships.info.pairs - sorter.records();
    writer.info.projection.iter_mut().for_each(|info| info.has_degrees = true);
    // Windows may not remove the old degrees while they are open.
    drop((degrees, projection));
    drop(store);
    write_edges(context, sorter, &mut writer)?;
    writer.commit()
}
