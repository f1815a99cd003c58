//! Takes items through [`super::Stages`], without holding up a thread whose item comes early.
//!
//! Such an item is parked with the state that holds its data, and its thread starts another with a
//! free state. Any thread goes on with a parked item once its turn has come. An item that fails
//! passes no turn on, so the later ones stay parked, and the earlier ones still finish.

use super::lock;
use super::source::Source;
use super::standby::spin_until;
use crate::base::error::Result;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// Takes the item in a slot through a stage.
type RunStage<'a> = &'a dyn Fn(usize, usize) -> Result<()>;

pub(super) struct Pipeline<'a> {
    source: &'a Source<'a>,
    /// For each stage, whether it takes the items in their order.
    is_in_order: &'a [bool],
    board: Mutex<Board>,
    /// Counts the changes to the board, so that a thread can watch it without the lock.
    changes: AtomicUsize,
    changed: Condvar,
}

struct Board {
    /// The slots whose states hold no item.
    free: Vec<usize>,
    parked: Vec<Item>,
    /// For each stage that keeps the order, the item whose turn it is.
    turns: Vec<usize>,
    /// The threads that have a job, and those that are asleep for want of one.
    busy: usize,
    asleep: usize,
}

struct Item {
    number: usize,
    /// The next one for it to go through.
    stage: usize,
    slot: usize,
}

enum Job {
    Start { slot: usize },
    Resume(Item),
}

impl<'a> Pipeline<'a> {
    pub fn new(source: &'a Source<'a>, is_in_order: &'a [bool], slots: usize) -> Self {
        let (free, turns) = ((0..slots).rev().collect(), vec![0; is_in_order.len()]);
        let board = Mutex::new(Board { free, parked: Vec::new(), turns, busy: 0, asleep: 0 });
        Self { source, is_in_order, board, changes: 0.into(), changed: Condvar::new() }
    }

    /// One thread's part in the step. `start` takes an item into a slot, does its first work, and
    /// gives its number.
    pub fn serve(&self, start: &dyn Fn(usize) -> Option<usize>, run_stage: RunStage) {
        let _guard = PanicGuard(self);
        let mut board = lock(&self.board);
        while let Some(job) = self.next_job(board) {
            let item = match job {
                Job::Resume(item) => Some(item),
                Job::Start { slot } => start(slot).map(|number| Item { number, stage: 0, slot }),
            };
            let freed = item.and_then(|item| self.advance(item, run_stage));
            // Under the same lock it takes this state again, which is the one in its cache.
            board = lock(&self.board);
            board.free.extend(freed);
            board.busy -= 1;
            self.announce(&board);
        }
    }

    /// Waits for a job, as long as another thread could bring one about.
    fn next_job<'g>(&'g self, mut board: MutexGuard<'g, Board>) -> Option<Job> {
        loop {
            let is_due = |(_, item): &(usize, &Item)| board.turns[item.stage] == item.number;
            let due = board.parked.iter().enumerate().filter(is_due);
            let job = match due.min_by_key(|(_, item)| item.number) {
                Some((place, _)) => Some(Job::Resume(board.parked.swap_remove(place))),
                None => {
                    board.free.pop_if(|_| !self.source.has_ended()).map(|slot| Job::Start { slot })
                }
            };
            if job.is_some() || board.busy == 0 {
                board.busy += usize::from(job.is_some());
                return job;
            }
            board = self.wait_for_change(board);
        }
    }

    /// Takes `item` as far as it can go. Returns its slot if that is to the end.
    fn advance(&self, item: Item, run_stage: RunStage) -> Option<usize> {
        for (stage, &is_in_order) in self.is_in_order.iter().enumerate().skip(item.stage) {
            if is_in_order
                && let mut board = lock(&self.board)
                && board.turns[stage] != item.number
            {
                board.parked.push(Item { stage, ..item });
                return None;
            }
            let run = || run_stage(item.slot, stage);
            let outcome =
                if is_in_order { self.source.clock.serially(Some(stage), run) } else { run() };
            self.source.unless_failed(item.number, outcome)?;
            if is_in_order {
                let mut board = lock(&self.board);
                board.turns[stage] += 1;
                self.announce(&board);
            }
        }
        Some(item.slot)
    }

    fn announce(&self, board: &Board) {
        self.changes.fetch_add(1, Relaxed);
        if board.asleep > 0 {
            self.changed.notify_all();
        }
    }

    fn wait_for_change<'g>(&'g self, board: MutexGuard<'g, Board>) -> MutexGuard<'g, Board> {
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
struct PanicGuard<'a>(&'a Pipeline<'a>);

impl Drop for PanicGuard<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.source.end();
            let mut board = lock(&self.0.board);
            board.busy -= 1;
            self.0.announce(&board);
        }
    }
}
