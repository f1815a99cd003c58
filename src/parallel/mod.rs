//! Hands a stream of items to the threads, each with its own reusable state.

mod timings;

pub use timings::{Timings, count_as_serial};

use crate::context::Context;
use crate::error::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use timings::StepClock;

/// The tasks that a step should offer, where it has the work, to keep a large machine busy.
pub const TASKS: usize = 64;

/// Locks a mutex. A panic elsewhere is already on its way up, so poison adds nothing.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// One state for each thread.
pub fn per_thread<S>(context: &Context, mut make: impl FnMut() -> Result<S>) -> Result<Vec<S>> {
    (0..context.threads()).map(|_| make()).collect()
}

/// A source for [`for_each`] or [`in_order`] that yields the items of an iterator.
pub fn items<S, I: Iterator>(mut iterator: I) -> impl FnMut(&mut S) -> Result<Option<I::Item>> {
    move |_| Ok(iterator.next())
}

/// Runs `work` on every item that `next` yields, on one thread for each state.
///
/// `next` is called by one thread at a time. Of several errors, the earliest item's is returned.
#[track_caller]
pub fn for_each<S: Send, T>(
    context: &Context,
    states: &mut [S],
    next: impl FnMut(&mut S) -> Result<Option<T>> + Send,
    work: impl Fn(&mut S, T) -> Result<()> + Sync,
) -> Result<()> {
    drive(context, &StepClock::start(), states, next, |state, item, _| work(state, item))
}

/// As [`for_each`], and then `finish` sees each result in the order of the items, one at a time.
#[track_caller]
pub fn in_order<S: Send, T, U>(
    context: &Context,
    states: &mut [S],
    next: impl FnMut(&mut S) -> Result<Option<T>> + Send,
    work: impl Fn(&mut S, T) -> Result<U> + Sync,
    finish: impl FnMut(&mut S, U) -> Result<()> + Send,
) -> Result<()> {
    let (clock, turns, finish) = (StepClock::start(), Turns::default(), Mutex::new(finish));
    drive(context, &clock, states, next, |state, item, number| {
        let mut turn = Turn { turns: &turns, number, succeeded: false };
        let result = work(state, item)?;
        turn.wait();
        if !turns.broken.load(Ordering::Acquire) {
            clock.serially(|| lock(&finish)(state, result))?;
        }
        turn.succeeded = true;
        Ok(())
    })
}

/// As [`in_order`], with two rounds: `work` in parallel, `hand_over` in order, `more_work` in
/// parallel, and `finish` in order.
#[track_caller]
pub fn in_order_twice<S: Send, T, U, V, W>(
    context: &Context,
    states: &mut [S],
    next: impl FnMut(&mut S) -> Result<Option<T>> + Send,
    work: impl Fn(&mut S, T) -> Result<U> + Sync,
    hand_over: impl FnMut(&mut S, U) -> V + Send,
    more_work: impl Fn(&mut S, V) -> W + Sync,
    finish: impl FnMut(&mut S, W) -> Result<()> + Send,
) -> Result<()> {
    let (clock, rounds) = (StepClock::start(), [Turns::default(), Turns::default()]);
    let (hand_over, finish) = (Mutex::new(hand_over), Mutex::new(finish));
    drive(context, &clock, states, next, |state, item, number| {
        let [mut first, mut second] =
            rounds.each_ref().map(|turns| Turn { turns, number, succeeded: false });
        let result = work(state, item)?;
        first.wait();
        if first.turns.broken.load(Ordering::Acquire) {
            return Ok(());
        }
        let result = clock.serially(|| lock(&hand_over)(state, result));
        first.succeeded = true;
        drop(first);
        let result = more_work(state, result);
        second.wait();
        if !second.turns.broken.load(Ordering::Acquire) {
            clock.serially(|| lock(&finish)(state, result))?;
        }
        second.succeeded = true;
        Ok(())
    })
}

