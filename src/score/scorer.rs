//! Reads the blocks of a store together with their scores.

use super::rule::Rule;
use crate::base::error::Result;
use crate::graph::EdgeBlock;
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::runtime::parallel::{in_order, items, per_thread};
use crate::runtime::progress::Unit;
use crate::store::{EdgeReader, StoredGraph};

/// A score, ready to be applied to the blocks of a store.
pub struct Scorer<'a> {
    pub store: &'a StoredGraph,
    pub rule: Box<dyn Rule>,
}

impl Scorer<'_> {
    /// A reader for one thread.
    pub fn reader(&self, context: &Context) -> Result<ScoreReader<'_>> {
        let _memory = context.budget.reserve(8 * self.store.largest_block() as u64, "sampling")?;
        Ok(ScoreReader {
            rule: &*self.rule,
            edges: self.store.reader(context, self.rule.columns())?,
            scores: Vec::new(),
            _memory,
        })
    }

    /// Each block's sum of scores.
    pub fn masses(&self, context: &Context) -> Result<Vec<f64>> {
        let (spans, mut masses) = (self.store.spans(), Vec::new());
        context.progress.start("summing the scores", Some(self.store.graph().edges), Unit::Edges);
        let sum = |reader: &mut ScoreReader, index: usize| {
            context.progress.advance(spans[index].edges.into());
            Ok(reader.read(index)?.1.iter().sum())
        };
        let mut readers = per_thread(context, || self.reader(context))?;
        in_order(context, &mut readers, items(0..spans.len()), sum, |_, mass| {
            masses.push(mass);
            Ok(())
        })?;
        Ok(masses)
    }
}

/// Reads blocks with their scores.
pub struct ScoreReader<'a> {
    rule: &'a dyn Rule,
    edges: EdgeReader<'a>,
    scores: Vec<f64>,
    _memory: Reservation,
}

impl ScoreReader<'_> {
    /// Block `index`, and a positive score for each of its edges.
    pub fn read(&mut self, index: usize) -> Result<(&EdgeBlock, &mut [f64])> {
        let (block, scores) = (self.edges.read(index)?, &mut self.scores);
        scores.clear();
        self.rule.scores(block, scores);
        Ok((block, scores))
    }

    /// What [`Self::read`] last gave.
    pub fn latest(&self) -> (&EdgeBlock, &[f64]) {
        (&self.edges.block, &self.scores)
    }
}
