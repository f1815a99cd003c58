//! Finds a node by its label.

use crate::base::error::Result;
use crate::base::label::Label;
use crate::output::without_formula_guard;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch;
use crate::store::{Labels, Store};
use foldhash::fast::RandomState;
use std::hash::BuildHasher;

/// No node has this rank.
pub(super) const ABSENT: u32 = u32::MAX;
/// Integer labels below this many times the nodes are looked up directly.
const SLOTS_FOR_A_NODE: u64 = 4;

pub(super) struct RankIndex {
    pub labels: Labels,
    slots: Buffer<u32>,
    /// With one, `slots` is an open hash table of ranks. Without, it holds each integer's rank.
    hasher: Option<RandomState>,
}

impl RankIndex {
    pub fn new(context: &Context, store: &Store) -> Result<Self> {
        let (nodes, labels) = (store.graph().nodes, store.labels(context)?);
        let most_slots = (SLOTS_FOR_A_NODE * nodes).min(context.budget.available() / 16);
        let largest = match &labels {
            Labels::Integers(labels) => labels.iter().copied().max().filter(|&at| at < most_slots),
            Labels::Text { .. } => None,
        };
        let mut slots =
            context.budget.buffer(largest.unwrap_or(2 * nodes) as usize + 1, "the labels")?;
        slots.fill(ABSENT);
        let mut index =
            Self { labels, slots, hasher: largest.is_none().then(RandomState::default) };
        for node in 0..nodes as u32 {
            index.expect(index.labels.get((nodes as u32 - 1).min(node.saturating_add(16))));
            let slot = index.slot(index.labels.get(node));
            index.slots[slot] = node;
        }
        Ok(index)
    }

    /// Where the search for `label` starts. It can be past the last slot.
    #[inline]
    fn first_slot(&self, label: Label) -> usize {
        match (&self.hasher, label) {
            (Some(hasher), _) => {
                ((u128::from(hasher.hash_one(label)) * self.slots.len() as u128) >> 64) as usize
            }
            (None, Label::Integer(number)) => number.try_into().unwrap_or(usize::MAX),
            (None, Label::Text(_)) => usize::MAX,
        }
    }

    /// The slot that holds `label`, or the free one where it would go.
    #[inline]
    fn slot(&self, label: Label) -> usize {
        let (slots, mut slot) = (&*self.slots, self.first_slot(label));
        while self.hasher.is_some()
            && slots[slot] != ABSENT
            && self.labels.get(slots[slot]) != label
        {
            slot = if slot + 1 == slots.len() { 0 } else { slot + 1 };
        }
        slot
    }

    /// Asks for the memory that a search for `label` will need.
    #[inline]
    pub fn expect(&self, label: Label) {
        prefetch(&self.slots, self.first_slot(label));
    }

    #[inline]
    pub fn rank(&self, label: Label) -> u32 {
        self.slots.get(self.slot(label)).copied().unwrap_or(ABSENT)
    }

    /// Also tries what other writers make of a label: a guard against formulas, or `7.0` for 7.
    pub fn rank_of_text(&self, text: &str) -> u32 {
        let whole = |number: &f64| (0.0..9e15).contains(number) && number.fract() == 0.0;
        let as_number =
            || text.parse().ok().filter(whole).map(|number| Label::Integer(number as u64));
        let spellings = [Label::Text(text), Label::parse(without_formula_guard(text))];
        let spellings = spellings.into_iter().chain(std::iter::once_with(as_number).flatten());
        spellings.map(|label| self.rank(label)).find(|&rank| rank != ABSENT).unwrap_or(ABSENT)
    }
}
