//! Which side of a bipartite graph each node is on: the left is the first column of the input.

use super::nodes::Labels;
use super::open::Store;
use crate::base::error::{Error, Result};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;

/// The side of every node, by rank.
pub struct Sides {
    /// For each 32 nodes, which are on the right, and how many before them are.
    words: Buffer<[u32; 2]>,
    /// The nodes on the left, and on the right.
    pub counts: [u64; 2],
}

impl Sides {
    #[inline]
    pub fn is_right(&self, node: u32) -> bool {
        self.words[node as usize / 32][0] >> (node % 32) & 1 == 1
    }

    /// How many nodes of its own side come before `node`.
    #[inline]
    pub fn position(&self, node: u32) -> u32 {
        let [bits, before] = self.words[node as usize / 32];
        let on_the_right = before + (bits & ((1 << (node % 32)) - 1)).count_ones();
        if self.is_right(node) { on_the_right } else { node - on_the_right }
    }

    /// The ends of an edge, with the left one first if there are `sides`.
    #[inline]
    pub fn orient(sides: Option<&Self>, [one, other]: [u32; 2]) -> [u32; 2] {
        if sides.is_some_and(|sides| sides.is_right(one)) { [other, one] } else { [one, other] }
    }
}

/// All that tells one node from another.
pub struct Nodes {
    pub labels: Labels,
    pub sides: Option<Sides>,
}

impl Store {
    /// Loads the labels and the sides.
    pub fn nodes(&self, context: &Context) -> Result<Nodes> {
        Ok(Nodes { labels: self.labels(context)?, sides: self.sides(context)? })
    }

    /// Loads the sides, if the graph is bipartite.
    pub fn sides(&self, context: &Context) -> Result<Option<Sides>> {
        let graph = self.graph();
        if !graph.is_bipartite() {
            return Ok(None);
        }
        let mut words =
            context.budget.buffer::<[u32; 2]>(graph.nodes.div_ceil(32) as usize, "the labels")?;
        let (mut node, mut on_the_right) = (0, 0);
        self.scan_sides(|is_right| {
            if node % 32 == 0 {
                words[node / 32][1] = on_the_right;
            }
            words[node / 32][0] |= u32::from(is_right) << (node % 32);
            (node, on_the_right) = (node + 1, on_the_right + u32::from(is_right));
        })?;
        Ok(Some(Sides { words, counts: [graph.nodes - graph.right_nodes, graph.right_nodes] }))
    }

    /// Shows `visit` whether each node is on the right, if the graph is bipartite.
    pub(super) fn scan_sides(&self, mut visit: impl FnMut(bool)) -> Result<()> {
        let Some(file) = &self.sides else { return Ok(()) };
        let mut on_the_right = 0;
        self.scan_numbers(file, |sides| {
            for &side in sides {
                on_the_right += u64::from(side != 0);
                visit(side != 0);
            }
        })?;
        match on_the_right == self.graph().right_nodes {
            true => Ok(()),
            false => Err(Error::damaged(&file.path, "its sizes differ from the manifest's")),
        }
    }
}
