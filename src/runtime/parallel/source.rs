//! Numbers the items of a parallel step as the threads take them, and keeps the earliest error.

use super::lock;
use super::timings::StepClock;
use crate::base::error::{Error, Result};
use crate::runtime::context::Context;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(super) struct Source<'a> {
    context: &'a Context,
    pub clock: StepClock,
    /// The number of items so far. Its lock lets one thread at a time take an item.
    taken: Mutex<usize>,
    has_ended: AtomicBool,
    failure: Mutex<Option<(usize, Error)>>,
}

impl<'a> Source<'a> {
    #[track_caller]
    pub fn new(context: &'a Context) -> Self {
        Self {
            context,
            clock: StepClock::start(),
            taken: Mutex::new(0),
            has_ended: false.into(),
            failure: Mutex::default(),
        }
    }

    /// Has `next` fetch an item and say whether there was one, and gives its number. There is none
    /// after an error.
    pub fn take(&self, next: &mut dyn FnMut() -> Result<bool>) -> Option<usize> {
        let taken = &mut *lock(&self.taken);
        if self.has_ended() {
            return None;
        }
        let found = self.context.check_cancelled().and_then(|()| self.clock.serially(None, next));
        if matches!(found, Ok(true)) {
            *taken += 1;
            return Some(*taken - 1);
        }
        self.end();
        self.unless_failed(*taken, found.map(drop));
        None
    }

    /// Notes an error of item `number`.
    pub fn unless_failed(&self, number: usize, outcome: Result<()>) -> Option<()> {
        let Err(error) = outcome else { return Some(()) };
        self.end();
        let mut failure = lock(&self.failure);
        if failure.as_ref().is_none_or(|(earliest, _)| number < *earliest) {
            *failure = Some((number, error));
        }
        None
    }

    pub fn end(&self) {
        self.has_ended.store(true, Relaxed);
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended.load(Relaxed)
    }

    /// How the step went, once all threads are done.
    pub fn outcome(&self) -> Result<()> {
        self.clock.stop(*lock(&self.taken));
        lock(&self.failure).take().map_or(Ok(()), |(_, error)| Err(error))
    }
}
