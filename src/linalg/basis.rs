//! Coordinates in which a cut of 10⁻⁴⁰ and an edge of weight 1 can both be resolved.
//!
//! A vector that strains such a cut is 10²⁰ on one side, where rounding then outweighs every edge.
//! So a cluster that is far more tightly bound than anything that leaves it becomes a **frame**: it
//! gets a coordinate of its own, and its members' coordinates are offsets from that. Frames nest.
//! A node's potential is its own coordinate plus those of the frames around it, but that sum is
//! never formed. An edge sees only the frames that it crosses, which is exact.
//!
//! A vector has these places: the nodes; the frames; and for each node, its coordinate summed with
//! one frame, with two, and so on. An edge is then an ordinary edge between two places.

use crate::base::error::{Error, Result};
use crate::graph::Edge;
use crate::linalg::vector::{Lanes, Real, Strips};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

const WHAT: &str = "resolving very unequal weights";

/// Frame 0 stands for none: it holds the nodes without an edge.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Frame {
    /// A later frame, or 0 if this one is a whole component, which no edge of the graph crosses.
    pub parent: u32,
    /// A node on one of its heaviest edges.
    pub anchor: u32,
    /// The frames around it.
    pub depth: u32,
}

/// A graph whose weights are close enough has no frames, and then only the nodes are places.
pub struct Frames {
    nodes: usize,
    frames: Buffer<Frame>,
    /// The innermost frame of each node.
    innermost: Buffer<u32>,
    /// The first place of each node's sums, and the end of the last.
    first_sums: Buffer<u32>,
}

impl Frames {
    pub fn none(context: &Context, nodes: usize) -> Result<Self> {
        let empty = || context.budget.buffer(0, WHAT);
        let frames = context.budget.buffer(0, WHAT)?;
        Ok(Self { nodes, frames, innermost: empty()?, first_sums: empty()? })
    }

    /// Fills in the depths.
    pub fn new(
        context: &Context,
        mut frames: Buffer<Frame>,
        innermost: Buffer<u32>,
    ) -> Result<Self> {
        for index in (1..frames.len()).rev() {
            let parent = frames[index].parent as usize;
            frames[index].depth = if parent == 0 { 0 } else { frames[parent].depth + 1 };
        }
        let nodes = innermost.len();
        let mut first_sums = context.budget.buffer::<u32>(nodes + 1, WHAT)?;
        let mut place = Strips::padded(nodes + frames.len());
        for (node, first) in first_sums.iter_mut().enumerate() {
            *first = u32::try_from(place).map_err(|_| {
                Error::Invalid("this graph has too many nodes for weights so unequal".into())
            })?;
            place += innermost.get(node).map_or(0, |&frame| frames[frame as usize].depth as usize);
        }
        Ok(Self { nodes, frames, innermost, first_sums })
    }

