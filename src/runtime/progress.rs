//! How a job tells of its progress, and learns that it should stop.

use crate::base::message::Message;
use crate::base::units::{bytes, counted, duration, grouped};
use std::time::Duration;

/// Hears how a job is going, and may cancel it. Any thread may call it, and often.
pub trait Progress: Send + Sync {
    /// A task begins, and the one before it is over.
    fn start(&self, _task: &str, _total: Option<u64>, _unit: Unit) {}
    /// The current task has moved on by `amount`.
    fn advance(&self, _amount: u64) {}
    /// Something the user should know now.
    fn notice(&self, _message: &str) {}
    /// A notice that may name options. By default it goes to [`Self::notice`], with them as flags.
    fn tell(&self, message: &Message) {
        self.notice(&message.to_string());
    }
    /// Once this says yes, the job soon ends with [`crate::Error::Cancelled`], and leaves what any
    /// other error would.
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// Hears nothing.
pub struct Silent;

impl Progress for Silent {}

/// What a task's progress is counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Bytes of input.
    Bytes,
    /// Edges.
    Edges,
    /// Steps, such as passes over the edges.
    Steps,
    /// Parts of the total, which mean nothing by themselves.
    Parts,
}

impl Unit {
    /// How far a task is, its rate, and the time left, as people read them.
    pub fn describe(self, done: u64, total: Option<u64>, elapsed: Duration) -> String {
        let rate = done as f64 / elapsed.as_secs_f64().max(1e-3);
        let amount = |amount: u64| match self {
            Self::Bytes => bytes(amount),
            Self::Edges => format!("{} edges", grouped(amount)),
            Self::Steps => counted(amount, "step"),
            Self::Parts => "starting".into(),
        };
        let speed = match self {
            Self::Parts => String::new(),
            Self::Steps if rate < 10.0 && done > 0 => format!(", {:.2} s a step", 1.0 / rate),
            _ if done == 0 => String::new(),
            _ => format!(", {}/s", amount(rate as u64)),
        };
        match total.filter(|&total| done > 0 && done <= total) {
            Some(total) => {
                let left = duration((total - done) as f64 / rate);
                format!("{:.0}%{speed}, about {left} left", 100.0 * done as f64 / total as f64)
            }
            None => format!("{}{speed}", amount(done)),
        }
    }
}
