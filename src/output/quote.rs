//! Keeps a text label one field, and keeps it text.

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

/// Labels that only look guarded get a guard too, so that taking one off is never wrong.
fn is_formula_after_apostrophes(label: &[u8]) -> bool {
    let apostrophes = label.iter().take_while(|&&byte| byte == b'\'').count();
    let is_digits = |part: &[u8]| !part.is_empty() && part.iter().all(u8::is_ascii_digit);
    match &label[apostrophes..] {
        [b'-', number @ ..] => !number.splitn(2, |&byte| byte == b'.').all(is_digits),
        [b'=' | b'+' | b'@' | b'\t' | b'\r', ..] => true,
        _ => false,
    }
}

/// The label that a field of our CSV output stands for.
pub fn without_formula_guard(field: &str) -> &str {
    let label = field.strip_prefix('\'');
    label.filter(|label| is_formula_after_apostrophes(label.as_bytes())).unwrap_or(field)
}
