//! Compares a sparsifier with the graph edge by edge, which takes no solver.

use crate::base::error::Result;
use crate::graph::Columns;
use crate::graph::edge_spill::EdgeSpill;
use crate::projection::{Projection, set_weights};
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items, per_thread};
use crate::store::StoredGraph;

/// The chunks of a sparsifier that one task looks up in the graph.
const TASK_CHUNKS: usize = 8;

#[derive(Clone, Copy)]
pub struct Comparison {
    /// Edges between nodes of the graph that are not edges of the graph.
    pub foreign_edges: u64,
    /// The first of those.
    pub foreign_edge: Option<(u32, u32)>,
    /// The lowest and the highest ratio of a pair's weight in the sparsifier to that in the graph. For a
    /// projection they are only known to lie between 0 and infinity.
    pub ratios: [f64; 2],
}

impl Comparison {
    const EMPTY: Self = Self { foreign_edges: 0, foreign_edge: None, ratios: [f64::INFINITY, 0.0] };

    /// `sparsifier` is in store order, and has each pair once.
    pub(super) fn of(
        context: &Context,
        store: &StoredGraph,
        sparsifier: &EdgeSpill,
    ) -> Result<Self> {
        match Projection::of(context, store)? {
            Some(projection) => Self::with_projection(context, &projection, sparsifier),
            None => Self::with_rows(context, store, sparsifier),
        }
    }

    fn add_foreign(&mut self, row: u32, target: u32) {
        self.foreign_edges += 1;
        self.foreign_edge.get_or_insert((row, target));
        self.ratios[1] = f64::INFINITY;
    }

    fn merge(self, other: Self) -> Self {
        Self {
            foreign_edges: self.foreign_edges + other.foreign_edges,
            foreign_edge: self.foreign_edge.into_iter().chain(other.foreign_edge).min(),
            ratios: [self.ratios[0].min(other.ratios[0]), self.ratios[1].max(other.ratios[1])],
        }
    }

    fn with_projection(
        context: &Context,
        projection: &Projection,
        sparsifier: &EdgeSpill,
    ) -> Result<Self> {
        let mut pairs = EdgeSpill::copy_of(context, sparsifier)?;
        set_weights(context, projection, &mut pairs, false)?;
        let mut found = Self { ratios: [0.0, f64::INFINITY], ..Self::EMPTY };
        pairs.scan(|pairs| {
            for pair in pairs.iter().filter(|pair| pair.weight == 0.0) {
                found.add_foreign(pair.row, pair.target);
            }
        })?;
        Ok(found)
    }

    /// Walks the sparsifier and the graph side by side.
    fn with_rows(context: &Context, store: &StoredGraph, sparsifier: &EdgeSpill) -> Result<Self> {
        let mut workers = per_thread(context, || {
            Ok((store.reader(context, Columns::Weights)?, Vec::new(), Self::EMPTY))
        })?;
        let tasks = items((0..sparsifier.chunks()).step_by(TASK_CHUNKS));
        for_each(context, &mut workers, tasks, |(reader, edges, found), first| {
            let (mut rows_end, mut place) = (0, 0);
            for chunk in (first..sparsifier.chunks()).take(TASK_CHUNKS) {
                sparsifier.read(chunk, edges)?;
                for edge in &*edges {
                    if edge.row >= rows_end {
                        let index =
                            store.spans().partition_point(|span| span.first_row <= edge.row) - 1;
                        (rows_end, place) =
                            (reader.read(index)?.first_row + store.spans()[index].rows, 0);
                    }
                    let (block, row) =
                        (&reader.block, (edge.row - reader.block.first_row) as usize);
                    place = place.max(block.offsets[row] as usize);
                    let rest = &block.targets[place..block.offsets[row + 1] as usize];
                    let passed = rest.iter().take_while(|&&target| target < edge.target).count();
                    place += passed;
                    if rest.get(passed) == Some(&edge.target) {
                        let ratio = edge.weight / block.weight(place);
                        found.ratios = [found.ratios[0].min(ratio), found.ratios[1].max(ratio)];
                    } else {
                        found.add_foreign(edge.row, edge.target);
                    }
                }
            }
            Ok(())
        })?;
        let mut found = workers.iter().map(|(_, _, found)| *found).fold(Self::EMPTY, Self::merge);
        if sparsifier.edges() - found.foreign_edges < store.graph().edges {
            found.ratios[0] = 0.0;
        }
        Ok(found)
    }
}
