//! The paper's scheme: m draws with replacement, each in proportion to the scores.
//!
//! The draws are split among the blocks, and then within each block among its edges. Up to ten
//! draws an edge come from an alias table. Past that, each edge gets one conditional binomial, so
//! the time follows the edges and not the draws.

use super::alias::AliasTable;
use super::binomial::{MAX_TRIALS, binomial};
use super::population::Population;
use super::sampler::{Request, Sampled, Sampler, SchemeKind};
use super::sink::{EdgeSink, keep_by_block};
use super::size::Size;
use crate::base::error::{Error, Result};
use crate::base::random::Random;
use crate::score::{Score, solve};

pub const KIND: SchemeKind = SchemeKind {
    default_score: Score::Cn,
    balances_degrees: false,
    prepare: |population| {
        let masses = population.scorer.masses(population.context)?;
        Ok(Box::new(Multinomial { population, total: masses.iter().sum(), masses }))
    },
};

/// With more draws than this for each edge, a binomial for each edge beats the alias table.
const ALIAS_DRAWS_PER_EDGE: u64 = 10;

/// Splits a number of draws among outcomes, exactly by the multinomial distribution.
#[derive(Default)]
pub struct MultinomialSplitter {
    table: AliasTable,
    remaining: Vec<f64>,
    drawn: Vec<u64>,
}

impl MultinomialSplitter {
    /// How many of `draws` fall on each of `masses`. Time follows the masses, not the draws.
    pub fn split(&mut self, random: &mut Random, masses: &[f64], mut draws: u64) -> &[u64] {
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

struct Multinomial<'a> {
    population: &'a Population<'a>,
    /// The sum of the scores in each block, and in all.
    masses: Vec<f64>,
    total: f64,
}

impl Multinomial<'_> {
    fn draws_for(&self, size: Size) -> Result<f64> {
        let Self { population, total, .. } = self;
        let graph = population.scorer.graph;
        if let Size::Eps(eps) = size {
            return Ok((population.theory.multinomial_rate(eps) * total).ceil());
        }
        let Some(wanted) = size.edges_wanted(graph.edge_count()) else {
            return Ok(size.draws_wanted(graph.node_count()).unwrap_or_default());
        };
        let scores = population.histogram()?;
        let distinct = |draws: f64| scores.sum(|score| -libm::expm1(-draws * score / total));
        Ok(solve(distinct, wanted as f64 - 0.5, 1.0, MAX_TRIALS as f64).ceil())
    }
}

impl Sampler for Multinomial<'_> {
    /// Splits the draws among the blocks, and then within each block among its edges.
    fn draw(&self, Request { size, seed, .. }: Request, sink: EdgeSink) -> Result<Sampled> {
        let Population { context, scorer, theory, .. } = self.population;
        let draws = self.draws_for(size)?;
        if draws > MAX_TRIALS as f64 {
            return Err(Error::Invalid(format!(
                "that takes {draws:.1e} draws, and the limit is {:.1e}; ask for a larger error or fewer draws",
                MAX_TRIALS as f64
            )));
        }
        let mut random = Random::new(seed, "blocks", 0);
        let by_block =
            MultinomialSplitter::default().split(&mut random, &self.masses, draws as u64).to_vec();
        let per_draw = self.total / draws;
        let edges_kept = keep_by_block(
            context,
            scorer,
            sink,
            |splitter: &mut MultinomialSplitter, block, scores, factors| {
                let mut random = Random::new(seed, "multinomial", block.index as u64);
                let drawn =
                    splitter.split(&mut random, scores, by_block[block.index]).iter().zip(scores);
                factors.extend(drawn.map(|(&drawn, score)| drawn as i64 as f64 * per_draw / score));
            },
        )?;
        let needed = |eps| theory.multinomial_rate(eps);
        let guarantee = self.population.guarantee(size, draws / self.total, needed);
        Ok(Sampled { edges_kept, draws: Some(draws as u64), guarantee, ..Sampled::default() })
    }
}
