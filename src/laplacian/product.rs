//! One vector times two Laplacians, handed out strip by strip.

use super::kernels::{Window, window};
use super::lanes::{Lanes, Real};
use super::pages::Share;
use super::strips::{STRIP_NODES, Strips};
use super::tiles::Tiles;
use super::vectorised;
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, in_order, items};

const WHAT: &str = "the vectors of the measurement";

/// One strip of one product.
struct Sums<R, const N: usize> {
    values: Buffer<Lanes<R, N>>,
    /// Room for a page that is on disk.
    words: Vec<u32>,
}

impl<R: Real, const N: usize> Sums<R, N> {
    fn new(context: &Context) -> Result<Self> {
        Ok(Self { values: context.budget.buffer(STRIP_NODES, WHAT)?, words: Vec::new() })
    }

    fn parts(&mut self) -> (&mut Window<R, N>, &mut Vec<u32>) {
        (self.values.first_chunk_mut().expect("sums fill a window"), &mut self.words)
    }
}

pub struct Multiplier<'a, R, const N: usize> {
    context: &'a Context,
    strips: &'a Strips,
    tiles: [&'a Tiles; 2],
    /// Both sums so far of a strip that several tasks share.
    totals: [Sums<R, N>; 2],
    /// Two for each thread.
    sums: Vec<Sums<R, N>>,
}

impl<'a, R: Real, const N: usize> Multiplier<'a, R, N> {
    /// The memory for this many threads.
    pub fn bytes(threads: usize) -> u64 {
        (2 * size_of::<Window<R, N>>() * (1 + threads)) as u64
    }

    pub fn new(
        context: &'a Context,
        strips: &'a Strips,
        tiles: [&'a Tiles; 2],
        threads: usize,
    ) -> Result<Self> {
        let sums = (0..2 * threads).map(|_| Sums::new(context)).collect::<Result<_>>()?;
        let totals = [Sums::new(context)?, Sums::new(context)?];
        Ok(Self { context, strips, tiles, totals, sums })
    }

    /// Shows `visit` both products on each of the strips that `parts` are for, with one of `states`.
    /// `vector` has the length that [`Strips::vector_len`] gives.
    pub fn multiply<S: Send, T: Send>(
        &mut self,
        vector: &[Lanes<R, N>],
        states: &mut [S],
        parts: impl Iterator<Item = (usize, T)>,
        visit: impl Fn(&mut S, usize, T, [&mut [Lanes<R, N>]; 2]) -> Result<()> + Sync,
    ) -> Result<()> {
        let Self { context, strips, tiles, totals, sums } = self;
        let ranges = strips.ranges();
        let add_edges = |sums: &mut Sums<R, N>, strip: usize, graph: usize, share: Share| {
            let (own, (sums, words)) = (window(vector, ranges[strip].start), sums.parts());
            sums[..ranges[strip].len()].fill(Lanes::zero());
            tiles[graph].add_edges((strip, share), (own, sums), vector, words)
        };
        let finish = |both: &mut [Sums<R, N>; 2], state: &mut S, strip: usize, part: T| {
            let own = &vector[ranges[strip].clone()];
            for (tiles, sums) in tiles.iter().zip(&mut *both) {
                let (sums, words) = sums.parts();
                tiles.finish(strip, (own, sums), words)?;
            }
            visit(state, strip, part, both.each_mut().map(|sums| &mut sums.values[..own.len()]))
        };
        let shares = |strip| tiles.map(|tiles| tiles.shares(strips, strip));
        let (shared, whole): (Vec<_>, Vec<_>) =
            parts.partition(|&(strip, _)| shares(strip) != [1; 2]);

        if !shared.is_empty() {
            // The last task of a strip brings its part along.
            let tasks = shared.into_iter().flat_map(|(strip, part)| {
                let (counts, mut part) = (shares(strip), Some(part));
                let of_graph = move |graph: usize| {
                    (0..counts[graph]).map(move |index| (graph, Share { index, of: counts[graph] }))
                };
                (0..2).flat_map(of_graph).map(move |(graph, share)| {
                    let is_last = graph == 1 && share.index + 1 == share.of;
                    (strip, graph, share, part.take_if(|_| is_last))
                })
            });
            let work = |sums: &mut Sums<R, N>, task: Task<T>| {
                add_edges(sums, task.0, task.1, task.2).map(|()| task)
            };
            in_order(context, sums, items(tasks), work, |sums, (strip, graph, share, part)| {
                if share.index == 0 {
                    std::mem::swap(&mut totals[graph], sums);
                } else {
                    let totals = Lanes::wide_mut(&mut totals[graph].values[..ranges[strip].len()]);
                    let pairs = totals.iter_mut().zip(Lanes::wide(&sums.values));
                    vectorised!(for (total, &sum) in pairs {
                        *total += sum;
                    });
                }
                part.map_or(Ok(()), |part| finish(totals, &mut states[0], strip, part))
            })?;
        }
        let mut workers: Vec<_> = sums.as_chunks_mut().0.iter_mut().zip(states).collect();
        for_each(context, &mut workers, items(whole.into_iter()), |(both, state), (strip, part)| {
            (0..2).try_for_each(|graph| add_edges(&mut both[graph], strip, graph, Share::ALL))?;
            finish(both, state, strip, part)
        })
    }
}

/// A share of a strip of one of the two graphs, and the strip's part if it is the last.
type Task<T> = (usize, usize, Share, Option<T>);
