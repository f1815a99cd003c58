//! Hands a stream of items to the threads, each with its own reusable state.

mod pipeline;
mod source;
mod stages;
mod standby;
mod timings;

pub use stages::Stages;
pub use timings::{Timings, count_as_serial};

use crate::base::error::Result;
use crate::runtime::context::Context;
use pipeline::Pipeline;
use source::Source;
use standby::{spin_until, stand_by};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The tasks that a step should offer, where it has the work, to keep a large machine busy.
pub const TASKS: usize = 64;
/// With these the other threads go on while one is held up in a write, or has lost its core.
const SPARE_STATES: usize = 8;
/// No spare is added once the states take one part in this many of the memory that was left.
const SPARE_BUDGET_PARTS: u64 = 16;

/// The items of one task of [`for_each_part`].
const PART_ITEMS: usize = 1 << 15;

/// Locks a mutex. A panic elsewhere is already on its way up, so poison adds nothing.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// One state for each thread.
pub fn per_thread<S>(context: &Context, mut make: impl FnMut() -> Result<S>) -> Result<Vec<S>> {
    (0..context.threads()).map(|_| make()).collect()
}

/// States for [`in_order`] or [`in_stages`]: one for each thread, and spares while they take little of the budget.
/// So a state must reserve all that it will hold.
pub fn with_spares<S>(context: &Context, mut make: impl FnMut() -> Result<S>) -> Result<Vec<S>> {
    let (budget, threads) = (&context.budget, context.threads());
    let floor = budget.available() - budget.available() / SPARE_BUDGET_PARTS;
    let mut states = per_thread(context, &mut make)?;
    while threads > 1 && states.len() < threads + SPARE_STATES && budget.available() > floor {
        states.push(make()?);
    }
    Ok(states)
}

/// A source for [`for_each`] or [`in_order`] that yields the items of an iterator.
pub fn items<S, I: Iterator>(mut iterator: I) -> impl FnMut(&mut S) -> Result<Option<I::Item>> {
    move |_| Ok(iterator.next())
}

/// Runs `work` on every item that `next` yields, with one of `states` that no other thread has meanwhile.
///
/// `next` is called by one thread at a time. Of several errors, the earliest item's is returned.
#[track_caller]
pub fn for_each<S: Send, T>(
    context: &Context,
    states: &mut [S],
    next: impl FnMut(&mut S) -> Result<Option<T>> + Send,
    work: impl Fn(&mut S, T) -> Result<()> + Sync,
) -> Result<()> {
    in_stages(context, states, next, work, Stages::new())
}

/// Shows `work` consecutive parts of `slice`, each with the index of its first item, on any thread.
#[track_caller]
pub fn for_each_part<T: Send>(
    context: &Context,
    slice: &mut [T],
    work: impl Fn(usize, &mut [T]) + Sync,
) -> Result<()> {
    let threads = &mut vec![(); context.threads().min(slice.len().div_ceil(PART_ITEMS))];
    let parts = items((0..).step_by(PART_ITEMS).zip(slice.chunks_mut(PART_ITEMS)));
    for_each(context, threads, parts, |(), (first, part)| {
        work(first, part);
        Ok(())
    })
}

/// As [`for_each_part`], for work on the indices below `len` that needs no slice of its own.
#[track_caller]
pub fn for_each_range(
    context: &Context,
    len: usize,
    work: impl Fn(Range<usize>) + Sync,
) -> Result<()> {
    for_each_part(context, &mut vec![(); len], |first, part| work(first..first + part.len()))
}

/// As [`in_stages`], with one stage: `finish` sees each result in the order of the items.
#[track_caller]
pub fn in_order<S: Send, T, U: Send>(
    context: &Context,
    states: &mut [S],
    next: impl FnMut(&mut S) -> Result<Option<T>> + Send,
    work: impl Fn(&mut S, T) -> Result<U> + Sync,
    mut finish: impl FnMut(&mut S, U) -> Result<()> + Send,
) -> Result<()> {
    let stages = Stages::new().then_in_order(|state, result: &mut Option<U>| {
        result.take().map_or(Ok(()), |result| finish(state, result))
    });
    in_stages(context, states, next, |state, item| work(state, item).map(Some), stages)
}

/// As [`for_each`], and then each result goes through `stages`, as in a pipeline.
///
/// An item keeps its state to the end. With more states than threads, a thread need not wait for
/// the items before its own.
#[track_caller]
pub fn in_stages<S: Send, T, U: Send>(
    context: &Context,
    states: &mut [S],
    next: impl FnMut(&mut S) -> Result<Option<T>> + Send,
    work: impl Fn(&mut S, T) -> Result<U> + Sync,
    stages: Stages<S, U>,
) -> Result<()> {
    // The scheduler sees only the numbers of these slots, so it is compiled once for all callers.
    let slots: Vec<_> = states.iter_mut().map(|state| Mutex::new((state, None))).collect();
    let (next, source) = (Mutex::new(next), Source::new(context));
    let start = |slot: usize| {
        let ((state, result), mut item) = (&mut *lock(&slots[slot]), None);
        let number = source.take(&mut || {
            item = lock(&next)(state)?;
            Ok(item.is_some())
        })?;
        source.unless_failed(number, work(state, item?).map(|done| *result = Some(done)))?;
        Some(number)
    };
    let run_stage = |slot: usize, stage: usize| {
        let (state, result) = &mut *lock(&slots[slot]);
        result.as_mut().map_or(Ok(()), |result| stages.work[stage](state, result))
    };
    let pipeline = Pipeline::new(&source, &stages.is_in_order, slots.len());
    on_threads(context, context.threads().min(slots.len()), &|| pipeline.serve(&start, &run_stage));
    source.outcome()
}