fn drive<S: Send, T>(
    context: &Context,
    clock: &StepClock,
    states: &mut [S],
    next: impl FnMut(&mut S) -> Result<Option<T>> + Send,
    work: impl Fn(&mut S, T, usize) -> Result<()> + Sync,
) -> Result<()> {
    let source = Mutex::new((next, 0));
    let stopped = AtomicBool::new(false);
    let failure = Mutex::new(None::<(usize, Error)>);
    let take = |state: &mut S| {
        let (next, taken) = &mut *lock(&source);
        let item =
            if stopped.load(Ordering::Relaxed) { Ok(None) } else { clock.serially(|| next(state)) };
        if !matches!(item, Ok(Some(_))) {
            stopped.store(true, Ordering::Relaxed);
        }
        let item = item.transpose()?;
        *taken += 1;
        Some((*taken - 1, item))
    };
    let worker = |state: &mut S| {
        while let Some((number, item)) = take(state) {
            if let Err(error) = item.and_then(|item| work(state, item, number)) {
                stopped.store(true, Ordering::Relaxed);
                let mut failure = lock(&failure);
                if failure.as_ref().is_none_or(|(earliest, _)| number < *earliest) {
                    *failure = Some((number, error));
                }
            }
        }
    };
    if let Some((first, others)) = states.split_first_mut() {
        context.pool().in_place_scope(|scope| {
            for state in others {
                scope.spawn(|_| worker(state));
            }
            worker(first);
        });
    }
    clock.stop(lock(&source).1);
    lock(&failure).take().map_or(Ok(()), |(_, error)| Err(error))
}

#[derive(Default)]
struct Turns {
    current: AtomicUsize,
    broken: AtomicBool,
    gate: Mutex<()>,
    changed: Condvar,
}

/// Passes the turn on when dropped, so that an error or a panic strands no other thread.
struct Turn<'a> {
    turns: &'a Turns,
    number: usize,
    succeeded: bool,
}

impl Turn<'_> {
    fn wait(&self) {
        let is_mine = || self.turns.current.load(Ordering::Acquire) == self.number;
        // Most waits are shorter than going to sleep and waking up.
        for _ in 0..200 {
            if is_mine() {
                return;
            }
            std::thread::yield_now();
        }
        drop(self.turns.changed.wait_while(lock(&self.turns.gate), |()| !is_mine()));
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.wait();
        self.turns.broken.fetch_or(!self.succeeded, Ordering::Release);
        let _gate = lock(&self.turns.gate);
        self.turns.current.store(self.number + 1, Ordering::Release);
        self.turns.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_arrive_in_order_up_to_the_earliest_error() {
        let context = Context::new(1 << 30, 5, &std::env::temp_dir()).unwrap();
        let mut seen = Vec::new();
        let work = |_: &mut (), item: u32| match item {
            ..700 => Ok(item),
            _ => Err(Error::Invalid(item.to_string())),
        };
        let outcome = in_order(&context, &mut [(); 5], items(0..1000), work, |_, item| {
            seen.push(item);
            Ok(())
        });
        assert_eq!(outcome.unwrap_err().to_string(), "700");
        assert_eq!(seen, (0..700).collect::<Vec<_>>());
    }

    #[test]
    fn both_rounds_keep_the_order_up_to_an_error_in_either() {
        let context = Context::new(1 << 30, 5, &std::env::temp_dir()).unwrap();
        for (bad_work, bad_finish) in [(700, 900), (703, 700)] {
            let unless = |bad: u32, item: u32| match item == bad {
                true => Err(Error::Invalid(item.to_string())),
                false => Ok(item),
            };
            let (mut handed_over, mut seen) = (0.., Vec::new());
            let outcome = in_order_twice(
                &context,
                &mut [(); 5],
                items(0..1000),
                |_, item| unless(bad_work, item),
                |_, item| (item, handed_over.next()),
                |_, pair| pair,
                |_, (item, place)| unless(bad_finish, item).map(|item| seen.push((item, place))),
            );
            assert_eq!(outcome.unwrap_err().to_string(), "700");
            assert_eq!(seen, (0..700).map(|item| (item, Some(item))).collect::<Vec<_>>());
        }
    }
}
