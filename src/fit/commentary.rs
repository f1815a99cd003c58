//! Tells which try a fit is at, how it went, and about how long the rest will take.

use crate::base::message::Message;
use crate::base::units::{duration, grouped, percent};
use crate::runtime::context::Context;
use crate::runtime::parallel::lock;
use crate::runtime::progress::{Progress, Unit};
use std::sync::{Arc, Mutex};

/// A certificate takes about this many passes over the edges.
const CERTIFICATE_STEPS: f64 = 60.0;
/// A shorter wait than this, in seconds, is not worth a word.
const MIN_WAIT: f64 = 10.0;

/// Passes progress on, with the present try in front of each task.
pub(super) struct Commentary {
    progress: Arc<dyn Progress>,
    /// What every line starts with.
    job: &'static str,
    heading: Mutex<String>,
    graph_edges: u64,
}

/// The seconds that a try took, and one of its passes.
pub(super) struct Pace {
    pub of_try: f64,
    pub of_step: f64,
}

impl Commentary {
    /// Also returns `context`, reporting through the commentary.
    pub fn on(context: &Context, job: &'static str, graph_edges: u64) -> (Arc<Self>, Context) {
        let (progress, heading) = (context.progress.clone(), Mutex::new(job.into()));
        let commentary = Arc::new(Self { progress, job, heading, graph_edges });
        (commentary.clone(), context.reporting_to(commentary))
    }

    pub fn begin(&self, heading: &str) {
        *lock(&self.heading) = format!("{}, {heading}", self.job);
    }

    pub fn tell_sample(&self, kept: u64, outcome: &str) {
        let share = percent(kept as f64 / self.graph_edges as f64);
        self.notice(&format!("{}: {} edges ({share}): {outcome}", self.job, grouped(kept)));
    }

    /// Tells of try `number`, and whether another follows. With a `pace`, also of the time left.
    pub fn tell_try(&self, number: u32, kept: u64, error: f64, pace: Option<&Pace>, goes_on: bool) {
        let pace = pace.unwrap_or(&Pace { of_try: 0.0, of_step: 0.0 });
        let left = CERTIFICATE_STEPS * pace.of_step + f64::from(u8::from(goes_on)) * pace.of_try;
        let forecast = match (left >= MIN_WAIT, goes_on) {
            (false, _) => String::new(),
            (true, false) => format!("; about {} left", duration(left)),
            (true, true) => format!(
                "; about {} left if the next try settles it, and {} for each further one",
                duration(left),
                duration(pace.of_try)
            ),
        };
        self.tell_sample(kept, &format!("try {number}, error about {error:.4}{forecast}"));
    }
}

impl Progress for Commentary {
    fn start(&self, task: &str, total: Option<u64>, unit: Unit) {
        self.progress.start(&format!("{}: {task}", lock(&self.heading)), total, unit);
    }

    fn advance(&self, amount: u64) {
        self.progress.advance(amount);
    }

    fn notice(&self, message: &str) {
        self.progress.notice(message);
    }

    fn tell(&self, message: &Message) {
        self.progress.tell(message);
    }

    fn is_cancelled(&self) -> bool {
        self.progress.is_cancelled()
    }
}
