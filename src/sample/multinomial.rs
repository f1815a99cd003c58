//! The paper's scheme: m draws with replacement, each in proportion to the scores.

use super::alias::AliasTable;
use super::binomial::binomial;
use super::keeper::{Keeper, Kept, keep_by_block};
use super::score::Scorer;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::runtime::context::Context;

/// With more draws than this for each edge, a binomial for each edge beats the alias table.
const ALIAS_DRAWS_PER_EDGE: u64 = 10;

/// Deals draws out to outcomes, exactly as a multinomial does.
#[derive(Default)]
pub struct Dealer {
    table: AliasTable,
    remaining: Vec<f64>,
    drawn: Vec<u64>,
}

impl Dealer {
    /// How many of `draws` fall on each of `masses`. Time follows the masses, not the draws.
    pub fn deal(&mut self, random: &mut Random, masses: &[f64], mut draws: u64) -> &[u64] {
        self.drawn.clear();
        self.drawn.resize(masses.len(), 0);
        if draws == 0 {
            return &self.drawn;
        }
        if draws <= ALIAS_DRAWS_PER_EDGE * masses.len() as u64 {
            self.table.fill(masses, masses.iter().sum());
            (0..draws).for_each(|_| self.drawn[self.table.draw(random)] += 1);
            return &self.drawn;
        }
        // Summed from the end, the last mass is all that remains, so it takes every draw left.
        self.remaining.resize(masses.len(), 0.0);
        let mut sum = 0.0;
        for (remaining, mass) in self.remaining.iter_mut().zip(masses).rev() {
            sum += mass;
            *remaining = sum;
        }
        for ((drawn, &mass), remaining) in self.drawn.iter_mut().zip(masses).zip(&self.remaining) {
            if mass > 0.0 {
                *drawn = binomial(random, draws, mass / remaining);
                draws -= *drawn;
            }
        }
        &self.drawn
    }
}

/// Makes `draws` draws. `masses` has each block's sum of scores.
pub fn sample<K: Keeper>(
    context: &Context,
    scorer: &Scorer,
    masses: &[f64],
    draws: u64,
    seed: u64,
    keeper: &mut K,
) -> Result<u64> {
    let by_block =
        Dealer::default().deal(&mut Random::new(seed, "blocks", 0), masses, draws).to_vec();
    let per_draw = masses.iter().sum::<f64>() / draws as f64;
    keep_by_block(context, scorer, keeper, |dealer: &mut Dealer, block, scores, kept: &mut Kept| {
        let mut random = Random::new(seed, "multinomial", block.index as u64);
        let drawn = dealer.deal(&mut random, scores, by_block[block.index]);
        kept.extend(
            drawn.iter().zip(scores).map(|(&drawn, score)| drawn as i64 as f64 * per_draw / score),
        );
    })
}