    pub fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }

    pub fn nodes(&self) -> usize {
        self.nodes
    }

    pub fn frames(&self) -> &[Frame] {
        &self.frames
    }

    /// The nodes and the frames.
    pub fn coordinates(&self) -> usize {
        self.nodes + self.frames.len()
    }

    pub fn coordinate_of(&self, frame: u32) -> u32 {
        self.nodes as u32 + frame
    }

    /// The frame from which `coordinate` is an offset.
    pub fn around(&self, coordinate: usize) -> u32 {
        match coordinate.checked_sub(self.nodes) {
            None => self.innermost[coordinate],
            Some(frame) => self.frames.get(frame).map_or(0, |frame| frame.parent),
        }
    }

    /// The places of the sums of `node`, from the innermost frame outwards.
    #[inline]
    pub fn sums_of(&self, node: usize) -> Range<usize> {
        match self.first_sums.get(node..) {
            Some(&[first, end, ..]) => first as usize..end as usize,
            _ => 0..0,
        }
    }

    /// `frame` and those around it, from the inside out.
    #[inline]
    fn outwards(&self, frame: u32) -> impl Iterator<Item = u32> {
        let outer = |&frame: &u32| Some(self.frames[frame as usize].parent).filter(|&up| up != 0);
        std::iter::successors(Some(frame), outer)
    }

    /// How many frames, from each of two outwards, do not hold the other.
    #[inline]
    fn crossed(&self, mut ends: [u32; 2]) -> [usize; 2] {
        let mut crossed = [0; 2];
        while ends[0] != ends[1] {
            let frames = ends.map(|frame| self.frames[frame as usize]);
            let deeper = usize::from(frames[1].depth > frames[0].depth);
            if frames[deeper].depth == 0 {
                break;
            }
            ends[deeper] = frames[deeper].parent;
            crossed[deeper] += 1;
        }
        crossed
    }

    /// The same edge between two places, whose difference is the drop along it.
    #[inline]
    pub fn place(&self, edge: Edge) -> Edge {
        if self.is_empty() {
            return edge;
        }
        let ends = [edge.row, edge.target];
        let crossed = self.crossed(ends.map(|node| self.innermost[node as usize]));
        let [row, target] = [0, 1].map(|end| match crossed[end] {
            0 => ends[end],
            frames => self.first_sums[ends[end] as usize] + frames as u32 - 1,
        });
        Edge { row, target, ..edge }
    }

    /// Works out the sums in `vector` from its coordinates.
    pub fn spread<R: Real, const N: usize>(&self, vector: &mut [Lanes<R, N>]) {
        for (node, &innermost) in self.innermost.iter().enumerate() {
            let mut sum = vector[node];
            for (place, frame) in self.sums_of(node).zip(self.outwards(innermost)) {
                sum += vector[self.nodes + frame as usize];
                vector[place] = sum;
            }
        }
    }

    /// The transpose of [`Self::spread`], on the places after the nodes. Each frame gets what flows
    /// out of it, and each node's first sum gets what flows out of all its sums.
    pub fn gather<R: Real, const N: usize>(&self, outer: &mut [Lanes<R, N>]) {
        outer[..self.frames.len()].fill(Lanes::zero());
        for (node, &innermost) in self.innermost.iter().enumerate() {
            let sums = self.sums_of(node);
            for place in sums.clone().skip(1).rev() {
                let further = outer[place - self.nodes];
                outer[place - self.nodes - 1] += further;
            }
            for (place, frame) in sums.zip(self.outwards(innermost)) {
                let outflow = outer[place - self.nodes];
                outer[frame as usize] += outflow;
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
            let is_frame = coordinate >= self.nodes;
            if let Some(place) = self.sums_of(coordinate).next().or(is_frame.then_some(coordinate))
            {
                *value += outer[place - self.nodes];
            }
        }
    }

    /// The outermost coordinate that `node` anchors, short of a whole component, and the frame
    /// around that.
    fn anchored_by(&self, node: u32) -> (u32, u32) {
        let (mut coordinate, mut around) = (node, self.innermost[node as usize]);
        while let Frame { parent: parent @ 1.., anchor, .. } = self.frames[around as usize]
            && anchor == node
        {
            (coordinate, around) = (self.coordinate_of(around), parent);
        }
        (coordinate, around)
    }

    /// The anchor of the innermost frame around `node` that has another anchor.
    pub fn measured_from(&self, node: u32) -> Option<u32> {
        let around = if self.is_empty() { 0 } else { self.anchored_by(node).1 };
        let anchor = self.frames.get(around as usize).filter(|_| around != 0)?.anchor;
        (anchor != node).then_some(anchor)
    }

    /// The coordinate directly within `frame` that holds its anchor.
    pub fn leader(&self, frame: u32) -> u32 {
        let anchor = self.frames[frame as usize].anchor;
        let inner = self.outwards(self.innermost[anchor as usize]).take_while(|&at| at != frame);
        inner.last().map_or(anchor, |inner| self.coordinate_of(inner))
    }

    /// There are more coordinates than nodes. These, besides the last pivot of each component, can
    /// be held at zero without losing any vector.
    pub fn held_at_zero(&self) -> impl Iterator<Item = u32> {
        (0..).zip(self.frames.iter()).map(|(index, frame)| match frame.parent {
            0 => self.coordinate_of(index),
            _ => self.leader(index),
        })
    }

    /// Writes "`node` has the weighted mean potential of `shares`" as "this coordinate is the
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
