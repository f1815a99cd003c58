//! Merges the first sort into one record for each edge, and counts the degrees.

use super::nodes::NodeIndex;
use crate::base::error::{Error, Result};
use crate::input::Folder;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::{as_atomic_u32, prefetch};
use crate::runtime::parallel::lock;
use crate::sort::folding::{fold_open, fold_whole, inner_keys};
use crate::sort::{Record, Run, Sorter, Spill, Valued, halves, pair};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

const LOOKAHEAD: usize = 32;

/// Every edge once, as a pair of node indices.
pub struct Distinct<E> {
    pub spill: Spill<E>,
    pub extents: Run,
    pub degrees: Buffer<u32>,
    pub edges: u64,
    pub max_hyperdegree: u64,
}

impl<E: Record> Distinct<E> {
    /// Gathers the sorted lists of edges that `merge` hands to its argument, from any thread.
    fn gather(
        context: &Context,
        index: &NodeIndex,
        merge: impl FnOnce(&(dyn Fn(&mut [E]) -> Result<()> + Sync)) -> Result<()>,
    ) -> Result<Self> {
        let mut degrees = context.budget.buffer(index.count(), "the degrees")?;
        let (spill, counters) = (Spill::new(context)?, as_atomic_u32(&mut degrees));
        let (extents, total) = (Mutex::new(Run::new()), AtomicU64::new(0));
        merge(&|edges| {
            to_indices(edges, index);
            count_degrees(edges, counters);
            total.fetch_add(edges.len() as u64, Relaxed);
            let mut written = Run::new();
            spill.write(edges, &mut written)?;
            lock(&extents).extend(written);
            Ok(())
        })?;
        let extents = std::mem::take(&mut *lock(&extents));
        Ok(Self { spill, extents, degrees, edges: total.into_inner(), max_hyperdegree: 0 })
    }
}

fn to_indices<E: Record>(edges: &mut [E], index: &NodeIndex) {
    let index_of = index.indexer();
    for edge in edges {
        let (high, low) = halves(edge.key());
        *edge = edge.with_key(pair(index_of(high), index_of(low)));
    }
}

/// Any number of threads may count at once.
fn count_degrees<E: Record>(edges: &[E], degrees: &[AtomicU32]) {
    let mut in_row = 0;
    for (index, edge) in edges.iter().enumerate() {
        if let Some(ahead) = edges.get(index + LOOKAHEAD) {
            prefetch(degrees, halves(ahead.key()).1 as usize);
        }
        let (high, low) = halves(edge.key());
        degrees[low as usize].fetch_add(1, Relaxed);
        in_row += 1;
        if edges.get(index + 1).is_none_or(|next| halves(next.key()).0 != high) {
            degrees[high as usize].fetch_add(std::mem::take(&mut in_row), Relaxed);
        }
    }
}

/// For edges without values, which the sort has already made distinct.
pub fn plain(context: &Context, sorter: Sorter<u64>, index: &NodeIndex) -> Result<Distinct<u64>> {
    Distinct::gather(context, index, |write| {
        sorter.merge_in_parallel(context, context.budget.available(), write, |edges, ()| {
            context.progress.advance(edges.len() as u64);
            Ok(())
        })
    })
}

/// How the records of one pair become one edge.
#[derive(Clone, Copy)]
pub enum Rule<'a> {
    Weights(&'a Folder),
    /// The value becomes the number of hyperedges, and the count the sum of their sizes.
    Hyperedges,
}

impl Rule<'_> {
    /// Records come in rising order of value.
    fn fold(self, so_far: Option<Valued>, next: Valued, index: &NodeIndex) -> Result<Valued> {
        let Self::Weights(folder) = self else {
            let (value, count) = so_far.map_or((0.0, 0), |edge| (edge.value, edge.count));
            let (value, count) =
                (value + next.count as f64, count + next.value as u64 * next.count);
            return Ok(Valued { key: next.key, value, count });
        };
        folder.fold(so_far, next).map_err(|problem| {
            let (high, low) = halves(next.key);
            let (a, b) = (index.label_of_id(low), index.label_of_id(high));
            Error::Invalid(format!("the pair {a}, {b} {problem}"))
        })
    }
}

/// For edges with values. A batch's inner pairs are folded on any thread, and the rest in order.
pub fn valued(
    context: &Context,
    sorter: Sorter<Valued>,
    index: &NodeIndex,
    rule: Rule,
) -> Result<Distinct<Valued>> {
    let max_hyperdegree = AtomicU64::new(0);
    let distinct = Distinct::gather(context, index, |write| {
        // A node paired with itself only counts its hyperedges.
        let write = |folded: &mut [Valued]| {
            let mut kept = 0;
            for place in 0..folded.len() {
                let mut edge = folded[place];
                if let Rule::Weights(folder) = rule {
                    folder.close(&mut edge);
                }
                let (high, low) = halves(edge.key);
                if high == low {
                    max_hyperdegree.fetch_max(edge.value as u64, Relaxed);
                } else {
                    folded[kept] = edge;
                    kept += 1;
                }
            }
            write(&mut folded[..kept])
        };
        let fold = |so_far, next| rule.fold(so_far, next, index);
        let fold_inner = |records: &mut [Valued]| {
            let inner = inner_keys(records);
            // A refusal waits for its turn, so that it names the first bad pair of all.
            Ok((fold_whole(&mut records[inner.clone()], fold).and_then(write), inner))
        };
        let (memory, mut open) = (context.budget.available(), None);
        sorter.merge_in_parallel(context, memory, fold_inner, |records, (outcome, inner)| {
            context.progress.advance(records.len() as u64);
            write(fold_open(&mut records[..inner.start], &mut open, fold)?)?;
            outcome?;
            write(fold_open(&mut records[inner.end..], &mut open, fold)?)
        })?;
        write(open.as_mut_slice())
    })?;
    Ok(Distinct { max_hyperdegree: max_hyperdegree.into_inner(), ..distinct })
}
