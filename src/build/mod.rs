//! Turns labelled edges into a store, with two external sorts.
//!
//! 1. Threads parse chunks of the input, give each label an id, and spill sorted runs of pairs.
//! 2. The runs are merged. That drops repeats and gives the degrees, and so the ranks.
//! 3. The distinct pairs are turned into ranks, sorted again, and encoded into blocks.
//!
//! A projection is stored as its memberships instead.

mod collect;
mod distinct;
mod edges;
mod fingerprint;
mod hyperloglog;
mod interner;
mod memberships;
mod nodes;
mod options;
mod projection;
mod sides;

pub use options::BuildSettings;
pub use projection::write_pairs;

use crate::base::error::{Error, Result};
use crate::base::units::{MIB, counted};
use crate::conventions::is_read_as_a_part;
use crate::input::{self, Duplicates, Folder, Inputs, Report, Supply};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::durable::{Audience, require_disk};
use crate::runtime::parallel::{for_each, items};
use crate::runtime::progress::Unit;
use crate::sort::{Record, Run, Sorter, Spill, Valued, flush, halves};
use crate::store::{
    GraphInfo, GraphWriter, Kind, NewEdge, StoreLock, StoredGraph, is_name_of_store,
};
use collect::{Collected, Intake, Sorters, edge_key};
use distinct::Distinct;
use edges::write_edges;
use fingerprint::fingerprint;
use memberships::Rows;
use nodes::{NodeIndex, NodeSet};
use std::path::{Path, PathBuf};

/// What a typical input line takes at the peak, in spills and store together.
const DISK_BYTES_PER_LINE: u64 = 4;
/// For one thread's batch of labels on its way to becoming ids, and its spill buffer.
const COLLECTOR_BYTES: u64 = 2 * MIB;
/// For the blocks and write buffers of the store's files.
const WRITER_BYTES: u64 = 4 * MIB;

/// What a build found out.
pub struct Built {
    pub report: Report,
    /// Whether pairs weigh otherwise in one direction than in the other, so that the two were added.
    pub is_directed: bool,
}

/// Builds the store at `path`, for no more readers than `audience`. It tells nothing if the store
/// already held these very inputs.
pub fn build(
    context: &Context,
    path: &Path,
    supply: Supply,
    options: &BuildSettings,
    audience: Audience,
) -> Result<(StoredGraph, Option<Built>)> {
    let inputs = supply.inputs();
    let (files, folders) = inputs.map(|it| (it.files(), it.folders())).unwrap_or_default();
    refuse_own_files(path, files)?;
    let input_fingerprint = inputs.and_then(|_| fingerprint(files, options));
    let is_unchanged = |store: &StoredGraph| {
        input_fingerprint.is_some() && store.graph().input_fingerprint == input_fingerprint
    };
    if let Some(store) =
        StoredGraph::open(path).ok().filter(|it| !options.force && is_unchanged(it))
    {
        // Locking clears what a kill left.
        drop(StoreLock::acquire_if_idle(context, path));
        return Ok((store, None));
    }
    let lock = StoreLock::acquire(context, path, audience)?;
    match StoredGraph::open(path) {
        Err(Error::NoStore { .. }) => {}
        _ if options.force => {}
        Ok(store) if is_unchanged(&store) => return Ok((store, None)),
        Ok(_) => {
            return Err(Error::Invalid(format!(
                "{} holds a graph built from other input, with other flags or by another version; \
                 give ⟨force=true⟩ to replace it, or another ⟨store⟩",
                path.display()
            )));
        }
        Err(error) => return Err(error),
    }
    warn_of_store_among_parts(context, path, folders);
    if let Some(lines) = inputs.and_then(Inputs::estimated_edges) {
        let what = format!("building from about {}", counted(lines, "line"));
        require_disk(context.scratch_dir(), lines.saturating_mul(DISK_BYTES_PER_LINE), &what)?;
        require_disk(path, lines / 2, &what)?;
    }
    let mut info = GraphInfo { input_fingerprint, ..GraphInfo::default() };
    info.remember_inputs(files, folders);
    let run = if options.input.hypergraph { store_projection } else { store_edges };
    let built = run(context, &lock, supply, options, info)?;
    Ok((StoredGraph::open(path)?, Some(built)))
}

fn refuse_own_files(store: &Path, files: &[PathBuf]) -> Result<()> {
    let Ok(folder) = store.canonicalize() else { return Ok(()) };
    match files.iter().find(|input| is_name_of_store(&folder, input)) {
        Some(input) => Err(Error::Invalid(format!(
            "the input {} has a name that belongs to the store {}; \
             keep the input and the store in separate folders",
            input.display(),
            store.display()
        ))),
        None => Ok(()),
    }
}

fn warn_of_store_among_parts(context: &Context, store: &Path, folders: &[PathBuf]) {
    let Ok(place) = store.canonicalize() else { return };
    let within = |folder: &PathBuf| place.strip_prefix(folder.canonicalize().ok()?).ok();
    if let Some(folder) = folders.iter().find(|it| within(it).is_some_and(is_read_as_a_part)) {
        context.progress.notice(&format!(
            "The store {} is in the input folder {}, so the next build from that folder would \
             take its files for parts. Move it out before then.",
            store.display(),
            folder.display()
        ));
    }
}

