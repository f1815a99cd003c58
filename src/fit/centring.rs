//! Scales all the weights of a sample by one factor, so that its spectrum is centred on 1.

use crate::base::error::Result;
use crate::graph::edge_spill::EdgeSpill;
use crate::runtime::context::Context;

/// A centred sample must be this far inside the error allowed, since a search for the extremes falls a
/// little short of the truth.
pub(super) const MARGIN: f64 = 0.997;
/// The most that centring changes the weights, as a share of the error allowed.
const LARGEST_CENTRING: f64 = 0.125;

/// The factor on all weights that brings the two ends of the spectrum equally near to 1.
pub(super) fn centring_of([low, high]: [f64; 2], eps: f64) -> f64 {
    let reach = LARGEST_CENTRING * eps;
    (2.0 / (low + high)).clamp(1.0 - reach, 1.0 + reach)
}

pub(super) fn centre(context: &Context, edges: &mut EdgeSpill, centring: f64) -> Result<()> {
    edges.rewrite(context, |edges| {
        edges.iter_mut().for_each(|edge| edge.weight *= centring);
        Ok(())
    })
}
