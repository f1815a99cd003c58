//! One gradient step: raises the weights of edges whose resistance is higher at the low end of the
//! spectrum than at the high end, and lowers the others.

use super::kept::{Kept, KeptEdges};
use super::probes::Probes;
use crate::base::error::Result;
use crate::base::widest::vectorised;
use crate::graph::Edge;
use crate::linalg::vector::Real;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The share of a running mean of resistances that is new in a round.
const FRESH: f32 = 0.15;
/// An edge's **leverage** at an end is its resistance times its weight and the limit. One counts for no more
/// than this, so that a mode which has grown large does not make the weights overshoot.
const MAX_LEVERAGE: f32 = 4.0;
/// The leverages at an end add up to about this for each node if the sample is the graph,
const IDLE_LEVERAGE: f64 = 0.8;
/// and to this when a dense graph is at the limit.
const FULL_LEVERAGE: f64 = 2.4;
/// In a sparse graph the limit shows as this many leverages above that cap, for each node.
const FULL_CLAMPED: f64 = 0.1;
/// Leverages are summed in this unit. Integers add up the same in any order.
const LEVERAGE_UNIT: f64 = (1 << 20) as f64;
const LOOKAHEAD: usize = 12;

/// What the leverages of all edges say.
pub(super) struct Leverages {
    /// 0 far from the limit, and 1 at it.
    pub constraint_ratio: f64,
    /// Their sum, as a multiple of that at the limit.
    pub growth: f64,
}

/// Changes the logarithm of each weight by up to about `rate`.
pub(super) fn adjust<R: Real>(
    probes: &Probes<R>,
    kept: &KeptEdges,
    limit: f64,
    rate: f64,
) -> Result<Leverages> {
    let (leverages, clamped) = (AtomicU64::new(0), AtomicU64::new(0));
    kept.for_each(probes.prepared.context, |block, list| {
        let (leverage, over) = vectorised!(adjust_list(probes, list, limit as f32, rate as f32));
        leverages.fetch_add((leverage * LEVERAGE_UNIT) as u64, Relaxed);
        clamped.fetch_add(over, Relaxed);
        kept.write(block, list)
    })?;
    let nodes = probes.prepared.rank() as f64;
    let leverage = leverages.into_inner() as f64 / LEVERAGE_UNIT / (2.0 * nodes);
    let of_dense_parts = (leverage - IDLE_LEVERAGE) / (FULL_LEVERAGE - IDLE_LEVERAGE);
    let of_local_modes = clamped.into_inner() as f64 / nodes / FULL_CLAMPED;
    Ok(Leverages {
        constraint_ratio: of_dense_parts.max(of_local_modes),
        growth: leverage / FULL_LEVERAGE,
    })
}

/// Returns the sum of the leverages at both ends, and how many are above the cap.
#[inline(always)]
fn adjust_list<R: Real>(
    probes: &Probes<R>,
    list: &mut [Kept],
    limit: f32,
    rate: f32,
) -> (f64, u64) {
    let (mut leverage, mut clamped) = (0.0, 0);
    for index in 0..list.len() {
        if let Some(ahead) = list.get(index + LOOKAHEAD) {
            probes.expect(ahead.target);
        }
        let kept = &mut list[index];
        let now =
            probes.resistances(Edge { row: kept.row, target: kept.target, weight: kept.base });
        let fresh = if kept.resistances == [0.0; 2] { 1.0 } else { FRESH };
        let most = MAX_LEVERAGE / (limit * kept.factor);
        let mut scale = f32::MIN_POSITIVE;
        for (mean, now) in kept.resistances.iter_mut().zip(now) {
            *mean += fresh * (now - *mean);
            clamped += u64::from(*mean > most);
            scale += (now.min(most) + mean.min(most)) / 2.0;
        }
        let [low, high] = [now[0].min(most), now[1].min(most)];
        leverage += f64::from(limit * kept.factor * (low + high));
        if kept.age != Kept::PINNED {
            let step = rate * (low - high) / scale;
            kept.factor *= 1.0 + step + step * step / 2.0;
            kept.age += 1;
        }
    }
    (leverage, clamped)
}
