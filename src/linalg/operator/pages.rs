//! Holds each strip's words as a list of pages: in RAM while an allowance lasts, then on disk.

use super::format::Kind;
use super::laplacian::Share;
use super::read_ahead::ReadAhead;
use crate::base::error::{IoContext, Result};
use crate::base::units::MIB;
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use crate::runtime::mapping::{CACHE_LINE, prefetch_far};
use crate::runtime::parallel::lock;
use crate::runtime::system::Positioned;
use std::fs::File;
use std::ops::{Range, RangeInclusive};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

const WHAT: &str = "the edges in strips";
/// Pages in RAM are packed into buffers of at most this size.
const SEGMENT_BYTES: u64 = 8 * MIB;
/// Pages on disk are written this many words at a time, since each write holds the file's lock.
const WRITE_WORDS: usize = 1 << 16;
const ON_DISK: u32 = u32::MAX;
/// What one thread's [`PageWriter`] takes besides the allowance.
pub(super) const WRITER_BYTES: u64 = 8 * WRITE_WORDS as u64;

/// A page fits a core's cache beside the sums, and is shorter only if memory is.
pub(super) const PAGE_WORDS: RangeInclusive<usize> = 1 << 8..=1 << 14;

/// How many bytes ahead a kernel asks for its page. [`Pages::scan`] asks for the bytes before that.
pub(super) const PAGE_LOOKAHEAD: usize = 4096;

impl Share {
    /// This task's part of the `pages` of a strip's edges. Those of tiles are shared evenly. Where
    /// the others end depends on the memory, so they go by their labels.
    pub(super) fn among(self, pages: &[Entry]) -> impl Iterator<Item = &Entry> {
        let (total, mut before) = (tile_words(pages), 0);
        pages.iter().filter(move |page| match page.label.kind {
            Kind::Tiles if self.of > 1 => {
                let middle = before + u64::from(page.len / 2);
                before += u64::from(page.len);
                middle * u64::from(self.of) / total == u64::from(self.index)
            }
            _ => page.label.order % self.of == self.index,
        })
    }
}

/// The length of the tiles among `pages`.
pub(super) fn tile_words(pages: &[Entry]) -> u64 {
    let tiles = pages.iter().take_while(|page| page.label.kind == Kind::Tiles);
    tiles.map(|page| u64::from(page.len)).sum()
}

/// What a page belongs to. A strip's pages are read in the order of the other fields.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Label {
    pub strip: u32,
    /// That of the far ends, if they are hubs.
    pub stage: Option<u8>,
    pub kind: Kind,
    pub order: u32,
}

/// Where a page is kept.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    label: Label,
    /// The page's first word. For every kind that holds edges, its first far ends are at or just after this.
    pub first_far: u32,
    len: u32,
    segment: u32,
    /// For [`ReadAhead`], if it is on disk.
    stretch: u32,
    /// In words, within the segment or the file.
    start: u64,
}

/// Pages that any number of threads may write.
pub(super) struct Unfinished<'a> {
    context: &'a Context,
    /// Made for the first page that finds no room in RAM.
    file: OnceLock<File>,
    file_words: AtomicU64,
    allowance: AtomicU64,
    segment_bytes: u64,
    /// Whether there are enough pages to fill most segments.
    fills_segments: bool,
    segment_count: AtomicUsize,
    entries: Mutex<(Vec<Entry>, Reservation)>,
}

impl<'a> Unfinished<'a> {
    /// Up to `allowance` of about `expected` bytes will stay in RAM.
    pub fn new(context: &'a Context, expected: u64, allowance: u64) -> Result<Self> {
        let share = expected.min(allowance) / (4 * context.threads() as u64);
        let segment_bytes = share.clamp(MIB / 2, SEGMENT_BYTES);
        Ok(Self {
            context,
            file: OnceLock::new(),
            file_words: 0.into(),
            allowance: allowance.into(),
            segment_bytes,
            fills_segments: expected >= 2 * segment_bytes * context.threads() as u64,
            segment_count: 0.into(),
            entries: Mutex::new((Vec::new(), context.budget.reserve(0, WHAT)?)),
        })
    }

    pub fn writer(&self) -> PageWriter<'_> {
        PageWriter { shared: self, segments: vec![], used: 0, words: vec![], waiting: vec![] }
    }

    fn file(&self) -> Result<&File> {
        match self.file.get() {
            Some(file) => Ok(file),
            None => self.context.scratch_file().map(|new| self.file.get_or_init(|| new)),
        }
    }

    fn record(&self, new: &[Entry]) -> Result<()> {
        let (entries, memory) = &mut *lock(&self.entries);
        entries.extend(new);
        // Each may have an extent to read ahead too.
        memory.grow_to((entries.len() * size_of::<(Entry, Range<u64>)>()) as u64, WHAT)
    }

    /// `segments` come from [`PageWriter::finish`].
    pub fn finish(self, mut segments: Vec<(u32, Buffer<u32>)>) -> Pages {
        segments.sort_unstable_by_key(|segment| segment.0);
        let (mut entries, _memory) =
            self.entries.into_inner().unwrap_or_else(|poison| poison.into_inner());
        // Pages of one label come from one writer, which fills RAM first and the file in order.
        entries.sort_unstable_by_key(|entry| (entry.label, entry.segment, entry.start));
        let segments = segments.into_iter().map(|segment| segment.1).collect();
        let (folder, mut read_ahead) = (self.context.scratch_dir().into(), ReadAhead::default());
        for entry in entries.iter_mut().filter(|entry| entry.segment == ON_DISK) {
            entry.stretch =
                read_ahead.push(4 * entry.start..4 * (entry.start + u64::from(entry.len)));
        }
        read_ahead.close();
        Pages { entries, segments, file: self.file.into_inner(), read_ahead, folder, _memory }
    }
}

