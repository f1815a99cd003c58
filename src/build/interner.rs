//! Numbers the labels that cannot serve as their own ids: text, and large integers.

use crate::budget::{Budget, Buffer, Reservation};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::label::{LONGEST_LABEL, Label};
use crate::parallel::lock;
use bytemuck::{Pod, Zeroable};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use rayon::slice::ParallelSliceMut;
use std::hash::BuildHasher;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const SHARDS: usize = 32;
const LENGTH_BITS: u32 = LONGEST_LABEL.ilog2() + 1;
/// Freed allocations up to this size stay resident in the allocator.
const RETAINED_BYTES: usize = 256 << 10;
const WHAT: &str = "the labels read so far";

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
        Ok(Self { shards, hasher: RandomState::default(), next: 0.into(), limit })
    }

    /// Calls `assign(place, number)` for each `(place, label)`. Each shard is locked once.
    pub fn intern(&self, labels: &[(u32, Label)], mut assign: impl FnMut(u32, u32)) -> Result<()> {
        let mut by_shard: [_; SHARDS] =
            std::array::from_fn(|_| Vec::with_capacity(labels.len() / 24));
        for (index, (_, label)) in labels.iter().enumerate() {
            let hash = match label {
                Label::Integer(value) => self.hasher.hash_one(value),
                Label::Text(text) => self.hasher.hash_one(text.as_bytes()),
            };
            // The tables use the lowest and the highest bits.
            by_shard[(hash >> 40) as usize % SHARDS].push((hash, index));
        }
        // Threads start at different shards, so as not to queue behind each other.
        let first = rayon::current_thread_index().map_or(0, |thread| 13 * (thread + 1));
        for shard_index in (first..first + SHARDS).map(|index| index % SHARDS) {
            let mut shard = lock(&self.shards[shard_index]);
            for &(hash, index) in &by_shard[shard_index] {
                let (place, label) = labels[index];
                let found = match label {
                    Label::Integer(value) => shard.integers.find(hash, |entry| entry.word == value),
                    Label::Text(text) => shard.texts.find(hash, |entry| {
                        shard.text.as_bytes()[text_range(entry.word)] == *text.as_bytes()
                    }),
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
        context.pool().install(|| {
            integer_entries.par_sort_unstable_by_key(|entry| entry.word);
            text_entries.par_sort_unstable_by_key(|entry| text_of(&texts, entry.word));
        });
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
