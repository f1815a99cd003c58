//! Keeps each edge on its own with probability min(1, rate × score), at the inverse weight.

use super::histogram::Histogram;
use super::keeper::{Keeper, Kept, keep_by_block};
use super::score::Scorer;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::runtime::context::Context;
use crate::store::EdgeBlock;

fn coins(seed: u64, block: &EdgeBlock) -> Random {
    Random::new(seed, "independent", block.index as u64)
}

/// Samples at `rate`.
pub fn sample<K: Keeper>(
    context: &Context,
    scorer: &Scorer,
    rate: f64,
    seed: u64,
    keeper: &mut K,
) -> Result<u64> {
    keep_by_block(context, scorer, keeper, |(): &mut (), block, scores, kept: &mut Kept| {
        let mut coins = coins(seed, block);
        kept.extend(scores.iter().map(|score| {
            let chance = (rate * score).min(1.0);
            f64::from(u8::from(coins.unit() < chance)) / chance
        }));
    })
}

/// The rate at which this very seed keeps about `edges` edges, which are fewer than all.
pub fn rate_to_keep(context: &Context, scorer: &Scorer, edges: u64, seed: u64) -> Result<f64> {
    // An edge is kept at every rate above its coin over its score.
    let thresholds = Histogram::of(context, scorer, |block, scores| {
        let mut coins = coins(seed, block);
        scores.iter_mut().for_each(|score| *score = coins.unit() / *score);
    })?;
    Ok(thresholds.value_above(edges))
}
