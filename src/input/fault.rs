//! Input errors that learn their line and file on the way up.

use crate::base::error::Error;
use std::io;

/// An error whose line and file the callers fill in.
pub fn fault(cause: impl Into<String>) -> Error {
    Error::Input { file: String::new(), line: None, cause: cause.into() }
}

/// As [`fault`], with the line.
pub fn fault_at(line: u64, cause: impl Into<String>) -> Error {
    fault(cause).at_line(line)
}

impl Error {
    pub(super) fn at_line(mut self, number: u64) -> Self {
        if let Self::Input { file, line: line @ None, .. } = &mut self
            && file.is_empty()
        {
            *line = Some(number);
        }
        self
    }

    /// For an error whose line was counted from the start of a chunk.
    pub(super) fn after_lines(mut self, lines: u64) -> Self {
        if let Self::Input { file, line: Some(line), .. } = &mut self
            && file.is_empty()
        {
            *line += lines;
        }
        self
    }

    /// For an input without lines. `place` is such as `row 7`.
    pub(super) fn in_place(mut self, place: impl FnOnce() -> String) -> Self {
        if let Self::Input { file, cause, .. } = &mut self
            && file.is_empty()
        {
            *cause = format!("{}: {cause}", place());
        }
        self
    }

    pub(crate) fn in_file(mut self, name: &str) -> Self {
        if let Self::Input { file, .. } = &mut self
            && file.is_empty()
        {
            *file = name.into();
        }
        self
    }
}

/// Our own errors travel through the decoders inside `io::Error`. Any other is a decoder's.
pub fn read_failure(error: io::Error) -> Error {
    error.downcast::<Error>().unwrap_or_else(|error| {
        let state = match error.kind() {
            io::ErrorKind::UnexpectedEof => "is cut short".into(),
            _ => format!("is damaged or cut short ({error})"),
        };
        fault(format!("the compressed data {state}; fetch or copy the file again"))
    })
}

/// The start of some input, fit to stand in a message.
pub fn shown(text: impl AsRef<[u8]>) -> String {
    const LONGEST: usize = 60;
    let text = text.as_ref();
    let start = String::from_utf8_lossy(&text[..text.len().min(LONGEST)]);
    let start: String = start.chars().map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{start}{}`", if text.len() > LONGEST { "…" } else { "" })
}

/// For `--weights` on a file that has none.
pub fn no_weights() -> Error {
    fault(
        "weights were asked for, and the edges have none; name their column, or give ⟨weights=false⟩",
    )
}

/// For a line that starts with `#N/A` or the like.
pub fn error_cell(cell: &[u8]) -> Error {
    fault(format!(
        "{} is a spreadsheet's error where a label should be; mend the line, or give \
         ⟨skip_missing=true⟩ to drop such rows",
        shown(cell)
    ))
}
