//! The apostrophe that keeps a spreadsheet from running a label in a CSV file as a formula.

/// Labels that only look guarded get a guard too, so that taking one off is never wrong.
pub fn is_formula_after_apostrophes(label: &[u8]) -> bool {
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
