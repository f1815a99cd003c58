//! Reads a sparsifier from any tool into the store's ranks and order, each pair once.

use super::comparison::Comparison;
use super::ranks::{ABSENT, RankIndex};
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::graph::Edge;
use crate::graph::edge_spill::EdgeSpill;
use crate::input::{
    Batch, Content, Duplicates, Folder, ReadOptions, Report, Sink, Supply, signed_weight,
};
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;
use crate::sort::folding::{fold_open, fold_whole, inner_keys};
use crate::sort::{Feeder, Sorter, Valued, flush, halves, pair};
use crate::store::{Labels, StoredGraph};
use bytemuck::{bytes_of, cast_slice, cast_slice_mut};

/// It is even, so that the label ahead is of the same side.
const LOOKAHEAD: usize = 24;

/// A sparsifier ready to be measured, and what was odd about its file.
pub struct Loaded {
    /// The edges between nodes of the graph.
    pub edges: EdgeSpill,
    pub report: Report,
    pub self_loops: u64,
    /// Lines that name a pair already named.
    pub repeats: u64,
    pub comparison: Comparison,
    /// Lines with a label that the graph lacks. They are not in `edges`.
    pub unknown_lines: u64,
    /// The first such label in the order of text.
    pub unknown_label: Option<String>,
    /// Whether pairs weigh otherwise in one direction than in the other, so that the two were added.
    pub is_directed: bool,
}

/// What [`load`] takes for the nodes.
pub fn bytes_to_load(store: &StoredGraph) -> u64 {
    store.labels_bytes() + 8 * store.graph().nodes
}

/// Reads `supply` as a sparsifier of the stored graph.
pub fn load(
    context: &Context,
    store: &StoredGraph,
    supply: Supply,
    options: &ReadOptions,
    duplicates: Duplicates,
) -> Result<Loaded> {
    let index = RankIndex::new(context, store)?;
    let sorter = Sorter::new(context)?;
    let feeders = sorter.feeders_beside_reader(context)?;
    let mut sinks: Vec<_> =
        feeders.into_iter().map(|feeder| Collector::new(&index, feeder)).collect();
    let options = ReadOptions {
        bipartite: index.is_bipartite(),
        counts_lines: duplicates == Duplicates::Sum,
        first_row: index.nodes().first_row(),
        ..options.clone()
    };
    let report = supply.read(&options, context, &mut sinks)?;
    let total = |count: fn(&Collector) -> u64| sinks.iter().map(count).sum::<u64>();
    let (lines, self_loops, unknown_lines) =
        (total(|sink| sink.lines), total(|sink| sink.self_loops), total(|sink| sink.unknown_lines));
    let unknown_label = sinks.iter_mut().filter_map(|sink| sink.unknown_label.take()).min();
    flush(context, sinks.into_iter().map(|sink| sink.feeder).collect())?;

    // In a plain list a repeat is one edge.
    let folder = Folder::new(if report.has_weights { duplicates } else { Duplicates::Max });
    let edges = distinct_edges(context, sorter, &folder, &index.nodes().labels)?;
    drop(index);
    let comparison = Comparison::of(context, store, &edges)?;
    Ok(Loaded {
        repeats: lines - self_loops - unknown_lines - edges.edges(),
        comparison,
        edges,
        report,
        self_loops,
        unknown_lines,
        unknown_label,
        is_directed: folder.is_directed(),
    })
}

