//! A graph's edges, listed strip by strip.

use super::arrange::{self, Plan};
use super::format::{Kind, Run, flow_entries, long_index, weight_of};
use super::kernels::{self, Window};
use super::lanes::{Lanes, Real};
use super::pages::{Entry, Pages, tile_words};
use super::strips::Strips;
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::runtime::parallel::per_thread;
use crate::store::{Columns, Store};
use crate::structures::edge_spill::Edge;

/// A Laplacian, ready to multiply by.
pub struct Tiles {
    pages: Pages,
    is_plain: bool,
}

impl Tiles {
    /// The least memory that making any takes, besides what reads the edges.
    pub fn least_bytes(context: &Context, strips: usize, edges: u64) -> u64 {
        arrange::least_bytes(context, strips, edges)
    }

    /// The stored graph, which is plain. Keeps up to `allowance` bytes in RAM.
    pub fn of_plain(
        context: &Context,
        strips: &Strips,
        store: &Store,
        allowance: u64,
    ) -> Result<Self> {
        let (graph, units) = (store.graph(), store.spans().len());
        let readers = per_thread(context, || store.reader(context, Columns::Ends))?;
        let bytes = 8 * (graph.edges + graph.nodes);
        let plan = Plan { units, edges: graph.edges, bytes, allowance };
        let pages = plan.run(context, strips, readers, |reader, index, sorter| {
            let block = reader.read(index)?;
            context.progress.advance(block.targets.len() as u64);
            if index == 0 {
                sorter.add_degrees(store)?;
            }
            block.rows().try_for_each(|(row, edges)| {
                sorter.add(block.targets[edges].iter().map(|&target| (row, target, ())))
            })
        })?;
        Ok(Self { pages, is_plain: true })
    }

    /// Any `edges`, which `read` gives in `units` lists, with one of `readers` for each thread.
    pub fn of_weighted<S: Send>(
        context: &Context,
        strips: &Strips,
        (edges, units): (u64, usize),
        readers: Vec<S>,
        allowance: u64,
        read: impl Fn(&mut S, usize) -> Result<&[Edge]> + Sync,
    ) -> Result<Self> {
        let plan = Plan { units, edges, bytes: 24 * edges, allowance };
        let pages = plan.run(context, strips, readers, |reader, unit, sorter| {
            let edges = read(reader, unit)?;
            sorter.add(edges.iter().map(|edge| (edge.row, edge.target, edge.weight)))
        })?;
        Ok(Self { pages, is_plain: false })
    }

    /// Whether products are a degree times an entry less a sum, which rounds worse than differences.
    pub fn is_plain(&self) -> bool {
        self.is_plain
    }

    /// Sets `degrees` to the weighted degrees of a strip.
    pub fn degrees(&self, strip: usize, degrees: &mut [f64], spare: &mut Vec<u32>) -> Result<()> {
        let (of_degrees, of_edges) = self.pages.of(strip);
        degrees.fill(0.0);
        let pages = if self.is_plain { of_degrees } else { of_edges };
        self.pages.scan(pages, spare, |kind, page| match kind {
            Kind::Degrees => {
                let degrees = degrees[page[0] as usize..].iter_mut().zip(&page[1..]);
                degrees.for_each(|(slot, &degree)| *slot = degree.into());
            }
            Kind::Tiles => {
                for Run { len, indices, weights, .. } in Run::all(page, true) {
                    for (piece, weights) in indices.chunks(1 + len).zip(weights.chunks(len)) {
                        degrees[long_index(piece[0])] +=
                            weights.iter().map(|&weight| weight_of(weight)).sum::<f64>();
                    }
                }
            }
            Kind::Flows => {
                flow_entries(page).for_each(|(_, position, weight)| degrees[position] += weight)
            }
            Kind::Steps => unreachable!("only a plain graph has steps"),
        })
    }

    /// The pages of the edges of `strip`, in the order in which they must be added.
    pub(super) fn edges_of(&self, strip: usize) -> &[Entry] {
        self.pages.of(strip).1
    }

    /// How many tasks share the edges of `strip`.
    pub(super) fn shares(&self, strips: &Strips, strip: usize) -> u32 {
        strips.shares(strip, tile_words(self.edges_of(strip)))
    }

    /// Adds some `pages` of a strip's edges to its `sums`. `own` is that strip of the vector.
    pub(super) fn add_edges<'e, R: Real, const N: usize>(
        &self,
        pages: impl IntoIterator<Item = &'e Entry>,
        (own, sums): (&Window<R, N>, &mut Window<R, N>),
        vector: &[Lanes<R, N>],
        spare: &mut Vec<u32>,
    ) -> Result<()> {
        self.pages.scan(pages, spare, |kind, page| match kind {
            Kind::Tiles if self.is_plain => kernels::add_plain_tiles(page, vector, sums),
            Kind::Tiles => kernels::add_weighted_tiles(page, vector, (own, sums)),
            Kind::Steps => kernels::add_steps(page, vector, sums),
            Kind::Flows => kernels::add_flows(page, vector, (own, sums)),
            Kind::Degrees => unreachable!("degrees are not edges"),
        })
    }

    /// Turns the `sums` of all a strip's edges into that strip of the product.
    pub(super) fn finish<R: Real, const N: usize>(
        &self,
        strip: usize,
        (own, sums): (&[Lanes<R, N>], &mut Window<R, N>),
        spare: &mut Vec<u32>,
    ) -> Result<()> {
        self.pages.scan(self.pages.of(strip).0, spare, |_, page| {
            let first = page[0] as usize;
            kernels::subtract_from_degrees(&page[1..], &own[first..], &mut sums[first..]);
        })
    }
}
