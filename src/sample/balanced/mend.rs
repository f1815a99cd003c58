//! What follows the walk: reconnect the components, then bring the degrees closer still.

use super::too_heavy;
use crate::components::Components;
use crate::context::{Context, Unit};
use crate::edge_spill::{Edge, EdgeSpill};
use crate::error::Result;
use crate::mapping::prefetch;
use crate::store::{Columns, EdgeBlock, Store};
use bytemuck::{Pod, Zeroable};

/// Each sweep about halves what is left.
const SWEEPS: u64 = 4;
const LOOKAHEAD: usize = 16;

/// Adds the first edges that reconnect what `sample` left apart, at their own weights. Returns
/// the size of a spanning forest of the graph.
pub(super) fn reconnect(
    context: &Context,
    store: &Store,
    mut components: Components,
    sample: &mut EdgeSpill,
) -> Result<u64> {
    if components.count() > 1 {
        context.progress.start("keeping components whole", Some(store.graph().edges), Unit::Edges);
        let roots = components.copy(context)?.into_roots();
        let roots = &roots[..];
        // `scan` holds four blocks' results for each thread.
        let bytes = 8 * size_of::<Edge>() * store.largest_block() * context.threads();
        let _memory = context.budget.reserve(bytes as u64, "balanced sampling")?;
        let crossing = |block: &EdgeBlock| {
            let mut crossing = Vec::new();
            for (row, edges) in block.rows() {
                let apart =
                    |&edge: &usize| roots[block.targets[edge] as usize] != roots[row as usize];
                let whole =
                    |edge| Edge { row, target: block.targets[edge], weight: block.weight(edge) };
                crossing.extend(edges.filter(apart).map(whole));
            }
            crossing
        };
        let mut written = Ok(());
        store.scan(context, Columns::Weights, crossing, |mut edges| {
            edges.retain(|edge| components.join(edge.row, edge.target));
            if written.is_ok() {
                written = sample.append(&edges);
            }
        })?;
        written?;
    }
    Ok(store.graph().nodes - components.count())
}

/// What the scaling keeps for each node.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Scaling {
    /// The weight of the node's edges in this sweep.
    sum: f64,
    factor: f32,
    /// The share of its degree that its certain edges leave to the others.
    owed: f32,
}

/// Scales each weight by a factor for each of its ends, as Sinkhorn's iteration does. Edges that
/// were certain to be kept, which come with their weights negated, are exact and stay so.
pub(super) fn match_degrees(
    context: &Context,
    root_degrees: &[f64],
    sample: &mut EdgeSpill,
) -> Result<()> {
    context.progress.start(
        "matching the degrees",
        Some((SWEEPS + 2) * sample.edges()),
        Unit::Edges,
    );
    let mut buffer = context.budget.buffer::<Scaling>(root_degrees.len(), "balanced sampling")?;
    let nodes = &mut *buffer;
    let scaled = |edge: &Edge, nodes: &[Scaling]| {
        let factor = |node: u32| f64::from(nodes[node as usize].factor);
        edge.weight.max(0.0) * factor(edge.row) * factor(edge.target)
    };

    add_up(context, sample, nodes, |edge, _| (-edge.weight).max(0.0))?;
    for (node, root) in nodes.iter_mut().zip(root_degrees) {
        *node =
            Scaling { sum: 0.0, factor: 1.0, owed: (1.0 - node.sum / root / root).max(0.0) as f32 };
    }
    for _ in 0..SWEEPS {
        add_up(context, sample, nodes, scaled)?;
        for (node, root) in nodes.iter_mut().zip(root_degrees).filter(|(node, _)| node.sum > 0.0) {
            let change = root * (f64::from(node.owed) / std::mem::take(&mut node.sum)).sqrt();
            // In a very thin sample no factors match the degrees, and unchecked they run away.
            node.factor *= change.clamp(0.75, 1.5) as f32;
        }
    }
    sample.rewrite(|edges| {
        context.progress.advance(edges.len() as u64);
        for edge in edges.iter_mut() {
            let least = f64::MIN_POSITIVE.min(edge.weight);
            edge.weight =
                if edge.weight < 0.0 { -edge.weight } else { scaled(edge, nodes).max(least) };
        }
        edges.iter().all(|edge| edge.weight.is_finite()).then_some(()).ok_or_else(too_heavy)
    })
}

/// Adds a figure for each edge to the sums of its ends.
fn add_up(
    context: &Context,
    sample: &EdgeSpill,
    nodes: &mut [Scaling],
    figure: impl Fn(&Edge, &[Scaling]) -> f64,
) -> Result<()> {
    sample.scan(|edges| {
        for (index, edge) in edges.iter().enumerate() {
            if let Some(ahead) = edges.get(index + LOOKAHEAD) {
                prefetch(nodes, ahead.target as usize);
            }
            let figure = figure(edge, nodes);
            nodes[edge.row as usize].sum += figure;
            nodes[edge.target as usize].sum += figure;
        }
        context.progress.advance(edges.len() as u64);
    })
}