/// A batch's inner pairs are folded on any thread, and the rest in order.
fn distinct_edges(
    context: &Context,
    sorter: Sorter<Valued>,
    folder: &Folder,
    labels: &Labels,
) -> Result<EdgeSpill> {
    context.progress.start("sorting the sparsifier", Some(sorter.records()), Unit::Edges);
    let fold = |so_far: Option<Valued>, next: Valued| {
        folder.fold(so_far, next).map_err(|problem| {
            let (row, target) = halves(next.key);
            Error::Invalid(format!("the pair {} {} {problem}", labels.get(row), labels.get(target)))
        })
    };
    let fold_inner = |records: &mut [Valued]| {
        let inner = inner_keys(records);
        // A refusal waits for its turn, so that it names the first bad pair of all.
        let edges =
            fold_whole(&mut records[inner.clone()], fold).map(|all| into_edges(all, folder).len());
        Ok((edges, inner))
    };
    let (mut spill, mut open, memory) =
        (EdgeSpill::new(context)?, None, context.budget.available());
    sorter.merge_in_parallel(context, memory, fold_inner, |records, (edges, inner)| {
        context.progress.advance(records.len() as u64);
        let head = fold_open(&mut records[..inner.start], &mut open, fold)?;
        spill.append(into_edges(head, folder))?;
        // The first pair ends within the batch, unless it is the only one.
        spill.append(into_edges(
            open.take_if(|_| inner.start < records.len()).as_mut_slice(),
            folder,
        ))?;
        spill.append(first_edges(&records[inner.start..], edges?))?;
        fold_open(&mut records[inner.end..], &mut open, fold).map(drop)
    })?;
    spill.append(into_edges(open.as_mut_slice(), folder))?;
    if folder.has_mutual() {
        spill.rewrite(context, |edges| {
            edges.iter_mut().for_each(|edge| edge.weight = folder.weight(edge.weight));
            Ok(())
        })?;
    }
    Ok(spill)
}

/// Turns `records` into edges in their own memory, which spares the budget a second list.
fn into_edges<'r>(records: &'r mut [Valued], folder: &Folder) -> &'r [Edge] {
    for place in 0..records.len() {
        folder.close(&mut records[place]);
        let ((row, target), weight) = (halves(records[place].key), records[place].value);
        let bytes = &mut cast_slice_mut::<_, u8>(records)[place * size_of::<Edge>()..];
        bytes[..size_of::<Edge>()].copy_from_slice(bytes_of(&Edge { row, target, weight }));
    }
    first_edges(records, records.len())
}

/// The edges that [`into_edges`] left at the front of `records`.
fn first_edges(records: &[Valued], edges: usize) -> &[Edge] {
    cast_slice(&cast_slice::<_, u8>(records)[..edges * size_of::<Edge>()])
}

/// One thread's way from labelled lines into the sorter.
struct Collector<'a> {
    index: &'a RankIndex,
    feeder: Feeder<'a, Valued>,
    ranks: Vec<u32>,
    lines: u64,
    self_loops: u64,
    unknown_lines: u64,
    unknown_label: Option<String>,
}

impl<'a> Collector<'a> {
    fn new(index: &'a RankIndex, feeder: Feeder<'a, Valued>) -> Self {
        let ranks = Vec::new();
        Self {
            index,
            feeder,
            ranks,
            lines: 0,
            self_loops: 0,
            unknown_lines: 0,
            unknown_label: None,
        }
    }

    fn push_rank(&mut self, rank: u32, label: Label) {
        self.ranks.push(rank);
        if rank == ABSENT {
            let mut digits = itoa::Buffer::new();
            let text = label.as_str(&mut digits);
            if self.unknown_label.as_deref().is_none_or(|first| text < first) {
                self.unknown_label = Some(text.into());
            }
        }
    }
}

impl Sink for Collector<'_> {
    fn accept(&mut self, batch: &mut Batch) -> Result<()> {
        match batch.content {
            Content::Edges => {}
            Content::Nodes | Content::Sources => return Ok(()),
            Content::Hyperedges => {
                let message = "a sparsifier is a list of weighted edges, not of hyperedges; name another file";
                return Err(Error::Invalid(message.into()));
            }
        }
        self.ranks.clear();
        let is_bipartite = self.index.is_bipartite();
        for (slot, label) in batch.each_label().enumerate() {
            let is_right = is_bipartite && slot % 2 == 1;
            if let Some(&ahead) = batch.labels.get(slot + LOOKAHEAD) {
                self.index.expect((Label::Integer(ahead), is_right));
            }
            self.push_rank(self.index.rank((label, is_right)), label);
        }
        self.lines += self.ranks.len() as u64 / 2;
        let lines = self.ranks.as_chunks().0.iter().enumerate();
        self.feeder.extend(lines.filter_map(|(line, &[one, other])| {
            let (row, target) = (one.max(other), one.min(other));
            self.unknown_lines += u64::from(row == ABSENT);
            self.self_loops += u64::from(row != ABSENT && row == target);
            let value = signed_weight(one, other, batch.weights.get(line).copied().unwrap_or(1.0));
            (row != ABSENT && row != target).then_some(Valued {
                key: pair(row, target),
                value,
                count: 1,
            })
        }))
    }
}
