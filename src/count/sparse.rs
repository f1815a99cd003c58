//! Counts the triangles that bitmaps leave, by probing or merging.
//!
//! A triangle w < v < u is found once, from the edge (u, v): w is in the row of the pivot v, and
//! before v in the row of u. Such an edge is a *visit* to v. Visits are sorted by pivot, so that
//! a pivot's row is fetched and marked once for all of them.

use super::dense::Core;
use super::kernel::Kernel;
use super::plan::{LOAD_BITS, Plan};
use super::rows::{Rows, places_of};
use super::tallies::{SharedTallies, Tallies, TalliesMut};
use super::visits::{Group, Meeting, Packing};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::mapping::prefetch;
use crate::sort::radix;
use crate::store::Store;
use std::ops::Range;

/// One thread's share of a load.
pub struct Piece<'a> {
    pub load: Rows<'a>,
    pub rows: Range<usize>,
    /// The counters of just these rows.
    pub tallies: TalliesMut<'a>,
    /// What bitmaps have counted for these rows.
    pub core: Core,
}

/// The pivots, as all threads see them.
#[derive(Clone, Copy)]
pub struct Pivots<'a> {
    pub rows: Rows<'a>,
    pub tallies: &'a SharedTallies<'a>,
    /// See [`super::dense::Dense::skipped`].
    pub skipped: &'a [[u32; 2]],
}

/// One thread's room.
pub struct Sparse {
    cells: Buffer<u32>,
    /// What the current pivot's row has gained.
    gained: Tallies,
    packing: Packing,
    kernel: Kernel,
}

impl Sparse {
    pub fn new(context: &Context, store: &Store, plan: &Plan, kernel: Kernel) -> Result<Self> {
        Ok(Self {
            cells: context.budget.buffer(plan.cells, "counting")?,
            gained: Tallies::new(context, store, store.largest_block())?,
            packing: Packing { edge_bits: LOAD_BITS, length_bits: plan.length_bits },
            kernel,
        })
    }

    /// `room` holds the visits, and as many again while they are sorted.
    pub fn count(&mut self, mut piece: Piece, pivots: Pivots, room: &mut [u64]) {
        let (visits, spare) = room.split_at_mut(room.len() / 2);
        let (nodes, core) = (pivots.rows.nodes(), piece.core);
        let core_end = nodes.start + core.pivots as u32;
        let (base, mut gathered) = (piece.load.offsets[piece.rows.start] as usize, 0);
        for index in piece.rows.clone() {
            let (row, first_edge) =
                (piece.load.row(index), piece.load.offsets[index] as usize - base);
            if row.len() < 2 {
                continue;
            }
            if gathered + row.len() > visits.len() {
                self.visit(&mut visits[..std::mem::take(&mut gathered)], spare, &mut piece, pivots);
            }
            let visited = places_of(row, &nodes);
            let mut gather = |places: Range<usize>, first: usize| {
                for (place, pivot) in
                    row[..places.end].iter().enumerate().skip(places.start.max(first + 1))
                {
                    visits[gathered] =
                        self.packing.visit(pivot - nodes.start, first_edge + place, place - first);
                    gathered += 1;
                }
            };
            let in_core = if core.columns > 0 {
                places_of(row, &(nodes.start..core_end)).end
            } else {
                visited.start
            };
            gather(visited.start..in_core, places_of(row, &(0..core.columns)).end);
            gather(in_core..visited.end, 0);
        }
        self.visit(&mut visits[..gathered], spare, &mut piece, pivots);
    }

    fn visit(&mut self, visits: &mut [u64], spare: &mut [u64], piece: &mut Piece, pivots: Pivots) {
        let (packing, rows) = (self.packing, pivots.rows);
        let pivot_bits = usize::BITS - rows.count().leading_zeros();
        radix::sort_by_key(visits, spare, pivot_bits, |&visit| packing.pivot(visit) as u64);

        let own = piece.load.edges(piece.rows.clone());
        let mut meeting = Meeting {
            targets: &piece.load.targets[own.start..],
            weights: piece.load.weights.get(own.start..).unwrap_or_default(),
            tallies: piece.tallies.reborrow(),
            gained: self.gained.as_mut(),
            cells: &mut self.cells,
            packing,
        };
        let skipped = &pivots.skipped[..piece.core.pivots];
        let edges_of = |pivot: usize| {
            let edges = rows.edges(pivot..pivot + 1);
            edges.start + skipped.get(pivot).map_or(0, |[_, end]| *end as usize)..edges.end
        };
        let mut rest = &visits[..];
        while let Some(&first) = rest.first() {
            let pivot = packing.pivot(first);
            let len = rest.iter().take_while(|&&visit| packing.pivot(visit) == pivot).count();
            let group = Group { visits: rest, len };
            rest = &rest[len..];
            if let Some(&later) = rest.get(8) {
                prefetch(rows.offsets, packing.pivot(later));
            }
            if let Some(&later) = rest.get(3) {
                let Range { start, end } = edges_of(packing.pivot(later));
                for edge in [0, 16, 32, 48, 64].map(|ahead| end.min(start + ahead)) {
                    prefetch(rows.targets, edge);
                    pivots.tallies.prefetch(edge);
                }
            }
            let edges = edges_of(pivot);
            let found = match rows.weights.get(edges.clone()) {
                _ if edges.is_empty() => false,
                None => {
                    meeting.count(group, &rows.targets[edges.start..], edges.len(), self.kernel)
                }
                Some(weights) => {
                    meeting.count_weighted(group, &rows.targets[edges.clone()], weights)
                }
            };
            if found {
                pivots.tallies.take(edges.start, meeting.gained.reborrow().split_off(edges.len()));
            }
        }
    }
}
