//! The share of the edges that `sample --eps` is expected to keep, without sampling.

use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::score::Histogram;
use crate::select::{Sampling, Size, Theory};
use crate::store::StoredGraph;

/// The scores of one graph, and the theorems that turn an error into a rate.
pub struct Forecast {
    scores: Histogram,
    theory: Theory,
    edges: f64,
}

/// Expected shares, from 0 to 1, for each scheme that has a theorem.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Shares {
    pub eps: f64,
    pub multinomial: f64,
    pub independent: f64,
}

impl Forecast {
    pub(super) fn new(context: &Context, store: &StoredGraph) -> Result<Self> {
        let population = Sampling::new(Size::Share(1.0)).population(context, store)?;
        let scores = population.histogram()?.clone();
        Ok(Self { scores, theory: population.theory, edges: store.graph().edges.max(1) as f64 })
    }

    /// Whether a theorem stands behind these sizes. Estimates from too few probes have none.
    pub fn is_guaranteed(&self) -> bool {
        self.theory.guarantee(0.5).is_some()
    }

    /// What `--eps` keeps, to about 0.1% of the share.
    pub fn at(&self, eps: f64) -> Shares {
        // Among so many draws, an edge's own are as good as Poisson.
        let (draws, rate) = (self.theory.multinomial_rate(eps), self.theory.independent_rate(eps));
        Shares {
            eps,
            multinomial: self.scores.sum(|score| -libm::expm1(-draws * score)) / self.edges,
            independent: self.scores.sum(|score| (rate * score).min(1.0)) / self.edges,
        }
    }
}
