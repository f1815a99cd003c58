//! Answers bottleneck queries: are two nodes joined by a path with no edge below a given weight?
//!
//! It is a union-find that is fed from heavy to light and never compresses a path, so each link
//! still shows the level at which it was made. Union by height keeps the paths short.

use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::for_each_part;
use bytemuck::{Pod, Zeroable};
use std::cmp::Reverse;

/// The binary exponent of the smallest float.
const MIN_EXPONENT: i32 = -1074;

/// The binary exponent of a positive, finite `weight`, counted from the least there is.
#[inline]
pub(super) fn level_of(weight: f64) -> u32 {
    match (weight.to_bits() >> 52) as u32 {
        0 => weight.to_bits().ilog2(),
        exponent => exponent + 51,
    }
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

    /// For each node, the highest level on which it is joined with node 0, or a negative one. That settles most
    /// edges without a climb.
    pub fn floors(&self, context: &Context) -> Result<Buffer<i16>> {
        let nodes = &*self.nodes;
        let mut floors = context.budget.buffer(nodes.len(), "balanced sampling")?;
        for_each_part(context, &mut floors, |first, floors| {
            for (node, floor) in (first as u32..).zip(floors) {
                // Links fall in level on the way up, so the end with the higher one climbs.
                let (mut ends, mut level) = ([0, node], i16::MAX);
                while ends[0] != ends[1] && level >= 0 {
                    let links = [nodes[ends[0] as usize], nodes[ends[1] as usize]];
                    let key = |link: Node| (link.level, Reverse(link.height));
                    let higher = usize::from(key(links[1]) > key(links[0]));
                    (ends[higher], level) = (links[higher].parent, links[higher].level);
                }
                *floor = level;
            }
        })?;
        Ok(floors)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;

    #[test]
    fn a_floor_is_the_highest_level_that_reaches_node_zero() {
        let context = Context::new(1 << 28, 2, &std::env::temp_dir()).unwrap();
        for seed in 0..50 {
            let (mut random, nodes) = (Random::new(seed, "bottlenecks", 0), 2 + 5 * seed);
            let mut joined = Bottlenecks::new(&context, nodes as usize).unwrap();
            for level in (0..nodes).rev().map(|edge| (6 * edge / nodes) as u32) {
                joined.join(random.below(nodes) as u32, random.below(nodes) as u32, level);
            }
            for (node, &floor) in (0..).zip(joined.floors(&context).unwrap().iter()) {
                let agrees = |level| joined.reaches(0, node, level) == (floor >= level as i16);
                assert!((0..7).all(agrees), "seed {seed}, node {node}");
            }
        }
    }

    #[test]
    fn levels_are_binary_exponents() {
        for weight in [5e-324, 3e-310, f64::MIN_POSITIVE, 0.75, 1.0, 1e300, f64::MAX] {
            assert_eq!(level_of(weight) as i32, libm::ilogb(weight) - MIN_EXPONENT);
        }
    }
}
