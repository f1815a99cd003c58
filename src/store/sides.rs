//! Which side of a bipartite graph each node is on: the left is the first column of the input.

use super::nodes::Labels;
use super::open::StoredGraph;
use crate::base::error::{Error, Result};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use twox_hash::XxHash64;

/// The side of every node, by rank.
pub struct Sides {
    /// For each 32 nodes, which are on the right, and how many before them are.
    words: Buffer<[u32; 2]>,
    /// The nodes on the left, and on the right.
    pub counts: [u64; 2],
}

impl Sides {
    /// `scan` shows its argument whether each of the `nodes` is on the right.
    pub fn new(
        context: &Context,
        nodes: u64,
        scan: impl FnOnce(&mut dyn FnMut(bool)) -> Result<()>,
    ) -> Result<Self> {
        let mut words =
            context.budget.buffer::<[u32; 2]>(nodes.div_ceil(32) as usize, "the labels")?;
        let (mut node, mut on_the_right) = (0, 0);
        scan(&mut |is_right| {
            if node % 32 == 0 {
                words[node / 32][1] = on_the_right;
            }
            words[node / 32][0] |= u32::from(is_right) << (node % 32);
            (node, on_the_right) = (node + 1, on_the_right + u32::from(is_right));
        })?;
        Ok(Self { words, counts: [nodes - u64::from(on_the_right), on_the_right.into()] })
    }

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
    /// See [`super::GraphInfo::counts_from_one`].
    pub counts_from_one: bool,
}

impl Nodes {
    /// 1 for the right side of a bipartite graph, and else 0.
    #[inline]
    pub fn side(&self, node: u32) -> usize {
        usize::from(self.sides.as_ref().is_some_and(|sides| sides.is_right(node)))
    }

    /// Whether some label names a node on each side. It compares hashes of 63 bits.
    pub fn sides_share_a_label(&self, context: &Context) -> Result<bool> {
        if self.sides.is_none() {
            return Ok(false);
        }
        let mut keys = context.budget.buffer::<u64>(self.labels.nodes() as usize, "the labels")?;
        for (key, node) in keys.iter_mut().zip(0..=u32::MAX) {
            let label = self.labels.get(node);
            let hash = XxHash64::oneshot(0, label.as_str(&mut itoa::Buffer::new()).as_bytes());
            *key = hash << 1 | self.side(node) as u64;
        }
        keys.sort_unstable();
        Ok(keys.windows(2).any(|pair| pair[0] ^ pair[1] == 1))
    }

    /// The label of a matrix's first row, if the labels are positions in one: 1 if the input was
    /// numbered so, or 0 if each side's labels are all the integers from there.
    pub fn first_row(&self) -> Option<u64> {
        if self.counts_from_one { Some(1) } else { self.are_numbered_from(0).then_some(0) }
    }

    /// Whether each side's labels are consecutive integers from `first`.
    pub fn are_numbered_from(&self, first: u64) -> bool {
        let Labels::Integers(labels) = &self.labels else { return false };
        let counts = self.sides.as_ref().map_or([labels.len() as u64; 2], |sides| sides.counts);
        // A side's labels are distinct, so n of them within a range of n are all of it.
        let is_within =
            |(node, label): (u32, &u64)| (first..first + counts[self.side(node)]).contains(label);
        (0..=u32::MAX).zip(&**labels).all(is_within)
    }
}

impl StoredGraph {
    /// Loads the labels and the sides.
    pub fn nodes(&self, context: &Context) -> Result<Nodes> {
        Ok(Nodes {
            labels: self.labels(context)?,
            sides: self.sides(context)?,
            counts_from_one: self.graph().counts_from_one,
        })
    }

    /// Loads the sides, if the graph is bipartite.
    pub fn sides(&self, context: &Context) -> Result<Option<Sides>> {
        let graph = self.graph();
        if !graph.is_bipartite() {
            return Ok(None);
        }
        Sides::new(context, graph.nodes, |add| self.scan_sides(add)).map(Some)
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
        if on_the_right == self.graph().right_nodes {
            Ok(())
        } else {
            Err(Error::damaged(&file.path, "its sizes differ from the manifest's"))
        }
    }
}
