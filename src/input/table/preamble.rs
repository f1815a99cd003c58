//! The comments and blank lines above a table.

use super::layout::is_tight;
use crate::base::error::Result;
use crate::input::source::{Source, words};

const MAX_KEPT: usize = 32;

/// What the top of a file says.
#[derive(Default)]
pub struct Preamble {
    /// From Excel's `sep=;`.
    pub separator: Option<u8>,
    /// The last comment, without its mark, and its line. It may name the columns.
    pub last: Option<(u64, Vec<u8>)>,
    /// Comments that may be edges between hashtags, with their lines.
    pub tight: Vec<(u64, Vec<u8>)>,
    /// KONECT's word that each column numbers its nodes from 1.
    pub is_bipartite: bool,
    /// KONECT's word for what the third column holds, such as `unweighted` or `positive`.
    pub weights: Option<Vec<u8>>,
    /// Whether the rows were tuples, which have no header.
    pub has_tuples: bool,
}

impl Preamble {
    /// Reads up to the first line with other content.
    pub fn read(source: &mut Source, comments: &[u8]) -> Result<Self> {
        let mut preamble = Self::default();
        loop {
            let number = source.lines + 1;
            let Some(line) = source.peek_line()? else { break };
            match (line, line.trim_ascii()) {
                ([b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, rest @ ..], _)
                | ([b'"', b's', b'e', b'p', b'=', separator, b'"', rest @ ..], _)
                    if !separator.is_ascii_alphanumeric()
                        && separator.is_ascii()
                        && *separator != b'"'
                        && rest.iter().all(|byte| byte == separator) =>
                {
                    preamble.separator = Some(*separator);
                }
                // A line that fills the look-ahead with blanks may have content after them.
                (_, []) if line.len() < 1 << 10 => {}
                (_, comment @ [mark, text @ ..]) if comments.contains(mark) => {
                    let mut said = words(text).filter(|_| number == 1 && *mark == b'%');
                    if let Some(kind @ (b"bip" | b"sym" | b"asym")) = said.next() {
                        preamble.is_bipartite = kind == b"bip";
                        preamble.weights = said.next().map(Vec::from);
                    }
                    if is_tight(comment) && preamble.tight.len() < MAX_KEPT {
                        preamble.tight.push((number, comment.into()));
                    }
                    preamble.last = Some((number, text.trim_ascii().into()));
                }
                _ => break,
            }
            source.skip_line()?;
        }
        Ok(preamble)
    }
}
