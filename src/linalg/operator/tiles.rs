//! A Laplacian as a list of its edges, strip by strip: a cache-blocked sparse matrix that may be on disk.

use super::arrange::{self, TilingPlan};
use super::format::{Kind, Run, flow_entries, long_index, weight_of};
use super::kernels;
use super::laplacian::{LaplacianOp, Operands, Part, StripKernel, Window};
use super::pages::{Entry, Pages, tile_words};
use crate::base::error::Result;
use crate::graph::{Adjacency, Columns, Edge, EdgeSource};
use crate::linalg::vector::{Lanes, Real, Strips};
use crate::runtime::context::Context;
use crate::runtime::parallel::per_thread;
use std::ops::Range;

/// A Laplacian, ready to multiply by.
pub struct Tiles {
    pages: Pages,
    is_plain: bool,
}

impl Tiles {
    /// The least memory that making any takes, besides what reads the edges.
    pub fn min_bytes(context: &Context, strips: usize, edges: u64) -> u64 {
        arrange::min_bytes(context, strips, edges)
    }

    /// A plain graph. Up to `allowance` bytes of it stay in RAM.
    pub fn of_plain(
        context: &Context,
        strips: &Strips,
        graph: &dyn Adjacency,
        allowance: u64,
    ) -> Result<Self> {
        let readers = per_thread(context, || graph.row_reader(context, Columns::Ends))?;
        let bytes = 8 * (graph.edge_count() + graph.node_count());
        let plan =
            TilingPlan { units: graph.blocks(), edges: graph.edge_count(), bytes, allowance };
        let pages = plan.run(context, strips, readers, |reader, index, sorter| {
            let block = reader.read(index)?;
            context.progress.advance(block.targets.len() as u64);
            if index == 0 {
                sorter.add_degrees(graph)?;
            }
            block.rows().try_for_each(|(row, edges)| {
                sorter.add(block.targets[edges].iter().map(|&target| (row, target, ())))
            })
        })?;
        Ok(Self { pages, is_plain: true })
    }

    /// Any edges, each block of which passes through `prepare` first. What `allowance` then says
    /// stays in RAM.
    pub fn of_weighted(
        context: &Context,
        strips: &Strips,
        source: &dyn EdgeSource,
        prepare: &(dyn Fn(&mut [Edge]) + Sync),
        allowance: &dyn Fn() -> u64,
    ) -> Result<Self> {
        let readers = per_thread(context, || Ok((source.list_reader(context)?, Vec::new())))?;
        let (units, edges) = (source.blocks(), source.edge_count());
        let plan = TilingPlan { units, edges, bytes: 24 * edges, allowance: allowance() };
        let pages = plan.run(context, strips, readers, |(read, edges), unit, sorter| {
            read(unit, edges)?;
            prepare(edges);
            sorter.add(edges.iter().map(|edge| (edge.row, edge.target, edge.weight)))
        })?;
        Ok(Self { pages, is_plain: false })
    }
}

impl LaplacianOp for Tiles {
    fn degrees(&self, strip: usize, degrees: &mut [f64], spare: &mut Vec<u32>) -> Result<()> {
        let [of_degrees, of_edges] = self.pages.of(strip);
        degrees.fill(0.0);
        let pages = &self.pages.entries[if self.is_plain { of_degrees } else { of_edges }];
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

    fn rounding(&self, unit: f64, mass: f64, energy: f64) -> f64 {
        unit * mass.sqrt() * energy.abs().sqrt()
    }

    fn pieces(&self, strip: usize) -> Range<usize> {
        let [_, of_edges] = self.pages.of(strip);
        of_edges
    }

    fn first_read(&self, piece: usize) -> u32 {
        self.pages.entries[piece].first_far
    }

    fn shares(&self, strips: &Strips, strip: usize) -> u32 {
        strips.shares(strip, tile_words(&self.pages.entries[self.pieces(strip)]))
    }

    fn apply(&self, part: Part, operands: Operands, spare: &mut Vec<u32>) -> Result<()> {
        let entries = &self.pages.entries;
        let pages: &mut dyn Iterator<Item = _> = match part {
            Part::Pieces(pieces) => &mut entries[pieces].iter(),
            Part::Share(strip, share) => &mut share.among(&entries[self.pieces(strip)]),
            Part::Whole => unreachable!("its product comes in strips"),
        };
        operands.pass_to(AddPages { tiles: self, pages, spare })
    }
}

struct AddPages<'a, 'e> {
    tiles: &'a Tiles,
    pages: &'a mut dyn Iterator<Item = &'e Entry>,
    spare: &'a mut Vec<u32>,
}

impl StripKernel for AddPages<'_, '_> {
    fn run<R: Real, const N: usize>(
        self,
        vector: &[Lanes<R, N>],
        own: &Window<R, N>,
        sums: &mut Window<R, N>,
    ) -> Result<()> {
        let Self { tiles, pages, spare } = self;
        tiles.pages.scan(pages, spare, |kind, page| match kind {
            Kind::Tiles if tiles.is_plain => kernels::add_plain_tiles(page, vector, (own, sums)),
            Kind::Tiles => kernels::add_weighted_tiles(page, vector, (own, sums)),
            Kind::Steps => kernels::add_steps(page, vector, (own, sums)),
            Kind::Flows => kernels::add_flows(page, vector, (own, sums)),
            Kind::Degrees => unreachable!("they are no piece of a product"),
        })
    }
}
