//! Collects the edges that make no tile, in an open page for each strip.

use super::format::{End, LONGEST_STEP, POSITION, Weight, step_entry};
use super::pages::{Label, PageWriter};
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;

/// The state of a strip's open page.
#[derive(Clone, Copy, Default)]
struct Cursor {
    len: usize,
    last_far: u32,
    stage: Option<u8>,
}

pub(super) struct LoosePages {
    words: Buffer<u32>,
    page_words: usize,
    /// The words of an entry, with its weight.
    stride: usize,
    cursors: Vec<Cursor>,
}

impl LoosePages {
    pub fn new(
        context: &Context,
        strips: usize,
        page_words: usize,
        weight_words: usize,
    ) -> Result<Self> {
        let words = context.budget.buffer(strips * page_words, "sorting edges into strips")?;
        Ok(Self {
            words,
            page_words,
            stride: 1 + weight_words,
            cursors: vec![Cursor::default(); strips],
        })
    }

    fn page(&mut self, label: Label) -> (&mut [u32], &mut Cursor) {
        let strip = label.strip as usize;
        (&mut self.words[strip * self.page_words..][..self.page_words], &mut self.cursors[strip])
    }

    /// Adds `ends`, whose far ends lie in one window, to the strip that starts at `first`.
    pub fn add<W: Weight>(
        &mut self,
        writer: &mut PageWriter,
        (label, first): (Label, u32),
        mut ends: &[End<W>],
    ) -> Result<()> {
        let stride = if size_of::<W>() == 0 { 1 } else { self.stride };
        while let Some(next) = ends.first() {
            self.approach(writer, label, next.far)?;
            let here;
            let (page, cursor) = self.page(label);
            let entries = page[cursor.len..].chunks_exact_mut(stride);
            (here, ends) = ends.split_at(ends.len().min(entries.len()));
            let mut last = cursor.last_far;
            for (entry, end) in entries.zip(here) {
                entry[0] = step_entry(end.far.wrapping_sub(last) as i32, end.near - first);
                if let Some(bits) = end.weight.bits() {
                    // If the weight has one word, the high one overwrites the low.
                    entry[stride - 1] = bits as u32;
                    entry[1] = (bits >> 32) as u32;
                }
                last = end.far;
            }
            (cursor.len, cursor.last_far) = (cursor.len + stride * here.len(), last);
        }
        Ok(())
    }

    /// Gives the open page room for an entry, and brings it within a step of `far`. Entries at the
    /// unused position bridge a gap ahead.
    fn approach(&mut self, writer: &mut PageWriter, label: Label, far: u32) -> Result<()> {
        let stride = self.stride;
        let (page, cursor) = self.page(label);
        let bridges = far.saturating_sub(cursor.last_far) / LONGEST_STEP;
        let is_behind = cursor.last_far.saturating_sub(far) > LONGEST_STEP;
        let is_full = cursor.len + stride * (1 + bridges as usize) > page.len();
        if cursor.len == 0 || is_behind || is_full || cursor.stage != label.stage {
            self.flush(writer, label)?;
            let (page, cursor) = self.page(label);
            (page[0], *cursor) = (far, Cursor { len: 1, last_far: far, stage: label.stage });
            return Ok(());
        }
        for entry in page[cursor.len..].chunks_exact_mut(stride).take(bridges as usize) {
            entry.fill(0);
            entry[0] = step_entry(LONGEST_STEP as i32, POSITION);
        }
        cursor.len += stride * bridges as usize;
        cursor.last_far += bridges * LONGEST_STEP;
        Ok(())
    }

    /// Writes the open page of the label's strip, under the stage that it was opened for.
    pub fn flush(&mut self, writer: &mut PageWriter, label: Label) -> Result<()> {
        let (page, cursor) = self.page(label);
        match std::mem::take(&mut cursor.len) {
            0 => Ok(()),
            len => writer.write(Label { stage: cursor.stage, ..label }, &page[..len]),
        }
    }
}
