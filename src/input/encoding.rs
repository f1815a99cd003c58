//! Turns text into UTF-8, by its byte-order mark, the user's word or an XML declaration.

use super::fault::{fault, shown};
use super::source::Source;
use crate::base::error::Result;
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};
use std::io::{self, BufRead, Read};

pub const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The text without its byte-order mark, and the encoding if it was converted.
pub fn decode<'a>(
    mut source: Source<'a>,
    given: Option<&'static Encoding>,
) -> Result<(Source<'a>, Option<&'static Encoding>)> {
    let head = source.peek(1 << 10)?;
    let (encoding, mark_len) = match Encoding::for_bom(head) {
        Some((encoding, len)) => ((encoding != UTF_8).then_some(encoding), len),
        None => (given.or_else(|| declared_in_xml(head)), 0),
    };
    source.consume(mark_len);
    if let Some(encoding) = encoding {
        let decoder = encoding.new_decoder_without_bom_handling();
        source =
            Source::new(Transcoder { source, decoder, text: Vec::new(), start: 0, ended: false });
    }
    while source.peek(3)? == BYTE_ORDER_MARK {
        source.consume(3);
    }
    Ok((source, encoding))
}

/// A label as text. Bytes that do not decode are found here, where their line is known.
#[inline]
pub fn as_text(label: &[u8]) -> Result<&str> {
    str::from_utf8(label).map_err(|_| fault(format!("{} {UNDECODABLE}", shown(label))))
}

pub const UNDECODABLE: &str = "has bytes that do not decode; name the text's encoding with \
                               ⟨encoding⟩, such as windows-1252, windows-1251 or shift_jis";

fn declared_in_xml(head: &[u8]) -> Option<&'static Encoding> {
    let declaration = head.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let attribute = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    let name = attribute.split(|byte| b"\"'".contains(byte)).nth(1)?;
    // We have just read it as ASCII, so a claim of UTF-16 is wrong.
    Encoding::for_label(name).filter(|&found| found != UTF_8 && found.is_ascii_compatible())
}

/// Bytes that do not decode become one that is no UTF-8 either, and so fail in [`as_text`]. The
/// usual replacement character could make two labels into one.
struct Transcoder<'a> {
    source: Source<'a>,
    decoder: Decoder,
    text: Vec<u8>,
    start: usize,
    ended: bool,
}

impl Read for Transcoder<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.start == self.text.len() && !self.ended {
            let input = self.source.fill_buf()?;
            self.ended = input.is_empty();
            self.text.resize(1 << 16, 0);
            let (result, read, written) =
                self.decoder.decode_to_utf8_without_replacement(input, &mut self.text, self.ended);
            self.source.consume(read);
            self.text.truncate(written);
            self.start = 0;
            if let DecoderResult::Malformed(..) = result {
                self.text.push(0xff);
            }
        }
        let len = (&self.text[self.start..]).read(out)?;
        self.start += len;
        Ok(len)
    }
}
