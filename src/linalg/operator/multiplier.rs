//! One vector times two Laplacians, handed out strip by strip.

use super::hubs::HubMultiplier;
use super::laplacian::{LaplacianOp, Operands, Part, Window};
use super::pass::{Pass, Sums, Visit};
use super::shares::{multiply_shared, shares};
use crate::base::error::Result;
use crate::linalg::vector::{Lanes, Real, Strips, VECTORS};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items};

/// A task takes up to this many strips, which share what they read of the vector,
const TASK_STRIPS: usize = 4;
/// but no more than have this many bytes for an index, or their sums would crowd the cache.
const TASK_INDEX_BYTES: usize = 64;

pub struct Multiplier<'a, R, const N: usize> {
    context: &'a Context,
    strips: &'a Strips,
    laplacians: [&'a dyn LaplacianOp; 2],
    way: Way<R, N>,
    /// The whole product of the first Laplacian, if that is scattered. The second never is.
    scattered: Buffer<Lanes<R, N>>,
    /// Passes take turns in direction, so that each starts with the pages that the last left in the page cache.
    goes_backwards: bool,
}

enum Way<R, const N: usize> {
    ByStrips(StripMultiplier<R, N>),
    WithHubs(HubMultiplier<R, N>),
}

impl<'a, R: Real, const N: usize> Multiplier<'a, R, N> {
    /// The memory for this many indices, hubs among them, and threads.
    pub fn bytes(indices: usize, hubs: usize, threads: usize) -> u64 {
        let task_strips = Self::task_strips(indices);
        match hubs {
            0 => (2 * size_of::<Window<R, N>>() * (1 + task_strips * threads)) as u64,
            _ => HubMultiplier::<R, N>::bytes(hubs, task_strips, threads),
        }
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
        let task_strips = Self::task_strips(strips.indices());
        Self::with_tasks_of(task_strips, context, strips, laplacians, threads)
    }

    pub(super) fn with_tasks_of(
        task_strips: usize,
        context: &'a Context,
        strips: &'a Strips,
        laplacians: [&'a dyn LaplacianOp; 2],
        threads: usize,
    ) -> Result<Self> {
        let way = match strips.hubs() {
            0 => Way::ByStrips(StripMultiplier::new(context, task_strips, threads)?),
            hubs => Way::WithHubs(HubMultiplier::new(context, hubs, task_strips, threads)?),
        };
        let len = if laplacians[0].is_scattered() { strips.indices() } else { 0 };
        let scattered = context.budget.buffer(len, VECTORS)?;
        Ok(Self { context, strips, laplacians, way, scattered, goes_backwards: false })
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
        let &mut Self { context, strips, laplacians, ref mut scattered, .. } = self;
        if !scattered.is_empty() {
            scattered.fill(Lanes::zero());
            let operands = Operands::new(vector, 0, scattered);
            laplacians[0].apply(Part::Whole, operands, &mut Vec::new())?;
        }
        let pass = &Pass { context, strips, laplacians, vector, scattered };
        let mut parts: Vec<_> = parts.collect();
        if self.goes_backwards {
            parts.reverse();
        }
        self.goes_backwards ^= true;
        match &mut self.way {
            Way::ByStrips(multiplier) => multiplier.multiply(pass, parts, states, &visit),
            Way::WithHubs(multiplier) => multiplier.multiply(pass, parts, states, &visit),
        }
    }
}

/// For edges that are listed under both their ends. A task then writes to its own strips alone.
struct StripMultiplier<R, const N: usize> {
    task_strips: usize,
    /// For each thread, two for each strip of its task.
    sums: Vec<Sums<R, N>>,
    /// Both sums so far of a strip that several tasks share.
    totals: [Sums<R, N>; 2],
}

impl<R: Real, const N: usize> StripMultiplier<R, N> {
    fn new(context: &Context, task_strips: usize, threads: usize) -> Result<Self> {
        let sums = (0..2 * task_strips * threads).map(|_| Sums::new(context));
        let totals = [Sums::new(context)?, Sums::new(context)?];
        Ok(Self { task_strips, sums: sums.collect::<Result<_>>()?, totals })
    }

    fn multiply<S: Send, T: Send>(
        &mut self,
        pass: &Pass<R, N>,
        parts: Vec<(usize, T)>,
        states: &mut [S],
        visit: Visit<S, T, R, N>,
    ) -> Result<()> {
        let is_shared = |&(strip, _): &(usize, T)| shares(pass, strip) != [1; 2];
        let leads_with_shared = parts.first().is_some_and(is_shared);
        let (shared, mut whole): (Vec<_>, Vec<_>) = parts.into_iter().partition(is_shared);
        if !leads_with_shared {
            self.multiply_whole(pass, std::mem::take(&mut whole), states, visit)?;
        }
        let two_for_a_thread = self.sums.len() / self.task_strips;
        let sums = &mut self.sums[..two_for_a_thread];
        multiply_shared(pass, shared, sums, &mut self.totals, &mut states[0], visit)?;
        self.multiply_whole(pass, whole, states, visit)
    }

    fn multiply_whole<S: Send, T: Send>(
        &mut self,
        pass: &Pass<R, N>,
        parts: Vec<(usize, T)>,
        states: &mut [S],
        visit: Visit<S, T, R, N>,
    ) -> Result<()> {
        if parts.is_empty() {
            return Ok(());
        }
        let (mut parts, task_strips) = (parts.into_iter(), self.task_strips);
        let tasks = std::iter::repeat_with(|| parts.by_ref().take(task_strips).unzip());
        let tasks = tasks.take_while(|(strips, _): &(Vec<_>, Vec<_>)| !strips.is_empty());
        let mut workers: Vec<_> =
            self.sums.as_chunks_mut().0.chunks_mut(task_strips).zip(states).collect();
        for_each(pass.context, &mut workers, items(tasks), |(pairs, state), (strips, parts)| {
            pass.clear(&strips, pairs);
            pass.add_pieces(&strips, pairs)?;
            for ((strip, part), pair) in strips.into_iter().zip(parts).zip(&mut **pairs) {
                visit(state, strip, part, pass.products(strip, pair))?;
            }
            Ok(())
        })
    }
}
