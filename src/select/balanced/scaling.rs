//! Brings the weighted degrees of a sample closer to the graph's, as Sinkhorn's iteration does.

use crate::base::error::Result;
use crate::graph::edge_spill::EdgeSpill;
use crate::graph::{Adjacency, Edge};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::{FAR_AHEAD, as_atomic_u64, prefetch_far};
use crate::runtime::parallel::{for_each, items, per_thread};
use crate::runtime::progress::Unit;
use crate::score::{DegreeKind, InverseDegrees, MAX_WHOLE};
use crate::select::sink::too_heavy;
use std::sync::atomic::Ordering::Relaxed;

const WHAT: &str = "balanced sampling";
/// Each sweep about halves what is left.
const SWEEPS: u64 = 4;
/// Edges that hold less of a degree than about this are not worth scaling to match it.
const SLACK: f64 = 0.002;
/// With weights, a heavy node can pull an edge up faster than its light end pulls it down. So a last
/// sweep leaves no node more than this share of its degree in excess.
const LARGEST_EXCESS: f64 = 0.2;
/// Shares of a degree are summed in this unit. Integers add up the same in any order.
const UNIT: f64 = (1u64 << 36) as f64;
const TASK_NODES: usize = 1 << 14;
const LOOKAHEAD: usize = FAR_AHEAD / 3;
/// Each thread has its own sums for this many of the first nodes, which all would contend for.
const HUBS: usize = 1 << 15;

/// Scales each weight by a factor for each of its ends. Edges that come with their weights negated
/// are fixed: they only get their sign back. Effective `degrees` of a `plain_graph` need that graph.
pub fn match_degrees(
    context: &Context,
    plain_graph: Option<&dyn Adjacency>,
    degrees: &InverseDegrees,
    sample: &mut EdgeSpill,
) -> Result<()> {
    let sweeps = SWEEPS + u64::from(matches!(degrees.kind, DegreeKind::EffectiveWeighted(_)));
    let work = (sweeps + 2) * sample.edges();
    context.progress.start("matching the degrees", Some(work), Unit::Edges);
    let nodes = degrees.values.len();
    let mut sums = context.budget.full_buffer::<u64>(nodes, WHAT)?;
    let workers = &mut per_thread(context, || {
        Ok(Worker { hubs: context.budget.full_buffer(HUBS.min(nodes), WHAT)?, edges: Vec::new() })
    })?;
    // For each node its factor, and the share of its degree that its fixed edges leave to the others.
    let mut scalings = context.budget.full_buffer::<[f32; 2]>(nodes, WHAT)?;
    let scaled = |edge: &Edge, scalings: &[[f32; 2]]| {
        let factor = |node: u32| f64::from(scalings[node as usize][0]);
        edge.weight.max(0.0) * (factor(edge.row) * factor(edge.target))
    };

    // What has to be matched is the whole degree.
    match (&degrees.kind, plain_graph) {
        (DegreeKind::Effective, Some(graph)) => {
            let mut nodes = scalings.iter_mut().zip(&*degrees.values);
            graph.scan_degrees(&mut |wholes| {
                for (&whole, (scaling, inverse)) in wholes.iter().zip(&mut nodes) {
                    scaling[1] = (f64::from(whole) * inverse - 1.0) as f32;
                }
            })?;
        }
        (DegreeKind::EffectiveWeighted(profiles), _) => {
            for (scaling, profile) in scalings.iter_mut().zip(&**profiles) {
                scaling[1] = profile.whole - 1.0;
            }
        }
        _ => {}
    }
    add_up((context, workers), degrees, sample, &mut sums, &[], |edge| (-edge.weight).max(0.0))?;
    update(context, &mut sums, &mut scalings, |fixed, [_, beyond]| {
        [1.0, (1.0 + f64::from(beyond) - fixed).max(0.0) as f32]
    })?;
    for sweep in 0..sweeps {
        let so_far = &*scalings;
        add_up((context, workers), degrees, sample, &mut sums, so_far, |edge| {
            scaled(edge, so_far)
        })?;
        update(context, &mut sums, &mut scalings, |held, [factor, owed]| {
            let change = if sweep < SWEEPS {
                // In a very thin sample no factors match the degrees, and unchecked they run away.
                ((f64::from(owed) + SLACK) / (held + SLACK)).sqrt().clamp(0.75, 1.5)
            } else {
                ((f64::from(owed) + LARGEST_EXCESS) / held).min(1.0)
            };
            [factor * change as f32, owed]
        })?;
    }
    let scalings = &*scalings;
    sample.rewrite(context, |edges| {
        context.progress.advance(edges.len() as u64);
        for edge in edges.iter_mut() {
            let least = f64::MIN_POSITIVE.min(edge.weight);
            edge.weight =
                if edge.weight < 0.0 { -edge.weight } else { scaled(edge, scalings).max(least) };
        }
        edges.iter().all(|edge| edge.weight.is_finite()).then_some(()).ok_or_else(too_heavy)
    })
}

