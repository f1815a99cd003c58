//! A stream of bytes that can be looked at before it is read.

use super::fault::read_failure;
use crate::base::error::Result;
use std::io::{self, BufRead, Read};

const REFILL: usize = 1 << 16;

/// A buffered stream.
pub struct Source<'a> {
    inner: Box<dyn Read + Send + 'a>,
    buffer: Vec<u8>,
    start: usize,
    ended: bool,
    /// The line ends that [`Source::skip_line`] has passed.
    pub lines: u64,
}

impl<'a> Source<'a> {
    pub fn new(inner: impl Read + Send + 'a) -> Self {
        Self { inner: Box::new(inner), buffer: Vec::new(), start: 0, ended: false, lines: 0 }
    }

    #[cold]
    fn fill(&mut self, wanted: usize) -> io::Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.start));
        let missing = wanted.max(REFILL) - self.buffer.len();
        self.buffer.reserve_exact(missing);
        self.ended =
            (&mut self.inner).take(missing as u64).read_to_end(&mut self.buffer)? < missing;
        Ok(())
    }

    /// The next `len` bytes, or fewer only if the stream ends first.
    #[inline]
    pub fn peek(&mut self, len: usize) -> Result<&[u8]> {
        if self.buffer.len() - self.start < len && !self.ended {
            self.fill(len).map_err(read_failure)?;
        }
        let rest = &self.buffer[self.start..];
        Ok(&rest[..len.min(rest.len())])
    }

    #[inline]
    pub fn peek_byte(&mut self) -> Result<Option<u8>> {
        Ok(self.peek(1)?.first().copied())
    }

    /// Consumes bytes as long as `accept` holds, and shows them to `take` piece by piece.
    #[inline]
    pub fn scan(
        &mut self,
        accept: impl Fn(u8) -> bool,
        mut take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        loop {
            let bytes = self.fill_buf().map_err(read_failure)?;
            let stop = bytes.iter().position(|&byte| !accept(byte));
            let len = stop.unwrap_or(bytes.len());
            take(&bytes[..len])?;
            self.start += len;
            if stop.is_some() || len == 0 {
                return Ok(());
            }
        }
    }

    #[inline]
    pub fn skip_while(&mut self, accept: impl Fn(u8) -> bool) -> Result<()> {
        self.scan(accept, |_| Ok(()))
    }

    /// Moves past the next LF, CRLF or bare CR.
    pub fn skip_line(&mut self) -> Result<()> {
        self.skip_while(|byte| !is_line_end(byte))?;
        self.start += line_end_len(self.peek(2)?);
        self.lines += 1;
        Ok(())
    }

    /// The start of the current line, or nothing at the end of the stream.
    pub fn peek_line(&mut self) -> Result<Option<&[u8]>> {
        let head = self.peek(1 << 12)?;
        Ok(lines(head).next())
    }
}

impl Read for Source<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.start == self.buffer.len() && !self.ended {
            return self.inner.read(out);
        }
        let len = (&self.buffer[self.start..]).read(out)?;
        self.start += len;
        Ok(len)
    }
}

impl BufRead for Source<'_> {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.start == self.buffer.len() && !self.ended {
            self.fill(REFILL)?;
        }
        Ok(&self.buffer[self.start..])
    }

    #[inline]
    fn consume(&mut self, len: usize) {
        self.start += len;
    }
}

#[inline]
pub fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

#[inline]
pub fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

/// The length of the line end that `text` starts with.
#[inline]
pub fn line_end_len(text: &[u8]) -> usize {
    match text {
        [b'\r', b'\n', ..] => 2,
        [b'\r' | b'\n', ..] => 1,
        _ => 0,
    }
}

/// The lines of `text`, without their ends.
pub fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let len = memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len());
        let (line, rest) = text.split_at(len);
        let line = (!text.is_empty()).then_some(line);
        text = &rest[line_end_len(rest)..];
        line
    })
}

/// The runs of `line` between blanks.
pub fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|&byte| is_blank(byte)).filter(|word| !word.is_empty())
}
