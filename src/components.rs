//! Connected components by union-find, in four bytes a node.

use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;

/// A partition of the nodes. Each part is named by its smallest node, its root.
pub struct Components {
    parents: Buffer<u32>,
    count: u64,
}

impl Components {
    /// Every node on its own.
    pub fn new(context: &Context, nodes: usize) -> Result<Self> {
        let mut parents = context.budget.buffer(nodes, "the components")?;
        parents.iter_mut().zip(0..=u32::MAX).for_each(|(parent, node)| *parent = node);
        Ok(Self { parents, count: nodes as u64 })
    }

    /// The same partition, paid for again.
    pub fn copy(&self, context: &Context) -> Result<Self> {
        let mut parents = context.budget.buffer(self.parents.len(), "the components")?;
        parents.copy_from_slice(&self.parents);
        Ok(Self { parents, count: self.count })
    }

    /// How many parts there are.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Joins the parts of two nodes, and says whether they were apart.
    #[inline]
    pub fn join(&mut self, one: u32, other: u32) -> bool {
        let parents = &mut *self.parents;
        if parents[one as usize] == parents[other as usize] {
            return false;
        }
        let (one, other) = (root(parents, one), root(parents, other));
        parents[one.max(other) as usize] = one.min(other);
        self.count -= u64::from(one != other);
        one != other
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

#[inline]
fn root(parents: &mut [u32], mut node: u32) -> u32 {
    while parents[node as usize] != node {
        let grandparent = parents[parents[node as usize] as usize];
        parents[node as usize] = grandparent;
        node = grandparent;
    }
    node
}
