//! Reads the blocks of a graph together with their scores.

use super::rule::Rule;
use crate::base::error::Result;
use crate::graph::edge_column::EdgeColumn;
use crate::graph::sorted::BlockLists;
use crate::graph::{Adjacency, Edge, EdgeBlock, RowReader};
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::runtime::parallel::{in_order, items, per_thread};
use crate::runtime::progress::Unit;

/// The factor on an edge's leverage in a cut. Balancing holds each degree but no cut, so a cut needs about
/// ten times the edges of a node. The rest makes up for the noise of the estimates.
const CUT_FACTOR: f64 = 16.0;

/// A score, ready to be applied to the blocks of a graph.
pub struct Scorer<'a> {
    pub graph: &'a dyn Adjacency,
    pub rule: Box<dyn Rule>,
    /// The edges that the user wants in every sample.
    pub pins: Option<BlockLists<'a>>,
    /// Estimates of the leverage that edges owe to thin cuts, which raise their scores.
    pub cut_leverages: Option<EdgeColumn>,
}

impl Scorer<'_> {
    /// A reader for one thread.
    pub fn reader(&self, context: &Context) -> Result<ScoreReader<'_>> {
        let edge_bytes = if self.pins.is_some() { 12 + size_of::<Edge>() } else { 12 };
        let bytes = (edge_bytes * self.graph.largest_block()) as u64;
        Ok(ScoreReader {
            scorer: self,
            _memory: context.budget.reserve(bytes, "sampling")?,
            edges: self.graph.row_reader(context, self.rule.columns())?,
            scores: Vec::new(),
            column: Vec::new(),
            pins: Vec::new(),
        })
    }

    /// How many edges are pinned.
    pub fn pinned(&self) -> u64 {
        self.pins.as_ref().map_or(0, BlockLists::edges)
    }

    /// Each block's sum of scores.
    pub fn masses(&self, context: &Context) -> Result<Vec<f64>> {
        let mut masses = Vec::new();
        context.progress.start("summing the scores", Some(self.graph.edge_count()), Unit::Edges);
        let sum = |reader: &mut ScoreReader, index: usize| {
            let (_, scores) = reader.read(index)?;
            context.progress.advance(scores.len() as u64);
            Ok(scores.iter().sum())
        };
        let mut readers = per_thread(context, || self.reader(context))?;
        in_order(context, &mut readers, items(0..self.graph.blocks()), sum, |_, mass| {
            masses.push(mass);
            Ok(())
        })?;
        Ok(masses)
    }
}

/// Reads blocks with their scores.
pub struct ScoreReader<'a> {
    scorer: &'a Scorer<'a>,
    edges: Box<dyn RowReader + 'a>,
    scores: Vec<f64>,
    /// The leverages on their way into the scores, and then the relative weights.
    column: Vec<f32>,
    pins: Vec<Edge>,
    _memory: Reservation,
}

impl ScoreReader<'_> {
    /// Block `index`, and a positive score for each of its edges.
    pub fn read(&mut self, index: usize) -> Result<(&EdgeBlock, &mut [f64])> {
        let (block, scores) = (self.edges.read(index)?, &mut self.scores);
        scores.clear();
        self.scorer.rule.scores(block, scores);
        if let Some(leverages) = &self.scorer.cut_leverages {
            leverages.read(index, &mut self.column)?;
            for (score, &leverage) in scores.iter_mut().zip(&self.column) {
                *score = score.max((CUT_FACTOR * f64::from(leverage)).min(1.0));
            }
        }
        self.column.clear();
        self.scorer.rule.relative_weights(block, &mut self.column);
        if let Some(pins) = &self.scorer.pins {
            pins.read(index, &mut self.pins)?;
        }
        Ok((block, scores))
    }

    /// What [`Self::read`] last gave.
    pub fn latest(&self) -> (&EdgeBlock, &[f64]) {
        (self.edges.latest(), &self.scores)
    }

    /// The [relative weights](Rule::relative_weights) in that block, if the rule has any.
    pub fn relative_weights(&self) -> &[f32] {
        &self.column
    }

    /// The indices of the pinned edges in that block.
    pub fn pinned(&self) -> impl Iterator<Item = usize> {
        let block = self.edges.latest();
        self.pins.iter().filter_map(|pin| block.index_of(pin.row, pin.target))
    }
}
