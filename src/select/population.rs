//! The scored edges that samples are drawn from, and what several samples would each work out of them.

use super::size::Size;
use super::theory::{Guarantee, Theory, eps_at};
use crate::base::error::Result;
use crate::graph::edge_column::EdgeColumn;
use crate::runtime::context::Context;
use crate::score::{Histogram, InverseDegrees, Scorer};
use crate::store::StoredGraph;
use std::sync::{Arc, OnceLock};

pub struct Population<'a> {
    pub context: &'a Context,
    pub scorer: Scorer<'a>,
    pub theory: Theory,
    /// The graph, if it is a stored one. The rule of any other holds the degrees.
    store: Option<&'a StoredGraph>,
    histogram: OnceLock<Histogram>,
    degrees: OnceLock<Arc<InverseDegrees>>,
}

impl<'a> Population<'a> {
    pub fn new(context: &'a Context, scorer: Scorer<'a>, store: Option<&'a StoredGraph>) -> Self {
        let estimate = store.and_then(|store| store.counts().ok()?.estimate);
        Self {
            context,
            theory: Theory::new(&scorer, estimate),
            store,
            scorer,
            histogram: OnceLock::new(),
            degrees: OnceLock::new(),
        }
    }

    /// Raises the scores by these estimates.
    pub fn set_cut_leverages(&mut self, leverages: EdgeColumn) {
        self.scorer.cut_leverages = Some(leverages);
        self.histogram.take();
    }

    /// How the scores are spread. The first call takes a pass.
    pub fn histogram(&self) -> Result<&Histogram> {
        if let Some(histogram) = self.histogram.get() {
            return Ok(histogram);
        }
        let histogram = Histogram::of(self.context, &self.scorer, &|_, _| ())?;
        Ok(self.histogram.get_or_init(|| histogram))
    }

    /// The inverse degrees, which are worked out only if nothing holds them already.
    pub fn inverse_degrees(&self) -> Result<Arc<InverseDegrees>> {
        if let Some(degrees) = self.degrees.get() {
            return Ok(degrees.clone());
        }
        let degrees = match self.scorer.rule.inverse_degrees() {
            Some(held) => held,
            None => InverseDegrees::of(self.context, self.store.expect("the graph is stored"))?,
        };
        Ok(self.degrees.get_or_init(|| degrees).clone())
    }

    /// The rate at which independent trials make a sample of a `size` that is no number of edges.
    pub(super) fn independent_rate(&self, size: Size) -> Result<f64> {
        if let Size::Eps(eps) = size {
            return Ok(self.theory.independent_rate(eps.max(1e-7)));
        }
        let draws = size.draws_wanted(self.scorer.graph.node_count()).unwrap_or_default();
        Ok(draws / self.scorer.masses(self.context)?.iter().sum::<f64>())
    }

    /// What a theorem promises of a sample at `rate`, if it asks for the rate `needed` at each error.
    pub(super) fn guarantee(
        &self,
        size: Size,
        rate: f64,
        needed: impl Fn(f64) -> f64,
    ) -> Option<Guarantee> {
        match size {
            Size::Eps(eps) => self.theory.guarantee(eps),
            Size::Draws(_) | Size::Tau(_) => self.theory.guarantee(eps_at(rate, needed)),
            // A size in distinct edges is tuned to the graph or the seed, and promises nothing.
            Size::Edges(_) | Size::Share(_) | Size::Chosen => None,
        }
    }
}
