//! Chooses which edges stay, and at what weights. Each block has its own random stream, so the result
//! depends on the graph, the options and the seed, and on nothing else.
//!
//! A new scheme is a file with a [`Sampler`] and a [`sampler::SchemeKind`], and an entry in [`Scheme`].

mod alias;
mod balanced;
mod binomial;
mod independent;
mod multinomial;
mod pins;
mod population;
mod sampler;
mod sink;
mod size;
mod theory;

pub use balanced::match_degrees;
pub use multinomial::MultinomialSplitter;
pub use pins::Pins;
pub use population::Population;
pub use sampler::{Request, Sampled, Sampler};
pub use sink::EdgeSink;
pub use size::Size;
pub use theory::{Guarantee, Theory};

use crate::base::error::Result;
use crate::base::names::choices;
use crate::graph::sorted::BlockLists;
use crate::runtime::context::Context;
use crate::score::{RuleInputs, Score, Scorer};
use crate::store::StoredGraph;

choices! {
    /// How edges are chosen.
    Scheme for "scheme" -> sampler::SchemeKind {
        /// The paper's: draws with replacement. A theorem covers it.
        Multinomial = "multinomial" => multinomial::KIND,
        /// A Bernoulli trial for each edge. A theorem covers it.
        Independent = "independent" => independent::KIND,
        /// Keeps each weighted degree close to its own. No theorem covers it.
        Balanced = "balanced" => balanced::KIND,
    }
}

/// What to sample, with every default settled.
#[derive(Clone, Copy, Debug)]
pub struct Sampling<'a> {
    pub size: Size,
    pub scheme: Scheme,
    pub score: Score,
    pub cap: Option<u32>,
    pub seed: u64,
    /// Whether the sample is refined afterwards, which is left to the caller.
    pub refine: bool,
    /// Only the balanced scheme heeds these.
    pub pins: Option<&'a Pins>,
}

impl<'a> Sampling<'a> {
    /// The paper's method at this size.
    pub fn new(size: Size) -> Self {
        Self {
            size,
            scheme: Scheme::Multinomial,
            score: Score::Cn,
            cap: None,
            seed: 0,
            refine: false,
            pins: None,
        }
    }

    /// The edges of `store` with their scores.
    pub fn population(
        &self,
        context: &'a Context,
        store: &'a StoredGraph,
    ) -> Result<Population<'a>> {
        let is_for_balancing = self.scheme.kind().balances_degrees;
        let inputs = RuleInputs { context, store, cap: self.cap, is_for_balancing };
        let rule = (self.score.kind().prepare)(inputs)?;
        let pins = self.pins.map(|pins| BlockLists::new(&pins.edges, store)).transpose()?;
        Ok(Population::new(
            context,
            Scorer { graph: store, rule, pins, cut_leverages: None },
            Some(store),
        ))
    }

    /// Readies the scheme for any number of samples.
    pub fn sampler<'p>(&self, population: &'p Population<'p>) -> Result<Box<dyn Sampler + 'p>> {
        (self.scheme.kind().prepare)(population)
    }

    /// Draws one sample into `sink`.
    pub fn draw(&self, context: &Context, store: &StoredGraph, sink: EdgeSink) -> Result<Sampled> {
        self.size.check()?;
        let population = self.population(context, store)?;
        self.sampler(&population)?
            .draw(Request { size: self.size, seed: self.seed, pinned: &[] }, sink)
    }
}
