//! Raises the weights that the low end strains more than the high end, and lowers the others.

use super::kept::{Kept, KeptEdges};
use super::probes::Probes;
use crate::base::error::Result;
use crate::graph::Edge;
use crate::linalg::vector::{Real, vectorised};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The share of a running mean of strains that is new in a round.
const FRESH: f32 = 0.15;
/// An edge's **load** at an end is its strain times its weight and the limit. One counts for no more
/// than this, so that a mode which has swollen does not push the weights far past its cure.
const MOST_LOAD: f32 = 4.0;
/// The loads at an end add up to about this for each node if the sample is the graph,
const IDLE_LOAD: f64 = 0.8;
/// and to this when a dense graph is at the limit.
const FULL_LOAD: f64 = 2.4;
/// In a sparse graph the limit shows as this many loads over the most, for each node.
const FULL_OVERLOADS: f64 = 0.1;
/// Loads are summed in this unit. Integers add up the same in any order.
const LOAD_UNIT: f64 = (1 << 20) as f64;
const LOOKAHEAD: usize = 12;

/// What the loads of all edges say.
pub(super) struct Loads {
    /// 0 far from the limit, and 1 at it.
    pub pressure: f64,
    /// Their sum, as a multiple of that at the limit.
    pub swelling: f64,
}

/// Changes the logarithm of each weight by up to about `rate`.
pub(super) fn adjust<R: Real>(
    probes: &Probes<R>,
    kept: &KeptEdges,
    limit: f64,
    rate: f64,
) -> Result<Loads> {
    let (loads, overloads) = (AtomicU64::new(0), AtomicU64::new(0));
    kept.for_each(probes.reference.context, |block, list| {
        let (load, over) = vectorised!(adjust_list(probes, list, limit as f32, rate as f32));
        loads.fetch_add((load * LOAD_UNIT) as u64, Relaxed);
        overloads.fetch_add(over, Relaxed);
        kept.write(block, list)
    })?;
    let nodes = probes.reference.rank() as f64;
    let load = loads.into_inner() as f64 / LOAD_UNIT / (2.0 * nodes);
    let of_dense_parts = (load - IDLE_LOAD) / (FULL_LOAD - IDLE_LOAD);
    let of_local_modes = overloads.into_inner() as f64 / nodes / FULL_OVERLOADS;
    Ok(Loads { pressure: of_dense_parts.max(of_local_modes), swelling: load / FULL_LOAD })
}

/// Returns the sum of the loads at both ends, and how many are over the most.
#[inline(always)]
fn adjust_list<R: Real>(
    probes: &Probes<R>,
    list: &mut [Kept],
    limit: f32,
    rate: f32,
) -> (f64, u64) {
    let (mut load, mut overloads) = (0.0, 0);
    for index in 0..list.len() {
        if let Some(ahead) = list.get(index + LOOKAHEAD) {
            probes.expect(ahead.target);
        }
        let kept = &mut list[index];
        let now = probes.strains(Edge { row: kept.row, target: kept.target, weight: kept.base });
        let fresh = if kept.strains == [0.0; 2] { 1.0 } else { FRESH };
        let most = MOST_LOAD / (limit * kept.factor);
        let mut scale = f32::MIN_POSITIVE;
        for (mean, now) in kept.strains.iter_mut().zip(now) {
            *mean += fresh * (now - *mean);
            overloads += u64::from(*mean > most);
            scale += (now.min(most) + mean.min(most)) / 2.0;
        }
        let [low, high] = [now[0].min(most), now[1].min(most)];
        load += f64::from(limit * kept.factor * (low + high));
        if kept.age != Kept::PINNED {
            let step = rate * (low - high) / scale;
            kept.factor *= 1.0 + step + step * step / 2.0;
            kept.age += 1;
        }
    }
    (load, overloads)
}
