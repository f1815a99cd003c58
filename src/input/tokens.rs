//! Reads lines of any length, one field at a time.

use super::fault::{fault, shown};
use super::number::integer;
use super::source::{Source, is_blank, is_line_end};
use crate::base::error::Result;
use crate::base::label::LONGEST_LABEL;
use std::io::BufRead;

/// The fields of a text, line by line.
pub struct Tokens<'a> {
    source: Source<'a>,
    /// What ends a field. A space stands for any blank.
    pub separator: u8,
    token: Vec<u8>,
    in_line: bool,
}

impl<'a> Tokens<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self { source, separator: b' ', token: Vec::new(), in_line: false }
    }

    /// The number of the current line.
    pub fn line(&self) -> u64 {
        self.source.lines + 1
    }

    /// Goes to the next line that starts with none of `comments`. False at the end of the text.
    pub fn next_line(&mut self, comments: &[u8]) -> Result<bool> {
        loop {
            if std::mem::replace(&mut self.in_line, true) {
                self.source.skip_line()?;
            }
            let exists = self.source.peek_byte()?.is_some();
            if !self.peek()?.is_some_and(|first| comments.contains(&first)) {
                return Ok(exists);
            }
        }
    }

    /// As [`Tokens::next_line`], and passes blank lines too.
    pub fn next_filled_line(&mut self, comments: &[u8]) -> Result<bool> {
        while self.next_line(comments)? {
            if self.peek()?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The first byte of the line's next field. Empty fields are passed over.
    #[inline]
    pub fn peek(&mut self) -> Result<Option<u8>> {
        let separator = self.separator;
        self.source.skip_while(|byte| is_blank(byte) || byte == separator)?;
        Ok(self.source.peek_byte()?.filter(|&byte| !is_line_end(byte)))
    }

    /// The line's next field, without its quotes.
    pub fn field(&mut self) -> Result<Option<&[u8]>> {
        self.token.clear();
        match (self.peek()?, self.separator) {
            (None, _) => return Ok(None),
            (Some(b'"'), _) => self.quoted()?,
            (_, b' ') => self.gather(|byte| !is_blank(byte))?,
            (_, separator) => {
                self.gather(|byte| byte != separator)?;
                self.token.truncate(self.token.trim_ascii_end().len());
            }
        }
        Ok(Some(&self.token))
    }

    /// The line's next run of bytes up to a blank or the separator, with any quotes.
    pub fn word(&mut self) -> Result<&[u8]> {
        self.token.clear();
        let separator = self.separator;
        self.peek()?;
        self.gather(|byte| !is_blank(byte) && byte != separator)?;
        Ok(&self.token)
    }

    /// What is left of the line.
    pub fn rest(&mut self) -> Result<&[u8]> {
        self.token.clear();
        self.gather(|_| true)?;
        Ok(self.token.trim_ascii())
    }

    /// Passes `byte` if the line's next field starts with it.
    pub fn skip(&mut self, byte: u8) -> Result<()> {
        if self.peek()? == Some(byte) {
            self.source.consume(1);
        }
        Ok(())
    }

    fn quoted(&mut self) -> Result<()> {
        loop {
            self.source.consume(1);
            self.gather(|byte| byte != b'"')?;
            if self.source.peek_byte()? != Some(b'"') {
                return Err(fault("a quote is not closed on this line; mend it"));
            }
            self.source.consume(1);
            if self.source.peek_byte()? != Some(b'"') {
                return Ok(());
            }
            self.token.push(b'"');
        }
    }

    #[inline]
    fn gather(&mut self, accept: impl Fn(u8) -> bool) -> Result<()> {
        let token = &mut self.token;
        self.source.scan(|byte| accept(byte) && !is_line_end(byte), |piece| append(token, piece))
    }

    /// The line's next field, which must be a whole number.
    #[inline]
    pub fn integer(&mut self) -> Result<Option<u64>> {
        let refuse = |text: &[u8]| {
            let advice = "mend the line, or name the right format with ⟨format⟩";
            fault(format!(
                "expected a whole number of at most 64 bits, not {}; {advice}",
                shown(text)
            ))
        };
        self.field()?.map(|text| integer(text).ok_or_else(|| refuse(text))).transpose()
    }

    /// As [`Tokens::integer`], where the line must not end.
    pub fn required(&mut self, what: &str) -> Result<u64> {
        self.integer()?.ok_or_else(|| fault(format!("the line ends before {what}; mend it")))
    }

    /// The line's next field, which must be one of the nodes 1 to `count`.
    #[inline]
    pub fn node(&mut self, count: u64) -> Result<Option<u64>> {
        self.integer()?.map(|number| checked_node(number, count)).transpose()
    }

    /// The two ends of an edge.
    pub fn ends(&mut self, count: u64) -> Result<[u64; 2]> {
        let mut end = || checked_node(self.required("both ends of the edge")?, count);
        Ok([end()?, end()?])
    }
}

/// Adds to a field, up to the limit of a label.
#[inline]
pub fn append(token: &mut Vec<u8>, piece: &[u8]) -> Result<()> {
    if token.len() + piece.len() > LONGEST_LABEL {
        return Err(fault("a field is longer than the limit of 1 MiB; is this the right file?"));
    }
    token.extend_from_slice(piece);
    Ok(())
}

/// Refuses a node that is not one of 1 to `count`.
#[inline]
pub fn checked_node(number: u64, count: u64) -> Result<u64> {
    if (1..=count).contains(&number) {
        return Ok(number);
    }
    Err(fault(format!(
        "node {number} is outside the declared range 1 to {count}; mend the file, or give \
         ⟨format=edgelist⟩ if it is a plain list of edges"
    )))
}
