//! Turns labelled edges into a store, with two external sorts: the first drops repeats, which
//! gives the degrees and so the ranks; the second puts the edges in the order of those ranks.

mod census;
mod collect;
mod distinct;
mod fingerprint;
mod interner;
mod memberships;
mod nodes;
mod options;
mod sides;

pub use options::Options;

use crate::base::error::{Error, Result};
use crate::base::units::{MIB, counted};
use crate::input::{self, Inputs, Report, Supply};
use crate::output::is_read_as_a_part;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::durable::require_disk;
use crate::runtime::parallel::{for_each, items};
use crate::runtime::progress::Unit;
use crate::sort::{Run, Sorter, Spill, flush, halves};
use crate::store::{BlockCutter, GraphInfo, GraphWriter, Kind, Store, StoreLock, is_name_of_store};
use collect::{Collector, Intake, SortedEdge, edge_key};
use distinct::{Distinct, Rule};
use fingerprint::{fingerprint, matches_first_release};
use memberships::Memberships;
use nodes::{NodeIndex, NodeSet};
use std::path::{Path, PathBuf};

/// What a typical input line takes at the peak, in spills and store together.
const DISK_BYTES_PER_LINE: u64 = 4;
/// For one thread's batch of labels on its way to becoming ids, and its spill buffer.
const COLLECTOR_BYTES: u64 = 2 * MIB;
/// For the block that one thread is encoding.
const ENCODER_BYTES: u64 = MIB;
/// For the blocks and write buffers of the store's files.
const WRITER_BYTES: u64 = 4 * MIB;

