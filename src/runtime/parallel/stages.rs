//! Lets numbered items through a row of stages, one at a time in each and in their order.

use super::lock;
use super::standby::spin_until;
use super::timings::StepClock;
use crate::base::error::Result;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex};

pub(super) struct Pipeline {
    turns: Vec<Turns>,
}

/// Whose turn it is in one stage.
#[derive(Default)]
struct Turns {
    current: AtomicUsize,
    /// Whether an earlier item has failed.
    broken: AtomicBool,
    gate: Mutex<()>,
    changed: Condvar,
}

impl Pipeline {
    pub fn new(stages: usize) -> Self {
        Self { turns: (0..stages).map(|_| Turns::default()).collect() }
    }

    pub fn enter<'a>(&'a self, number: usize, clock: &'a StepClock) -> Stages<'a> {
        Stages { turns: &self.turns, clock, number, passed: 0, succeeded: false }
    }
}

/// One item's way through the stages. When dropped it gives up its turn in those that are left,
/// so that an error or a panic strands no other thread.
pub struct Stages<'a> {
    turns: &'a [Turns],
    clock: &'a StepClock,
    number: usize,
    passed: usize,
    succeeded: bool,
}

impl Stages<'_> {
    /// Runs `part` in the next stage, unless an earlier item failed before it left that stage.
    pub fn next<T>(&mut self, part: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        let turns = &self.turns[self.passed];
        turns.wait_for(self.number);
        let is_whole = !turns.broken.load(Ordering::Acquire);
        let result = is_whole.then(|| self.clock.serially(Some(self.passed), part)).transpose()?;
        turns.pass_on(self.number);
        self.passed += 1;
        Ok(result)
    }

    pub(super) fn succeed(mut self) {
        self.succeeded = true;
    }
}

impl Drop for Stages<'_> {
    fn drop(&mut self) {
        for turns in &self.turns[self.passed..] {
            turns.wait_for(self.number);
            turns.broken.fetch_or(!self.succeeded, Ordering::Release);
            turns.pass_on(self.number);
        }
    }
}

impl Turns {
    fn wait_for(&self, number: usize) {
        let is_mine = || self.current.load(Ordering::Acquire) == number;
        if !spin_until(is_mine) {
            drop(self.changed.wait_while(lock(&self.gate), |()| !is_mine()));
        }
    }

    fn pass_on(&self, number: usize) {
        let _gate = lock(&self.gate);
        self.current.store(number + 1, Ordering::Release);
        self.changed.notify_all();
    }
}