/// One thread's way into [`Unfinished`].
pub(super) struct PageWriter<'a> {
    shared: &'a Unfinished<'a>,
    /// Each with its number. Only the last has room, after `used` words.
    segments: Vec<(u32, Buffer<u32>)>,
    used: usize,
    /// Pages on their way to disk.
    words: Vec<u32>,
    waiting: Vec<Entry>,
}

impl PageWriter<'_> {
    pub fn write(&mut self, label: Label, page: &[u32]) -> Result<()> {
        let entry = |segment, start: usize| Entry {
            label,
            first_far: page.first().copied().unwrap_or(0),
            len: page.len() as u32,
            segment,
            stretch: 0,
            start: start as u64,
        };
        let has_room = self.make_room(page.len())?;
        if let Some((number, segment)) = self.segments.last_mut().filter(|_| has_room) {
            segment[self.used..][..page.len()].copy_from_slice(page);
            self.used += page.len();
            return self.shared.record(&[entry(*number, self.used - page.len())]);
        }
        self.waiting.push(entry(ON_DISK, self.words.len()));
        self.words.extend_from_slice(page);
        if self.words.len() >= WRITE_WORDS { self.flush() } else { Ok(()) }
    }

    /// Once this has said no, it always does.
    fn make_room(&mut self, words: usize) -> Result<bool> {
        if self.segments.last().is_some_and(|last| self.used + words <= last.1.len()) {
            return Ok(true);
        }
        let Unfinished { context, allowance, segment_bytes, segment_count, .. } = self.shared;
        let take = |left: u64| left.checked_sub(*segment_bytes);
        if allowance.fetch_update(Relaxed, Relaxed, take).is_err() {
            self.used = usize::MAX / 2;
            return Ok(false);
        }
        let len = *segment_bytes as usize / 4;
        let segment = if self.shared.fills_segments {
            context.budget.full_buffer(len, WHAT)?
        } else {
            context.budget.buffer(len, WHAT)?
        };
        self.segments.push((segment_count.fetch_add(1, Relaxed) as u32, segment));
        self.used = 0;
        Ok(true)
    }

    fn flush(&mut self) -> Result<()> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        let (Unfinished { context, file_words, .. }, file) = (self.shared, self.shared.file()?);
        let start = file_words.fetch_add(self.words.len() as u64, Relaxed);
        let written = file.write_all_at(bytemuck::cast_slice(&self.words), 4 * start);
        written.or_cannot("spill to", context.scratch_dir())?;
        self.waiting.iter_mut().for_each(|entry| entry.start += start);
        self.shared.record(&self.waiting)?;
        self.words.clear();
        self.waiting.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<(u32, Buffer<u32>)>> {
        self.flush().map(|()| self.segments)
    }
}

/// Pages that any number of threads may read.
pub(super) struct Pages {
    pub entries: Vec<Entry>,
    segments: Vec<Buffer<u32>>,
    file: Option<File>,
    read_ahead: ReadAhead,
    folder: PathBuf,
    _memory: Reservation,
}

impl Pages {
    /// The entries of a strip whose stage and kind lie in `range`.
    pub fn of(&self, strip: usize, range: RangeInclusive<(Option<u8>, Kind)>) -> Range<usize> {
        let key = |Entry { label, .. }: &Entry| (label.strip as usize, (label.stage, label.kind));
        self.entries.partition_point(|entry| key(entry) < (strip, *range.start()))
            ..self.entries.partition_point(|entry| key(entry) <= (strip, *range.end()))
    }

    #[inline]
    fn prefetch_head(&self, entry: &Entry) {
        if let Some(segment) = self.segments.get(entry.segment as usize) {
            let words = (entry.len as usize).min(PAGE_LOOKAHEAD / 4);
            for word in (0..words).step_by(CACHE_LINE / 4) {
                prefetch_far(segment, entry.start as usize + word);
            }
        }
    }

    /// Shows `visit` the page of each of `entries`, with its kind. Those on disk pass through `spare`.
    #[inline]
    pub fn scan<'e>(
        &self,
        entries: impl IntoIterator<Item = &'e Entry>,
        spare: &mut Vec<u32>,
        mut visit: impl FnMut(Kind, &[u32]),
    ) -> Result<()> {
        let mut entries = entries.into_iter().peekable();
        while let Some(entry) = entries.next() {
            entries.peek().inspect(|next| self.prefetch_head(next));
            let len = entry.len as usize;
            let page = match self.segments.get(entry.segment as usize) {
                Some(segment) => &segment[entry.start as usize..][..len],
                None => {
                    spare.resize(spare.len().max(len), 0);
                    let bytes = bytemuck::cast_slice_mut(&mut spare[..len]);
                    let file = self.file.as_ref().expect("a page outside RAM made the file");
                    self.read_ahead.around(entry.stretch, file);
                    let read = file.read_exact_at(bytes, 4 * entry.start);
                    read.or_cannot("read the spill in", &self.folder)?;
                    &spare[..len]
                }
            };
            visit(entry.label.kind, page);
        }
        Ok(())
    }
}
