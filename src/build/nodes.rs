//! Gives each label a 32-bit id while the input is read, then a dense index, then its rank.
//!
//! A small integer is its own id and costs one bit until the input ends, so the usual edge list
//! needs no hash table. Other labels are interned, and their ids follow the small integers'.

use super::interner::{Interned, Interner};
use super::sides;
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::input::{Batch, ReadOptions, check_node_count};
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use crate::store::GraphWriter;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const MAX_SMALL_LABELS: u64 = 1 << 28;
/// The bits of small labels come in pages, so that memory follows the labels in use.
const PAGE_LABELS: usize = 1 << 16;
/// Few enough to stay in cache while they are interned.
const LABELS_AT_A_TIME: usize = 4096;
type Page = [AtomicU32; PAGE_LABELS / 32];

/// The labels met so far.
pub struct NodeSet {
    small_limit: u32,
    pages: Vec<OnceLock<Box<Page>>>,
    interner: Interner,
    /// With this, the nodes are exactly the integers below it.
    declared: Option<u64>,
    is_bipartite: bool,
    _memory: Reservation,
}

impl NodeSet {
    pub fn new(context: &Context, options: &ReadOptions) -> Result<Self> {
        let pages = (context.budget.total() / 4).min(MAX_SMALL_LABELS) as usize / PAGE_LABELS;
        let small_limit = (pages * PAGE_LABELS) as u32;
        let nodes = Self {
            declared: options.nodes,
            is_bipartite: options.bipartite,
            small_limit,
            pages: (0..pages).map(|_| OnceLock::new()).collect(),
            interner: Interner::new(&context.budget, u32::MAX - small_limit)?,
            _memory: context.budget.reserve(u64::from(small_limit / 8), "the labels")?,
        };
        let (count, mut batch) = (options.nodes.unwrap_or(0), Batch::default());
        check_node_count(count, &context.budget)
            .map_err(|error| error.in_file("the number of nodes"))?;
        for first in (0..count).step_by(LABELS_AT_A_TIME) {
            batch.clear();
            batch.labels.extend((first..count).take(LABELS_AT_A_TIME));
            context.check_cancelled().and_then(|()| nodes.assign_ids(&mut batch))?;
        }
        Ok(nodes)
    }

    /// Whether the labels have outgrown the budget, so that ids mean nothing any more.
    pub fn is_full(&self) -> bool {
        self.interner.is_full()
    }

    /// Replaces each label of the batch with its id.
    pub fn identify(&self, batch: &mut Batch) -> Result<()> {
        if let Some(count) = self.declared
            && let Some(label) = batch.each_label().find(|&label| label >= Label::Integer(count))
        {
            return Err(Error::Invalid(format!(
                "the input has the label {:.60}, but with ⟨nodes={count}⟩ every label must be a \
                 whole number below {count}; mend the input, or change ⟨nodes⟩",
                label.to_string()
            )));
        }
        if !self.is_bipartite {
            return self.assign_ids(batch);
        }
        let mut marked = sides::marked(batch);
        self.assign_ids(&mut marked).map(|()| batch.labels = marked.labels)
    }

    fn assign_ids(&self, batch: &mut Batch) -> Result<()> {
        let (slots, texts) = batch.slots_and_texts();
        let (mut texts, mut others) = (texts.peekable(), Vec::new());
        for (first, slots) in
            (0..).step_by(LABELS_AT_A_TIME).zip(slots.chunks_mut(LABELS_AT_A_TIME))
        {
            let mut start = 0;
            // The integers lie in the stretches between the texts.
            while start < slots.len() {
                let text = texts.next_if(|&(slot, _)| slot < first + slots.len());
                let end = text.map_or(slots.len(), |(slot, _)| slot - first);
                while let Some(ahead) = self.first_new(&slots[start..end]) {
                    let (slot, label) = (start + ahead, slots[start + ahead]);
                    if !self.note_if_small(label) {
                        others.push((slot as u32, Label::Integer(label)));
                    }
                    start = slot + 1;
                }
                others.extend(text.map(|(_, text)| (end as u32, Label::Text(text))));
                start = end + 1;
            }
            if !others.is_empty() {
                let assign =
                    |slot, number| slots[slot as usize] = u64::from(self.small_limit + number);
                self.interner.intern(&others, assign)?;
                others.clear();
            }
        }
        Ok(())
    }

    /// The first of `labels` that is not a small one met before.
    #[inline]
    fn first_new(&self, labels: &[u64]) -> Option<usize> {
        let pages = &self.pages[..];
        labels.iter().position(|&label| {
            let page = pages.get((label / PAGE_LABELS as u64) as usize).and_then(OnceLock::get);
            let word = page.map_or(0, |page| page[label as usize % PAGE_LABELS / 32].load(Relaxed));
            word >> (label % 32) & 1 == 0
        })
    }

    #[inline]
    fn note_if_small(&self, label: u64) -> bool {
        let Some(page) = self.pages.get((label / PAGE_LABELS as u64) as usize) else {
            return false;
        };
        let page = page.get_or_init(|| Box::new([const { AtomicU32::new(0) }; _]));
        let (word, bit) = (&page[label as usize % PAGE_LABELS / 32], 1 << (label % 32));
        word.fetch_or(bit, Relaxed);
        true
    }