/// What a thread keeps from one sweep to the next.
struct Worker {
    /// Its own sums, which are zero between sweeps.
    hubs: Buffer<u64>,
    edges: Vec<Edge>,
}

/// Adds a weight for each edge to the sums of its ends, as a share of their degrees.
fn add_up(
    (context, workers): (&Context, &mut [Worker]),
    degrees: &InverseDegrees,
    sample: &EdgeSpill,
    totals: &mut [u64],
    scalings: &[[f32; 2]],
    weight_of: impl Fn(&Edge) -> f64 + Sync,
) -> Result<()> {
    let (sums, inverse) = (as_atomic_u64(totals), &*degrees.values);
    for_each(context, workers, items(0..sample.chunks()), |Worker { hubs, edges }, chunk| {
        sample.read(chunk, edges)?;
        let own = &mut **hubs;
        let mut add = |node: u32, weight: f64| {
            let share = ((weight * inverse[node as usize]).min(64.0 * f64::from(MAX_WHOLE)) * UNIT)
                as i64 as u64;
            match own.get_mut(node as usize) {
                Some(sum) => *sum = sum.wrapping_add(share),
                None => _ = sums[node as usize].fetch_add(share, Relaxed),
            }
        };
        let mut in_row = 0.0;
        for (index, edge) in edges.iter().enumerate() {
            if let Some(ahead) = edges.get(index + LOOKAHEAD).map(|edge| edge.target as usize) {
                prefetch_far(sums, ahead);
                prefetch_far(inverse, ahead);
                prefetch_far(scalings, ahead);
            }
            let weight = degrees.weights.normal(weight_of(edge));
            if weight > 0.0 {
                add(edge.target, weight);
            }
            in_row += weight;
            if edges.get(index + 1).is_none_or(|next| next.row != edge.row) && in_row > 0.0 {
                add(edge.row, std::mem::take(&mut in_row));
            }
        }
        context.progress.advance(edges.len() as u64);
        Ok(())
    })?;
    for Worker { hubs, .. } in workers {
        for (total, own) in totals.iter_mut().zip(&mut **hubs) {
            *total = total.wrapping_add(std::mem::take(own));
        }
    }
    Ok(())
}

/// Gives each node a new scaling from its sum, and clears that.
fn update(
    context: &Context,
    sums: &mut [u64],
    scalings: &mut [[f32; 2]],
    rule: impl Fn(f64, [f32; 2]) -> [f32; 2] + Sync,
) -> Result<()> {
    let tasks = items(sums.chunks_mut(TASK_NODES).zip(scalings.chunks_mut(TASK_NODES)));
    for_each(context, &mut vec![(); context.threads()], tasks, |(), (sums, scalings)| {
        for (sum, scaling) in sums.iter_mut().zip(scalings) {
            *scaling = rule(std::mem::take(sum) as i64 as f64 / UNIT, *scaling);
        }
        Ok(())
    })
}
