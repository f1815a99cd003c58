//! The names of nodes in the formats whose edges refer to nodes by number.

use super::fault::fault;
use crate::base::error::Result;
use crate::base::label::Label;
use crate::base::units::grouped;
use crate::runtime::budget::{Budget, Reservation};
use hashbrown::HashTable;
use std::hash::BuildHasher;

/// What `build` needs for a node, at the least.
const BYTES_PER_NODE: u64 = 16;
const WHAT: &str = "the names of the nodes";

/// Refuses at once a declared number of nodes that could not be built.
pub fn check_node_count(count: u64, budget: &Budget) -> Result<()> {
    if count > u32::MAX.into() {
        let (count, limit) = (grouped(count), grouped(u32::MAX.into()));
        return Err(fault(format!(
            "{count} nodes are past the limit of {limit}; check this count"
        )));
    }
    budget.require(
        count * BYTES_PER_NODE,
        &format!("the {} nodes that the input declares", grouped(count)),
    )
}

/// Distinct strings, numbered from 0 as they first appear.
pub struct Strings {
    text: String,
    /// String `i` lies between bounds `i` and `i + 1`.
    bounds: Vec<usize>,
    table: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    memory: Reservation,
}

impl Strings {
    pub fn new(budget: &Budget) -> Result<Self> {
        let (memory, hasher) = (budget.reserve(0, WHAT)?, Default::default());
        Ok(Self { text: String::new(), bounds: vec![0], table: HashTable::new(), hasher, memory })
    }

    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn get(&self, index: u32) -> &str {
        &self.text[self.bounds[index as usize]..self.bounds[index as usize + 1]]
    }

    /// The number of `string`, which is added if it is new.
    pub fn intern(&mut self, string: &str) -> Result<u32> {
        let hash = self.hasher.hash_one(string);
        if let Some(&index) = self.table.find(hash, |&index| self.get(index) == string) {
            return Ok(index);
        }
        let index = u32::try_from(self.count()).ok().filter(|&index| index < u32::MAX);
        let index = index.ok_or_else(|| fault("the nodes are past the limit of 4,294,967,295"))?;
        // A bound, and the old and the new table while it grows.
        self.memory
            .grow_to((self.text.len() + string.len() + 26 * self.bounds.len()) as u64, WHAT)?;
        self.text.push_str(string);
        self.bounds.push(self.text.len());
        let Self { text, bounds, table, hasher, .. } = self;
        let rehash = |&i: &u32| hasher.hash_one(&text[bounds[i as usize]..bounds[i as usize + 1]]);
        table.insert_unique(hash, index, rehash);
        Ok(index)
    }
}

/// A name for each of the nodes 1 to n.
pub struct NodeNames {
    names: Strings,
    of_node: Vec<u32>,
    memory: Reservation,
}

impl NodeNames {
    const UNNAMED: u32 = u32::MAX;

    pub fn new(budget: &Budget) -> Result<Self> {
        let memory = budget.reserve(0, WHAT)?;
        Ok(Self { names: Strings::new(budget)?, of_node: Vec::new(), memory })
    }

    /// Names a node, unless `name` is empty or another node has it.
    pub fn set(&mut self, number: u64, name: &str) -> Result<()> {
        let known = self.names.count();
        if !name.is_empty() && self.names.intern(name)? as usize == known {
            self.memory.grow_to(4 * number, WHAT)?;
            self.of_node.resize(self.of_node.len().max(number as usize), Self::UNNAMED);
            self.of_node[number as usize - 1] = known as u32;
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.of_node.is_empty()
    }

    /// Whether each of `count` nodes has a name of its own. If not, names would merge nodes.
    pub fn covers(&self, count: u64) -> bool {
        self.of_node.len() as u64 == count && !self.of_node.contains(&Self::UNNAMED)
    }

    /// A node's name if there are names that cover it, or else its number.
    #[inline]
    pub fn label(names: Option<&Self>, number: u64) -> Label<'_> {
        match names {
            Some(all) => Label::parse(all.names.get(all.of_node[number as usize - 1])),
            None => Label::Integer(number),
        }
    }
}
