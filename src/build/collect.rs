//! Takes batches from the input into the first sort, as pairs of ids.

use super::nodes::NodeSet;
use crate::base::error::Result;
use crate::base::units::grouped;
use crate::input::{Batch, Content, Sink};
use crate::runtime::context::Context;
use crate::runtime::durable::require_disk;
use crate::sort::{Feeder, Record, Valued, halves, pair};
use crate::store::NewEdge;

/// The least that a hyperedge's pair takes in spills and store together.
const BYTES_PER_PAIR: u64 = 4;

/// How an edge travels through the sorts: as a bare key, or with a value.
pub trait SortedEdge: Record + NewEdge {
    /// `value` is a weight, or the size of a hyperedge.
    fn new(key: u64, value: f64) -> Self;
}

impl SortedEdge for u64 {
    fn new(key: u64, _: f64) -> Self {
        key
    }
}

impl NewEdge for u64 {
    fn ends(&self) -> (u32, u32) {
        halves(*self)
    }

    fn values(&self) -> (f64, u64) {
        (1.0, 0)
    }
}

impl SortedEdge for Valued {
    fn new(key: u64, value: f64) -> Self {
        Self { key, value, count: 1 }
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
    pub hyperedges: u64,
}

/// One thread's sink.
pub struct Collector<'a, E> {
    pub context: &'a Context,
    pub nodes: &'a NodeSet,
    pub feeder: Feeder<'a, E>,
    pub intake: Intake,
}

impl<E: SortedEdge> Sink for Collector<'_, E> {
    fn accept(&mut self, batch: &mut Batch) -> Result<()> {
        self.nodes.identify(batch)?;
        match batch.content {
            _ if self.nodes.is_full() => Ok(()),
            Content::Nodes => Ok(()),
            Content::Edges => self.add_edges(batch.labels.as_chunks().0, &batch.weights),
            Content::Hyperedges => {
                let mut start = 0;
                batch.ends.iter().try_for_each(|&end| {
                    let start = std::mem::replace(&mut start, end as usize);
                    self.add_hyperedge(&mut batch.labels[start..end as usize])
                })
            }
        }
    }
}

impl<E: SortedEdge> Collector<'_, E> {
    fn add_edges(&mut self, edges: &[[u64; 2]], weights: &[f64]) -> Result<()> {
        let mut self_loops = 0;
        self.feeder.extend(edges.iter().enumerate().filter_map(|(index, &[a, b])| {
            self_loops += u64::from(a == b);
            let weight = weights.get(index).copied().unwrap_or(1.0);
            (a != b).then(|| E::new(edge_key(a as u32, b as u32), weight))
        }))?;
        self.intake.self_loops += self_loops;
        self.intake.pairs += edges.len() as u64 - self_loops;
        Ok(())
    }

    /// Adds each pair of members, and each member paired with itself to count its hyperedges.
    pub fn add_hyperedge(&mut self, members: &mut [u64]) -> Result<()> {
        members.sort_unstable();
        let distinct = || members.chunk_by(u64::eq).map(|same| same[0] as u32);
        let size = distinct().count() as u64;
        let pairs = size * size.saturating_sub(1) / 2;
        if pairs >= 1 << 20 {
            let what = format!("a hyperedge of {} nodes", grouped(size));
            require_disk(self.context.scratch_dir(), pairs.saturating_mul(BYTES_PER_PAIR), &what)?;
        }
        for (index, high) in distinct().enumerate() {
            self.context.check_cancelled()?;
            let lows = distinct().take(index + 1);
            self.feeder.extend(lows.map(|low| E::new(pair(high, low), size as f64)))?;
        }
        self.intake.pairs += pairs;
        self.intake.hyperedges += u64::from(size > 0);
        Ok(())
    }
}