/// Replaces the locked store with the groups that `supply` has.
fn store_projection(
    context: &Context,
    lock: &StoreLock,
    supply: Supply,
    options: &BuildSettings,
    mut info: GraphInfo,
) -> Result<Built> {
    let nodes = NodeSet::new(context, &options.input)?;
    let memory = context.budget.reserve(COLLECTOR_BYTES * context.threads() as u64, "reading")?;
    let (rows, report) = Rows::read(context, supply, options, &nodes)?;
    drop(memory);
    info.counts_from_one = report.counts_from_one && options.input.nodes.is_none();
    projection::write_memberships(context, lock, info, rows, nodes.into_index(context)?, options)?;
    Ok(Built { report, is_directed: false })
}

/// Replaces the locked store with the graph that `supply` has.
fn store_edges(
    context: &Context,
    lock: &StoreLock,
    supply: Supply,
    options: &BuildSettings,
    mut info: GraphInfo,
) -> Result<Built> {
    let counts_lines = options.duplicates == Duplicates::Sum;
    let input = input::ReadOptions { counts_lines, ..options.input.clone() };
    let (report, intake, index, collected) = collect(context, supply, &input)?;
    if let Some((file, cause)) = report.objection_to_loops.clone().filter(|_| intake.self_loops > 0)
    {
        return Err(Error::Input { file, line: None, cause });
    }
    if intake.pairs == 0 {
        return Err(Error::Invalid(format!(
            "the input has no edges ({}, {}), so there is nothing to store; check the input",
            counted(index.count() as u64, "node"),
            counted(intake.self_loops, "self-loop"),
        )));
    }
    let what = format!("ranking {}", counted(index.count() as u64, "node"));
    context.budget.require(8 * index.count() as u64 + 2 * WRITER_BYTES, &what)?;
    let _memory = context.budget.reserve(WRITER_BYTES, "writing the store")?;

    info.self_loops = intake.self_loops;
    info.counts_from_one = report.counts_from_one && input.nodes.is_none();
    let (folder, pairs) = (Folder::new(options.duplicates), intake.pairs);
    let start = |records| context.progress.start("dropping repeats", Some(records), Unit::Edges);
    match collected {
        Collected::Plain(sorter) => {
            start(sorter.records());
            let distinct = distinct::plain(context, sorter, &index)?;
            write(context, lock, info, pairs, index, distinct, |edge| edge)
        }
        Collected::Valued(sorter) => {
            start(sorter.records());
            let distinct = distinct::valued(context, sorter, &index, &folder)?;
            info.kind = if folder.is_plain() { Kind::Plain } else { Kind::Weighted };
            let weigh = |edge: Valued| Valued { value: folder.weight(edge.value), ..edge };
            write(context, lock, info, pairs, index, distinct, weigh)
        }
    }?;
    Ok(Built { report, is_directed: folder.is_directed() })
}

/// Ranks the nodes, and writes the `distinct` edges that are left of so many `pairs`.
fn write<E: Record + NewEdge>(
    context: &Context,
    lock: &StoreLock,
    mut info: GraphInfo,
    pairs: u64,
    index: NodeIndex,
    distinct: Distinct<E>,
    weigh: impl Fn(E) -> E + Sync,
) -> Result<()> {
    let Distinct { spill, extents, degrees, edges } = distinct;
    info.duplicates = pairs - edges;
    let mut writer = GraphWriter::create(lock, info)?;
    let ranks = index.rank(context, degrees, &mut writer)?;

    context.progress.start("sorting by rank", Some(edges), Unit::Edges);
    let sorter = sort_by_rank(context, spill, extents, ranks, weigh)?;

    write_edges(context, sorter, &mut writer)?;
    writer.commit()
}

fn collect(
    context: &Context,
    supply: Supply,
    options: &input::ReadOptions,
) -> Result<(Report, Intake, NodeIndex, Collected)> {
    let (sorters, nodes) = (Sorters::new(context)?, NodeSet::new(context, options)?);
    let memory = context.budget.reserve(COLLECTOR_BYTES * context.threads() as u64, "reading")?;
    let mut collectors = sorters.collectors(context, &nodes, options.counts_lines)?;
    let report = supply.read(options, context, &mut collectors)?;
    let intake = collect::finish(context, collectors)?;
    drop(memory);
    let index = nodes.into_index(context)?;
    let collected = sorters.settle(context, report.has_weights)?;
    Ok((report, intake, index, collected))
}

fn sort_by_rank<E: Record>(
    context: &Context,
    spill: Spill<E>,
    extents: Run,
    ranks: Buffer<u32>,
    weigh: impl Fn(E) -> E + Sync,
) -> Result<Sorter<E>> {
    let (sorter, ranks) = (Sorter::new(context)?, &ranks[..]);
    // Longer runs would gain little, and the rest is a margin for what the allocator keeps.
    let mut feeders = sorter.feeders(context, context.budget.available() / 4 * 3)?;
    for_each(context, &mut feeders, items(extents.into_iter()), |feeder, extent| {
        spill.read(extent, |edges| {
            context.progress.advance(edges.len() as u64);
            feeder.extend(edges.iter().map(|edge| {
                let (high, low) = halves(edge.key());
                weigh(*edge).with_key(edge_key(ranks[high as usize], ranks[low as usize]))
            }))
        })
    })?;
    flush(context, feeders)?;
    Ok(sorter)
}
