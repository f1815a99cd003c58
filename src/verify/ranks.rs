//! Finds a node by its label.

use crate::base::error::Result;
use crate::base::label::Label;
use crate::conventions::formula_guard::without_formula_guard;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::{as_atomic_u32, prefetch};
use crate::runtime::parallel::{for_each_part, for_each_range};
use crate::store::{Labels, Nodes, StoredGraph};
use foldhash::fast::RandomState;
use std::hash::BuildHasher;
use std::sync::atomic::Ordering::Relaxed;

/// No node has this rank.
pub(super) const ABSENT: u32 = u32::MAX;
/// Integer labels below this many times the nodes are looked up directly.
const SLOTS_FOR_A_NODE: u64 = 4;
const LOOKAHEAD: usize = 16;

/// A label, and whether it is on the right side of a bipartite graph.
pub(super) type Name<'a> = (Label<'a>, bool);

pub(super) struct RankIndex {
    keys: Keys,
    slots: Buffer<u32>,
}

/// The nodes' names, and where in the slots to look for one.
struct Keys {
    nodes: Nodes,
    /// With one, the slots are an open hash table of ranks. Without, they hold each integer's rank.
    hasher: Option<RandomState>,
}

impl Keys {
    #[inline]
    fn name(&self, node: u32) -> Name<'_> {
        (self.nodes.labels.get(node), self.nodes.side(node) == 1)
    }

    /// Where the search for `name` starts among this many `slots`. It can be past the last.
    #[inline]
    fn first_slot(&self, name: Name, slots: usize) -> usize {
        match (&self.hasher, name.0) {
            (Some(hasher), _) => {
                ((u128::from(hasher.hash_one(name)) * slots as u128) >> 64) as usize
            }
            (None, Label::Integer(number)) => number.try_into().unwrap_or(usize::MAX),
            (None, Label::Text(_)) => usize::MAX,
        }
    }
}

#[inline]
fn next_slot(slot: usize, slots: usize) -> usize {
    if slot + 1 == slots { 0 } else { slot + 1 }
}

impl RankIndex {
    pub fn new(context: &Context, store: &StoredGraph) -> Result<Self> {
        let (nodes, named) = (store.graph().nodes, store.nodes(context)?);
        let max_slots = (SLOTS_FOR_A_NODE * nodes).min(context.budget.available() / 16);
        let largest = match &named.labels {
            Labels::Integers(labels) if named.sides.is_none() => {
                labels.iter().copied().max().filter(|&at| at < max_slots)
            }
            _ => None,
        };
        let mut slots =
            context.budget.buffer(largest.unwrap_or(2 * nodes) as usize + 1, "the labels")?;
        for_each_part(context, &mut slots, |_, part| part.fill(ABSENT))?;
        let keys = Keys { nodes: named, hasher: largest.is_none().then(RandomState::default) };
        let shared = as_atomic_u32(&mut slots);
        for_each_range(context, nodes as usize, |nodes| {
            let first_slot = |node: usize| keys.first_slot(keys.name(node as u32), shared.len());
            for node in nodes.clone() {
                prefetch(shared, first_slot((nodes.end - 1).min(node + LOOKAHEAD)));
                let mut slot = first_slot(node);
                if keys.hasher.is_none() {
                    shared[slot].store(node as u32, Relaxed);
                    continue;
                }
                // No two nodes share a name, so any free slot on the way will do.
                while shared[slot].compare_exchange(ABSENT, node as u32, Relaxed, Relaxed).is_err()
                {
                    slot = next_slot(slot, shared.len());
                }
            }
        })?;
        Ok(Self { keys, slots })
    }

    pub fn nodes(&self) -> &Nodes {
        &self.keys.nodes
    }

    pub fn is_bipartite(&self) -> bool {
        self.keys.nodes.sides.is_some()
    }

    /// The slot that holds `name`, or a free one, or one past the last.
    #[inline]
    fn slot(&self, name: Name) -> usize {
        let (keys, slots) = (&self.keys, &*self.slots);
        let mut slot = keys.first_slot(name, slots.len());
        while keys.hasher.is_some() && slots[slot] != ABSENT && keys.name(slots[slot]) != name {
            slot = next_slot(slot, slots.len());
        }
        slot
    }

    /// Asks for the memory that a search for `name` will need.
    #[inline]
    pub fn expect(&self, name: Name) {
        prefetch(&self.slots, self.keys.first_slot(name, self.slots.len()));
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
