//! Connected components by union-find, in four bytes a node, for any number of threads at once.

use super::block::EdgeBlock;
use super::edge::Edge;
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::{FAR_AHEAD, as_atomic_u32, prefetch_far};
use crate::runtime::parallel::for_each_part;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The numbers below `len`, each at its own index.
pub fn identity(context: &Context, len: usize, what: &str) -> Result<Buffer<u32>> {
    let mut numbers = context.budget.full_buffer(len, what)?;
    for_each_part(context, &mut numbers, |first, part| {
        part.iter_mut().zip(first..).for_each(|(slot, number)| *slot = number as u32);
    })?;
    Ok(numbers)
}

/// A partition of the nodes. Each part is named by its smallest node, its root, so the result does
/// not depend on the order of the joins.
pub struct Components {
    parents: Buffer<u32>,
}

/// Joins parts of [`Components`] from any thread.
#[derive(Clone, Copy)]
pub struct Joiner<'a> {
    parents: &'a [AtomicU32],
}

impl Components {
    /// Every node on its own.
    pub fn new(context: &Context, nodes: usize) -> Result<Self> {
        Ok(Self { parents: identity(context, nodes, "the components")? })
    }

    /// The same partition, paid for again.
    pub fn copy(&self, context: &Context) -> Result<Self> {
        let mut parents = context.budget.buffer(self.parents.len(), "the components")?;
        parents.copy_from_slice(&self.parents);
        Ok(Self { parents })
    }

    /// Counts the parts.
    pub fn count(&self) -> u64 {
        self.parents.iter().zip(0..=u32::MAX).filter(|&(&parent, node)| parent == node).count()
            as u64
    }

    pub fn joiner(&mut self) -> Joiner<'_> {
        Joiner { parents: as_atomic_u32(&mut self.parents) }
    }

    /// The root of every node.
    pub fn into_roots(mut self) -> Buffer<u32> {
        let parents = &mut *self.parents;
        // A parent is never above its child, so it already points at its root.
        for node in 0..parents.len() {
            parents[node] = parents[parents[node] as usize];
        }
        self.parents
    }
}

impl Joiner<'_> {
    /// Joins the ends of every edge.
    pub fn join_all(self, edges: &[Edge]) {
        for (index, edge) in edges.iter().enumerate() {
            if let Some(ahead) = edges.get(index + FAR_AHEAD) {
                self.expect(ahead.target as usize);
            }
            self.join(edge.row, edge.target);
        }
    }

    /// The same for the edges of a block.
    pub fn join_rows(self, block: &EdgeBlock) {
        for (row, edges) in block.rows() {
            for edge in edges {
                self.expect(block.target_ahead(edge));
                self.join(row, block.targets[edge]);
            }
        }
    }

    /// Prefetches for a join of `node`.
    #[inline]
    fn expect(self, node: usize) {
        prefetch_far(self.parents, node);
    }

    /// Joins the parts of two nodes, and says whether they were apart.
    #[inline]
    pub fn join(self, mut one: u32, mut other: u32) -> bool {
        if self.parent(one) == self.parent(other) {
            return false;
        }
        loop {
            (one, other) = (self.root(one), self.root(other));
            let (low, high) = (one.min(other), one.max(other));
            if low == high {
                return false;
            }
            if self.parents[high as usize].compare_exchange(high, low, Relaxed, Relaxed).is_ok() {
                return true;
            }
        }
    }

    #[inline]
    fn parent(self, node: u32) -> u32 {
        self.parents[node as usize].load(Relaxed)
    }

    /// Only roots are ever linked, so pointing another node at any ancestor races with nothing.
    #[inline]
    fn root(self, mut node: u32) -> u32 {
        loop {
            let parent = self.parent(node);
            let grandparent = self.parent(parent);
            if grandparent == parent {
                return parent;
            }
            self.parents[node as usize].store(grandparent, Relaxed);
            node = grandparent;
        }
    }
}
