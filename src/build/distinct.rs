//! Merges the first sort into one record for each edge, and counts the degrees.

use super::nodes::NodeIndex;
use crate::base::error::{Error, Result};
use crate::base::widest::vectorised;
use crate::input::Folder;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::{FAR_AHEAD, prefetch_far};
use crate::runtime::parallel::{count_as_serial, lock};
use crate::sort::folding::{fold_open, fold_whole, inner_keys};
use crate::sort::{Record, Run, Sorter, Spill, Valued, halves, pair};
use std::sync::Mutex;
use std::time::Instant;

/// Every edge once, as a pair of node indices.
pub struct Distinct<E> {
    pub spill: Spill<E>,
    pub extents: Run,
    pub degrees: Buffer<u32>,
    pub edges: u64,
}

impl<E: Record> Distinct<E> {
    /// Gathers the sorted lists of edges that `merge` hands to its argument, from any thread.
    fn gather(
        context: &Context,
        index: &NodeIndex,
        merge: impl FnOnce(&(dyn Fn(&mut [E]) -> Result<()> + Sync)) -> Result<()>,
    ) -> Result<Self> {
        let mut degrees = context.budget.buffer(index.count(), "the degrees")?;
        let (spill, mut extents, mut total) = (Spill::new(context)?, Run::new(), 0);
        // Threads take turns to count, since atomic counters would take several times as long.
        let shared = Mutex::new((&mut *degrees, &mut extents, &mut total));
        merge(&|edges| {
            vectorised!(to_indices(edges, index));
            let mut written = Run::new();
            spill.write(edges, &mut written)?;
            let ((degrees, extents, total), started) = (&mut *lock(&shared), Instant::now());
            count_degrees(edges, degrees);
            count_as_serial(started.elapsed());
            extents.extend(written);
            **total += edges.len() as u64;
            Ok(())
        })?;
        Ok(Self { spill, extents, degrees, edges: total })
    }
}

#[inline(always)]
fn to_indices<E: Record>(edges: &mut [E], index: &NodeIndex) {
    let index_of = index.indexer();
    for edge in edges {
        let (high, low) = halves(edge.key());
        *edge = edge.with_key(pair(index_of(high), index_of(low)));
    }
}

fn count_degrees<E: Record>(edges: &[E], degrees: &mut [u32]) {
    let (mut row, mut in_row) = (0, 0);
    for (index, edge) in edges.iter().enumerate() {
        if let Some(ahead) = edges.get(index + FAR_AHEAD) {
            prefetch_far(degrees, halves(ahead.key()).1 as usize);
        }
        let (high, low) = halves(edge.key());
        if high != row {
            degrees[std::mem::replace(&mut row, high) as usize] += std::mem::take(&mut in_row);
        }
        in_row += 1;
        degrees[low as usize] += 1;
    }
    degrees[row as usize] += in_row;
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

/// For edges with values. A batch's inner pairs are folded on any thread, and the rest in order.
pub fn valued(
    context: &Context,
    sorter: Sorter<Valued>,
    index: &NodeIndex,
    folder: &Folder,
) -> Result<Distinct<Valued>> {
    Distinct::gather(context, index, |write| {
        let write = |folded: &mut [Valued]| {
            folded.iter_mut().for_each(|edge| folder.close(edge));
            write(folded)
        };
        let fold = |so_far, next: Valued| {
            folder.fold(so_far, next).map_err(|problem| {
                let (high, low) = halves(next.key);
                let (a, b) = (index.label_of_id(low), index.label_of_id(high));
                Error::Invalid(format!("the pair {a}, {b} {problem}"))
            })
        };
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
    })
}
