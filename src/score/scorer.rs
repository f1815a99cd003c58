//! Reads the blocks of a graph together with their scores.

use super::rule::Rule;
use crate::base::error::Result;
use crate::graph::sorted::BlockLists;
use crate::graph::{Adjacency, Edge, EdgeBlock, RowReader};
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::runtime::parallel::{in_order, items, per_thread};
use crate::runtime::progress::Unit;

/// A score, ready to be applied to the blocks of a graph.
pub struct Scorer<'a> {
    pub graph: &'a dyn Adjacency,
    pub rule: Box<dyn Rule>,
    /// The edges that the user wants in every sample.
    pub pins: Option<BlockLists<'a>>,
}

impl Scorer<'_> {
    /// A reader for one thread.
    pub fn reader(&self, context: &Context) -> Result<ScoreReader<'_>> {
        let edge_bytes = if self.pins.is_some() { 8 + size_of::<Edge>() } else { 8 };
        let bytes = (edge_bytes * self.graph.largest_block()) as u64;
        Ok(ScoreReader {
            scorer: self,
            _memory: context.budget.reserve(bytes, "sampling")?,
            edges: self.graph.row_reader(context, self.rule.columns())?,
            scores: Vec::new(),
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
    pins: Vec<Edge>,
    _memory: Reservation,
}

impl ScoreReader<'_> {
    /// Block `index`, and a positive score for each of its edges.
    pub fn read(&mut self, index: usize) -> Result<(&EdgeBlock, &mut [f64])> {
        let (block, scores) = (self.edges.read(index)?, &mut self.scores);
        scores.clear();
        self.scorer.rule.scores(block, scores);
        if let Some(pins) = &self.scorer.pins {
            pins.read(index, &mut self.pins)?;
        }
        Ok((block, scores))
    }

    /// What [`Self::read`] last gave.
    pub fn latest(&self) -> (&EdgeBlock, &[f64]) {
        (self.edges.latest(), &self.scores)
    }

    /// The indices of the pinned edges in that block.
    pub fn pinned(&self) -> impl Iterator<Item = usize> {
        let block = self.edges.latest();
        self.pins.iter().filter_map(|pin| block.index_of(pin.row, pin.target))
    }
}
