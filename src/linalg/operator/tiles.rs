//! A Laplacian as a list of its edges, strip by strip: a cache-blocked sparse matrix that may be on disk.

use super::arrange::{self, TilingPlan};
use super::format::{Kind, POSITION, RUN_INDICES, Run, long_index, rounded, step_of, weight_of};
use super::kernels::Target;
use super::laplacian::{HubKernel, Hubs, LaplacianOp, Operands, Part, StripKernel, Window};
use super::pages::{Entry, Pages, tile_words};
use crate::base::error::Result;
use crate::graph::{Adjacency, Columns, Edge, EdgeSource};
use crate::linalg::vector::{Lanes, Real, Strips, VECTORS};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::per_thread;
use std::ops::Range;

const LAST_PAGES: (Option<u8>, Kind) = (Some(u8::MAX), Kind::Steps);

/// A Laplacian, ready to multiply by.
pub struct Tiles {
    pages: Pages,
    /// The words of a loose edge's weight, which are none in a plain graph.
    weight_words: usize,
    /// The weight of each hub's edges that are listed under their other ends.
    hub_degrees: Buffer<f64>,
    /// The strips that those are for.
    hub_strips: Vec<Range<usize>>,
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
        let hub_degrees = context.budget.buffer(0, VECTORS)?;
        Ok(Self { pages, weight_words: 0, hub_degrees, hub_strips: Vec::new() })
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
            sorter.add(
                edges.iter().map(|it| (it.row.max(it.target), it.row.min(it.target), weight(it))),
            )
        })?;
        let hub_strips = strips.ranges().iter().take_while(|range| range.start < strips.hubs());
        let (hub_degrees, hub_strips) =
            (context.budget.buffer(0, VECTORS)?, hub_strips.cloned().collect());
        let mut tiles = Self { pages, weight_words, hub_degrees, hub_strips };
        tiles.hub_degrees = tiles.sum_at_hubs(context, strips)?;
        Ok(tiles)
    }

    fn sum_at_hubs(&self, context: &Context, strips: &Strips) -> Result<Buffer<f64>> {
        let mut buffer = context.budget.buffer::<f64>(strips.hubs(), VECTORS)?;
        let (sums, mut spare) = (&mut *buffer, Vec::new());
        for strip in 0..strips.ranges().len() {
            context.check_cancelled()?;
            let pages = self.pages.of(strip, (Some(0), Kind::Tiles)..=LAST_PAGES);
            self.for_each_edge(pages, &mut spare, |_, far, weight| sums[far] += weight)?;
        }
        Ok(buffer)
    }

    /// Shows `visit` the position, the far end and the weight of each edge in these weighted `pages`.
    #[inline]
    fn for_each_edge(
        &self,
        pages: Range<usize>,
        spare: &mut Vec<u32>,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<()> {
        let room = &mut [0.0; RUN_INDICES];
        self.pages.scan(&self.pages.entries[pages], spare, |kind, page| {
            if kind == Kind::Steps {
                let mut far = page[0] as usize;
                for entry in page[1..].chunks(1 + self.weight_words) {
                    far = far.wrapping_add(step_of(entry[0]));
                    if entry[0] & POSITION != POSITION {
                        visit((entry[0] & POSITION) as usize, far, weight_of(&entry[1..]));
                    }
                }
                return;
            }
            for run in Run::all(page) {
                let weights = run.weights(room).chunks(run.len);
                for (piece, weights) in run.indices.chunks(1 + run.len).zip(weights) {
                    for (&far, &weight) in piece[1..].iter().zip(weights) {
                        visit(long_index(piece[0]), run.base + long_index(far), weight);
                    }
                }
            }
        })
    }
}

impl LaplacianOp for Tiles {
    fn degrees(&self, strip: usize, degrees: &mut [f64], spare: &mut Vec<u32>) -> Result<()> {
        match self.hub_strips.get(strip) {
            Some(hubs) => degrees.copy_from_slice(&self.hub_degrees[hubs.clone()]),
            None => degrees.fill(0.0),
        }
        if self.weight_words > 0 {
            let pages = self.pages.of(strip, (None, Kind::Tiles)..=LAST_PAGES);
            return self.for_each_edge(pages, spare, |near, _, weight| degrees[near] += weight);
        }
        let pages = self.pages.of(strip, (None, Kind::Degrees)..=(None, Kind::Degrees));
        self.pages.scan(&self.pages.entries[pages], spare, |_, page| {
            let degrees = degrees[page[0] as usize..].iter_mut().zip(&page[1..]);
            degrees.for_each(|(slot, &degree)| *slot = degree.into());
        })
    }

    fn rounding(&self, unit: f64, mass: f64, energy: f64) -> f64 {
        unit * mass.sqrt() * energy.abs().sqrt()
    }

    fn pieces(&self, strip: usize, stage: Option<u8>) -> Range<usize> {
        self.pages.of(strip, (stage, Kind::Tiles)..=(stage, Kind::Steps))
    }

    fn first_read(&self, piece: usize) -> u32 {
        self.pages.entries[piece].first_far
    }

    fn shares(&self, strips: &Strips, strip: usize) -> u32 {
        strips.shares(strip, tile_words(&self.pages.entries[self.pieces(strip, None)]))
    }

    fn apply(&self, part: Part, operands: Operands, spare: &mut Vec<u32>) -> Result<()> {
        let entries = &self.pages.entries;
        let pages: &mut dyn Iterator<Item = _> = match part {
            Part::Pieces(pieces) => &mut entries[pieces].iter(),
            Part::Share(strip, share) => &mut share.among(&entries[self.pieces(strip, None)]),
            Part::Whole => unreachable!("its product comes in strips"),
        };
        operands.pass_with_hubs_to(AddPages { tiles: self, pages, spare })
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
        let hubs = Hubs { first: 0, sums: &mut [] };
        self.add_to(Target::<R, N, false> { vector, own, sums, hubs })
    }
}

impl HubKernel for AddPages<'_, '_> {
    fn run_with_hubs<R: Real, const N: usize>(
        self,
        vector: &[Lanes<R, N>],
        (own, sums): (&Window<R, N>, &mut Window<R, N>),
        Hubs { first, sums: of_hubs }: Hubs<R, N>,
    ) -> Result<()> {
        self.add_to(Target::<R, N, true> { vector, own, sums, hubs: Hubs { first, sums: of_hubs } })
    }
}

impl AddPages<'_, '_> {
    fn add_to<R: Real, const N: usize, const TO_HUBS: bool>(
        self,
        mut target: Target<R, N, TO_HUBS>,
    ) -> Result<()> {
        let (Self { tiles, pages, spare }, mut room) = (self, None);
        tiles.pages.scan(pages, spare, |kind, page| match (kind, tiles.weight_words) {
            (Kind::Tiles, 0) => target.add_tiles(page, None),
            (Kind::Tiles, _) => {
                target.add_tiles(page, Some(room.get_or_insert_with(|| [R::of(0.0); RUN_INDICES])))
            }
            (Kind::Steps, 0) => target.add_steps::<1>(page),
            (Kind::Steps, 1) => target.add_steps::<2>(page),
            (Kind::Steps, _) => target.add_steps::<3>(page),
            (Kind::Degrees, _) => unreachable!("they are no piece of a product"),
        })
    }
}
