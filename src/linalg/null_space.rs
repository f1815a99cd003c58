//! Projects a right-hand side onto the range of L_G: it must sum to zero on each component, and
//! agree with each supernode's own coordinate.

use super::basis::HierarchicalBasis;
use crate::base::error::Result;
use crate::graph::components::{Components, Joiner};
use crate::graph::{Adjacency, Columns, EdgeBlock, scan};
use crate::linalg::vector::{Lanes, Paged, Real};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items};
use crate::runtime::progress::Unit;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

const WHAT: &str = "the components";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Group {
    /// A member on a heavy edge, which can take up the others' residuals.
    leader: u32,
    /// One node for the whole component.
    root: u32,
}

/// Group 0 holds what has no edge. If there are supernodes, group i is supernode i.
pub struct NullSpace {
    groups: Buffer<Group>,
    group_of: Paged<u32>,
    ranges: Vec<Range<usize>>,
    /// The components of G, nodes without edges included.
    pub components: u64,
}

impl NullSpace {
    /// `ranges` are the strips of the coordinates.
    pub fn new(
        context: &Context,
        graph: &dyn Adjacency,
        basis: &HierarchicalBasis,
        ranges: &[Range<usize>],
    ) -> Result<Self> {
        let mut group_of = Paged::on_disk(context, ranges)?;
        let mut fill = |group: &dyn Fn(usize) -> u32| {
            let mut pages = group_of.pages().zip(ranges);
            pages.try_for_each(|(page, range)| {
                page.set(&range.clone().map(group).collect::<Vec<_>>())
            })
        };
        let (groups, components) = if basis.is_empty() {
            let (groups, components, of_node) = from_components(context, graph)?;
            let of_node = &*of_node;
            fill(&|node| of_node.get(node).copied().unwrap_or(0))?;
            (groups, components)
        } else {
            fill(&|coordinate| basis.around(coordinate))?;
            from_supernodes(context, basis)?
        };
        Ok(Self { groups, group_of, ranges: ranges.into(), components })
    }

    /// The memory that [`Self::balance`] takes for each lane.
    pub fn bytes_to_balance(&self) -> u64 {
        8 * self.groups.len() as u64
    }

    /// Changes the leaders' residuals so that each supernode's members add up to its own, and each
    /// component's to zero. Only such a right-hand side has a solution.
    pub fn balance<R: Real, const N: usize>(
        &self,
        context: &Context,
        basis: &HierarchicalBasis,
        residuals: &mut [Lanes<R, N>],
    ) -> Result<()> {
        let mut buffer = context.budget.buffer::<Lanes<f64, N>>(self.groups.len(), WHAT)?;
        let (sums, mut spare) = (&mut *buffer, Vec::new());
        for (strip, range) in self.ranges.iter().enumerate() {
            let groups = self.group_of.read(strip, &mut spare)?;
            for (&group, residual) in groups.iter().zip(&mut residuals[range.clone()]) {
                *residual = if group == 0 { Lanes::zero() } else { *residual };
                sums[group as usize] += residual.to();
            }
        }
        // From the outside in, since a leader may be a supernode.
        for (index, Group { leader, .. }) in self.groups.iter().enumerate().skip(1).rev() {
            let outflow = if basis.is_empty() {
                Lanes::zero()
            } else {
                residuals[basis.coordinate_of(index as u32) as usize].to()
            };
            let leader = &mut residuals[*leader as usize];
            *leader = (leader.to() - sums[index] + outflow).to();
        }
        Ok(())
    }

    /// Joins the first `nodes` as the edges of G do.
    pub fn join_components(&self, context: &Context, nodes: usize, joiner: Joiner) -> Result<()> {
        let strips = items(self.ranges.iter().enumerate());
        for_each(
            context,
            &mut vec![Vec::new(); context.threads()],
            strips,
            |spare, (strip, range)| {
                for (node, &group) in (range.start..nodes).zip(self.group_of.read(strip, spare)?) {
                    if group != 0 {
                        joiner.join(node as u32, self.groups[group as usize].root);
                    }
                }
                Ok(())
            },
        )
    }
}

/// The groups, the number of components, and the group of each node.
fn from_components(
    context: &Context,
    graph: &dyn Adjacency,
) -> Result<(Buffer<Group>, u64, Buffer<u32>)> {
    context.progress.start("finding the components", Some(graph.edge_count()), Unit::Edges);
    let mut components = Components::new(context, graph.node_count() as usize)?;
    let joiner = components.joiner();
    let join = |block: &EdgeBlock| joiner.join_rows(block);
    scan(context, graph, Columns::Ends, join, drop)?;
    let (count, mut buffer) = (components.count(), components.into_roots());
    let roots = &mut *buffer;
    // Ranks go by degree, so the nodes without an edge come last, and none of the others is alone.
    let with_edges =
        (0..roots.len()).rfind(|&node| roots[node] as usize != node).map_or(0, |last| last + 1);
    let mut groups =
        context.budget.buffer(1 + count as usize - (roots.len() - with_edges), WHAT)?;
    let mut found = 0;
    for node in 0..with_edges {
        roots[node] = match roots[node] {
            root if (root as usize) < node => roots[root as usize],
            root => {
                found += 1;
                groups[found] = Group { leader: root, root };
                found as u32
            }
        };
    }
    roots[with_edges..].fill(0);
    Ok((groups, count, buffer))
}

fn from_supernodes(context: &Context, basis: &HierarchicalBasis) -> Result<(Buffer<Group>, u64)> {
    let mut groups = context.budget.buffer::<Group>(basis.supernodes().len(), WHAT)?;
    let mut components = (0..basis.nodes()).filter(|&node| basis.around(node) == 0).count() as u64;
    for (index, supernode) in basis.supernodes().iter().enumerate().skip(1).rev() {
        let root = if supernode.parent == 0 {
            supernode.anchor
        } else {
            groups[supernode.parent as usize].root
        };
        groups[index] = Group { leader: basis.leader(index as u32), root };
        components += u64::from(supernode.parent == 0);
    }
    Ok((groups, components))
}
