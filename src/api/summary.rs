//! What a finished job has to say.

use super::figures::Figures;
use crate::base::message::Message;
use serde_json::{Value, json};
use std::fmt;

/// What a finished job has to say. It displays as the text that the command prints.
#[derive(Clone, Debug)]
pub struct Summary {
    /// The template of a [`Message`].
    pub(super) text: String,
    pub(super) figures: Value,
    pub(super) passed: Option<bool>,
    pub(super) typed: Option<Figures>,
}

impl Summary {
    pub(super) fn new(text: String, figures: Value) -> Self {
        Self { text, figures, passed: None, typed: None }
    }

    pub(super) fn of(text: String, typed: Figures) -> Self {
        let figures = json!(typed);
        Self { typed: Some(typed), ..Self::new(text, figures) }
    }

    /// The figures of `build`, `count`, `sample` or `verify` as a type. Other jobs have only JSON.
    pub fn typed(&self) -> Option<&Figures> {
        self.typed.as_ref()
    }

    /// The text, with the options that it names.
    pub fn message(&self) -> Message {
        Message::new(&self.text)
    }

    /// The object that the command prints with `--json`. `docs/commands.md` lists its keys.
    pub fn figures(&self) -> &Value {
        &self.figures
    }

    /// The answer of a check, or `None` if the job checked nothing.
    pub fn passed(&self) -> Option<bool> {
        self.passed
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.message().fmt(formatter)
    }
}
