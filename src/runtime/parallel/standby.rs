//! Has idle threads spin briefly before they sleep, since a solver starts thousands of steps of a
//! millisecond.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// A thread waits this long before it sleeps. Waking can take a millisecond, in which the others
/// fall asleep in turn, and then the work runs one item at a time.
const LONGEST_SPIN: Duration = Duration::from_millis(3);

thread_local! {
    static IS_STANDING_BY: Cell<bool> = const { Cell::new(false) };
}

/// Says whether `is_ready` came true before it was time to sleep.
pub(super) fn spin_until(is_ready: impl Fn() -> bool) -> bool {
    if is_ready() {
        return true;
    }
    let started = Instant::now();
    while started.elapsed() < LONGEST_SPIN {
        std::thread::yield_now();
        if is_ready() {
            return true;
        }
    }
    false
}

/// Has a thread of the current pool take up jobs as they come, until there is a pause. At `most`
/// so many do, and `count` says how many are at it.
pub(super) fn stand_by(count: &Arc<AtomicUsize>, most: usize) {
    if IS_STANDING_BY.get() {
        return;
    }
    let count = count.clone();
    rayon::spawn(move || {
        let one_more = |threads| (threads < most).then_some(threads + 1);
        if !IS_STANDING_BY.get() && count.fetch_update(Relaxed, Relaxed, one_more).is_ok() {
            IS_STANDING_BY.set(true);
            while spin_until(|| rayon::yield_now() == Some(rayon::Yield::Executed)) {}
            IS_STANDING_BY.set(false);
            count.fetch_sub(1, Relaxed);
        }
    });
}
