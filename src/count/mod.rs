//! Counts the common neighbours of every edge, in as many passes as the memory needs.
//!
//! This is the forward algorithm (Schank and Wagner, 2005) on nodes ranked by falling degree. A
//! triangle w < v < u is found once, at its edge (u, v): w is in the row of the **pivot** v, and
//! before v in the row of u. Two edges of one row are a **wedge**, and wedges measure the work.
//!
//! A **pass** holds a range of pivots with their counters, and streams the rows from there on past
//! it, a **batch** at a time. What it adds to later rows is carried to the next pass in a file. The
//! counts of its range are then final, so each pass ends in a checkpoint, and a shard is a share of
//! the pivots.
//!
//! | Module | Takes the triangles | By |
//! |---|---|---|
//! | `bit_matrix` | whose u is among the top ranks | Intersecting two rows of a square matrix of bits |
//! | `dense` | whose w is among the top ranks | Testing a row's targets against each neighbour's bitmap |
//! | `tiles` | as `dense` does, in a weighted graph | Spreading rows out as arrays |
//! | `sparse` | that are left | Looking targets up in a marker array, or merging two sorted rows |

mod bit_matrix;
mod buckets;
mod core;
mod counters;
mod dense;
mod estimate;
mod in_edges;
pub mod kernel;
mod pass;
mod plan;
mod publish;
mod rows;
mod sparse;
mod support;
mod tiles;
mod weighing;
mod worker;

pub use estimate::estimate;
pub use kernel::Kernel;

use crate::base::error::{Error, Result};
use crate::runtime::context::Context;
use crate::runtime::durable::{Audience, require_disk};
use crate::runtime::progress::Unit;
use crate::store::{
    Checkpoint, CountInfo, Part, Shard, ShardState, SharedLock, StoreLock, StoredGraph, Workspace,
};
use counters::Counters;
use pass::Passes;
use plan::MemoryPlan;
use publish::Publisher;
use rows::edges_in;
use std::path::Path;
use support::is_weighted;

/// How to count exactly.
#[derive(Clone, Copy, Debug)]
pub struct CountSettings {
    pub kernel: Kernel,
    /// Start again, whatever has been counted.
    pub force: bool,
    /// Caps the memory for pivots and the table of marks, so that small tests take every path.
    pub memory_caps: Option<(u64, usize)>,
}

impl Default for CountSettings {
    fn default() -> Self {
        Self { kernel: Kernel::best(), force: false, memory_caps: None }
    }
}

/// The store's counts after a command.
#[derive(Clone, Debug)]
pub struct Counted {
    pub info: CountInfo,
    pub nodes: u64,
    /// Whether they were there already.
    pub up_to_date: bool,
}

/// What a shard did.
#[derive(Clone, Debug)]
pub struct Shared {
    /// The rows that were its pivots.
    pub rows: u64,
    pub passes: usize,
    pub kernel: String,
    /// Whether it had nothing left to do.
    pub up_to_date: bool,
}

/// With `force` the store's counts are not even opened, so damaged ones can be replaced.
fn open(path: &Path, force: bool) -> Result<StoredGraph> {
    if force { StoredGraph::open_uncounted(path) } else { StoredGraph::open(path) }
}

/// Keeps counts that `suffice`, and otherwise makes new ones under the store's lock.
fn ensure_counts(
    context: &Context,
    path: &Path,
    force: bool,
    suffice: impl Fn(&StoredGraph, &CountInfo) -> bool,
    make: impl FnOnce(&StoredGraph, &StoreLock) -> Result<CountInfo>,
) -> Result<Counted> {
    let store = open(path, force)?;
    if let Some(info) = store.counts().ok().filter(|info| suffice(&store, info)) {
        // Locking clears what a kill left. Only exact counts make an unfinished count useless.
        if let Some(_lock) = StoreLock::acquire_if_idle(context, path)
            && info.estimate.is_none()
        {
            Shard::WHOLE.discard(&store);
        }
        return Ok(Counted { info: info.clone(), nodes: store.graph().nodes, up_to_date: true });
    }
    // Windows may not remove the old counts while they are open.
    drop(store);
    let lock = StoreLock::acquire(context, path, Audience::Anyone)?;
    let store = StoredGraph::open_uncounted(path)?;
    let per_edge = if is_weighted(&store) { 2.0 } else { 0.5 };
    require_disk(path, (store.graph().edges as f64 * per_edge) as u64, "counting")?;
    Ok(Counted { info: make(&store, &lock)?, nodes: store.graph().nodes, up_to_date: false })
}

/// Counts the store at `path`, going on from any checkpoint.
pub fn count(context: &Context, path: &Path, options: CountSettings) -> Result<Counted> {
    let suffice = |_: &StoredGraph, info: &CountInfo| info.estimate.is_none();
    ensure_counts(context, path, options.force, suffice, |store, lock| {
        let (mut workspace, passes) = begin(context, store, Shard::WHOLE, options)?;
        let whole = count_share(&passes, &mut workspace, true)?;
        let mut publisher = Publisher::new(context, store, lock)?;
        match &whole {
            Some(counters) => publisher.append(0..store.spans().len(), counters)?,
            None => publisher.append_parts(std::slice::from_ref(&workspace.state))?,
        }
        publisher.commit(
            passes.kernel.name(),
            workspace.state.checkpoint.finished.len().max(1),
            None,
        )
    })
}