    /// Ends the reading.
    pub fn into_index(self, context: &Context) -> Result<NodeIndex> {
        let pages =
            self.pages.iter().rposition(|page| page.get().is_some()).map_or(0, |last| last + 1);
        let mut words = context.budget.buffer(pages * PAGE_LABELS / 32, "the labels")?;
        let mut small = 0;
        for (page, words) in self.pages.iter().zip(words.chunks_mut(PAGE_LABELS / 32)) {
            for (bits, word) in page.get().into_iter().flat_map(|page| page.iter()).zip(words) {
                *word = [bits.load(Relaxed), small];
                small += word[0].count_ones();
            }
        }
        let interned = self.interner.into_sorted(context)?;
        Ok(NodeIndex {
            small_limit: self.small_limit,
            small,
            words,
            interned,
            is_bipartite: self.is_bipartite,
        })
    }
}

/// Turns ids into indices without gaps, keeping their order.
pub struct NodeIndex {
    small_limit: u32,
    small: u32,
    /// For each 32 small labels, which are nodes, and how many nodes come before them.
    words: Buffer<[u32; 2]>,
    interned: Interned,
    is_bipartite: bool,
}

impl NodeIndex {
    /// The number of nodes.
    pub fn count(&self) -> usize {
        self.small as usize + self.interned.numbers().len()
    }

    /// The function from an id to its index.
    pub fn indexer(&self) -> impl Fn(u32) -> u32 + Sync {
        let (words, interned_shift) = (&self.words[..], self.small_limit - self.small);
        move |id| match words.get(id as usize / 32) {
            Some([bits, before]) => before + (bits & ((1 << (id % 32)) - 1)).count_ones(),
            None => id - interned_shift,
        }
    }

    /// The label of an id, found slowly.
    pub fn label_of_id(&self, id: u32) -> Label<'_> {
        let place = self.interned.numbers().position(|number| self.small_limit + number == id);
        self.node(place.map_or(id, |place| self.small_limit + place as u32)).0
    }

    /// A node's label, and whether it is of the right side. A handle is a small label, or the small
    /// limit plus a place among the interned labels.
    fn node(&self, handle: u32) -> (Label<'_>, bool) {
        let label = match handle.checked_sub(self.small_limit) {
            Some(place) => self.interned.label(place as usize),
            None => Label::Integer(handle.into()),
        };
        if self.is_bipartite { sides::unmarked(label) } else { (label, false) }
    }

    /// Each node's index and handle, in label order.
    fn in_label_order(&self) -> impl Iterator<Item = (u32, u32)> {
        let small_labels = self.words.iter().zip(0u32..).flat_map(|([bits, _], word)| {
            let lowest_cleared = |bits: &u32| Some(bits & (bits - 1)).filter(|&bits| bits != 0);
            let rest = std::iter::successors(Some(*bits).filter(|&bits| bits != 0), lowest_cleared);
            rest.map(move |bits| word * 32 + bits.trailing_zeros())
        });
        let interned = self.interned.numbers().map(|number| self.small + number);
        (0..).zip(small_labels).chain(interned.zip(self.small_limit..))
    }

    /// Ranks the nodes by degree, highest first, ties by label, and writes them in that order.
    /// Returns each index's rank.
    pub fn rank(
        self,
        context: &Context,
        mut degrees: Buffer<u32>,
        writer: &mut GraphWriter,
    ) -> Result<Buffer<u32>> {
        let max_degree = degrees.iter().copied().max().unwrap_or(0);
        let mut next_rank = context.budget.buffer::<u32>(max_degree as usize + 1, "the ranks")?;
        let mut handles = context.budget.buffer::<u32>(degrees.len(), "the ranks")?;
        let (next_rank, handles, slots) = (&mut next_rank[..], &mut handles[..], &mut degrees[..]);
        slots.iter().for_each(|&degree| next_rank[degree as usize] += 1);
        let mut ranked = 0;
        for next in next_rank.iter_mut().rev() {
            (*next, ranked) = (ranked, ranked + *next);
        }
        self.in_label_order().for_each(|(index, handle)| {
            let rank = &mut next_rank[slots[index as usize] as usize];
            (slots[index as usize], handles[*rank as usize]) = (*rank, handle);
            *rank += 1;
        });
        // By now `next_rank[d]` is the number of nodes whose degree is at least d.
        let degree_of = |rank| next_rank.partition_point(|&end| end as usize > rank) as u32 - 1;
        writer.write_degrees(context, handles.len(), degree_of)?;
        let node = |rank: usize| self.node(handles[rank]);
        // The largest integers are text only while they are marked.
        let any_text = self.interned.any_text()
            && (0..handles.len()).any(|rank| matches!(node(rank).0, Label::Text(_)));
        writer.write_labels(context, |rank| node(rank).0, any_text)?;
        if self.is_bipartite {
            writer.write_sides(context, |rank| node(rank).1)?;
        }
        Ok(degrees)
    }
}
