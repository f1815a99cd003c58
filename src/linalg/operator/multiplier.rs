//! One vector times two Laplacians, handed out strip by strip.

use super::laplacian::{LaplacianOp, Operands, Part, Share, Window};
use super::sweep::sweep;
use crate::base::error::Result;
use crate::base::widest::vectorised;
use crate::linalg::vector::{Lanes, Real, STRIP_NODES, Strips, VECTORS};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, in_order, items};

/// A task takes up to this many strips, which share what they read of the vector,
const TASK_STRIPS: usize = 4;
/// but no more than have this many bytes for an index, or their sums would crowd the cache.
const TASK_INDEX_BYTES: usize = 64;

/// One strip of one product.
struct Sums<R, const N: usize> {
    values: Buffer<Lanes<R, N>>,
    /// Room for a page that is on disk.
    words: Vec<u32>,
}

impl<R: Real, const N: usize> Sums<R, N> {
    fn new(context: &Context) -> Result<Self> {
        Ok(Self { values: context.budget.buffer(STRIP_NODES, VECTORS)?, words: Vec::new() })
    }

    fn clear(&mut self, indices: usize) {
        self.values[..indices].fill(Lanes::zero());
    }
}

pub struct Multiplier<'a, R, const N: usize> {
    context: &'a Context,
    strips: &'a Strips,
    laplacians: [&'a dyn LaplacianOp; 2],
    /// Both sums so far of a strip that several tasks share.
    totals: [Sums<R, N>; 2],
    task_strips: usize,
    /// For each thread, two for each strip of its task.
    sums: Vec<Sums<R, N>>,
    /// The whole product of the first Laplacian, if that is scattered. The second never is.
    scattered: Buffer<Lanes<R, N>>,
    /// Passes take turns in direction, so that each starts with the pages that the last left in the page cache.
    goes_backwards: bool,
}

impl<'a, R: Real, const N: usize> Multiplier<'a, R, N> {
    /// The memory for this many indices and threads.
    pub fn bytes(indices: usize, threads: usize) -> u64 {
        (2 * size_of::<Window<R, N>>() * (1 + Self::task_strips(indices) * threads)) as u64
    }

    fn task_strips(indices: usize) -> usize {
        let that_fit = TASK_INDEX_BYTES / size_of::<Lanes<R, N>>();
        Strips::max_for_a_task(indices).min(that_fit).clamp(1, TASK_STRIPS)
    }

    pub fn new(
        context: &'a Context,
        strips: &'a Strips,
        laplacians: [&'a dyn LaplacianOp; 2],
        threads: usize,
    ) -> Result<Self> {
        Self::with_tasks_of(
            Self::task_strips(strips.indices()),
            context,
            strips,
            laplacians,
            threads,
        )
    }

    pub(super) fn with_tasks_of(
        task_strips: usize,
        context: &'a Context,
        strips: &'a Strips,
        laplacians: [&'a dyn LaplacianOp; 2],
        threads: usize,
    ) -> Result<Self> {
        let sums = (0..2 * task_strips * threads).map(|_| Sums::new(context));
        let totals = [Sums::new(context)?, Sums::new(context)?];
        Ok(Self {
            context,
            strips,
            laplacians,
            totals,
            task_strips,
            goes_backwards: false,
            sums: sums.collect::<Result<_>>()?,
            scattered: context
                .budget
                .buffer(if laplacians[0].is_scattered() { strips.indices() } else { 0 }, VECTORS)?,
        })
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
        let &mut Self {
            context,
            strips,
            laplacians,
            ref mut totals,
            task_strips,
            ref mut sums,
            ..
        } = self;
        let (ranges, scattered) = (strips.ranges(), &mut *self.scattered);
        if !scattered.is_empty() {
            scattered.fill(Lanes::zero());
            laplacians[0].apply(
                Part::Whole,
                Operands::new(vector, 0, scattered),
                &mut Vec::new(),
            )?;
        }
        let scattered = &*scattered;
        let apply = |graph: usize, strip: usize, part, sums: &mut [_], words: &mut _| {
            laplacians[graph].apply(part, Operands::new(vector, ranges[strip].start, sums), words)
        };
        let finish = |both: &mut [Sums<R, N>; 2], state: &mut S, (strip, part): (usize, T)| {
            let len = ranges[strip].len();
            if let Some(product) = scattered.get(ranges[strip].clone()) {
                both[0].values[..len].copy_from_slice(product);
            }
            visit(state, strip, part, both.each_mut().map(|sums| &mut sums.values[..len]))
        };
        let shares = |strip| laplacians.map(|laplacian| laplacian.shares(strips, strip));
        let mut parts: Vec<_> = parts.collect();
        if self.goes_backwards {
            parts.reverse();
        }
        self.goes_backwards ^= true;
        let is_shared = |&(strip, _): &(usize, T)| shares(strip) != [1; 2];
        let leads_with_shared = parts.first().is_some_and(is_shared);
        let (mut shared, mut whole): (Vec<_>, Vec<_>) = parts.into_iter().partition(is_shared);
        let mut add_shared = |sums: &mut [Sums<R, N>], states: &mut [S]| {
            if shared.is_empty() {
                return Ok(());
            }
            // The last task of a strip brings its part along.
            let tasks = shared.drain(..).flat_map(|(strip, part)| {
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
                let (strip, graph, share, _) = task;
                sums.clear(ranges[strip].len());
                apply(graph, strip, Part::Share(strip, share), &mut sums.values, &mut sums.words)?;
                Ok(task)
            };
            let two_for_a_thread = sums.len() / task_strips;
            let sums = &mut sums[..two_for_a_thread];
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
                part.map_or(Ok(()), |part| finish(totals, &mut states[0], (strip, part)))
            })
        };
        if leads_with_shared {
            add_shared(sums, states)?;
        }
        let mut whole = whole.drain(..);
        let tasks = std::iter::repeat_with(|| Vec::from_iter(whole.by_ref().take(task_strips)));
        let tasks = items(tasks.take_while(|task| !task.is_empty()));
        let mut workers: Vec<_> =
            sums.as_chunks_mut().0.chunks_mut(task_strips).zip(&mut *states).collect();
        for_each(context, &mut workers, tasks, |(pairs, state), task| {
            // One page of room serves all the sums, and so stays in the cache.
            let (mut lists, mut words) = (Vec::new(), std::mem::take(&mut pairs[0][0].words));
            for (pair, &(strip, _)) in pairs.iter_mut().zip(&task) {
                pair.iter_mut().for_each(|sums| sums.clear(ranges[strip].len()));
                lists.extend(laplacians.map(|laplacian| (laplacian, laplacian.pieces(strip))));
            }
            sweep(&mut lists, &mut |list, pieces| {
                let (pair, graph) = (list / 2, list % 2);
                let sums = &mut pairs[pair][graph].values;
                apply(graph, task[pair].0, Part::Pieces(pieces), sums, &mut words)
            })?;
            for (pair, strip) in pairs.iter_mut().zip(task) {
                finish(pair, state, strip)?;
            }
            pairs[0][0].words = words;
            Ok(())
        })?;
        add_shared(sums, states)
    }
}

/// A share of a strip of one of the two graphs, and the strip's part if it is the last.
type Task<T> = (usize, usize, Share, Option<T>);
