//! One vector times two Laplacians, handed out strip by strip.

use super::kernels::{Hub, Sums};
use super::lanes::{Lanes, Real};
use super::strips::{STRIP_NODES, Strips};
use super::tiles::Tiles;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::parallel::{for_each, in_stages, items, lock};
use std::sync::Mutex;

const WHAT: &str = "the vectors of the measurement";
/// The tasks add their sums for the hubs to the totals in this many stages, so that several can at once.
const STAGES: usize = 8;

/// What a thread keeps.
struct Worker<R, const N: usize> {
    /// The hubs, for each Laplacian. Their sums are zero between tasks.
    hubs: Buffer<Hub<R, N>>,
    /// A strip for each Laplacian.
    sums: Buffer<Lanes<R, N>>,
    words: Vec<u32>,
    /// Whether `hubs` hold the entries of the present vector.
    is_loaded: bool,
}

pub struct Multiplier<'a, R, const N: usize> {
    context: &'a Context,
    strips: &'a Strips,
    tiles: [&'a Tiles; 2],
    /// Both sums of each hub.
    totals: Buffer<[Lanes<R, N>; 2]>,
    workers: Vec<Worker<R, N>>,
}

impl<'a, R: Real, const N: usize> Multiplier<'a, R, N> {
    /// The memory for this many hubs and threads.
    pub fn bytes(hubs: usize, threads: usize) -> u64 {
        (size_of::<Lanes<R, N>>() * (2 * hubs + threads * (4 * hubs + 2 * STRIP_NODES))) as u64
    }

    /// Uses up to `threads`, as far as the budget has room for them.
    pub fn new(
        context: &'a Context,
        strips: &'a Strips,
        tiles: [&'a Tiles; 2],
        threads: usize,
    ) -> Result<Self> {
        let (budget, hubs) = (&context.budget, strips.hubs());
        let fits = |&threads: &usize| Self::bytes(hubs, threads) <= budget.available();
        let threads = (1..=threads).rfind(fits).unwrap_or(1);
        let worker = |_| {
            let (hubs, sums) =
                (budget.buffer(2 * hubs, WHAT)?, budget.buffer(2 * STRIP_NODES, WHAT)?);
            Ok(Worker { hubs, sums, words: Vec::new(), is_loaded: false })
        };
        let workers = (0..threads).map(worker).collect::<Result<_>>()?;
        Ok(Self { context, strips, tiles, totals: budget.buffer(hubs, WHAT)?, workers })
    }

    /// Shows `visit` both products on each of the strips that `parts` are for, with one of `states`.
    /// If the graph has hubs, `parts` must be for every strip.
    pub fn multiply<S: Send, T: Send>(
        &mut self,
        vector: &[Lanes<R, N>],
        states: &mut [S],
        parts: impl Iterator<Item = (usize, T)>,
        visit: impl Fn(&mut S, usize, T, [&mut [Lanes<R, N>]; 2]) -> Result<()> + Sync,
    ) -> Result<()> {
        let Self { context, strips, tiles, totals, workers } = self;
        let (ranges, hubs) = (strips.ranges(), strips.hubs());
        let finish = |worker: &mut Worker<R, N>, state: &mut S, strip: usize, part: T| {
            let (own, mut sums) = (&vector[ranges[strip].clone()], two_strips(&mut worker.sums));
            for (tiles, sums) in tiles.iter().zip(&mut sums) {
                tiles.finish(strip, (own, sums), vector, &mut worker.words)?;
            }
            visit(state, strip, part, sums.map(|sums| &mut sums[..own.len()]))
        };
        workers.iter_mut().for_each(|worker| worker.is_loaded = false);
        let mut workers: Vec<_> = workers.iter_mut().zip(states).collect();
        let mut parts: Vec<_> = parts.map(|(strip, part)| (strip, Some(part))).collect();
        let (lengths, mut rest) = (strips.task_lengths(parts.len()), &mut parts[..]);
        let tasks = lengths.into_iter().map_while(|len| rest.split_off_mut(..len));
        let stage_hubs = hubs.div_ceil(STAGES).max(1);
        let stage_totals: Vec<_> = totals.chunks_mut(stage_hubs).map(Mutex::new).collect();

        in_stages(
            context,
            &mut workers,
            stage_totals.len(),
            items(tasks),
            |(worker, state), parts, stages| {
                if !std::mem::replace(&mut worker.is_loaded, true) {
                    let entries = vector[..hubs].iter().chain(&vector[..hubs]);
                    worker
                        .hubs
                        .iter_mut()
                        .zip(entries)
                        .for_each(|(hub, &entry)| *hub = [entry, Lanes::zero()]);
                }
                for (strip, part) in parts {
                    worker.start(*tiles, *strip, ranges[*strip].clone(), vector)?;
                    if let Some(part) = part.take_if(|_| ranges[*strip].start >= hubs) {
                        finish(worker, state, *strip, part)?;
                    }
                }
                let (first, second) = worker.hubs.split_at_mut(hubs);
                let own = first.chunks_mut(stage_hubs).zip(second.chunks_mut(stage_hubs));
                stage_totals.iter().zip(own).try_for_each(|(totals, (first, second))| {
                    stages
                        .next(|| {
                            for (totals, (first, second)) in
                                lock(totals).iter_mut().zip(first.iter_mut().zip(second))
                            {
                                totals[0] += std::mem::replace(&mut first[1], Lanes::zero());
                                totals[1] += std::mem::replace(&mut second[1], Lanes::zero());
                            }
                            Ok(())
                        })
                        .map(drop)
                })
            },
        )?;

        let mut rest = &mut totals[..];
        let of_hubs = parts.into_iter().map_while(|(strip, part)| {
            Some((strip, part?, rest.split_off_mut(..ranges[strip].len())?))
        });
        for_each(context, &mut workers, items(of_hubs), |(worker, state), (strip, part, totals)| {
            let [first, second] = two_strips(&mut worker.sums);
            for (totals, (first, second)) in totals.iter_mut().zip(first.iter_mut().zip(second)) {
                [*first, *second] = std::mem::replace(totals, [Lanes::zero(); 2]);
            }
            finish(worker, state, strip, part)
        })
    }
}

impl<R: Real, const N: usize> Worker<R, N> {
    /// Sets the sums to the part of a strip's edges to hubs. If it holds hubs, hands that on to them.
    fn start(
        &mut self,
        tiles: [&Tiles; 2],
        strip: usize,
        range: std::ops::Range<usize>,
        vector: &[Lanes<R, N>],
    ) -> Result<()> {
        let (own, count) = (&vector[range.clone()], self.hubs.len() / 2);
        let hubs: [_; 2] = self.hubs.split_at_mut(count).into();
        for ((tiles, sums), hubs) in tiles.into_iter().zip(two_strips(&mut self.sums)).zip(hubs) {
            sums[..own.len()].fill(Lanes::zero());
            tiles.add_hub_edges(strip, (own, sums), hubs, &mut self.words)?;
            let own_hubs = hubs.get_mut(range.clone()).unwrap_or_default();
            own_hubs.iter_mut().zip(&*sums).for_each(|(hub, &sum)| hub[1] += sum);
        }
        Ok(())
    }
}

fn two_strips<R, const N: usize>(sums: &mut [Lanes<R, N>]) -> [&mut Sums<R, N>; 2] {
    let [first, second] = sums.as_chunks_mut().0 else { unreachable!("a worker has two strips") };
    [first, second]
}
