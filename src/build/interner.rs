//! Numbers the labels that cannot serve as their own ids: text, and large integers.

use super::hyperloglog::HyperLogLog;
use crate::base::error::{Error, Result};
use crate::base::label::{LONGEST_LABEL, Label};
use crate::base::units::{MIB, grouped};
use crate::runtime::budget::{Budget, Buffer, Reservation};
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch;
use crate::runtime::parallel::lock;
use bytemuck::{Pod, Zeroable};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use rayon::slice::ParallelSliceMut;
use std::hash::BuildHasher;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

const SHARDS: usize = 32;
const LENGTH_BITS: u32 = LONGEST_LABEL.ilog2() + 1;
/// Freed allocations up to this size stay resident in the allocator.
const RETAINED_BYTES: usize = 256 << 10;
/// In a table that has just doubled.
const MAX_BYTES_PER_LABEL: u64 = 34;
const WHAT: &str = "the labels";

/// A label and its number. The word is an integer label, or for text: offset, length and shard.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Entry {
    word: u64,
    number: u32,
}

fn text_word(shard: usize, offset: usize, len: usize) -> u64 {
    ((offset as u64) << LENGTH_BITS | len as u64) * SHARDS as u64 + shard as u64
}

fn text_range(word: u64) -> std::ops::Range<usize> {
    let place = word / SHARDS as u64;
    let offset = (place >> LENGTH_BITS) as usize;
    offset..offset + (place % (1 << LENGTH_BITS)) as usize
}

/// Compares the usual short labels without a call or a loop.
#[inline]
fn is_same(a: &[u8], b: &[u8]) -> bool {
    let ends = |text: &[u8]| Some((*text.first_chunk::<8>()?, *text.last_chunk::<8>()?));
    match ends(a) {
        Some(ends_of_a) if a.len() == b.len() && a.len() <= 16 => Some(ends_of_a) == ends(b),
        _ => a == b,
    }
}

struct Shard {
    integers: HashTable<Entry>,
    texts: HashTable<Entry>,
    text: String,
    table_memory: Reservation,
    text_memory: Reservation,
}

/// A table that many threads fill at once.
pub struct Interner {
    shards: Vec<Mutex<Shard>>,
    hasher: RandomState,
    next: AtomicU64,
    limit: u32,
    /// Once the budget is spent, labels are only counted, to tell the user what would do.
    is_full: AtomicBool,
    sketch: HyperLogLog,
    /// How many labels were counted so, and their bytes of text.
    uninterned: [AtomicU64; 2],
}

impl Interner {
    /// A table that refuses more than `limit` labels.
    pub fn new(budget: &Budget, limit: u32) -> Result<Self> {
        let shard = |_| {
            let (table_memory, text_memory) = (budget.reserve(0, WHAT)?, budget.reserve(0, WHAT)?);
            let (integers, texts, text) = Default::default();
            Ok(Mutex::new(Shard { integers, texts, text, table_memory, text_memory }))
        };
        let shards = (0..SHARDS).map(shard).collect::<Result<_>>()?;
        let (hasher, next, is_full, uninterned) = Default::default();
        Ok(Self { shards, hasher, next, limit, is_full, sketch: HyperLogLog::new(), uninterned })
    }

    /// Calls `assign(place, number)` for each `(place, label)`. If the budget runs out, some
    /// stay unassigned, and [`Self::into_sorted`] will refuse.
    pub fn intern(&self, labels: &[(u32, Label)], assign: impl FnMut(u32, u32)) -> Result<()> {
        if !self.is_full() {
            match self.try_intern(labels, assign) {
                Err(Error::Memory { .. }) => self.is_full.store(true, Relaxed),
                outcome => return outcome,
            }
        }
        labels.iter().for_each(|&(_, label)| self.sketch.note(self.hash(label)));
        let text = |(_, label): &(u32, Label)| {
            if let Label::Text(text) = label { text.len() as u64 } else { 0 }
        };
        self.uninterned[0].fetch_add(labels.len() as u64, Relaxed);
        self.uninterned[1].fetch_add(labels.iter().map(text).sum(), Relaxed);
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        self.is_full.load(Relaxed)
    }

