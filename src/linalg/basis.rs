//! A hierarchical basis (Yserentant, 1986), in which a cut of 10⁻⁴⁰ and an edge of weight 1 can
//! both be resolved.
//!
//! A vector with unit energy on such a cut is 10²⁰ on one side, where rounding then outweighs every
//! edge. So a cluster that is far more tightly bound than anything that leaves it becomes a
//! **supernode**: it gets a coordinate of its own, and its members' coordinates are offsets from
//! that. Supernodes nest. A node's value is its own coordinate plus those of the supernodes around
//! it, but that sum is never formed. An edge sees only the supernodes that it crosses, which is
//! exact.
//!
//! A vector has an entry for each node, then for each supernode, and then for each node's
//! coordinate summed with one supernode, with two, and so on. An edge is then an ordinary edge
//! between two entries.

use crate::base::error::{Error, Result};
use crate::graph::Edge;
use crate::linalg::vector::{Lanes, Real, Strips};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

const WHAT: &str = "resolving very unequal weights";

/// Supernode 0 stands for none: it holds the nodes without an edge.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Supernode {
    /// A later supernode, or 0 if this one is a whole component, which no edge of the graph crosses.
    pub parent: u32,
    /// A node on one of its heaviest edges.
    pub anchor: u32,
    /// The supernodes around it.
    pub depth: u32,
}

/// A graph whose weights are close enough has no supernodes, and then only the nodes have entries.
pub struct HierarchicalBasis {
    nodes: usize,
    supernodes: Buffer<Supernode>,
    /// The innermost supernode of each node.
    innermost: Buffer<u32>,
    /// The first index of each node's sums, and the end of the last.
    first_sums: Buffer<u32>,
}

impl HierarchicalBasis {
    pub fn none(context: &Context, nodes: usize) -> Result<Self> {
        let empty = || context.budget.buffer(0, WHAT);
        let supernodes = context.budget.buffer(0, WHAT)?;
        Ok(Self { nodes, supernodes, innermost: empty()?, first_sums: empty()? })
    }

    /// Fills in the depths.
    pub fn new(
        context: &Context,
        mut supernodes: Buffer<Supernode>,
        innermost: Buffer<u32>,
    ) -> Result<Self> {
        for index in (1..supernodes.len()).rev() {
            let parent = supernodes[index].parent as usize;
            supernodes[index].depth = if parent == 0 { 0 } else { supernodes[parent].depth + 1 };
        }
        let nodes = innermost.len();
        let mut first_sums = context.budget.buffer::<u32>(nodes + 1, WHAT)?;
        let mut index = Strips::padded(nodes + supernodes.len());
        for (node, first) in first_sums.iter_mut().enumerate() {
            *first = u32::try_from(index).map_err(|_| {
                Error::Invalid("this graph has too many nodes for weights so unequal".into())
            })?;
            index += innermost
                .get(node)
                .map_or(0, |&supernode| supernodes[supernode as usize].depth as usize);
        }
        Ok(Self { nodes, supernodes, innermost, first_sums })
    }

    pub fn is_empty(&self) -> bool {
        self.supernodes.is_empty()
    }

    pub fn nodes(&self) -> usize {
        self.nodes
    }

    pub fn supernodes(&self) -> &[Supernode] {
        &self.supernodes
    }

    /// The nodes and the supernodes.
    pub fn coordinates(&self) -> usize {
        self.nodes + self.supernodes.len()
    }

    pub fn coordinate_of(&self, supernode: u32) -> u32 {
        self.nodes as u32 + supernode
    }

    /// The supernode from which `coordinate` is an offset.
    pub fn around(&self, coordinate: usize) -> u32 {
        match coordinate.checked_sub(self.nodes) {
            None => self.innermost[coordinate],
            Some(supernode) => {
                self.supernodes.get(supernode).map_or(0, |supernode| supernode.parent)
            }
        }
    }

    /// The indices of the sums of `node`, from the innermost supernode outwards.
    #[inline]
    pub fn sums_of(&self, node: usize) -> Range<usize> {
        match self.first_sums.get(node..) {
            Some(&[first, end, ..]) => first as usize..end as usize,
            _ => 0..0,
        }
    }

    /// `supernode` and those around it, from the inside out.
    #[inline]
    fn outwards(&self, supernode: u32) -> impl Iterator<Item = u32> {
        let outer = |&supernode: &u32| {
            Some(self.supernodes[supernode as usize].parent).filter(|&up| up != 0)
        };
        std::iter::successors(Some(supernode), outer)
    }

    /// How many supernodes, from each of two outwards, do not hold the other.
    #[inline]
    fn crossed(&self, mut ends: [u32; 2]) -> [usize; 2] {
        let mut crossed = [0; 2];
        while ends[0] != ends[1] {
            let supernodes = [self.supernodes[ends[0] as usize], self.supernodes[ends[1] as usize]];
            let deeper = usize::from(supernodes[1].depth > supernodes[0].depth);
            if supernodes[deeper].depth == 0 {
                break;
            }
            ends[deeper] = supernodes[deeper].parent;
            crossed[deeper] += 1;
        }
        crossed
    }

