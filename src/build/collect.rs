//! Takes batches from the input into the first sort, as pairs of ids.

use super::nodes::NodeSet;
use crate::base::error::{Error, Result};
use crate::input::{Batch, Content, Sink, signed_weight};
use crate::runtime::context::Context;
use crate::sort::{Feeder, Record, Sorter, Valued, flush, halves, pair};
use crate::store::NewEdge;

impl NewEdge for u64 {
    fn ends(&self) -> (u32, u32) {
        halves(*self)
    }

    fn values(&self) -> (f64, u64) {
        (1.0, 0)
    }
}

impl NewEdge for Valued {
    fn ends(&self) -> (u32, u32) {
        halves(self.key)
    }

    fn values(&self) -> (f64, u64) {
        (self.value, self.count)
    }
}

/// The key of an undirected edge: its larger end first.
#[inline]
pub fn edge_key(a: u32, b: u32) -> u64 {
    pair(a.max(b), a.min(b))
}

/// What went in, before repeats are dropped.
#[derive(Clone, Copy, Default)]
pub struct Intake {
    pub pairs: u64,
    pub self_loops: u64,
}

/// The first sort. Bare pairs sort much faster than pairs with values, and only the input tells
/// which kind it has.
pub struct Sorters {
    plain: Sorter<u64>,
    valued: Sorter<Valued>,
}

/// The one of the two that holds the graph.
pub enum Collected {
    Plain(Sorter<u64>),
    Valued(Sorter<Valued>),
}

impl Sorters {
    pub fn new(context: &Context) -> Result<Self> {
        Ok(Self { plain: Sorter::new(context)?, valued: Sorter::new(context)? })
    }

    /// One for each thread. With `counts_lines`, even an edge without a weight gets a value.
    pub fn collectors<'a>(
        &'a self,
        context: &Context,
        nodes: &'a NodeSet,
        counts_lines: bool,
    ) -> Result<Vec<Collector<'a>>> {
        let collector = |feeder| Collector {
            nodes,
            sorters: self,
            counts_lines,
            plain: Some(feeder),
            valued: None,
            intake: Intake::default(),
        };
        Ok(self.plain.feeders_beside_reader(context)?.into_iter().map(collector).collect())
    }

    /// Call it after [`finish`], with whether the values mean anything.
    pub fn settle(self, context: &Context, has_values: bool) -> Result<Collected> {
        let Self { plain, valued } = self;
        match (has_values, plain.records(), valued.records()) {
            (true, 0, _) => return Ok(Collected::Valued(valued)),
            (true, ..) => {
                let message = "some edges have weights and others have none; give every edge one";
                return Err(Error::Invalid(message.into()));
            }
            (false, _, 0) => {}
            // The format allows weights, and none came.
            (false, ..) => {
                let mut feeders = plain.feeders(context, context.budget.available() / 2)?;
                let add =
                    |records: &mut [Valued]| feeders[0].extend(records.iter().map(|it| it.key));
                valued.merge(context, context.budget.available(), add)?;
                flush(context, feeders)?;
            }
        }
        Ok(Collected::Plain(plain))
    }
}

/// Spills what the collectors still hold, and adds up what they took in.
pub fn finish(context: &Context, collectors: Vec<Collector>) -> Result<Intake> {
    let (mut total, mut plain, mut valued) = (Intake::default(), Vec::new(), Vec::new());
    for collector in collectors {
        total.pairs += collector.intake.pairs;
        total.self_loops += collector.intake.self_loops;
        plain.extend(collector.plain);
        valued.extend(collector.valued);
    }
    flush(context, plain)?;
    flush(context, valued).map(|()| total)
}

/// One thread's sink. Its memory is with one of its two feeders at a time.
pub struct Collector<'a> {
    nodes: &'a NodeSet,
    sorters: &'a Sorters,
    counts_lines: bool,
    plain: Option<Feeder<'a, u64>>,
    valued: Option<Feeder<'a, Valued>>,
    intake: Intake,
}

/// The feeder `wanted`, which gets the memory of the `other` if need be.
fn switch_to<'f, 'a, R: Record, S: Record>(
    wanted: &'f mut Option<Feeder<'a, R>>,
    sorter: &'a Sorter<R>,
    other: &mut Option<Feeder<'a, S>>,
) -> Result<&'f mut Feeder<'a, R>> {
    if let Some(other) = other.take() {
        *wanted = Some(other.redirect(sorter)?);
    }
    // Both are gone only after a spill has failed, and that error is on its way.
    wanted.as_mut().ok_or(Error::Cancelled)
}

impl Sink for Collector<'_> {
    fn accept(&mut self, batch: &mut Batch) -> Result<()> {
        self.nodes.identify(batch)?;
        match batch.content {
            _ if self.nodes.is_full() => Ok(()),
            Content::Nodes | Content::Sources | Content::Hyperedges => Ok(()),
            Content::Edges => self.add_edges(batch.labels.as_chunks().0, &batch.weights),
        }
    }
}

impl Collector<'_> {
    fn add_edges(&mut self, edges: &[[u64; 2]], weights: &[f64]) -> Result<()> {
        let mut self_loops = 0;
        let pairs = edges.iter().enumerate().filter_map(|(index, &[a, b])| {
            self_loops += u64::from(a == b);
            (a != b).then_some((index, a as u32, b as u32))
        });
        let Self { sorters, plain, valued, .. } = self;
        if weights.is_empty() && !self.counts_lines {
            switch_to(plain, &sorters.plain, valued)?.extend(pairs.map(|(_, a, b)| edge_key(a, b)))
        } else {
            switch_to(valued, &sorters.valued, plain)?.extend(pairs.map(|(index, a, b)| {
                let weight = weights.get(index).copied().unwrap_or(1.0);
                Valued { key: edge_key(a, b), value: signed_weight(a, b, weight), count: 1 }
            }))
        }?;
        self.intake.self_loops += self_loops;
        self.intake.pairs += edges.len() as u64 - self_loops;
        Ok(())
    }
}
