//! Turns labelled edges into a store, with two external sorts: the first drops repeats, which
//! gives the degrees and so the ranks; the second puts the edges in the order of those ranks.

mod census;
mod collect;
mod distinct;
mod fingerprint;
mod interner;
mod nodes;

use crate::budget::Buffer;
use crate::context::{Context, Unit};
use crate::durable::require_disk;
use crate::error::{Error, Result};
use crate::input::{self, Inputs, Report, Sink};
use crate::output::is_read_as_a_part;
use crate::parallel::{for_each, items};
use crate::sort::{Run, Sorter, Spill, flush, halves};
use crate::store::{BlockCutter, GraphInfo, GraphWriter, Kind, Store, StoreLock, is_name_of_store};
use crate::units::{MIB, counted};
use collect::{Collector, Edge, Tally, edge_key};
use distinct::{Distinct, Rule};
use fingerprint::{fingerprint, matches_first_release};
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

/// What to do when a pair comes with different weights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Duplicates {
    #[default]
    Refuse,
    Max,
    Sum,
}

/// How to build from files.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub input: input::Options,
    pub duplicates: Duplicates,
    /// Replace whatever the store holds.
    pub force: bool,
    /// The folders in which the input files were found, if they were not named one by one.
    pub folders: Vec<PathBuf>,
}

/// Something that can be read once, into one sink for each thread.
pub trait Source {
    /// What it has to say afterwards.
    type Report;
    fn read<S: Sink>(self, context: &Context, sinks: &mut [S]) -> Result<Self::Report>;
}

impl Source for (&Inputs, &input::Options) {
    type Report = Report;

    fn read<S: Sink>(self, context: &Context, sinks: &mut [S]) -> Result<Report> {
        self.0.read(self.1, context, sinks)
    }
}

/// Builds the store at `path`. Gives no report if it already held these very inputs.
pub fn build(
    context: &Context,
    path: &Path,
    inputs: &Inputs,
    options: &Options,
) -> Result<(Store, Option<Report>)> {
    refuse_own_files(path, inputs)?;
    let input_fingerprint = fingerprint(inputs.files(), options);
    let is_unchanged = |store: &Store| {
        store.graph().input_fingerprint.as_ref().is_some_and(|stored| {
            Some(stored) == input_fingerprint.as_ref()
                || matches_first_release(stored, inputs.files(), options)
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
    warn_of_store_among_parts(context, path, &options.folders);
    if let Some(lines) = inputs.estimated_edges() {
        let what = format!("building from about {}", counted(lines, "line"));
        require_disk(context.scratch_dir(), lines.saturating_mul(DISK_BYTES_PER_LINE), &what)?;
        require_disk(path, lines / 2, &what)?;
    }
    let may_lack_weights = matches!(options.duplicates, Duplicates::Sum);
    let input = input::Options { may_lack_weights, ..options.input.clone() };
    let kind = match &input {
        input if input.hypergraph => Kind::Hypergraph,
        input if input.weights.is_some() || may_lack_weights => Kind::Weighted,
        _ => Kind::Plain,
    };
    let mut info = GraphInfo { kind, input_fingerprint, ..GraphInfo::default() };
    info.remember_inputs(inputs.files(), &options.folders);
    let report = build_from(context, &lock, (inputs, &input), info, options.duplicates)?;
    Ok((Store::open(path)?, Some(report)))
}

fn refuse_own_files(store: &Path, inputs: &Inputs) -> Result<()> {
    let Ok(folder) = store.canonicalize() else { return Ok(()) };
    match inputs.files().iter().find(|input| is_name_of_store(&folder, input)) {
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

/// Replaces the locked store with the graph of `source`, of the kind that `info` says.
pub fn build_from<S: Source>(
    context: &Context,
    lock: &StoreLock,
    source: S,
    info: GraphInfo,
    duplicates: Duplicates,
) -> Result<S::Report> {
    let rule = match info.kind {
        Kind::Plain => return run(context, lock, source, info, distinct::plain),
        Kind::Weighted => Rule::Weights(duplicates),
        Kind::Hypergraph => Rule::Hyperedges,
    };
    run(context, lock, source, info, |context, sorter, index| {
        distinct::valued(context, sorter, index, rule)
    })
}

fn run<E: Edge, S: Source>(
    context: &Context,
    lock: &StoreLock,
    source: S,
    mut info: GraphInfo,
    drop_repeats: impl FnOnce(&Context, Sorter<E>, &NodeIndex) -> Result<Distinct<E>>,
) -> Result<S::Report> {
    let sorter = Sorter::new(context)?;
    let (report, tally, index) = collect(context, source, &sorter)?;
    if tally.pairs == 0 {
        return Err(Error::Invalid(format!(
            "the input has no edges ({}, {}), so there is nothing to store; check the input",
            counted(index.count() as u64, "node"),
            counted(tally.self_loops, "self-loop"),
        )));
    }
    let what = format!("ranking {}", counted(index.count() as u64, "node"));
    context.budget.require(8 * index.count() as u64 + 2 * WRITER_BYTES, &what)?;
    let _memory = context.budget.reserve(WRITER_BYTES, "writing the store")?;

    context.progress.start("dropping repeats", Some(sorter.records()), Unit::Edges);
    let Distinct { spill, extents, degrees, edges, max_hyperdegree } =
        drop_repeats(context, sorter, &index)?;
    (info.self_loops, info.duplicates) = (tally.self_loops, tally.pairs - edges);
    (info.hyperedges, info.max_hyperdegree) = (tally.hyperedges, max_hyperdegree);
    let mut writer = GraphWriter::create(lock, info)?;
    let ranks = index.rank(context, degrees, &mut writer)?;

    context.progress.start("sorting by rank", Some(edges), Unit::Edges);
    let sorter = sort_by_rank(context, spill, extents, ranks)?;

    context.progress.start("writing the store", Some(edges), Unit::Edges);
    write_edges(context, sorter, &mut writer)?;
    writer.commit()?;
    Ok(report)
}

fn collect<E: Edge, S: Source>(
    context: &Context,
    source: S,
    sorter: &Sorter<E>,
) -> Result<(S::Report, Tally, NodeIndex)> {
    let nodes = NodeSet::new(context)?;
    let _memory = context.budget.reserve(COLLECTOR_BYTES * context.threads() as u64, "reading")?;
    // The rest is for the reader, and for however many labels need a table.
    let feeders =
        sorter.feeders(context, context.budget.available().saturating_sub(16 * MIB) / 3)?;
    let collector = |feeder| Collector { context, nodes: &nodes, feeder, tally: Tally::default() };
    let mut collectors: Vec<_> = feeders.into_iter().map(collector).collect();
    let report = source.read(context, &mut collectors)?;
    let sum =
        |part: fn(&Tally) -> u64| collectors.iter().map(|collector| part(&collector.tally)).sum();
    let tally = Tally {
        pairs: sum(|tally| tally.pairs),
        self_loops: sum(|tally| tally.self_loops),
        hyperedges: sum(|tally| tally.hyperedges),
    };
    flush(context, collectors.into_iter().map(|collector| collector.feeder).collect())?;
    Ok((report, tally, nodes.into_index(context)?))
}

fn sort_by_rank<E: Edge>(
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

fn write_edges<E: Edge>(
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
