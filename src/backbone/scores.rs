//! The scores of a graph's edges, worked out as they are read or listed on disk beforehand.

use super::graph::WHAT;
use super::local::{Listed, scores_by_rank};
use super::ranked::ranked;
use super::ranking::{Measure, Ranking, tie};
use crate::base::error::Result;
use crate::graph::{Edge, EdgeBlock};
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;
use crate::sort::{Keyed, Sorter, Valued, flush};
use crate::store::StoredGraph;

const CHUNK_EDGES: u64 = 1 << 13;

/// How a backbone scores an edge.
#[derive(Clone, Copy)]
pub enum Scoring {
    Direct(Measure),
    /// By its ranks in this measure among the edges of its ends.
    ByRank(Measure),
}

impl Scoring {
    pub fn measure(self) -> Measure {
        let (Self::Direct(measure) | Self::ByRank(measure)) = self;
        measure
    }
}

pub struct Scores<'a> {
    pub(super) ranking: Ranking<'a>,
    listed: Option<Listed>,
}

impl<'a> Scores<'a> {
    /// Those of every edge.
    pub fn new(
        context: &'a Context,
        graph: &'a StoredGraph,
        scoring: Scoring,
        seed: u64,
    ) -> Result<Self> {
        Self::of_best(Ranking::new(context, graph, scoring.measure(), seed)?, scoring, None)
    }

    /// Those of at least the `best` edges, or of all.
    pub(super) fn of_best(
        ranking: Ranking<'a>,
        scoring: Scoring,
        best: Option<u64>,
    ) -> Result<Self> {
        let is_by_rank = matches!(scoring, Scoring::ByRank(_));
        let listed = is_by_rank.then(|| scores_by_rank(&ranking, best)).transpose()?;
        Ok(Self { ranking, listed })
    }

    /// No fewer than the edges that have a score.
    pub(super) fn max_edges(&self) -> u64 {
        self.listed
            .as_ref()
            .map_or(self.ranking.graph.store().graph().max_edges(), |listed| listed.edges)
    }

    /// Replaces `scores` with those of a block of the store, read with all its columns.
    pub fn of_block(&self, block: &EdgeBlock, scores: &mut Vec<f64>) -> Result<()> {
        let Some(listed) = &self.listed else {
            self.ranking.figures(block, scores);
            scores.iter_mut().for_each(|figure| *figure = self.ranking.measure.score(*figure));
            return Ok(());
        };
        let (first, mut records) =
            (self.ranking.graph.store().spans()[block.index].first_edge, Vec::new());
        listed.file.read(first..first + block.targets.len() as u64, &mut records)?;
        scores.clear();
        scores.extend(records.iter().map(|record| f64::from_bits(record.count)));
        Ok(())
    }

    /// Takes one pass, as `task`, to sort the edges that are `wanted` from best to worst.
    pub(super) fn sort(
        &self,
        task: &str,
        wanted: impl Fn(&Keyed) -> bool + Sync,
    ) -> Result<Sorter<Keyed>> {
        let Ranking { context, graph, measure, ref hashes, .. } = self.ranking;
        let sorter = Sorter::new(context)?;
        if let Some(Listed { file, edges }) = &self.listed {
            context.progress.start(task, Some(*edges), Unit::Edges);
            let bytes = CHUNK_EDGES * (size_of::<Valued>() * context.threads()) as u64;
            let _lists = context.budget.reserve(bytes, WHAT)?;
            let rank = |record: &Valued| {
                let edge = Edge::of_record(record);
                let tie = tie(hashes[edge.row as usize], hashes[edge.target as usize]);
                ranked(0, f64::from_bits(record.count), tie, edge)
            };
            let chunks = edges.div_ceil(CHUNK_EDGES) as usize;
            sorter.fill(
                context,
                chunks,
                || Ok(Vec::new()),
                |records, chunk, feeder| {
                    let first = chunk as u64 * CHUNK_EDGES;
                    file.read(first..(first + CHUNK_EDGES).min(*edges), records)?;
                    context.progress.advance(records.len() as u64);
                    feeder.extend(records.iter().map(rank).filter(&wanted))
                },
            )?;
            return Ok(sorter);
        }
        graph.for_each_part(context, task, measure.columns(), &mut |part| {
            let _lists = graph.reserve_lists(context, size_of::<f64>() + size_of::<u32>())?;
            let feeders = sorter.feeders_in_half(context)?.into_iter();
            let mut workers: Vec<_> =
                feeders.map(|feeder| (feeder, Vec::new(), Vec::new())).collect();
            part.for_each(context, &mut workers, |(feeder, figures, ties), block| {
                self.ranking.figures(block, figures);
                self.ranking.ties(block, ties);
                block.rows().try_for_each(|(row, edges)| {
                    let records = edges.map(|at| {
                        let edge =
                            Edge { row, target: block.targets[at], weight: block.weight(at) };
                        ranked(0, figures[at], ties[at], edge)
                    });
                    feeder.extend(records.filter(&wanted))
                })
            })?;
            flush(context, workers.into_iter().map(|(feeder, ..)| feeder).collect())
        })?;
        Ok(sorter)
    }
}
