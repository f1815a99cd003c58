//! Measures how much of a run is serial, which bounds what more cores can gain.
//!
//! Serial time is the time outside every parallel step, plus the time in the parts of a step that
//! run one at a time. The stages of a pipeline overlap each other, so only the busiest counts.
//! Measure it with one thread: with more, those parts overlap other work.

use super::{TASKS, lock};
use std::collections::BTreeMap;
use std::panic::Location;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

static ENABLED: AtomicBool = AtomicBool::new(false);
static LEDGER: Mutex<Ledger> = Mutex::new(Ledger {
    running: 0,
    since: None,
    last_end: None,
    inside: Duration::ZERO,
    sites: BTreeMap::new(),
});

struct Ledger {
    /// The steps under way. They may nest or overlap.
    running: usize,
    since: Option<Instant>,
    /// When the last step ended, unless one is under way.
    last_end: Option<Instant>,
    /// The time during which any step was under way.
    inside: Duration,
    sites: BTreeMap<(&'static str, u32), Site>,
}

/// All the steps that one line of the source started.
#[derive(Default)]
struct Site {
    steps: u64,
    fewest_tasks: Option<usize>,
    time: Duration,
    serial: Duration,
    /// The time of the steps with fewer than [`TASKS`].
    narrow: Duration,
    /// The time outside any step that led up to these.
    before: Duration,
}

/// Times the run until it is dropped, and then hands its report to a function.
pub struct Timings {
    start: Instant,
    print: fn(&str),
}

impl Timings {
    /// Starts timing if `CN_OOC_TIMINGS` is set.
    pub fn if_asked(print: fn(&str)) -> Option<Self> {
        std::env::var_os("CN_OOC_TIMINGS")?;
        ENABLED.store(true, Relaxed);
        lock(&LEDGER).last_end = Some(Instant::now());
        Some(Self { start: Instant::now(), print })
    }
}

impl Drop for Timings {
    fn drop(&mut self) {
        let (wall, ledger) = (self.start.elapsed(), lock(&LEDGER));
        let outside = wall.saturating_sub(ledger.inside);
        let serial = outside + ledger.sites.values().map(|site| site.serial).sum::<Duration>();
        let narrow: Duration = ledger.sites.values().map(|site| site.narrow).sum();
        let [wall, outside, serial, narrow] =
            [wall, outside, serial, narrow].map(|time| time.as_secs_f64());
        let mut report = format!(
            "timings: wall={wall:.3} serial={serial:.3} serial_share={:.4} outside={outside:.3} narrow={narrow:.3}\n",
            serial / wall
        );
        for ((file, line), site) in &ledger.sites {
            let [time, serial, narrow, before] =
                [site.time, site.serial, site.narrow, site.before].map(|time| time.as_secs_f64());
            report += &format!(
                "timings: step={file}:{line} runs={} fewest_tasks={} time={time:.3} serial={serial:.3} narrow={narrow:.3} before={before:.3}\n",
                site.steps,
                site.fewest_tasks.unwrap_or(0)
            );
        }
        (self.print)(&report);
    }
}

/// Adds time that a step spent under a lock of its own, where its clock cannot see it.
#[track_caller]
pub fn count_as_serial(time: Duration) {
    if ENABLED.load(Relaxed) {
        let caller = Location::caller();
        lock(&LEDGER).sites.entry((caller.file(), caller.line())).or_default().serial += time;
    }
}

/// The clock of one parallel step. It does nothing unless timings were asked for.
pub(super) struct StepClock {
    caller: &'static Location<'static>,
    start: Option<Instant>,
    /// The time spent handing out items, and then in each stage.
    serial: Mutex<Vec<Duration>>,
}

impl StepClock {
    #[track_caller]
    pub fn start() -> Self {
        let (caller, start) = (Location::caller(), ENABLED.load(Relaxed).then(Instant::now));
        if start.is_some() {
            let mut ledger = lock(&LEDGER);
            ledger.running += 1;
            ledger.since = ledger.since.or(start);
            let pause = ledger.last_end.take().map_or(Duration::ZERO, |end| end.elapsed());
            ledger.sites.entry((caller.file(), caller.line())).or_default().before += pause;
        }
        Self { caller, start, serial: Mutex::new(vec![Duration::ZERO]) }
    }

    /// Runs a part of the step that only one thread can be in: a stage, or handing out an item.
    #[inline]
    pub fn serially<T>(&self, stage: Option<usize>, part: impl FnOnce() -> T) -> T {
        let start = self.start.map(|_| Instant::now());
        let result = part();
        if let Some(start) = start {
            let (serial, slot) = (&mut *lock(&self.serial), stage.map_or(0, |stage| stage + 1));
            serial.resize(serial.len().max(slot + 1), Duration::ZERO);
            serial[slot] += start.elapsed();
        }
        result
    }

    /// Ends the step, which had this many `tasks`.
    pub fn stop(&self, tasks: usize) {
        let Some(time) = self.start.map(|start| start.elapsed()) else { return };
        let ledger = &mut *lock(&LEDGER);
        ledger.running -= 1;
        if let Some(since) = ledger.since.take_if(|_| ledger.running == 0) {
            ledger.inside += since.elapsed();
            ledger.last_end = Some(Instant::now());
        }
        let site = ledger.sites.entry((self.caller.file(), self.caller.line())).or_default();
        site.steps += 1;
        site.fewest_tasks = Some(site.fewest_tasks.map_or(tasks, |fewest| fewest.min(tasks)));
        site.time += time;
        let serial = lock(&self.serial);
        site.serial += serial[0] + serial[1..].iter().copied().max().unwrap_or_default();
        if tasks < TASKS {
            site.narrow += time;
        }
    }
}
