//! Tells by its start whether a file is one of our lists of edges.

use super::Format;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

const HEAD_BYTES: usize = 1 << 16;

pub(super) fn head(path: &Path) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    File::open(path)?.take(HEAD_BYTES as u64).read_to_end(&mut head)?;
    Ok(head)
}

/// Whether `head` is that of a sparsifier as we write it in TSV, or in `format`.
pub(super) fn is_our_list(head: &[u8], format: Format) -> bool {
    format.kind().signature.is_some_and(|signature| head.starts_with(signature)) || is_our_tsv(head)
}

/// Whether each whole line has two labels, and a weight in our spelling.
fn is_our_tsv(head: &[u8]) -> bool {
    let (mut is_quoted, mut fields, mut start) = (false, 0, 0);
    for (at, &byte) in head.iter().enumerate() {
        is_quoted ^= byte == b'"';
        if is_quoted || !b"\t\n".contains(&byte) {
            continue;
        }
        let field = &head[std::mem::replace(&mut start, at + 1)..at];
        fields += 1;
        if byte == b'\n' && (std::mem::take(&mut fields) != 3 || !is_our_weight(field)) {
            return false;
        }
    }
    head.len() == HEAD_BYTES || (head.ends_with(b"\n") && !is_quoted)
}

fn is_our_weight(field: &[u8]) -> bool {
    let weight = str::from_utf8(field).ok().and_then(|text| text.parse::<f64>().ok());
    weight.is_some_and(|weight| zmij::Buffer::new().format(weight).as_bytes() == field)
}
