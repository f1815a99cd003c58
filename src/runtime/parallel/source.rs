//! Numbers the items of a parallel step as the threads take them, and keeps the earliest error.

use super::lock;
use super::timings::StepClock;
use crate::base::error::{Error, Result};
use crate::runtime::context::Context;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(super) type Next<'a, S, T> = &'a mut (dyn FnMut(&mut S) -> Result<Option<T>> + Send);

pub(super) struct Source<'a, S, T> {
    context: &'a Context,
    pub clock: StepClock,
    /// With the number of items so far.
    next: Mutex<(Next<'a, S, T>, usize)>,
    has_ended: AtomicBool,
    failure: Mutex<Option<(usize, Error)>>,
}

impl<'a, S, T> Source<'a, S, T> {
    #[track_caller]
    pub fn new(context: &'a Context, next: Next<'a, S, T>) -> Self {
        Self {
            context,
            clock: StepClock::start(),
            next: Mutex::new((next, 0)),
            has_ended: false.into(),
            failure: Mutex::default(),
        }
    }

    /// The next item and its number. There is none after an error.
    pub fn take(&self, state: &mut S) -> Option<(usize, T)> {
        let (next, taken) = &mut *lock(&self.next);
        if self.has_ended() {
            return None;
        }
        let item = self.context.check_cancelled();
        let item = item.and_then(|()| self.clock.serially(None, || next(state)));
        let Some(item) = self.unless_failed(*taken, item).flatten() else {
            self.end();
            return None;
        };
        *taken += 1;
        Some((*taken - 1, item))
    }

    /// Notes an error of item `number`.
    pub fn unless_failed<U>(&self, number: usize, outcome: Result<U>) -> Option<U> {
        let note = |error| {
            self.end();
            let mut failure = lock(&self.failure);
            if failure.as_ref().is_none_or(|(earliest, _)| number < *earliest) {
                *failure = Some((number, error));
            }
        };
        outcome.map_err(note).ok()
    }

    pub fn end(&self) {
        self.has_ended.store(true, Relaxed);
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended.load(Relaxed)
    }

    /// How the step went, once all threads are done.
    pub fn outcome(&self) -> Result<()> {
        self.clock.stop(lock(&self.next).1);
        lock(&self.failure).take().map_or(Ok(()), |(_, error)| Err(error))
    }
}
