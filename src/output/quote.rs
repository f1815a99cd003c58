//! Keeps a text label one field, and keeps it text.

use crate::conventions::formula_guard::is_formula_after_apostrophes;

/// How one format writes labels.
#[derive(Clone, Copy)]
pub(super) struct Quoting {
    pub separator: u8,
    pub guard_formulas: bool,
}

impl Quoting {
    pub const TSV: Self = Self { separator: b'\t', guard_formulas: false };

    pub fn needs_guard(self, label: &[u8]) -> bool {
        self.guard_formulas && is_formula_after_apostrophes(label)
    }

    /// Whether a reader would split `label`, trim it, or take its line for a comment.
    pub fn needs_quotes(self, label: &[u8]) -> bool {
        let is_special = |&byte: &u8| byte == self.separator || b"\t\n\r\"".contains(&byte);
        matches!(label, [] | [b'#' | b'%' | b' ', ..] | [.., b' '] | [0xef, 0xbb, 0xbf, ..])
            || label.iter().any(is_special)
            // Spreadsheets in much of Europe split at these.
            || self.separator == b',' && label.contains(&b';')
    }

    /// The most bytes that a label of `len` bytes can take.
    pub fn room(len: usize) -> usize {
        2 * len + 3
    }

    /// Writes `label` at the start of `out`, and returns the length.
    pub fn put(self, label: &[u8], out: &mut [u8]) -> usize {
        let (quoted, mut len) = (self.needs_quotes(label), 0);
        let mut put_if = |wanted: bool, byte: u8| {
            if wanted {
                out[len] = byte;
                len += 1;
            }
        };
        put_if(quoted, b'"');
        put_if(self.needs_guard(label), b'\'');
        for &byte in label {
            put_if(byte == b'"', b'"');
            put_if(true, byte);
        }
        put_if(quoted, b'"');
        len
    }
}