/// Calls `worker` on this many threads at once, of which the caller's is one.
fn on_threads(context: &Context, threads: usize, worker: &(dyn Fn() + Sync)) {
    let Some(helpers) = threads.checked_sub(1) else { return };
    let Some(pool) = context.helpers().filter(|_| helpers > 0) else { return worker() };
    let done = &AtomicUsize::new(0);
    pool.in_place_scope(|scope| {
        for _ in 0..helpers {
            scope.spawn(move |_| {
                worker();
                stand_by(&context.standing_by, helpers);
                done.fetch_add(1, Ordering::Relaxed);
            });
        }
        worker();
        spin_until(|| done.load(Ordering::Relaxed) == helpers);
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::error::Error;
    use std::time::Duration;

    #[test]
    fn results_arrive_in_order_with_their_states_up_to_the_earliest_error() {
        let context = Context::new(1 << 30, 5, &std::env::temp_dir()).unwrap();
        for (states, bad_work, bad_finish) in [(1, 700, 900), (5, 700, 900), (12, 703, 700)] {
            let unless = |bad: u32, item: u32| {
                if item == bad { Err(Error::Invalid(item.to_string())) } else { Ok(item) }
            };
            let work = |state: &mut u32, item| {
                *state = item;
                unless(bad_work, item)
            };
            let mut seen = Vec::new();
            let finish = |state: &mut u32, item| {
                unless(bad_finish, item).map(|item| seen.push((item, *state)))
            };
            let outcome = in_order(&context, &mut vec![0; states], items(0..1000), work, finish);
            assert_eq!(outcome.unwrap_err().to_string(), "700");
            assert_eq!(seen, (0..700).map(|item| (item, item)).collect::<Vec<_>>());
        }
    }

    #[test]
    fn spare_states_let_later_items_go_on_while_an_early_one_works() {
        let context = Context::new(1 << 30, 2, &std::env::temp_dir()).unwrap();
        for slow_stage in 0..3 {
            let (sender, receiver) = std::sync::mpsc::channel();
            let receiver = Mutex::new(receiver);
            // The first item stays in the slow stage until the fourth has begun.
            let pass = |stage, item: u32| {
                match item {
                    0 if stage == slow_stage => {
                        lock(&receiver).recv_timeout(Duration::from_secs(60)).unwrap()
                    }
                    3 if stage == 0 => sender.send(()).unwrap(),
                    _ => {}
                }
                Ok(item)
            };
            let stages = Stages::new()
                .then_in_order(|(), &mut item| pass(1, item).map(drop))
                .then(|(), &mut item| pass(2, item).map(drop))
                .then_in_order(|(), _| Ok(()));
            in_stages(&context, &mut [(); 4], items(0..10), |(), item| pass(0, item), stages)
                .unwrap();
        }
    }

    #[test]
    fn spares_are_made_only_for_several_threads_and_from_plenty() {
        let states = |threads, bytes: u64| {
            let context = Context::new(1 << 30, threads, &std::env::temp_dir()).unwrap();
            with_spares(&context, || context.budget.reserve(bytes, "a state")).unwrap().len()
        };
        assert_eq!(states(1, 1 << 20), 1);
        assert_eq!(states(3, 1 << 20), 3 + SPARE_STATES);
        assert_eq!(states(3, 300 << 20), 3);
    }

    #[test]
    fn every_stage_keeps_the_order_up_to_an_error_in_any() {
        let context = Context::new(1 << 30, 5, &std::env::temp_dir()).unwrap();
        let bad_items = [[700, 900, 900], [703, 700, 900], [702, 701, 700]];
        for (bad, states) in bad_items.into_iter().flat_map(|bad| [1, 5, 12].map(|n| (bad, n))) {
            let unless = |stage: usize, item: u32| {
                if item == bad[stage] { Err(Error::Invalid(item.to_string())) } else { Ok(()) }
            };
            let work = |state: &mut u32, item| {
                *state = item;
                unless(0, item).map(|()| None)
            };
            let (mut places, mut seen) = (0.., Vec::new());
            let stages = Stages::new()
                .then_in_order(|_, place| {
                    *place = places.next();
                    Ok(())
                })
                .then(|&mut item, _| unless(1, item))
                .then_in_order(|&mut item, place| {
                    unless(2, item).map(|()| seen.push((item, *place)))
                });
            let outcome = in_stages(&context, &mut vec![0; states], items(0..1000), work, stages);
            assert_eq!(outcome.unwrap_err().to_string(), "700");
            assert_eq!(seen, (0..700).map(|item| (item, Some(item))).collect::<Vec<_>>());
        }
    }

    #[test]
    fn parts_cover_a_slice_once_and_know_their_place() {
        let context = Context::new(1 << 30, 3, &std::env::temp_dir()).unwrap();
        for len in [0, 1, PART_ITEMS, 5 * PART_ITEMS + 7] {
            let mut numbers = vec![1; len];
            for_each_part(&context, &mut numbers, |first, part| {
                part.iter_mut().zip(first..).for_each(|(number, index)| *number += index);
            })
            .unwrap();
            assert!(numbers.into_iter().eq(1..=len));
        }
    }

    #[test]
    fn a_panic_in_a_stage_reaches_the_caller() {
        let context = Context::new(1 << 30, 3, &std::env::temp_dir()).unwrap();
        let run = || {
            let stages = Stages::new().then_in_order(|(), item: &mut u32| {
                assert_ne!(*item, 50);
                Ok(())
            });
            in_stages(&context, &mut [(); 6], items(0..), |(), item| Ok(item), stages)
        };
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).is_err());
    }
}