/// Builds the store at `path`. Gives no report if it already held these very inputs.
pub fn build(
    context: &Context,
    path: &Path,
    supply: Supply,
    options: &Options,
) -> Result<(Store, Option<Report>)> {
    let inputs = supply.inputs();
    let (files, folders) = inputs.map(|it| (it.files(), it.folders())).unwrap_or_default();
    refuse_own_files(path, files)?;
    let input_fingerprint = inputs.and_then(|_| fingerprint(files, options));
    let is_unchanged = |store: &Store| {
        store.graph().input_fingerprint.as_ref().is_some_and(|stored| {
            Some(stored) == input_fingerprint.as_ref()
                || matches_first_release(stored, files, options)
        })
    };
    if let Some(store) = Store::open(path).ok().filter(|it| !options.force && is_unchanged(it)) {
        StoreLock::tidy(path);
        return Ok((store, None));
    }
    let lock = StoreLock::acquire(path)?;
    match Store::open(path) {
        Err(Error::NoStore { .. }) => {}
        _ if options.force => {}
        Ok(store) if is_unchanged(&store) => return Ok((store, None)),
        Ok(_) => {
            return Err(Error::Invalid(format!(
                "{} holds a graph built from other input or with other flags; \
                 give --force to replace it, or another --store",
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
    let may_lack_weights = matches!(options.duplicates, input::Duplicates::Sum);
    let input = input::Options { may_lack_weights, ..options.input.clone() };
    let kind = match &input {
        input if input.hypergraph => Kind::Hypergraph,
        input if input.weights.is_some() || may_lack_weights => Kind::Weighted,
        _ => Kind::Plain,
    };
    let mut info = GraphInfo { kind, input_fingerprint, ..GraphInfo::default() };
    info.remember_inputs(files, folders);
    let edges = (supply, &input);
    let report = match kind {
        Kind::Plain => run(context, &lock, edges, info, distinct::plain),
        _ => run(context, &lock, edges, info, |context, sorter, index| {
            let weights = Rule::Weights(options.duplicates);
            let rule = if kind == Kind::Weighted { weights } else { Rule::Hyperedges };
            distinct::valued(context, sorter, index, rule)
        }),
    }?;
    Ok((Store::open(path)?, Some(report)))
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

/// Replaces the locked store with the graph of `edges`, of the kind that `info` says.
fn run<E: SortedEdge>(
    context: &Context,
    lock: &StoreLock,
    edges: (Supply, &input::Options),
    mut info: GraphInfo,
    drop_repeats: impl FnOnce(&Context, Sorter<E>, &NodeIndex) -> Result<Distinct<E>>,
) -> Result<Report> {
    let sorter = Sorter::new(context)?;
    let (report, intake, index) = collect(context, edges, &sorter)?;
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

    context.progress.start("dropping repeats", Some(sorter.records()), Unit::Edges);
    let Distinct { spill, extents, degrees, edges, max_hyperdegree } =
        drop_repeats(context, sorter, &index)?;
    (info.self_loops, info.duplicates) = (intake.self_loops, intake.pairs - edges);
    (info.hyperedges, info.max_hyperdegree) = (intake.hyperedges, max_hyperdegree);
    let mut writer = GraphWriter::create(lock, info)?;
    let ranks = index.rank(context, degrees, &mut writer)?;

    context.progress.start("sorting by rank", Some(edges), Unit::Edges);
    let sorter = sort_by_rank(context, spill, extents, ranks)?;

    context.progress.start("writing the store", Some(edges), Unit::Edges);
    write_edges(context, sorter, &mut writer)?;
    writer.commit()?;
    Ok(report)
}

fn collect<E: SortedEdge>(
    context: &Context,
    (supply, options): (Supply, &input::Options),
    sorter: &Sorter<E>,
) -> Result<(Report, Intake, NodeIndex)> {
    let nodes = NodeSet::new(context, options)?;
    let _memory = context.budget.reserve(COLLECTOR_BYTES * context.threads() as u64, "reading")?;
    let collector =
        |feeder| Collector { context, nodes: &nodes, feeder, intake: Intake::default() };
    let collectors = || {
        sorter
            .feeders_beside_reader(context)
            .map(|all| Vec::from_iter(all.into_iter().map(collector)))
    };
    let (collectors, report) = if options.group_by.is_some() {
        let (memberships, report) = Memberships::read(context, (supply, options), &nodes)?;
        let mut collectors = collectors()?;
        memberships.for_each_group(context, |members| collectors[0].add_hyperedge(members))?;
        (collectors, report)
    } else {
        let mut collectors = collectors()?;
        let report = supply.read(options, context, &mut collectors)?;
        (collectors, report)
    };
    let sum =
        |part: fn(&Intake) -> u64| collectors.iter().map(|collector| part(&collector.intake)).sum();
    let intake = Intake {
        pairs: sum(|intake| intake.pairs),
        self_loops: sum(|intake| intake.self_loops),
        hyperedges: sum(|intake| intake.hyperedges),
    };
    flush(context, collectors.into_iter().map(|collector| collector.feeder).collect())?;
    Ok((report, intake, nodes.into_index(context)?))
}

fn sort_by_rank<E: SortedEdge>(
    context: &Context,
    spill: Spill<E>,
    extents: Run,
    ranks: Buffer<u32>,
) -> Result<Sorter<E>> {
    let (sorter, ranks) = (Sorter::new(context)?, &ranks[..]);
    // Longer runs would gain little, and the rest is a margin for what the allocator keeps.
    let mut feeders = sorter.feeders(context, context.budget.available() / 4 * 3)?;
    for_each(context, &mut feeders, items(extents.into_iter()), |feeder, extent| {
        spill.read(extent, |edges| {
            context.progress.advance(edges.len() as u64);
            feeder.extend(edges.iter().map(|edge| {
                let (high, low) = halves(edge.key());
                edge.with_key(edge_key(ranks[high as usize], ranks[low as usize]))
            }))
        })
    })?;
    flush(context, feeders)?;
    Ok(sorter)
}

fn write_edges<E: SortedEdge>(
    context: &Context,
    sorter: Sorter<E>,
    writer: &mut GraphWriter,
) -> Result<()> {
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
