//! Puts results back in the order of their items, without holding up the threads that made them.
//!
//! A result that comes early is parked with the state that holds its data, and its thread goes on
//! with a free state. Whoever brings the result that is due also finishes those parked behind it.

use super::lock;
use super::standby::spin_until;
use crate::base::error::Result;
use std::sync::{Condvar, Mutex, PoisonError};

pub(super) struct Queue<'s, S, U> {
    lists: Mutex<Lists<'s, S, U>>,
    changed: Condvar,
}

struct Lists<'s, S, U> {
    free: Vec<&'s mut S>,
    /// A ring by item number. Each unfinished item holds a state, so one slot for each is enough.
    parked: Vec<Option<(&'s mut S, U)>>,
    /// The item to finish next. It stays the same while that is being finished.
    due: usize,
    /// Whether an item has failed, so that those parked behind it will never free their states.
    is_broken: bool,
}

impl<'s, S, U> Queue<'s, S, U> {
    pub fn new(states: &'s mut [S]) -> Self {
        let parked = states.iter().map(|_| None).collect();
        let free = states.iter_mut().rev().collect();
        let lists = Lists { free, parked, due: 0, is_broken: false };
        Self { lists: Mutex::new(lists), changed: Condvar::new() }
    }

    /// Waits for a free state. Gives none once an item has failed.
    pub fn free_state(&self) -> Option<&'s mut S> {
        let must_wait = |lists: &mut Lists<S, U>| lists.free.is_empty() && !lists.is_broken;
        spin_until(|| !must_wait(&mut lock(&self.lists)));
        let lists = self.changed.wait_while(lock(&self.lists), must_wait);
        let mut lists = lists.unwrap_or_else(PoisonError::into_inner);
        if lists.is_broken { None } else { lists.free.pop() }
    }

    /// Does the `work` of item `number`, and then `finish` for every result that is due.
    pub fn run(
        &self,
        (number, state): (usize, &'s mut S),
        work: impl FnOnce(&mut S) -> Result<U>,
        finish: impl Fn(&mut S, U) -> Result<()>,
    ) -> Result<()> {
        let breaker = Breaker(self);
        let result = work(state)?;
        let mut lists = lock(&self.lists);
        let slots = lists.parked.len();
        lists.parked[number % slots] = Some((state, result));
        while let due = lists.due
            && let Some((state, result)) = lists.parked[due % slots].take()
        {
            drop(lists);
            finish(state, result)?;
            lists = lock(&self.lists);
            lists.due += 1;
            lists.free.push(state);
            self.changed.notify_one();
        }
        std::mem::forget(breaker);
        Ok(())
    }
}

/// Breaks the queue when dropped, so that an error or a panic strands no other thread.
struct Breaker<'q, 's, S, U>(&'q Queue<'s, S, U>);

impl<S, U> Drop for Breaker<'_, '_, S, U> {
    fn drop(&mut self) {
        lock(&self.0.lists).is_broken = true;
        self.0.changed.notify_all();
    }
}
