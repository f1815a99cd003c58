//! Walker's alias table: draws one of many outcomes in constant time.

use crate::base::random::Random;

/// A table that can be filled again and again.
#[derive(Default)]
pub struct AliasTable {
    /// The share of each column that is its own outcome's.
    own: Vec<f64>,
    /// The outcome that has the rest of the column.
    alias: Vec<u32>,
    /// Short columns from the front, tall ones from the back.
    unsettled: Vec<u32>,
}

impl AliasTable {
    /// Makes outcome i as likely as `masses[i]` is of their `total`.
    pub fn fill(&mut self, masses: &[f64], total: f64) {
        let Self { own, alias, unsettled } = self;
        let (len, scale) = (masses.len(), masses.len() as f64 / total);
        own.clear();
        own.extend(masses.iter().map(|mass| mass * scale));
        // A column that rounding leaves unsettled is its own alias.
        alias.clear();
        alias.extend(0..len as u32);
        unsettled.resize(len, 0);
        let (mut short, mut tall) = (0, len);
        for (column, &height) in (0..).zip(own.iter()) {
            (unsettled[short], unsettled[tall - 1]) = (column, column);
            short += usize::from(height < 1.0);
            tall -= usize::from(height >= 1.0);
        }
        // A tall column that falls short joins the short ones just by `tall` moving past it.
        let mut next = 0;
        while next < tall && tall < len {
            let (taker, giver) = (unsettled[next] as usize, unsettled[tall] as usize);
            alias[taker] = giver as u32;
            own[giver] -= 1.0 - own[taker];
            tall += usize::from(own[giver] < 1.0);
            next += 1;
        }
    }

    /// One outcome.
    #[inline]
    pub fn draw(&self, random: &mut Random) -> usize {
        // The whole part of the product picks a column, and the fraction a height in it.
        let product = u128::from(random.bits()) * self.own.len() as u128;
        let (column, height) =
            ((product >> 64) as usize, (product as u64 >> 11) as f64 / (1u64 << 53) as f64);
        std::hint::select_unpredictable(
            height < self.own[column],
            column,
            self.alias[column] as usize,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_columns_hold_exactly_each_outcomes_mass() {
        let mut table = AliasTable::default();
        for seed in 0..200 {
            let mut random = Random::new(seed, "alias", 0);
            let masses: Vec<f64> =
                (0..=seed).map(|_| random.unit().powi(seed as i32 % 7)).collect();
            let total: f64 = masses.iter().sum();
            table.fill(&masses, total);
            let mut held = vec![0.0; masses.len()];
            for (column, (own, &alias)) in table.own.iter().zip(&table.alias).enumerate() {
                held[column] += own.min(1.0);
                held[alias as usize] += 1.0 - own.min(1.0);
            }
            for (held, mass) in held.iter().zip(&masses) {
                assert!((held / masses.len() as f64 - mass / total).abs() < 1e-12, "seed {seed}");
            }
        }
    }
}
