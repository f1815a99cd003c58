//! One vector times two Laplacians, handed out strip by strip.

use super::kernels::{Window, window};
use super::lanes::{Lanes, Real};
use super::pages::Share;
use super::strips::{STRIP_NODES, Strips};
use super::tiles::Tiles;
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, in_order, items};

const WHAT: &str = "the vectors of the measurement";

/// What a thread keeps.
struct Worker<R, const N: usize> {
    /// A strip for each Laplacian.
    sums: Buffer<Lanes<R, N>>,
    words: Vec<u32>,
}

pub struct Multiplier<'a, R, const N: usize> {
    context: &'a Context,
    strips: &'a Strips,
    tiles: [&'a Tiles; 2],
    /// The sums so far of a strip that several tasks share. They are zero between strips.
    totals: Buffer<Lanes<R, N>>,
    workers: Vec<Worker<R, N>>,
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
        let sums = || context.budget.buffer(2 * STRIP_NODES, WHAT);
        let worker = |_| Ok(Worker { sums: sums()?, words: Vec::new() });
        let workers = (0..threads).map(worker).collect::<Result<_>>()?;
        Ok(Self { context, strips, tiles, totals: sums()?, workers })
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
        let Self { context, strips, tiles, totals, workers } = self;
        let ranges = strips.ranges();
        let add_edges = |worker: &mut Worker<R, N>, strip: usize, share: Share| {
            let own = window(vector, ranges[strip].start);
            tiles.iter().zip(two_strips(&mut worker.sums)).try_for_each(|(tiles, sums)| {
                sums[..ranges[strip].len()].fill(Lanes::zero());
                tiles.add_edges((strip, share), (own, sums), vector, &mut worker.words)
            })
        };
        let finish = |(worker, state): &mut (&mut Worker<R, N>, &mut S), strip: usize, part: T| {
            let (own, mut sums) = (&vector[ranges[strip].clone()], two_strips(&mut worker.sums));
            for (tiles, sums) in tiles.iter().zip(&mut sums) {
                tiles.finish(strip, (own, sums), &mut worker.words)?;
            }
            visit(state, strip, part, sums.map(|sums| &mut sums[..own.len()]))
        };
        let mut workers: Vec<_> = workers.iter_mut().zip(states).collect();
        let (shared, whole): (Vec<_>, Vec<_>) =
            parts.partition(|&(strip, _)| strips.tasks(strip) > 1);

        let sharing = if shared.is_empty() { 0 } else { workers.len() };
        // The last task of a strip brings its part along.
        let tasks = shared.into_iter().flat_map(|(strip, part)| {
            let (of, mut part) = (strips.tasks(strip), Some(part));
            (0..of)
                .map(move |index| (strip, Share { index, of }, part.take_if(|_| index + 1 == of)))
        });
        in_order(
            context,
            &mut workers[..sharing],
            items(tasks),
            |(worker, _), (strip, share, part)| {
                add_edges(worker, strip, share).map(|()| (strip, part))
            },
            |both, (strip, part)| {
                for (totals, sums) in
                    two_strips(totals).into_iter().zip(two_strips(&mut both.0.sums))
                {
                    let pairs = totals.iter_mut().zip(sums).take(ranges[strip].len());
                    match part {
                        None => pairs.for_each(|(total, sum)| *total += *sum),
                        Some(_) => pairs.for_each(|(total, sum)| {
                            *sum += std::mem::replace(total, Lanes::zero())
                        }),
                    }
                }
                part.map_or(Ok(()), |part| finish(both, strip, part))
            },
        )?;
        for_each(context, &mut workers, items(whole.into_iter()), |both, (strip, part)| {
            add_edges(both.0, strip, Share::ALL)?;
            finish(both, strip, part)
        })
    }
}

fn two_strips<R, const N: usize>(sums: &mut [Lanes<R, N>]) -> [&mut Window<R, N>; 2] {
    let [first, second] = sums.as_chunks_mut().0 else { unreachable!("a worker has two strips") };
    [first, second]
}