/// Counts one shard's share into its own files, beside any number of other shards.
pub fn count_shard(
    context: &Context,
    path: &Path,
    shard: Shard,
    options: CountSettings,
) -> Result<Option<Shared>> {
    let store = open(path, options.force)?;
    if store.counts().is_ok_and(|info| info.estimate.is_none()) {
        return Ok(None);
    }
    let _lock = SharedLock::acquire(context, path)?;
    let store = StoredGraph::open_uncounted(path)?;
    let (mut workspace, passes) = begin(context, &store, shard, options)?;
    let up_to_date =
        workspace.state.checkpoint.is_done() && !workspace.state.checkpoint.share.is_empty();
    count_share(&passes, &mut workspace, false)?;
    // Even a share of no rows leaves word that it is done.
    workspace.save()?;
    let Checkpoint { share, finished, kernel, .. } = workspace.state.checkpoint;
    let rows = store.spans()[share].iter().map(|span| u64::from(span.rows)).sum();
    Ok(Some(Shared { rows, passes: finished.len(), kernel, up_to_date }))
}

/// Joins the shards' counts, or names the shards that are missing.
pub fn merge(context: &Context, path: &Path) -> Result<Counted> {
    let suffice = |store: &StoredGraph, info: &CountInfo| {
        info.estimate.is_none() && ShardState::all(store).is_ok_and(|shards| shards.is_empty())
    };
    ensure_counts(context, path, false, suffice, |store, lock| {
        let states = ShardState::all(store)?;
        let missing = |shards: &[ShardState]| {
            let done = |index| {
                shards.iter().any(|state| state.shard.index == index && state.checkpoint.is_done())
            };
            (0..shards[0].shard.count).filter(|&index| !done(index)).collect::<Vec<_>>()
        };
        // Runs with different numbers of shards may have been tried; take the one nearest its end.
        let divisions = states.chunk_by(|a, b| a.shard.count == b.shard.count);
        let shards = divisions.min_by_key(|shards| missing(shards).len()).ok_or_else(|| {
            Error::Invalid(
                "no shard has been counted; run `cn-ooc count --shard I/N` for each I first".into(),
            )
        })?;
        let (missing, count) = (missing(shards), shards[0].shard.count);
        if let Some(first) = missing.first() {
            let names: Vec<_> = missing.iter().map(|index| format!("{index}/{count}")).collect();
            return Err(Error::Invalid(format!(
                "shards missing or unfinished: {}; run each, as in `cn-ooc count --shard {first}/{count}`, then merge",
                names.join(", ")
            )));
        }
        let follow = |end, state: &ShardState| {
            Some(state.checkpoint.share.end).filter(|_| state.checkpoint.share.start == end)
        };
        if shards.iter().try_fold(0, follow) != Some(store.spans().len()) {
            let message = "the shards divided the work differently; count them again with one release and ⟨force=true⟩";
            return Err(Error::Invalid(message.into()));
        }
        let mut publisher = Publisher::new(context, store, lock)?;
        publisher.append_parts(shards)?;
        let passes = shards.iter().map(|state| state.checkpoint.finished.len()).sum();
        publisher.commit(&shards[0].checkpoint.kernel, passes, None)
    })
}

fn begin<'a>(
    context: &'a Context,
    store: &'a StoredGraph,
    shard: Shard,
    options: CountSettings,
) -> Result<(Workspace, Passes<'a>)> {
    let kernel = options.kernel;
    let mut plan = MemoryPlan::new(context, store, kernel)?;
    if let Some((range_bytes, cells)) = options.memory_caps {
        (plan.range_bytes, plan.cells) = (plan.range_bytes.min(range_bytes), plan.cells.min(cells));
    }
    let start = || Ok(Checkpoint::new(store, plan::share(context, store, shard)?, kernel.name()));
    let workspace = Workspace::open(context, store, shard, options.force, start)?;
    Ok((workspace, Passes { context, store, plan, kernel }))
}

/// Runs the passes that the workspace still lacks. If one pass does the whole graph and
/// `may_keep` is set, its counts are returned instead of saved.
fn count_share(
    passes: &Passes,
    workspace: &mut Workspace,
    may_keep: bool,
) -> Result<Option<Counters>> {
    let (progress, spans) = (&passes.context.progress, passes.store.spans());
    let checkpoint = &workspace.state.checkpoint;
    let ranges = passes.plan.ranges(spans, checkpoint.next_block..checkpoint.share.end);
    let done = checkpoint.finished.len();
    if done > 0 && !ranges.is_empty() {
        progress.notice(&format!("Resuming after pass {done}."));
    }
    let total = done + ranges.len();
    for (number, range) in (done + 1..).zip(ranges) {
        let streamed = edges_in(&spans[range.start..]) as u64;
        progress.start(&format!("counting, pass {number} of {total}"), Some(streamed), Unit::Edges);
        let carry =
            workspace.state.checkpoint.carry.as_ref().map(|part| workspace.state.open(part));
        let mut next_carry = workspace.create(passes.context, "carry", range.end)?;
        let counters = passes.run(range.clone(), carry.transpose()?, &mut next_carry)?;
        if may_keep && range.len() == spans.len() {
            return Ok(Some(counters));
        }
        let mut finished = workspace.create(passes.context, "range", range.start)?;
        passes.write(range.clone(), counters, &mut finished)?;
        let checkpoint = &mut workspace.state.checkpoint;
        checkpoint.finished.push(Part { first_block: range.start, file: finished.finish()? });
        checkpoint.carry = Some(Part { first_block: range.end, file: next_carry.finish()? });
        checkpoint.next_block = range.end;
        workspace.save()?;
    }
    Ok(None)
}
