//! What follows the walk: reconnect the components, then bring the degrees closer still.

use super::too_heavy;
use crate::components::Components;
use crate::context::{Context, Unit};
use crate::edge_spill::{Edge, EdgeSpill};
use crate::error::Result;
use crate::mapping::prefetch;
use crate::store::{Columns, EdgeBlock, Store};

/// Each sweep about halves what is left. More than these changed no measured error.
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

/// Scales each weight by a factor for each of its ends, as Sinkhorn's iteration does.
pub(super) fn match_degrees(
    context: &Context,
    root_degrees: &[f64],
    sample: &mut EdgeSpill,
) -> Result<()> {
    context.progress.start(
        "matching the degrees",
        Some((SWEEPS + 1) * sample.edges()),
        Unit::Edges,
    );
    let mut factor_buffer =
        context.budget.buffer::<f32>(root_degrees.len(), "balanced sampling")?;
    let mut sum_buffer = context.budget.buffer::<f64>(root_degrees.len(), "balanced sampling")?;
    let (factors, sums) = (&mut *factor_buffer, &mut *sum_buffer);
    let scaled = |edge: &Edge, factors: &[f32]| {
        edge.weight
            * f64::from(factors[edge.row as usize])
            * f64::from(factors[edge.target as usize])
    };
    factors.fill(1.0);
    for _ in 0..SWEEPS {
        sample.scan(|edges| {
            for (index, edge) in edges.iter().enumerate() {
                if let Some(ahead) = edges.get(index + LOOKAHEAD) {
                    prefetch(factors, ahead.target as usize);
                    prefetch(sums, ahead.target as usize);
                }
                let weight = scaled(edge, factors);
                sums[edge.row as usize] += weight;
                sums[edge.target as usize] += weight;
            }
            context.progress.advance(edges.len() as u64);
        })?;
        for ((factor, sum), root_degree) in factors.iter_mut().zip(&mut *sums).zip(root_degrees) {
            // In a very thin sample no factors match the degrees, and unchecked they run away.
            if *sum > 0.0 {
                *factor *= (root_degree / std::mem::take(sum).sqrt()).clamp(0.75, 1.5) as f32;
            }
        }
    }
    sample.rewrite(|edges| {
        context.progress.advance(edges.len() as u64);
        for edge in edges.iter_mut() {
            edge.weight = scaled(edge, factors).max(f64::MIN_POSITIVE.min(edge.weight));
        }
        edges.iter().all(|edge| edge.weight.is_finite()).then_some(()).ok_or_else(too_heavy)
    })
}
