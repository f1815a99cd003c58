//! The two places that edges come from.

use super::batch::Sink;
use super::files::Inputs;
use super::memory::{self, Fill};
use super::options::ReadOptions;
use super::read::Report;
use crate::base::error::Result;
use crate::runtime::context::Context;

/// Edges that can be read once.
pub enum Supply<'a> {
    Files(&'a Inputs),
    Memory(Fill<'a>),
}

impl<'a> Supply<'a> {
    /// Reads them into the sinks, one for each thread.
    pub fn read<S: Sink>(
        self,
        options: &ReadOptions,
        context: &Context,
        sinks: &mut [S],
    ) -> Result<Report> {
        match self {
            Self::Files(inputs) => inputs.read(options, context, sinks),
            Self::Memory(fill) => memory::read(fill, options, context, sinks),
        }
    }

    /// The files, if it has any.
    pub fn inputs(&self) -> Option<&'a Inputs> {
        if let Self::Files(inputs) = self { Some(inputs) } else { None }
    }
}

impl<'a> From<&'a Inputs> for Supply<'a> {
    fn from(inputs: &'a Inputs) -> Self {
        Self::Files(inputs)
    }
}
