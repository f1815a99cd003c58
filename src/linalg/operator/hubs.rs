//! Multiplies a large graph whose edges to [hubs](crate::linalg::vector::Strips::hubs) are listed once.
//!
//! That about halves the bytes of a pass, but every task then adds to the sums of the hubs. So the tasks
//! go through the [stages](super::stages) in order, as through a pipeline, which fixes the order of each sum.
//! The first stage has too many edges for taking turns. There a task adds to sums of its own.

use super::pass::{HubSums, Pass, Sums, Visit};
use super::stages::stages;
use crate::base::error::Result;
use crate::linalg::vector::{Lanes, Real, STRIP_NODES, VECTORS};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{Stages, for_each, in_stages, items, lock};
use std::sync::Mutex;

/// With a spare, a thread need not wait for the task before its own.
const TASKS_FOR_A_THREAD: usize = 2;

/// The sums of one task.
struct TaskSums<R, const N: usize> {
    strips: Vec<usize>,
    of_strips: Vec<[Sums<R, N>; 2]>,
    of_first_stage: [Sums<R, N>; 2],
}

pub(super) struct HubMultiplier<R, const N: usize> {
    /// Both products at the hubs. They are zero between passes.
    totals: [Buffer<Lanes<R, N>>; 2],
    tasks: Vec<TaskSums<R, N>>,
}

impl<R: Real, const N: usize> HubMultiplier<R, N> {
    pub fn bytes(hubs: usize, task_strips: usize, threads: usize) -> u64 {
        let of_tasks = TASKS_FOR_A_THREAD * threads * (1 + task_strips) * STRIP_NODES;
        (2 * (hubs + of_tasks) * size_of::<Lanes<R, N>>()) as u64
    }

    pub fn new(context: &Context, hubs: usize, task_strips: usize, threads: usize) -> Result<Self> {
        let pair = || Ok([Sums::new(context)?, Sums::new(context)?]);
        let task = |_| {
            let of_strips = (0..task_strips).map(|_| pair()).collect::<Result<_>>()?;
            Ok(TaskSums { strips: Vec::new(), of_strips, of_first_stage: pair()? })
        };
        let totals = || context.budget.full_buffer(hubs, VECTORS);
        let tasks = (0..TASKS_FOR_A_THREAD * threads).map(task).collect::<Result<_>>()?;
        Ok(Self { totals: [totals()?, totals()?], tasks })
    }

    /// `parts` must be for all strips.
    pub fn multiply<S: Send, T: Send>(
        &mut self,
        pass: &Pass<R, N>,
        parts: Vec<(usize, T)>,
        states: &mut [S],
        visit: Visit<S, T, R, N>,
    ) -> Result<()> {
        let (ranges, order) = (pass.strips.ranges(), Vec::from_iter(parts.iter().map(|it| it.0)));
        let mut slots: Vec<_> = ranges.iter().map(|_| Mutex::new(None)).collect();
        parts.into_iter().for_each(|(strip, part)| slots[strip] = Mutex::new(Some(part)));
        let hub_strips = ranges.partition_point(|range| range.start < pass.strips.hubs());
        let finish = |state: &mut S, strip: usize, products: [&mut [Lanes<R, N>]; 2]| {
            let part = lock(&slots[strip]).take().expect("each strip has one part");
            visit(state, strip, part, products)
        };

        let idle = Mutex::new(Vec::from_iter(&mut *states));
        self.add_all(pass, &order, &|strip, sums| {
            if strip < hub_strips {
                return Ok(());
            }
            let state = lock(&idle).pop().expect("each thread has a state");
            let outcome = finish(state, strip, pass.products(strip, sums));
            lock(&idle).push(state);
            outcome
        })?;

        let [mut graph, mut sparsifier] = self.totals.each_mut().map(|totals| &mut **totals);
        let of_hubs = ranges[..hub_strips].iter().map_while(|range| {
            Some([graph.split_off_mut(..range.len())?, sparsifier.split_off_mut(..range.len())?])
        });
        for_each(pass.context, states, items(of_hubs.enumerate()), |state, (strip, mut both)| {
            finish(state, strip, both.each_mut().map(|product| &mut **product))?;
            both.into_iter().for_each(|product| product.fill(Lanes::zero()));
            Ok(())
        })
    }

    /// Goes through the strips in this `order`, and shows `done` the sums of each. Those of hubs are not
    /// whole, and go into the totals.
    fn add_all(&mut self, pass: &Pass<R, N>, order: &[usize], done: Done<R, N>) -> Result<()> {
        let task_strips = self.tasks[0].of_strips.len();
        let start = |task: &mut TaskSums<R, N>, strips: &[usize]| {
            strips.clone_into(&mut task.strips);
            pass.clear(strips, &mut task.of_strips);
            task.of_first_stage.iter_mut().for_each(|sums| sums.clear(STRIP_NODES));
            let sums = task.of_first_stage.each_mut().map(|sums| &mut *sums.values);
            let hubs = &mut HubSums { stage: 0, first: 0, sums };
            pass.add_hub_pieces(strips, &mut task.of_strips, hubs)
        };
        let mut pipeline = Stages::new();
        let mut rest = self.totals.each_mut().map(|totals| &mut **totals);
        for (stage, hubs) in stages(pass.strips.hubs()) {
            let mut totals = rest
                .each_mut()
                .map(|rest| rest.split_off_mut(..hubs.len()).expect("the stages cover the hubs"));
            pipeline = pipeline.then_in_order(move |task: &mut TaskSums<R, N>, ()| {
                let sums = totals.each_mut().map(|totals| &mut **totals);
                task.add_stage(pass, HubSums { stage, first: hubs.start, sums })
            });
        }
        let pipeline = pipeline.then(|TaskSums { strips, of_strips, .. }, ()| {
            pass.add_pieces(strips, of_strips)?;
            strips.iter().zip(of_strips).try_for_each(|(&strip, sums)| done(strip, sums))
        });
        in_stages(pass.context, &mut self.tasks, items(order.chunks(task_strips)), start, pipeline)
    }
}

type Done<'d, R, const N: usize> = &'d (dyn Fn(usize, &mut [Sums<R, N>; 2]) -> Result<()> + Sync);

impl<R: Real, const N: usize> TaskSums<R, N> {
    fn add_stage(&mut self, pass: &Pass<R, N>, mut hubs: HubSums<R, N>) -> Result<()> {
        if hubs.stage == 0 {
            for (totals, own) in hubs.sums.iter_mut().zip(&self.of_first_stage) {
                Lanes::add_strip(totals, &own.values);
            }
        } else {
            pass.add_hub_pieces(&self.strips, &mut self.of_strips, &mut hubs)?;
        }
        let HubSums { first, sums: mut totals, .. } = hubs;
        // A row's edges lead to lower indices, so the rows that are hubs of this stage have had them all.
        for (&strip, pair) in self.strips.iter().zip(&self.of_strips) {
            let rows = &pass.strips.ranges()[strip];
            let (start, end) = (rows.start.max(first), rows.end.min(first + totals[0].len()));
            for (totals, own) in totals.iter_mut().zip(pair).filter(|_| start < end) {
                let own = &own.values[start - rows.start..end - rows.start];
                Lanes::add_strip(&mut totals[start - first..end - first], own);
            }
        }
        Ok(())
    }
}
