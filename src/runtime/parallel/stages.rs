//! What an item of a parallel step goes through after its first work.

use super::lock;
use super::timings::StepClock;
use crate::base::error::Result;
use std::sync::Mutex;

type Work<'a, S, U> = Box<dyn Fn(&mut S, &mut U) -> Result<()> + Sync + 'a>;

struct Stage<'a, S, U> {
    work: Work<'a, S, U>,
    is_in_order: bool,
}

/// A row of stages, each of which sees an item's state and its result so far.
pub struct Stages<'a, S, U>(Vec<Stage<'a, S, U>>);

impl<'a, S, U> Stages<'a, S, U> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// Adds a stage that any number of items may be in at once.
    pub fn then(mut self, stage: impl Fn(&mut S, &mut U) -> Result<()> + Sync + 'a) -> Self {
        self.0.push(Stage { work: Box::new(stage), is_in_order: false });
        self
    }

    /// Adds a stage that takes the items one at a time, in their order.
    pub fn then_in_order(
        mut self,
        stage: impl FnMut(&mut S, &mut U) -> Result<()> + Send + 'a,
    ) -> Self {
        // Only the item whose turn it is takes the lock.
        let stage = Mutex::new(stage);
        let work = Box::new(move |state: &mut S, result: &mut U| lock(&stage)(state, result));
        self.0.push(Stage { work, is_in_order: true });
        self
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn is_in_order(&self, stage: usize) -> bool {
        self.0[stage].is_in_order
    }

    pub(super) fn run(
        &self,
        stage: usize,
        (state, result): (&mut S, &mut U),
        clock: &StepClock,
    ) -> Result<()> {
        let Stage { work, is_in_order } = &self.0[stage];
        match is_in_order {
            true => clock.serially(Some(stage), || work(state, result)),
            false => work(state, result),
        }
    }
}
