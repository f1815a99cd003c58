//! Ever coarser clusters of G, and the supernodes among them. They depend on the graph alone.
//!
//! Each round merges every cluster along one of its heaviest edges, as Borůvka's algorithm does. So
//! from any edge that leaves a cluster, a path of edges that are about as heavy or heavier leads to
//! the cluster's heaviest. That is why offsets from there are no larger than the edge can bear.

use super::contraction::{Choices, Contraction};
use crate::base::error::Result;
use crate::graph::components::identity;
use crate::graph::weight_range::WeightRange;
use crate::graph::{Adjacency, Edge};
use crate::linalg::basis::{HierarchicalBasis, Supernode};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::parallel::for_each_part;
use std::ops::RangeInclusive;

const WHAT: &str = "the preconditioner";
/// The coarsest graph has no more edges than G has nodes, within these limits.
pub const COARSEST_EDGES: RangeInclusive<usize> = 1 << 18..=1 << 20;
/// A small plain graph needs fewer: three for each node, which holds any mesh, or else this many.
/// Its clusters guide a solver nearly as well as its own factor, which would take most of each step.
const COARSEST_PLAIN_EDGES: usize = 1 << 13;
/// A cluster becomes a supernode if the edges within outweigh those that leave by 2 to this power.
pub const SUPERNODE_BITS: i32 = 16;
/// Whole components alone are worth being supernodes only if the weights span more than 2 to this power.
/// Where those fall steadily along a chain, values must then count from its heavy end.
const ANCHOR_BITS: i32 = 32;

/// The clusters of one round. Level 0 has the nodes. On the others, cluster 0 stands for none.
pub struct Level {
    /// The weight that leaves each cluster. Empty on level 0 and from the coarsest graph on.
    pub cuts: Buffer<f64>,
    /// Each cluster's cluster on the next level.
    pub parents: Buffer<u32>,
    /// The supernode that each cluster is, or 0. Empty if the graph needs none.
    pub supernodes: Buffer<u32>,
}

pub struct Clustering {
    /// With supernodes they go on up to whole components, and otherwise end below the coarsest graph.
    pub levels: Vec<Level>,
    /// The first level whose graph is small, and that graph.
    pub coarsest: usize,
    pub coarsest_edges: Buffer<Edge>,
    /// The supernodes of the nodes of that graph: 0, and then the last of G's.
    pub coarsest_basis: HierarchicalBasis,
    /// The share of G's edges that lie within one of its nodes.
    pub inner_share: f64,
}

impl Clustering {
    /// Takes one pass for each level up to the coarsest. Also returns the supernodes of G, if it `may_have_supernodes`.
    pub fn of(
        context: &Context,
        graph: &dyn Adjacency,
        weights: &WeightRange,
        may_have_supernodes: bool,
    ) -> Result<(Self, HierarchicalBasis)> {
        let nodes = graph.node_count() as usize;
        let max_edges = max_coarsest_edges(nodes, graph.is_plain());
        let mut rounds = Rounds {
            context,
            has_supernodes: may_have_supernodes,
            levels: Vec::new(),
            cores: None,
            supernodes: 1,
            anchors: vec![],
        };
        let (mut cluster_of, mut size) = (identity(context, nodes, WHAT)?, nodes);
        let (coarsest_edges, inner_edges) = loop {
            let clusters = (!rounds.levels.is_empty()).then_some((&*cluster_of, size));
            let Contraction { cuts, choices, edges, inner_edges } =
                Contraction::of(context, graph, weights, clusters, max_edges)?;
            match edges {
                Some(edges) => break (edges, inner_edges),
                None => size = rounds.merge(cuts, &choices, &mut cluster_of)?,
            }
        };
        let (coarsest, coarsest_size) = (rounds.levels.len(), size);
        let (mut supernodes, mut coarsest_basis) =
            (HierarchicalBasis::none(context, nodes)?, HierarchicalBasis::none(context, size)?);
        if may_have_supernodes {
            let (mut upper_of, mut first_upper) = (identity(context, size, WHAT)?, None);
            while first_upper.is_none() || size > 1 {
                let choices = Choices::among(context, &coarsest_edges, &upper_of, size)?;
                size = rounds.merge(context.budget.buffer(0, WHAT)?, &choices, &mut upper_of)?;
                first_upper.get_or_insert(rounds.supernodes);
            }
            drop(upper_of);
            let nested = rounds.nest(0, 1, |node| node)?;
            let is_nested = nested.supernodes().iter().any(|supernode| supernode.parent != 0);
            if is_nested || weights.spans_more_than(ANCHOR_BITS) {
                supernodes = nested;
                coarsest_basis = rounds
                    .nest(coarsest, first_upper.unwrap_or(1), |node| cluster_of[node as usize])?;
                debug_assert_eq!(coarsest_basis.nodes(), coarsest_size);
            } else {
                rounds.levels.truncate(coarsest);
                for level in &mut rounds.levels {
                    level.supernodes = context.budget.buffer(0, WHAT)?;
                }
            }
        }
        let inner_share = inner_edges as f64 / graph.edge_count() as f64;
        Ok((
            Self { levels: rounds.levels, coarsest, coarsest_edges, coarsest_basis, inner_share },
            supernodes,
        ))
    }
}

