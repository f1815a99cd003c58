//! An approximate Cholesky factor of a small Laplacian, after Kyng and Sachdeva.
//!
//! Eliminating a node would join its neighbours in a clique. A random tree with the same
//! expectation stands in for the clique, so the number of edges never grows.
//!
//! Making the factor subtracts nothing, so it is accurate at any range of weights. Solving with it
//! is too, because its rows are written in [`HierarchicalBasis`].

use crate::base::error::Result;
use crate::base::random::Random;
use crate::graph::Edge;
use crate::linalg::basis::HierarchicalBasis;
use crate::linalg::vector::Lanes;
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;

const WHAT: &str = "the preconditioner";
const END: u32 = u32::MAX;

/// One eliminated coordinate, which depends on the next `len` entries of the factor.
struct Pivot {
    coordinate: u32,
    len: u32,
    /// Zero for a coordinate that is held at zero.
    inverse_degree: f64,
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Entry {
    neighbour: u32,
    /// Its share of the pivot's weighted degree.
    share: f64,
}

pub(super) struct Factor {
    pivots: Vec<Pivot>,
    entries: Vec<Entry>,
    memory: Reservation,
}

impl Factor {
    pub fn new(context: &Context, basis: &HierarchicalBasis, edges: Buffer<Edge>) -> Result<Self> {
        let nodes = basis.nodes();
        let mut graph = Shrinking::new(context, nodes, &edges)?;
        drop(edges);
        let memory = context.budget.reserve(0, WHAT)?;
        let mut factor = Self { pivots: vec![], entries: vec![], memory };
        let mut random = Random::new(0, "cholesky", 0);
        let mut waiting = context.budget.buffer::<u32>(nodes, WHAT)?;
        waiting.iter_mut().zip(0..).for_each(|(slot, node)| *slot = node);
        // The anchor of a supernode goes last of its members, so that they can be measured from it.
        let mut dependants = context.budget.buffer::<u32>(nodes, WHAT)?;
        for anchor in (0..nodes as u32).filter_map(|node| basis.measured_from(node)) {
            dependants[anchor as usize] += 1;
        }

        // Sweeps under a rising limit come close to the order of least degree, with no heap.
        let (mut left, mut limit, mut star, mut row) = (nodes, 1u32, Vec::new(), Vec::new());
        while left > 0 {
            let before = std::mem::take(&mut left);
            for index in 0..before {
                let node = waiting[index];
                if graph.degrees[node as usize] > limit || dependants[node as usize] > 0 {
                    waiting[left] = node;
                    left += 1;
                    continue;
                }
                graph.take_star(node, &mut star);
                let degree: f64 = star.iter().map(|spoke| spoke.weight).sum();
                let shares = star.iter().map(|spoke| (spoke.neighbour, spoke.weight / degree));
                let coordinate = basis.mean_offset(node, shares, &mut row);
                factor.record(coordinate, degree, &row)?;
                graph.replace_by_tree(&star, &mut random);
                if let Some(anchor) = basis.measured_from(node) {
                    dependants[anchor as usize] -= 1;
                }
            }
            if before - left <= before / 8 {
                limit = limit.saturating_add(1 + limit / 8);
            }
        }
        basis.held_at_zero().try_for_each(|coordinate| factor.record(coordinate, 0.0, &[]))?;
        Ok(factor)
    }

    fn record(&mut self, coordinate: u32, degree: f64, row: &[(u32, f64)]) -> Result<()> {
        let entries = size_of::<Entry>() * (self.entries.len() + row.len());
        self.memory.grow_to((entries + size_of_val(&self.pivots[..])) as u64, WHAT)?;
        self.entries.extend(row.iter().map(|&(neighbour, share)| Entry { neighbour, share }));
        // The last node of a component has no neighbours.
        let inverse_degree = if degree > 0.0 { 1.0 / degree } else { 0.0 };
        self.pivots.push(Pivot { coordinate, len: row.len() as u32, inverse_degree });
        Ok(())
    }

    /// Replaces a right-hand side with an approximate solution. Returns their inner
    /// product, as a sum of squares.
    #[inline(always)]
    pub fn solve<const N: usize>(&self, values: &mut [Lanes<f64, N>]) -> Lanes<f64, N> {
        let (mut power, mut entries) = (Lanes::zero(), &self.entries[..]);
        for pivot in &self.pivots {
            let (residual, row);
            residual = values[pivot.coordinate as usize];
            (row, entries) = entries.split_at(pivot.len as usize);
            for &Entry { neighbour, share } in row {
                values[neighbour as usize] += Lanes::splat(share) * residual;
            }
            let drop = residual * Lanes::splat(pivot.inverse_degree);
            values[pivot.coordinate as usize] = drop;
            power += drop * residual;
        }
        let mut entries = &self.entries[..];
        for pivot in self.pivots.iter().rev() {
            let row;
            (entries, row) = entries.split_at(entries.len() - pivot.len as usize);
            let term = |entry: &Entry| Lanes::splat(entry.share) * values[entry.neighbour as usize];
            // Two sums, so that an addition need not wait for the one before.
            let (pairs, last) = row.as_chunks();
            let (mut even, mut odd) = (last.first().map_or(Lanes::zero(), term), Lanes::zero());
            for [one, other] in pairs {
                even += term(one);
                odd += term(other);
            }
            values[pivot.coordinate as usize] += even + odd;
        }
        power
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Eliminating leaves makes no fill, so nothing is drawn at random.
    #[test]
    fn the_factor_of_a_tree_solves_it_exactly() {
        let context = Context::new(1 << 28, 1, &std::env::temp_dir()).unwrap();
        for seed in 0..20 {
            let mut random = Random::new(seed, "tree", 0);
            let nodes = 2 + random.below(30) as usize;
            let mut edges = context.budget.buffer::<Edge>(nodes - 1, WHAT).unwrap();
            for (edge, row) in edges.iter_mut().zip(1..) {
                let target = random.below(row) as u32;
                *edge = Edge { row: row as u32, target, weight: 0.1 + random.unit() };
            }
            let (tree, basis) = (edges.to_vec(), HierarchicalBasis::none(&context, nodes).unwrap());
            let solution: Vec<_> = (0..nodes).map(|_| random.unit()).collect();
            let difference =
                |of: &[f64], edge: &Edge| of[edge.row as usize] - of[edge.target as usize];
            let mut values = vec![Lanes([0.0]); nodes];
            for edge in &tree {
                values[edge.row as usize].0[0] += edge.weight * difference(&solution, edge);
                values[edge.target as usize].0[0] -= edge.weight * difference(&solution, edge);
            }
            Factor::new(&context, &basis, edges).unwrap().solve(&mut values);
            let found: Vec<_> = values.iter().map(|value| value.0[0]).collect();
            for edge in &tree {
                assert!((difference(&found, edge) - difference(&solution, edge)).abs() < 1e-9);
            }
        }
    }
}
