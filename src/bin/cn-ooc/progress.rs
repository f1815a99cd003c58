//! Progress on stderr: a bar on a terminal, and a plain line now and then in a log.

use cn_ooc::internal::context::{Progress, Unit};
use cn_ooc::internal::parallel::lock;
use cn_ooc::internal::units::{bytes, counted, grouped};
use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};
use std::io::{IsTerminal, Write};
use std::sync::Mutex;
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

    pub fn clear(&self) {
        lock(&self.state).bar.finish_and_clear();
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
                let _ = out.write_str(&figures(state.pos(), state.len(), state.elapsed(), unit));
            };
            bar.set_style(style.progress_chars("=> ").with_key("figures", write_figures));
            bar.set_draw_target(indicatif::ProgressDrawTarget::stderr());
        }
        let mut state = lock(&self.state);
        (state.bar, state.unit) = (bar, unit);
    }

    fn advance(&self, amount: u64) {
        if self.quiet {
            return;
        }
        let State { bar, unit, logged } = &mut *lock(&self.state);
        bar.inc(amount);
        if !self.on_terminal && logged.elapsed() >= LOG_INTERVAL {
            *logged = Instant::now();
            let figures = figures(bar.position(), bar.length(), bar.elapsed(), *unit);
            let _ = writeln!(std::io::stderr(), "{}: {figures}", bar.message());
        }
    }

    fn notice(&self, message: &str) {
        if !self.quiet {
            let _ = lock(&self.state).bar.suspend(|| writeln!(std::io::stderr(), "{message}"));
        }
    }
}

/// How far a task is, its rate, and the time left.
fn figures(done: u64, total: Option<u64>, elapsed: Duration, unit: Unit) -> String {
    let rate = done as f64 / elapsed.as_secs_f64().max(1e-3);
    let amount = |amount: u64| match unit {
        Unit::Bytes => bytes(amount),
        Unit::Edges => format!("{} edges", grouped(amount)),
        Unit::Steps => counted(amount, "step"),
        Unit::Parts => "starting".into(),
    };
    let speed = match unit {
        Unit::Parts => String::new(),
        Unit::Steps if rate < 10.0 && done > 0 => format!(", {:.2} s a step", 1.0 / rate),
        _ if done == 0 => String::new(),
        _ => format!(", {}/s", amount(rate as u64)),
    };
    match total.filter(|&total| done > 0 && done <= total) {
        Some(total) => {
            let left = HumanDuration(Duration::from_secs(((total - done) as f64 / rate) as u64));
            format!("{:.0}%{speed}, about {left} left", 100.0 * done as f64 / total as f64)
        }
        None => format!("{}{speed}", amount(done)),
    }
}
