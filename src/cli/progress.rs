//! Progress on stderr: a bar on a terminal, and a plain line now and then in a log.

use crate::{Progress, Unit};
use indicatif::{ProgressBar, ProgressState, ProgressStyle};
use std::io::{IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const LOG_INTERVAL: Duration = Duration::from_secs(15);

pub struct Reporter {
    quiet: bool,
    on_terminal: bool,
    state: Mutex<State>,
}

struct State {
    bar: ProgressBar,
    unit: Unit,
    logged: Instant,
}

impl Reporter {
    pub fn new(quiet: bool) -> Self {
        let state = State { bar: ProgressBar::hidden(), unit: Unit::Steps, logged: Instant::now() };
        Self { quiet, on_terminal: std::io::stderr().is_terminal(), state: Mutex::new(state) }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn clear(&self) {
        self.state().bar.finish_and_clear();
    }
}

impl Progress for Reporter {
    fn start(&self, task: &str, total: Option<u64>, unit: Unit) {
        self.clear();
        let bar = ProgressBar::hidden().with_message(task.to_owned());
        if let Some(total) = total {
            bar.set_length(total);
        }
        if self.on_terminal && !self.quiet {
            let template = match total {
                Some(_) => "{msg} [{bar:20}] {figures}",
                None => "{msg} {spinner} {figures}",
            };
            let style =
                ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
            let write_figures = move |state: &ProgressState, out: &mut dyn std::fmt::Write| {
                let _ = out.write_str(&unit.describe(state.pos(), state.len(), state.elapsed()));
            };
            bar.set_style(style.progress_chars("=> ").with_key("figures", write_figures));
            bar.set_draw_target(indicatif::ProgressDrawTarget::stderr());
        }
        let mut state = self.state();
        (state.bar, state.unit) = (bar, unit);
    }

    fn advance(&self, amount: u64) {
        if self.quiet {
            return;
        }
        let State { bar, unit, logged } = &mut *self.state();
        bar.inc(amount);
        if !self.on_terminal && logged.elapsed() >= LOG_INTERVAL {
            *logged = Instant::now();
            let figures = unit.describe(bar.position(), bar.length(), bar.elapsed());
            let _ = writeln!(std::io::stderr(), "{}: {figures}", bar.message());
        }
    }

    fn notice(&self, message: &str) {
        if !self.quiet {
            let _ = self.state().bar.suspend(|| writeln!(std::io::stderr(), "{message}"));
        }
    }
}
