//! What a finished job has to say.

use serde_json::Value;
use std::fmt;

/// What a finished job has to say. It displays as the text that the command prints.
#[derive(Clone, Debug)]
pub struct Summary {
    pub(super) text: String,
    pub(super) figures: Value,
    pub(super) passed: Option<bool>,
}

impl Summary {
    pub(super) fn new(text: String, figures: Value) -> Self {
        Self { text, figures, passed: None }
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
        formatter.write_str(&self.text)
    }
}
