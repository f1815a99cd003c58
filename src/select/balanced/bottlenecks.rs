//! Answers bottleneck queries: are two nodes joined by a path with no edge below a given weight?
//!
//! It is a union-find that is fed from heavy to light and never compresses a path, so each link
//! still shows the level at which it was made. Union by height keeps the paths short.

use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use bytemuck::{Pod, Zeroable};

/// The binary exponent of the smallest float.
const MIN_EXPONENT: i32 = -1074;

/// The binary exponent of a positive, finite `weight`, counted from the least there is.
#[inline]
pub(super) fn level_of(weight: f64) -> u32 {
    (libm::ilogb(weight) - MIN_EXPONENT) as u32
}

/// The largest weight whose [`level_of`] is `level`.
#[inline]
pub(super) fn heaviest_on(level: u32) -> f64 {
    libm::scalbn(2.0, level as i32 + MIN_EXPONENT).next_down()
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Node {
    parent: u32,
    /// The level of the link to the parent. A root has a negative one.
    level: i16,
    height: u16,
}

pub(super) struct Bottlenecks {
    nodes: Buffer<Node>,
}

impl Bottlenecks {
    /// Every node on its own.
    pub fn new(context: &Context, nodes: usize) -> Result<Self> {
        let mut nodes = context.budget.buffer(nodes, "balanced sampling")?;
        nodes.fill(Node { parent: 0, level: -1, height: 0 });
        Ok(Self { nodes })
    }

    /// Adds an edge that is on no higher level than any before it.
    #[inline]
    pub fn join(&mut self, one: u32, other: u32, level: u32) {
        let nodes = &mut *self.nodes;
        let mut roots = [one, other].map(|node| top(nodes, node, 0) as usize);
        if roots[0] != roots[1] {
            roots.sort_by_key(|&root| nodes[root].height);
            let [low, high] = roots;
            nodes[high].height = nodes[high].height.max(nodes[low].height + 1);
            (nodes[low].parent, nodes[low].level) = (high as u32, level as i16);
        }
    }

    /// Whether edges of `level` or above join the two nodes.
    #[inline]
    pub fn reaches(&self, one: u32, other: u32, level: u32) -> bool {
        top(&self.nodes, one, level) == top(&self.nodes, other, level)
    }

    /// The ends and levels of a forest that joins the same nodes on the same levels.
    pub fn links(&self) -> impl Iterator<Item = (u32, u32, u32)> {
        let nodes = self.nodes.iter().zip(0..=u32::MAX);
        nodes.filter_map(|(node, index)| Some((index, node.parent, node.level.try_into().ok()?)))
    }
}

/// The node that names the part of `node` on `level`.
#[inline]
fn top(nodes: &[Node], mut node: u32, level: u32) -> u32 {
    while nodes[node as usize].level >= level as i16 {
        node = nodes[node as usize].parent;
    }
    node
}
