//! Collects the edges that make no tile, in an open page for each strip.

use super::format::{End, LONGEST_STEP, POSITION, flow_entry, step_entry};
use super::pages::{Label, PageWriter};
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;

/// The state of a strip's open page.
#[derive(Clone, Copy, Default)]
struct Cursor {
    len: usize,
    last_far: u32,
}

pub(super) struct LoosePages {
    words: Buffer<u32>,
    page_words: usize,
    cursors: Vec<Cursor>,
}

impl LoosePages {
    pub fn new(context: &Context, strips: usize, page_words: usize) -> Result<Self> {
        let words = context.budget.buffer(strips * page_words, "sorting edges into strips")?;
        Ok(Self { words, page_words, cursors: vec![Cursor::default(); strips] })
    }

    fn page(&mut self, label: Label) -> (&mut [u32], &mut Cursor) {
        let strip = label.strip as usize;
        (&mut self.words[strip * self.page_words..][..self.page_words], &mut self.cursors[strip])
    }

    /// Adds `ends`, whose far ends lie in one window, to the strip that starts at `first`.
    pub fn add_steps(
        &mut self,
        writer: &mut PageWriter,
        (label, first): (Label, u32),
        mut ends: &[End<()>],
    ) -> Result<()> {
        while let Some(next) = ends.first() {
            self.approach(writer, label, next.far)?;
            let here;
            let (page, cursor) = self.page(label);
            (here, ends) = ends.split_at(ends.len().min(page.len() - cursor.len));
            let mut last = cursor.last_far;
            for (word, end) in page[cursor.len..].iter_mut().zip(here) {
                *word = step_entry(end.far.wrapping_sub(last) as i32, end.near - first);
                last = end.far;
            }
            *cursor = Cursor { len: cursor.len + here.len(), last_far: last };
        }
        Ok(())
    }

    /// Gives the open page room for an entry, and brings it within a step of `far`. Entries at the
    /// unused position bridge a gap ahead.
    fn approach(&mut self, writer: &mut PageWriter, label: Label, far: u32) -> Result<()> {
        let (page, cursor) = self.page(label);
        let bridges = far.saturating_sub(cursor.last_far) / LONGEST_STEP;
        let is_behind = cursor.last_far.saturating_sub(far) > LONGEST_STEP;
        if cursor.len == 0 || is_behind || cursor.len + bridges as usize >= page.len() {
            self.flush(writer, label)?;
            let (page, cursor) = self.page(label);
            (page[0], *cursor) = (far, Cursor { len: 1, last_far: far });
            return Ok(());
        }
        page[cursor.len..][..bridges as usize].fill(step_entry(LONGEST_STEP as i32, POSITION));
        cursor.len += bridges as usize;
        cursor.last_far += bridges * LONGEST_STEP;
        Ok(())
    }

    /// Adds `ends` to the strip that starts at `first`.
    pub fn add_flows(
        &mut self,
        writer: &mut PageWriter,
        (label, first): (Label, u32),
        mut ends: &[End<f64>],
    ) -> Result<()> {
        loop {
            let here;
            let (page, cursor) = self.page(label);
            let entries = page[cursor.len..].as_chunks_mut().0;
            (here, ends) = ends.split_at(ends.len().min(entries.len()));
            for (entry, end) in entries.iter_mut().zip(here) {
                *entry = flow_entry(end.far, end.near - first, end.weight);
            }
            cursor.len += 3 * here.len();
            if ends.is_empty() {
                return Ok(());
            }
            self.flush(writer, label)?;
        }
    }

    pub fn flush(&mut self, writer: &mut PageWriter, label: Label) -> Result<()> {
        let (page, cursor) = self.page(label);
        match std::mem::take(&mut cursor.len) {
            0 => Ok(()),
            len => writer.write(label, &page[..len]),
        }
    }
}
