//! Turns text in another encoding into UTF-8.
//!
//! Only an encoding that the file marks, or that the user names, is converted here. Unmarked
//! Windows-1252 is converted label by label, so that no sample has to decide it.

use super::fault::fault;
use super::source::Source;
use crate::base::error::Result;
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::io::{self, BufRead, Read};

pub const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The text without its byte-order mark, and the encoding if it was converted.
pub fn decode<'a>(
    mut source: Source<'a>,
    given: Option<&'static Encoding>,
) -> Result<(Source<'a>, Option<&'static Encoding>)> {
    let head = source.peek(1 << 10)?;
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err(fault("this is UTF-32 text; save it as UTF-8 (iconv -f utf-32 -t utf-8)"));
    }
    let (encoding, mark_len) = match Encoding::for_bom(head) {
        Some((encoding, len)) => ((encoding != UTF_8).then_some(encoding), len),
        None => (given.or_else(|| unmarked_utf16(head)).or_else(|| declared_in_xml(head)), 0),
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

/// Digits, separators and line ends leave a zero in every other byte.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let count =
        |is_ascii: fn(&[u8]) -> bool| head.chunks_exact(2).filter(|unit| is_ascii(unit)).count();
    let little = count(|unit| matches!(unit, [9..=126, 0]));
    let big = count(|unit| matches!(unit, [0, 9..=126]));
    let has_nul = count(|unit| unit == [0, 0]) > 0;
    let is_likely = !has_nul && little.max(big) >= 2.max(head.len() / 4);
    is_likely.then_some(if little > big { UTF_16LE } else { UTF_16BE })
}

fn declared_in_xml(head: &[u8]) -> Option<&'static Encoding> {
    let declaration = head.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let attribute = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    let name = attribute.split(|byte| b"\"'".contains(byte)).nth(1)?;
    // We have just read it as ASCII, so a claim of UTF-16 is wrong.
    Encoding::for_label(name).filter(|&found| found != UTF_8 && found.is_ascii_compatible())
}

/// Unlike a decoder that replaces bad bytes, this one never makes two labels into one.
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
                let name = self.decoder.encoding().name();
                return Err(io::Error::other(fault(format!(
                    "the text is not valid {name}, or is cut short; name its encoding with --encoding"
                ))));
            }
        }
        let len = (&self.text[self.start..]).read(out)?;
        self.start += len;
        Ok(len)
    }
}
