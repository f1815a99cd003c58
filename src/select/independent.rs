//! Poisson sampling: keeps each edge on its own with probability min(1, rate × score), and divides its
//! weight by that.

use super::population::Population;
use super::sampler::{Request, Sampled, Sampler, SchemeKind};
use super::sink::{EdgeSink, keep_by_block};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::graph::EdgeBlock;
use crate::score::{Histogram, Score};

pub const KIND: SchemeKind = SchemeKind {
    default_score: Score::Cn,
    balances_degrees: false,
    prepare: |population| Ok(Box::new(Independent(population))),
};

struct Independent<'a>(&'a Population<'a>);

fn stream_of(seed: u64, block: &EdgeBlock) -> Random {
    Random::new(seed, "independent", block.index as u64)
}

impl Independent<'_> {
    /// The rate at which this very seed keeps about `edges` edges, which are fewer than all.
    fn rate_to_keep(&self, edges: u64, seed: u64) -> Result<f64> {
        // An edge is kept at every rate above its uniform draw divided by its score.
        let thresholds = Histogram::of(self.0.context, &self.0.scorer, &|block, scores| {
            let mut random = stream_of(seed, block);
            scores.iter_mut().for_each(|score| *score = random.unit() / *score);
        })?;
        Ok(thresholds.value_above(edges))
    }
}

impl Sampler for Independent<'_> {
    fn draw(&self, Request { size, seed, .. }: Request, sink: EdgeSink) -> Result<Sampled> {
        let Population { context, scorer, theory, .. } = self.0;
        let all = scorer.graph.edge_count();
        let rate = match size.edges_wanted(all) {
            Some(wanted) if wanted == all => f64::INFINITY,
            Some(wanted) => self.rate_to_keep(wanted, seed)?,
            None => self.0.independent_rate(size)?,
        };
        let edges_kept =
            keep_by_block(context, scorer, sink, |(): &mut (), block, scores, factors| {
                let mut random = stream_of(seed, block);
                factors.extend(scores.iter().map(|score| {
                    let probability = (rate * score).min(1.0);
                    f64::from(u8::from(random.unit() < probability)) / probability
                }));
            })?;
        let guarantee = self.0.guarantee(size, rate, |eps| theory.independent_rate(eps));
        Ok(Sampled { edges_kept, guarantee, ..Sampled::default() })
    }
}