fn max_coarsest_edges(nodes: usize, is_plain: bool) -> usize {
    let most = nodes.clamp(*COARSEST_EDGES.start(), *COARSEST_EDGES.end());
    if is_plain { most.min(nodes.saturating_mul(3).max(COARSEST_PLAIN_EDGES)) } else { most }
}

struct Rounds<'a> {
    context: &'a Context,
    has_supernodes: bool,
    levels: Vec<Level>,
    /// For each cluster, the magnitude of its heaviest edge outside any supernode, and its anchor.
    cores: Option<Buffer<[u32; 2]>>,
    /// How many there are so far, supernode 0 included.
    supernodes: u32,
    /// The anchors of each level's supernodes.
    anchors: Vec<Buffer<u32>>,
}

impl Rounds<'_> {
    /// Adds a level, moves `cluster_of` on to the next, and returns the size of that.
    fn merge(
        &mut self,
        cuts: Buffer<f64>,
        choices: &Choices,
        cluster_of: &mut [u32],
    ) -> Result<usize> {
        let (parents, size) = choices.merge(self.context)?;
        let next = &*parents;
        for_each_part(self.context, cluster_of, |_, part| {
            part.iter_mut().for_each(|cluster| *cluster = next[*cluster as usize]);
        })?;
        let supernodes = if self.has_supernodes {
            self.find_supernodes(choices, next, size)?
        } else {
            self.context.budget.buffer(0, WHAT)?
        };
        self.levels.push(Level { cuts, parents, supernodes });
        Ok(size)
    }

    fn find_supernodes(
        &mut self,
        choices: &Choices,
        parents: &[u32],
        size: usize,
    ) -> Result<Buffer<u32>> {
        let budget = &self.context.budget;
        let clusters = self.cores.as_ref().map_or(0, |cores| cores.len());
        let (mut supernodes, mut anchors) =
            (budget.buffer(clusters, WHAT)?, budget.buffer(clusters, WHAT)?);
        let (mut merged, first) = (budget.buffer::<[u32; 2]>(size, WHAT)?, self.supernodes);
        for (cluster, leaving) in choices.magnitudes().enumerate() {
            let [mut within, anchor] =
                self.cores.as_ref().map_or([leaving, cluster as u32], |cores| cores[cluster]);
            if within > 0 && (leaving == 0 || within > leaving + SUPERNODE_BITS as u32 / 2) {
                anchors[(self.supernodes - first) as usize] = anchor;
                (supernodes[cluster], within) = (self.supernodes, leaving);
                self.supernodes += 1;
            }
            let core = &mut merged[parents[cluster] as usize];
            if within > core[0] {
                *core = [within, anchor];
            }
        }
        self.cores = Some(merged);
        self.anchors.push(anchors);
        Ok(supernodes)
    }

    /// The supernodes above `level`, which start at number `first`, as supernodes of that level's clusters.
    fn nest(
        &self,
        level: usize,
        first: u32,
        cluster_of: impl Fn(u32) -> u32,
    ) -> Result<HierarchicalBasis> {
        let budget = &self.context.budget;
        let mut nested =
            budget.buffer::<Supernode>((1 + self.supernodes - first) as usize, WHAT)?;
        // The innermost supernode around each cluster of the level above.
        let mut around = budget.buffer::<u32>(1, WHAT)?;
        for (index, Level { parents, supernodes, .. }) in
            self.levels.iter().enumerate().skip(level).rev()
        {
            let mut inner = budget.buffer::<u32>(parents.len(), WHAT)?;
            let mut anchors = self.anchors[index].iter();
            for (cluster, (inner, &parent)) in inner.iter_mut().zip(parents.iter()).enumerate() {
                *inner = around[parent as usize];
                if let Some(&supernode) =
                    supernodes.get(cluster).filter(|&&supernode| supernode >= first)
                {
                    let anchor = anchors.next().map_or(0, |&node| cluster_of(node));
                    let parent = std::mem::replace(inner, 1 + supernode - first);
                    nested[*inner as usize] = Supernode { parent, anchor, depth: 0 };
                }
            }
            around = inner;
        }
        HierarchicalBasis::new(self.context, nested, around)
    }
}