    /// The same edge between two indices, whose difference is the drop along it.
    #[inline(always)]
    pub fn edge_in_basis(&self, edge: Edge) -> Edge {
        let innermost = |node: u32| self.innermost[node as usize];
        if self.is_empty() || innermost(edge.row) == innermost(edge.target) {
            return edge;
        }
        let crossed = self.crossed([innermost(edge.row), innermost(edge.target)]);
        let index = |node: u32, crossed: usize| match crossed {
            0 => node,
            supernodes => self.first_sums[node as usize] + supernodes as u32 - 1,
        };
        Edge { row: index(edge.row, crossed[0]), target: index(edge.target, crossed[1]), ..edge }
    }

    /// Works out the sums in `vector` from its coordinates.
    pub fn spread<R: Real, const N: usize>(&self, vector: &mut [Lanes<R, N>]) {
        for (node, &innermost) in self.innermost.iter().enumerate() {
            let mut sum = vector[node];
            for (index, supernode) in self.sums_of(node).zip(self.outwards(innermost)) {
                sum += vector[self.nodes + supernode as usize];
                vector[index] = sum;
            }
        }
    }

    /// The transpose of [`Self::spread`], on the indices after the nodes. Each supernode gets what flows
    /// out of it, and each node's first sum gets what flows out of all its sums.
    pub fn gather<R: Real, const N: usize>(&self, outer: &mut [Lanes<R, N>]) {
        outer[..self.supernodes.len()].fill(Lanes::zero());
        for (node, &innermost) in self.innermost.iter().enumerate() {
            let sums = self.sums_of(node);
            for index in sums.clone().skip(1).rev() {
                let further = outer[index - self.nodes];
                outer[index - self.nodes - 1] += further;
            }
            for (index, supernode) in sums.zip(self.outwards(innermost)) {
                let outflow = outer[index - self.nodes];
                outer[supernode as usize] += outflow;
            }
        }
    }

    /// Adds what [`Self::gather`] found to the coordinates from `first` on.
    pub fn add_gathered<R: Real, const N: usize>(
        &self,
        outer: &[Lanes<R, N>],
        first: usize,
        values: &mut [Lanes<R, N>],
    ) {
        let end = if self.is_empty() { 0 } else { self.coordinates() };
        for (coordinate, value) in (first..end).zip(values) {
            let is_supernode = coordinate >= self.nodes;
            if let Some(index) =
                self.sums_of(coordinate).next().or(is_supernode.then_some(coordinate))
            {
                *value += outer[index - self.nodes];
            }
        }
    }

    /// The outermost coordinate that `node` anchors, short of a whole component, and the supernode
    /// around that.
    fn anchored_by(&self, node: u32) -> (u32, u32) {
        let (mut coordinate, mut around) = (node, self.innermost[node as usize]);
        while let Supernode { parent: parent @ 1.., anchor, .. } = self.supernodes[around as usize]
            && anchor == node
        {
            (coordinate, around) = (self.coordinate_of(around), parent);
        }
        (coordinate, around)
    }

    /// The anchor of the innermost supernode around `node` that has another anchor.
    pub fn measured_from(&self, node: u32) -> Option<u32> {
        let around = if self.is_empty() { 0 } else { self.anchored_by(node).1 };
        let anchor = self.supernodes.get(around as usize).filter(|_| around != 0)?.anchor;
        (anchor != node).then_some(anchor)
    }

    /// The coordinate directly within `supernode` that holds its anchor.
    pub fn leader(&self, supernode: u32) -> u32 {
        let anchor = self.supernodes[supernode as usize].anchor;
        let inner =
            self.outwards(self.innermost[anchor as usize]).take_while(|&at| at != supernode);
        inner.last().map_or(anchor, |inner| self.coordinate_of(inner))
    }

    /// There are more coordinates than nodes. These, besides the last pivot of each component, can
    /// be held at zero without losing any vector.
    pub fn held_at_zero(&self) -> impl Iterator<Item = u32> {
        (0..).zip(self.supernodes.iter()).map(|(index, supernode)| match supernode.parent {
            0 => self.coordinate_of(index),
            _ => self.leader(index),
        })
    }

    /// Writes "`node` has the weighted mean value of `shares`" as "this coordinate is the
    /// combination `row` of others", given that those of [`Self::held_at_zero`] are.
    pub fn mean_offset(
        &self,
        node: u32,
        shares: impl Iterator<Item = (u32, f64)>,
        row: &mut Vec<(u32, f64)>,
    ) -> u32 {
        row.clear();
        if self.is_empty() {
            row.extend(shares);
            return node;
        }
        let (coordinate, around) = self.anchored_by(node);
        for (neighbour, share) in shares {
            let ends = [self.innermost[neighbour as usize], around];
            row.push((neighbour, share));
            for ((end, crossed), share) in
                ends.into_iter().zip(self.crossed(ends)).zip([share, -share])
            {
                row.extend(
                    self.outwards(end).take(crossed).map(|at| (self.coordinate_of(at), share)),
                );
            }
        }
        row.sort_by_key(|entry| entry.0);
        row.dedup_by(|repeat, kept| {
            kept.1 += if repeat.0 == kept.0 { repeat.1 } else { 0.0 };
            repeat.0 == kept.0
        });
        coordinate
    }
}
