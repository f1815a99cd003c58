//! What every output format provides.

use super::Destination;
use super::naming::{Line, Naming, Value};
use super::text_encoder::TextEncoder;
use crate::base::error::Result;
use crate::runtime::context::Context;

/// A format, before a file is begun.
pub struct FormatKind {
    /// How a sparsifier that we wrote starts, unless only its lines can show that.
    pub signature: Option<&'static [u8]>,
    /// Why its name may not end in `.gz` or `.zst`, if it may not.
    pub against_compression: Option<&'static str>,
    pub(super) start: Start,
}

type Start =
    for<'a> fn(&Destination, Value, Naming<'a>, &Context) -> Result<Box<dyn FormatWriter<'a> + 'a>>;

/// One file that is being written.
pub(super) trait FormatWriter<'a>: Send {
    /// For a text format, what lets a thread format and compress its edges ahead of its turn.
    fn encoder(&self, _: &Context) -> Result<Option<TextEncoder<'a>>> {
        Ok(None)
    }

    /// Appends what `encoder` holds, and then `edges`.
    fn write(&mut self, encoder: Option<&mut TextEncoder>, edges: &[Line]) -> Result<()>;

    /// Publishes the file, which has this many `edges`.
    fn finish(self: Box<Self>, edges: u64) -> Result<()>;
}
