//! An approximate Cholesky factor of a small Laplacian, after Kyng and Sachdeva.
//!
//! Eliminating a node would join its neighbours in a clique. A random tree with the same
//! expectation stands in for the clique, so the number of edges never grows.

use crate::budget::{Buffer, Reservation};
use crate::context::Context;
use crate::edge_spill::Edge;
use crate::error::Result;
use crate::random::Random;

const WHAT: &str = "the preconditioner";
const END: u32 = u32::MAX;

/// One eliminated node. Its neighbours at that moment end at `end` in the factor's lists.
struct Pivot {
    node: u32,
    end: u32,
    inverse_degree: f64,
}

pub(super) struct Factor {
    pivots: Vec<Pivot>,
    neighbours: Vec<u32>,
    /// Each neighbour's share of its pivot's weighted degree.
    shares: Vec<f64>,
    memory: Reservation,
}

impl Factor {
    pub fn new(context: &Context, nodes: usize, edges: Buffer<Edge>) -> Result<Self> {
        let mut graph = Shrinking::new(context, nodes, &edges)?;
        drop(edges);
        let memory = context.budget.reserve(0, WHAT)?;
        let mut factor = Self { pivots: vec![], neighbours: vec![], shares: vec![], memory };
        let mut random = Random::new(0, "cholesky", 0);
        let mut waiting = context.budget.buffer::<u32>(nodes, WHAT)?;
        waiting.iter_mut().zip(0..).for_each(|(slot, node)| *slot = node);

        // Sweeps under a rising limit come close to the order of least degree, with no heap.
        let (mut left, mut limit, mut star) = (nodes, 1, Vec::new());
        while left > 0 {
            let before = std::mem::take(&mut left);
            for index in 0..before {
                let node = waiting[index];
                if graph.degrees[node as usize] > limit {
                    waiting[left] = node;
                    left += 1;
                } else {
                    graph.take_star(node, &mut star);
                    factor.record(node, &star)?;
                    graph.replace_by_tree(&star, &mut random);
                }
            }
            if before - left <= before / 8 {
                limit += 1 + limit / 8;
            }
        }
        Ok(factor)
    }

    fn record(&mut self, node: u32, star: &[Spoke]) -> Result<()> {
        let end = self.neighbours.len() + star.len();
        self.memory.grow_to((12 * end + size_of::<Pivot>() * self.pivots.len()) as u64, WHAT)?;
        let degree: f64 = star.iter().map(|spoke| spoke.weight).sum();
        self.neighbours.extend(star.iter().map(|spoke| spoke.neighbour));
        self.shares.extend(star.iter().map(|spoke| spoke.weight / degree));
        // The last node of a component has no neighbours, and is held at zero.
        let inverse_degree = if star.is_empty() { 0.0 } else { 1.0 / degree };
        self.pivots.push(Pivot { node, end: end as u32, inverse_degree });
        Ok(())
    }

    /// Turns currents into the potentials that would drive them, roughly.
    pub fn solve(&self, values: &mut [f64]) {
        let column = |index: usize| {
            let start = index.checked_sub(1).map_or(0, |previous| self.pivots[previous].end);
            let range = start as usize..self.pivots[index].end as usize;
            self.neighbours[range.clone()].iter().zip(&self.shares[range])
        };
        for (index, pivot) in self.pivots.iter().enumerate() {
            let current = values[pivot.node as usize];
            column(index).for_each(|(&node, share)| values[node as usize] += share * current);
        }
        for (index, pivot) in self.pivots.iter().enumerate().rev() {
            let mean: f64 = column(index).map(|(&node, share)| share * values[node as usize]).sum();
            values[pivot.node as usize] = values[pivot.node as usize] * pivot.inverse_degree + mean;
        }
    }
}

/// An edge of the node being eliminated. `half` is the half that was in that node's list.
#[derive(Clone, Copy)]
struct Spoke {
    neighbour: u32,
    half: u32,
    weight: f64,
}

/// A multigraph in linked lists. Edge e has halves 2e and 2e + 1, and weight zero once deleted.
struct Shrinking {
    first: Buffer<u32>,
    degrees: Buffer<u32>,
    next: Buffer<u32>,
    far_end: Buffer<u32>,
    weights: Buffer<f64>,
}

impl Shrinking {
    fn new(context: &Context, nodes: usize, edges: &[Edge]) -> Result<Self> {
        let budget = &context.budget;
        let mut graph = Self {
            first: budget.buffer(nodes, WHAT)?,
            degrees: budget.buffer(nodes, WHAT)?,
            next: budget.buffer(2 * edges.len(), WHAT)?,
            far_end: budget.buffer(2 * edges.len(), WHAT)?,
            weights: budget.buffer(edges.len(), WHAT)?,
        };
        graph.first.fill(END);
        for (edge, index) in edges.iter().zip(0..) {
            graph.weights[index as usize] = edge.weight;
            graph.link(2 * index, edge.row, edge.target);
            graph.link(2 * index + 1, edge.target, edge.row);
        }
        Ok(graph)
    }

    fn link(&mut self, half: u32, node: u32, far_end: u32) {
        self.next[half as usize] = std::mem::replace(&mut self.first[node as usize], half);
        self.far_end[half as usize] = far_end;
        self.degrees[node as usize] += 1;
    }

    fn delete(&mut self, spoke: Spoke) {
        self.weights[spoke.half as usize / 2] = 0.0;
        self.degrees[spoke.neighbour as usize] -= 1;
    }

    /// Lists the edges of `node` from light to heavy, with parallel ones merged.
    fn take_star(&mut self, node: u32, star: &mut Vec<Spoke>) {
        star.clear();
        let mut half = self.first[node as usize];
        while half != END {
            let weight = self.weights[half as usize / 2];
            if weight > 0.0 {
                star.push(Spoke { neighbour: self.far_end[half as usize], half, weight });
            }
            half = self.next[half as usize];
        }
        star.sort_unstable_by_key(|spoke| (spoke.neighbour, spoke.half));
        star.dedup_by(|repeat, kept| {
            let parallel = repeat.neighbour == kept.neighbour;
            if parallel {
                kept.weight += repeat.weight;
                self.delete(*repeat);
            }
            parallel
        });
        star.sort_by(|one, other| one.weight.total_cmp(&other.weight));
    }

    /// Joins each neighbour to one heavier neighbour, drawn by weight, reusing its spoke.
    fn replace_by_tree(&mut self, star: &[Spoke], random: &mut Random) {
        let Some((&heaviest, lighter)) = star.split_last() else { return };
        let running_sum = |sum: &mut f64, spoke: &Spoke| {
            *sum += spoke.weight;
            Some(*sum)
        };
        let sums: Vec<f64> = star.iter().scan(0.0, running_sum).collect();
        let degree = sums[lighter.len()];
        for (index, spoke) in lighter.iter().enumerate() {
            let heavier = degree - sums[index];
            let point = sums[index] + random.unit() * heavier;
            let drawn = sums.partition_point(|&sum| sum < point).clamp(index + 1, lighter.len());
            let weight = spoke.weight * (heavier / degree);
            self.weights[spoke.half as usize / 2] = weight.max(f64::MIN_POSITIVE);
            self.far_end[spoke.half as usize ^ 1] = star[drawn].neighbour;
            self.link(spoke.half, star[drawn].neighbour, spoke.neighbour);
        }
        self.delete(heaviest);
    }
}