    #[inline]
    fn hash(&self, label: Label) -> u64 {
        match label {
            Label::Integer(value) => self.hasher.hash_one(value),
            Label::Text(text) => self.hasher.hash_one(text.as_bytes()),
        }
    }

    /// Names a budget that would hold all the labels.
    fn refusal(&self, budget: &Budget) -> Error {
        let (mut held_text, mut held_bytes) = (0, 0);
        for shard in self.shards.iter().map(lock) {
            let integers = shard.integers.iter().map(|entry| Label::Integer(entry.word));
            let texts =
                shard.texts.iter().map(|entry| Label::Text(&shard.text[text_range(entry.word)]));
            integers.chain(texts).for_each(|label| self.sketch.note(self.hash(label)));
            held_text += shard.text.len() as u64;
            held_bytes += shard.table_memory.bytes() + shard.text_memory.bytes();
        }
        let (held, [later, later_text]) =
            (self.next.load(Relaxed), self.uninterned.each_ref().map(|sum| sum.load(Relaxed)));
        let labels = self.sketch.distinct().max(held);
        let text = held_text + (labels - held).min(later) * later_text.div_ceil(later.max(1));
        let bytes = labels * MAX_BYTES_PER_LABEL + text;
        let retained = bytes.min((2 * SHARDS * RETAINED_BYTES) as u64);
        let lacking = (bytes + retained).saturating_sub(held_bytes);
        // Sorting takes a third of any more memory, and that also starts more threads.
        let needed = budget.total() + lacking / 3 * 5 + (lacking / 3).min(80 * MIB);
        let what = format!("about {} text or large labels", grouped(labels.next_multiple_of(1000)));
        Error::Memory { what, needed: needed.max(budget.total() / 4 * 5), budget: budget.total() }
    }

    /// Locks each shard once.
    fn try_intern(&self, labels: &[(u32, Label)], mut assign: impl FnMut(u32, u32)) -> Result<()> {
        let mut by_shard: [_; SHARDS] =
            std::array::from_fn(|_| Vec::with_capacity(labels.len() / 24));
        for (index, (_, label)) in labels.iter().enumerate() {
            let hash = self.hash(*label);
            // The tables use the lowest and the highest bits.
            by_shard[(hash >> 40) as usize % SHARDS].push((hash, index));
        }
        // Threads start at different shards, so as not to queue behind each other.
        let first = rayon::current_thread_index().map_or(0, |thread| 13 * (thread + 1));
        let mut guesses = Vec::new();
        for shard_index in (first..first + SHARDS).map(|index| index % SHARDS) {
            let mut shard = lock(&self.shards[shard_index]);
            // Taking the first entry that looks right waits on no text, so the cache misses overlap.
            guesses.clear();
            guesses.extend(by_shard[shard_index].iter().map(|&(hash, index)| {
                let Label::Text(_) = labels[index].1 else { return None };
                let guess = shard.texts.find(hash, |_| true).copied();
                guess.inspect(|entry| prefetch(shard.text.as_bytes(), text_range(entry.word).start))
            }));
            for (&(hash, index), guess) in by_shard[shard_index].iter().zip(&guesses) {
                let (place, label) = labels[index];
                let found = match label {
                    Label::Integer(value) => shard.integers.find(hash, |entry| entry.word == value),
                    Label::Text(text) => {
                        let is_it = |entry: &Entry| {
                            is_same(&shard.text.as_bytes()[text_range(entry.word)], text.as_bytes())
                        };
                        guess
                            .as_ref()
                            .filter(|entry| is_it(entry))
                            .or_else(|| shard.texts.find(hash, is_it))
                    }
                };
                match found {
                    Some(entry) => assign(place, entry.number),
                    None => assign(place, self.insert(&mut shard, shard_index, hash, label)?),
                }
            }
        }
        Ok(())
    }

