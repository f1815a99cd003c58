//! What one pass over each graph tells exactly: weighted degrees and components.

use super::both;
use crate::budget::Buffer;
use crate::components::Components;
use crate::context::Context;
use crate::edge_spill::EdgeSpill;
use crate::error::{Error, Result};
use crate::store::{Columns, Store};

/// The node whose weighted degree is furthest, as a ratio, from the graph's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WorstDegree {
    pub node: u32,
    /// Its degree in the sparsifier over its degree in the graph.
    pub ratio: f64,
}

/// How the sparsifier's components differ from the graph's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Connectivity {
    /// The graph's components, nodes without edges included.
    pub components: u64,
    /// How many edges of the graph it would take to reconnect what the sparsifier cut apart.
    pub split: u64,
    /// How many components the sparsifier's edges merge away.
    pub joined: u64,
}

pub(super) struct Survey {
    /// Each node's degree in G and in H, in multiples of `unit`. They only steer the solvers.
    pub degrees: Buffer<[f32; 2]>,
    pub unit: f64,
    /// `[node, root]`, by node, for the nodes with an edge that lie outside the component of node
    /// zero in the union of the two graphs. Most large graphs have few.
    pub outlying: Buffer<[u32; 2]>,
    pub connectivity: Connectivity,
    /// The lowest and the highest ratio of degrees. Each is the quotient of a one-node vector.
    pub extreme_degrees: [WorstDegree; 2],
    /// The weight of H over that of G.
    pub mean_ratio: f64,
}

impl Survey {
    /// What is kept for each node, besides `outlying`.
    pub const BYTES_PER_NODE: u64 = 8;

    pub fn take(store: &Store, sparsifier: &EdgeSpill, context: &Context) -> Result<Self> {
        let nodes = store.graph().nodes as usize;
        let (in_graph, in_sparsifier) = both(
            context,
            true,
            || Tally::of_graph(store, context),
            || Tally::of_spill(sparsifier, nodes, context),
        );
        let (mut in_graph, in_sparsifier) = (in_graph?, in_sparsifier?);

        let counts = [&in_graph, &in_sparsifier].map(|tally| tally.components.count());
        for (node, &root) in (0..=u32::MAX).zip(in_sparsifier.components.into_roots().iter()) {
            in_graph.components.join(node, root);
        }
        let united = in_graph.components.count();
        let connectivity = Connectivity {
            components: counts[0],
            split: counts[1] - united,
            joined: counts[0] - united,
        };

        let (of_graph, of_sparsifier) = (&*in_graph.degrees, &*in_sparsifier.degrees);
        let totals = [of_graph, of_sparsifier].map(|degrees| degrees.iter().sum::<f64>());
        if totals[0] == 0.0 {
            return Err(Error::Invalid(
                "the graph has no edges, so there is no error to measure".into(),
            ));
        }
        if !(totals[0] + totals[1]).is_finite() {
            return Err(Error::Invalid("the weights add up to infinity; scale them down".into()));
        }
        let unit = totals[0] / nodes as f64;
        let mut degrees = context.budget.buffer::<[f32; 2]>(nodes, "the weighted degrees")?;
        let [mut lowest, mut highest] =
            [f64::INFINITY, -1.0].map(|ratio| WorstDegree { node: 0, ratio });
        for (node, pair) in degrees.iter_mut().enumerate() {
            *pair = [of_graph[node], of_sparsifier[node]].map(|degree| match degree > 0.0 {
                true => ((degree / unit) as f32).clamp(f32::MIN_POSITIVE, f32::MAX),
                false => 0.0,
            });
            if of_graph[node] > 0.0 {
                let ratio = of_sparsifier[node] / of_graph[node];
                let this = WorstDegree { node: node as u32, ratio };
                lowest = if ratio < lowest.ratio { this } else { lowest };
                highest = if ratio > highest.ratio { this } else { highest };
            }
        }
        let roots = in_graph.components.into_roots();
        let is_outlying =
            |&[node, root]: &[u32; 2]| root != 0 && degrees[node as usize] != [0.0; 2];
        let listed = || {
            (0..=u32::MAX).zip(roots.iter()).map(|(node, &root)| [node, root]).filter(is_outlying)
        };
        let mut outlying = context.budget.buffer(listed().count(), "the components")?;
        outlying.iter_mut().zip(listed()).for_each(|(slot, entry)| *slot = entry);
        Ok(Self {
            degrees,
            unit,
            outlying,
            connectivity,
            extreme_degrees: [lowest, highest],
            mean_ratio: totals[1] / totals[0],
        })
    }
}

struct Tally {
    degrees: Buffer<f64>,
    components: Components,
}

impl Tally {
    fn new(nodes: usize, context: &Context) -> Result<Self> {
        let degrees = context.budget.buffer(nodes, "the weighted degrees")?;
        Ok(Self { degrees, components: Components::new(context, nodes)? })
    }

    fn of_graph(store: &Store, context: &Context) -> Result<Self> {
        let mut tally = Self::new(store.graph().nodes as usize, context)?;
        let degrees = &mut *tally.degrees;
        let mut reader = store.reader(context, Columns::Weights)?;
        for index in 0..store.spans().len() {
            let block = reader.read(index)?;
            for (row, edges) in block.rows() {
                let mut row_weight = 0.0;
                for edge in edges {
                    row_weight += block.weight(edge);
                    degrees[block.targets[edge] as usize] += block.weight(edge);
                    tally.components.join(row, block.targets[edge]);
                }
                degrees[row as usize] += row_weight;
            }
        }
        Ok(tally)
    }

    fn of_spill(spill: &EdgeSpill, nodes: usize, context: &Context) -> Result<Self> {
        let mut tally = Self::new(nodes, context)?;
        let degrees = &mut *tally.degrees;
        spill.scan(|edges| {
            for edge in edges {
                degrees[edge.row as usize] += edge.weight;
                degrees[edge.target as usize] += edge.weight;
                tally.components.join(edge.row, edge.target);
            }
        })?;
        Ok(tally)
    }
}
