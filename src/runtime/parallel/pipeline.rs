//! Takes items through [`Stages`], without holding up a thread whose item comes early.
//!
//! Such an item is parked with the state that holds its data, and its thread starts another with a
//! free state. Any thread goes on with a parked item once its turn has come. An item that fails
//! passes no turn on, so the later ones stay parked, and the earlier ones still finish.

use super::lock;
use super::source::Source;
use super::stages::Stages;
use super::standby::spin_until;
use crate::base::error::Result;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

pub(super) struct Pipeline<'p, 'n, 'a, S, T, U> {
    source: &'p Source<'n, S, T>,
    stages: &'p Stages<'a, S, U>,
    board: Mutex<Board<'p, S, U>>,
    /// Counts the changes to the board, so that a thread can watch it without the lock.
    changes: AtomicUsize,
    changed: Condvar,
}

struct Board<'p, S, U> {
    free: Vec<&'p mut S>,
    parked: Vec<Item<'p, S, U>>,
    /// For each stage that keeps the order, the item whose turn it is.
    turns: Vec<usize>,
    /// The threads that have a job, and those that are asleep for want of one.
    busy: usize,
    asleep: usize,
}

struct Item<'p, S, U> {
    number: usize,
    /// The next one for it to go through.
    stage: usize,
    state: &'p mut S,
    result: U,
}

enum Job<'p, S, U> {
    Start(&'p mut S),
    Resume(Item<'p, S, U>),
}

impl<'p, 'n, 'a, S, T, U> Pipeline<'p, 'n, 'a, S, T, U> {
    pub fn new(
        source: &'p Source<'n, S, T>,
        stages: &'p Stages<'a, S, U>,
        states: &'p mut [S],
    ) -> Self {
        let (free, turns) = (states.iter_mut().rev().collect(), vec![0; stages.len()]);
        let board = Mutex::new(Board { free, parked: Vec::new(), turns, busy: 0, asleep: 0 });
        Self { source, stages, board, changes: 0.into(), changed: Condvar::new() }
    }

    /// One thread's part in the step. `work` comes before the stages.
    pub fn serve(&self, work: &dyn Fn(&mut S, T) -> Result<U>) {
        let _guard = PanicGuard(self);
        let mut board = lock(&self.board);
        while let Some(job) = self.next_job(board) {
            let item = match job {
                Job::Resume(item) => Some(item),
                Job::Start(state) => self.source.take(state).and_then(|(number, item)| {
                    let result = self.source.unless_failed(number, work(state, item))?;
                    Some(Item { number, stage: 0, state, result })
                }),
            };
            let freed = item.and_then(|item| self.advance(item));
            // Under the same lock it takes this state again, which is the one in its cache.
            board = lock(&self.board);
            board.free.extend(freed);
            board.busy -= 1;
            self.announce(&board);
        }
    }

    /// Waits for a job, as long as another thread could bring one about.
    fn next_job<'g>(&'g self, mut board: MutexGuard<'g, Board<'p, S, U>>) -> Option<Job<'p, S, U>> {
        loop {
            let is_due = |(_, item): &(usize, &Item<S, U>)| board.turns[item.stage] == item.number;
            let due = board.parked.iter().enumerate().filter(is_due);
            let job = match due.min_by_key(|(_, item)| item.number) {
                Some((place, _)) => Some(Job::Resume(board.parked.swap_remove(place))),
                None => board.free.pop_if(|_| !self.source.has_ended()).map(Job::Start),
            };
            if job.is_some() || board.busy == 0 {
                board.busy += usize::from(job.is_some());
                return job;
            }
            board = self.wait_for_change(board);
        }
    }

    /// Takes `item` as far as it can go. Returns its state if that is to the end.
    fn advance(&self, mut item: Item<'p, S, U>) -> Option<&'p mut S> {
        for stage in item.stage..self.stages.len() {
            let is_in_order = self.stages.is_in_order(stage);
            if is_in_order
                && let mut board = lock(&self.board)
                && board.turns[stage] != item.number
            {
                board.parked.push(Item { stage, ..item });
                return None;
            }
            let outcome =
                self.stages.run(stage, (item.state, &mut item.result), &self.source.clock);
            self.source.unless_failed(item.number, outcome)?;
            if is_in_order {
                let mut board = lock(&self.board);
                board.turns[stage] += 1;
                self.announce(&board);
            }
        }
        Some(item.state)
    }

    fn announce(&self, board: &Board<S, U>) {
        self.changes.fetch_add(1, Relaxed);
        if board.asleep > 0 {
            self.changed.notify_all();
        }
    }

    fn wait_for_change<'g>(
        &'g self,
        board: MutexGuard<'g, Board<'p, S, U>>,
    ) -> MutexGuard<'g, Board<'p, S, U>> {
        let seen = self.changes.load(Relaxed);
        let has_changed = || self.changes.load(Relaxed) != seen;
        drop(board);
        spin_until(has_changed);
        let mut board = lock(&self.board);
        board.asleep += 1;
        let woken = self.changed.wait_while(board, |_| !has_changed());
        let mut board = woken.unwrap_or_else(PoisonError::into_inner);
        board.asleep -= 1;
        board
    }
}

/// Ends the job of a thread that panics, so that it strands no other thread.
struct PanicGuard<'g, 'p, 'n, 'a, S, T, U>(&'g Pipeline<'p, 'n, 'a, S, T, U>);

impl<S, T, U> Drop for PanicGuard<'_, '_, '_, '_, S, T, U> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.source.end();
            let mut board = lock(&self.0.board);
            board.busy -= 1;
            self.0.announce(&board);
        }
    }
}
