//! Finds a node by its label.

use crate::base::error::Result;
use crate::base::label::Label;
use crate::output::without_formula_guard;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch;
use crate::store::{Labels, Nodes, Sides, Store};
use foldhash::fast::RandomState;
use std::hash::BuildHasher;

/// No node has this rank.
pub(super) const ABSENT: u32 = u32::MAX;
/// Integer labels below this many times the nodes are looked up directly.
const SLOTS_FOR_A_NODE: u64 = 4;

/// A label, and whether it is on the right side of a bipartite graph.
pub(super) type Name<'a> = (Label<'a>, bool);

pub(super) struct RankIndex {
    pub labels: Labels,
    sides: Option<Sides>,
    slots: Buffer<u32>,
    /// With one, `slots` is an open hash table of ranks. Without, it holds each integer's rank.
    hasher: Option<RandomState>,
}

impl RankIndex {
    pub fn new(context: &Context, store: &Store) -> Result<Self> {
        let (nodes, Nodes { labels, sides }) = (store.graph().nodes, store.nodes(context)?);
        let most_slots = (SLOTS_FOR_A_NODE * nodes).min(context.budget.available() / 16);
        let largest = match &labels {
            Labels::Integers(labels) if sides.is_none() => {
                labels.iter().copied().max().filter(|&at| at < most_slots)
            }
            _ => None,
        };
        let mut slots =
            context.budget.buffer(largest.unwrap_or(2 * nodes) as usize + 1, "the labels")?;
        slots.fill(ABSENT);
        let mut index =
            Self { labels, sides, slots, hasher: largest.is_none().then(RandomState::default) };
        for node in 0..nodes as u32 {
            index.expect(index.name((nodes as u32 - 1).min(node.saturating_add(16))));
            let slot = index.slot(index.name(node));
            index.slots[slot] = node;
        }
        Ok(index)
    }

    pub fn is_bipartite(&self) -> bool {
        self.sides.is_some()
    }

    #[inline]
    fn name(&self, node: u32) -> Name<'_> {
        (self.labels.get(node), self.sides.as_ref().is_some_and(|sides| sides.is_right(node)))
    }

    /// Where the search for `name` starts. It can be past the last slot.
    #[inline]
    fn first_slot(&self, name: Name) -> usize {
        match (&self.hasher, name.0) {
            (Some(hasher), _) => {
                ((u128::from(hasher.hash_one(name)) * self.slots.len() as u128) >> 64) as usize
            }
            (None, Label::Integer(number)) => number.try_into().unwrap_or(usize::MAX),
            (None, Label::Text(_)) => usize::MAX,
        }
    }

    /// The slot that holds `name`, or the free one where it would go.
    #[inline]
    fn slot(&self, name: Name) -> usize {
        let (slots, mut slot) = (&*self.slots, self.first_slot(name));
        while self.hasher.is_some() && slots[slot] != ABSENT && self.name(slots[slot]) != name {
            slot = if slot + 1 == slots.len() { 0 } else { slot + 1 };
        }
        slot
    }

    /// Asks for the memory that a search for `name` will need.
    #[inline]
    pub fn expect(&self, name: Name) {
        prefetch(&self.slots, self.first_slot(name));
    }

    /// For text it also tries what other writers make of a label: a guard against formulas, or
    /// `7.0` for 7.
    #[inline]
    pub fn rank(&self, (label, is_right): Name) -> u32 {
        let exactly =
            |label| self.slots.get(self.slot((label, is_right))).copied().unwrap_or(ABSENT);
        let Label::Text(text) = label else { return exactly(label) };
        let whole = |number: &f64| (0.0..9e15).contains(number) && number.fract() == 0.0;
        let as_number =
            || text.parse().ok().filter(whole).map(|number| Label::Integer(number as u64));
        let spellings = [label, Label::parse(without_formula_guard(text))];
        let spellings = spellings.into_iter().chain(std::iter::once_with(as_number).flatten());
        spellings.map(exactly).find(|&rank| rank != ABSENT).unwrap_or(ABSENT)
    }
}
