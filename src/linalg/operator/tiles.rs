//! A Laplacian as a list of its edges, strip by strip: a cache-blocked sparse matrix that may be on disk.

use super::arrange::{self, TilingPlan};
use super::format::{Kind, POSITION, RUN_INDICES, Run, long_index, rounded, weight_of};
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
    /// The words of a loose edge's weight, which are none in a plain graph.
    weight_words: usize,
}

impl Tiles {
    /// The most by which rounding changes a weight, as a share of it.
    pub const ROUNDING: f64 = 1.0 / (1 << 21) as f64;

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
        let (units, edges) = (graph.blocks(), graph.edge_count());
        let plan = TilingPlan { units, edges, weight_words: 0, bytes, allowance };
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
        Ok(Self { pages, weight_words: 0 })
    }

    /// Any edges, each block of which passes through `prepare` first. What `allowance` then says
    /// stays in RAM. If it `rounds` the weights, they take half the room or less.
    pub fn of_weighted(
        context: &Context,
        strips: &Strips,
        source: &dyn EdgeSource,
        prepare: &(dyn Fn(&mut [Edge]) + Sync),
        rounds: bool,
        allowance: &dyn Fn() -> u64,
    ) -> Result<Self> {
        let readers = per_thread(context, || Ok((source.list_reader(context)?, Vec::new())))?;
        let (units, edges) = (source.blocks(), source.edge_count());
        let weight_words = if rounds { 1 } else { 2 };
        let bytes = 8 * (1 + weight_words as u64) * edges;
        let plan = TilingPlan { units, edges, weight_words, bytes, allowance: allowance() };
        let pages = plan.run(context, strips, readers, |(read, edges), unit, sorter| {
            read(unit, edges)?;
            prepare(edges);
            let weight = |edge: &Edge| if rounds { rounded(edge.weight) } else { edge.weight };
            sorter.add(edges.iter().map(|edge| (edge.row, edge.target, weight(edge))))
        })?;
        Ok(Self { pages, weight_words })
    }
}

impl LaplacianOp for Tiles {
    fn degrees(&self, strip: usize, degrees: &mut [f64], spare: &mut Vec<u32>) -> Result<()> {
        let [of_degrees, of_edges] = self.pages.of(strip);
        degrees.fill(0.0);
        let pages = &self.pages.entries[if self.weight_words == 0 { of_degrees } else { of_edges }];
        let room = &mut [0.0; RUN_INDICES];
        self.pages.scan(pages, spare, |kind, page| match kind {
            Kind::Degrees => {
                let degrees = degrees[page[0] as usize..].iter_mut().zip(&page[1..]);
                degrees.for_each(|(slot, &degree)| *slot = degree.into());
            }
            Kind::Tiles => {
                for run in Run::all(page) {
                    let weights = run.weights(room).chunks(run.len);
                    for (piece, weights) in run.indices.chunks(1 + run.len).zip(weights) {
                        degrees[long_index(piece[0])] += weights.iter().sum::<f64>();
                    }
                }
            }
            Kind::Steps => {
                for entry in page[1..].chunks(1 + self.weight_words) {
                    if let Some(degree) = degrees.get_mut((entry[0] & POSITION) as usize) {
                        *degree += weight_of(&entry[1..]);
                    }
                }
            }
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
        let mut room = None;
        tiles.pages.scan(pages, spare, |kind, page| match (kind, tiles.weight_words) {
            (Kind::Tiles, 0) => kernels::add_plain_tiles(page, vector, (own, sums)),
            (Kind::Tiles, _) => {
                let room = room.get_or_insert_with(|| [R::of(0.0); RUN_INDICES]);
                kernels::add_weighted_tiles(page, room, vector, (own, sums))
            }
            (Kind::Steps, 0) => kernels::add_steps::<R, N, 1>(page, vector, (own, sums)),
            (Kind::Steps, 1) => kernels::add_steps::<R, N, 2>(page, vector, (own, sums)),
            (Kind::Steps, _) => kernels::add_steps::<R, N, 3>(page, vector, (own, sums)),
            (Kind::Degrees, _) => unreachable!("they are no piece of a product"),
        })
    }
}