    #[cold]
    fn insert(
        &self,
        shard: &mut Shard,
        shard_index: usize,
        hash: u64,
        label: Label,
    ) -> Result<u32> {
        let number = self.next.fetch_add(1, Relaxed);
        let number =
            u32::try_from(number).ok().filter(|&number| number < self.limit).ok_or_else(|| {
                Error::Invalid(format!(
                    "the graph has over {} text or large labels; number its nodes",
                    self.limit
                ))
            })?;
        let Shard { integers, texts, text, table_memory, text_memory } = shard;
        let resident = |bytes: usize| (bytes + bytes.min(RETAINED_BYTES)) as u64;
        let after_insert = |table: &HashTable<Entry>| {
            table.allocation_size() << u32::from(table.len() == table.capacity())
        };
        // One shard at a time holds its old table beside its new one, which the eighth pays for.
        table_memory
            .grow_to(resident(after_insert(integers) + after_insert(texts)) * 9 / 8, WHAT)?;
        match label {
            Label::Integer(word) => {
                let rehash = |entry: &Entry| self.hasher.hash_one(entry.word);
                integers.insert_unique(hash, Entry { word, number }, rehash);
            }
            Label::Text(label) if label.len() > LONGEST_LABEL => {
                return Err(Error::Invalid("a label is longer than 1 MiB; shorten it".into()));
            }
            Label::Text(label) => {
                text_memory.grow_to(resident(text.len() + label.len()), WHAT)?;
                let word = text_word(shard_index, text.len(), label.len());
                text.push_str(label);
                let rehash =
                    |entry: &Entry| self.hasher.hash_one(&text.as_bytes()[text_range(entry.word)]);
                texts.insert_unique(hash, Entry { word, number }, rehash);
            }
        }
        Ok(number)
    }

    /// Ends the numbering, and puts the labels in order.
    pub fn into_sorted(self, context: &Context) -> Result<Interned> {
        if self.is_full() {
            return Err(self.refusal(&context.budget));
        }
        let mut entries =
            context.budget.buffer::<Entry>(self.next.into_inner() as usize, "the labels")?;
        let (mut integers, mut first_text) = (0, entries.len());
        let mut texts = Vec::new();
        for shard in self.shards {
            let shard = shard.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner);
            for entry in shard.integers {
                entries[integers] = entry;
                integers += 1;
            }
            for entry in shard.texts {
                first_text -= 1;
                entries[first_text] = entry;
            }
            texts.push((shard.text, shard.text_memory));
        }
        let (integer_entries, text_entries) = entries.split_at_mut(integers);
        context.with_rayon(|| {
            integer_entries.par_sort_unstable_by_key(|entry| entry.word);
            text_entries.par_sort_unstable_by_key(|entry| text_of(&texts, entry.word));
        })?;
        Ok(Interned { entries, integers, texts })
    }
}

fn text_of(texts: &[(String, Reservation)], word: u64) -> &str {
    &texts[word as usize % SHARDS].0[text_range(word)]
}

/// The interned labels, in label order.
pub struct Interned {
    entries: Buffer<Entry>,
    integers: usize,
    texts: Vec<(String, Reservation)>,
}

impl Interned {
    /// The number that each label was given.
    pub fn numbers(&self) -> impl ExactSizeIterator<Item = u32> {
        self.entries.iter().map(|entry| entry.number)
    }

    /// The label at `place` in the order.
    pub fn label(&self, place: usize) -> Label<'_> {
        let word = self.entries[place].word;
        if place < self.integers {
            Label::Integer(word)
        } else {
            Label::Text(text_of(&self.texts, word))
        }
    }

    pub fn any_text(&self) -> bool {
        self.integers < self.entries.len()
    }
}
