//! Draws a sparsifier from a store. Each block has its own random stream, so the result depends
//! on the graph, the options and the seed, and on nothing else.

mod alias;
mod balanced;
mod binomial;
mod degrees;
mod histogram;
mod independent;
mod keeper;
mod multinomial;
mod score;
mod theory;

pub use balanced::{Balanced, Balancer};
pub use keeper::{Keeper, keep_all};
pub use multinomial::Dealer;
pub use score::{Score, Scorer};
pub use theory::Guarantee;
pub(crate) use {histogram::Histogram, histogram::solve, theory::Theory};

use crate::base::error::{Error, Result};
use crate::base::names::named;
use crate::runtime::context::Context;
use crate::store::Store;
use binomial::MOST_TRIALS;
use theory::eps_at;

/// How large a sample is to be.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Size {
    /// What the scheme's theorem needs for this error.
    Eps(f64),
    /// This many draws.
    Draws(u64),
    /// This many draws for each node.
    Tau(f64),
    /// About this many distinct edges.
    Edges(u64),
    /// About this share of the edges.
    Share(f64),
}

impl Size {
    /// Refuses a size that makes no sense for any graph.
    pub(crate) fn check(self) -> Result<()> {
        let problem = match self {
            Self::Eps(eps) if !(eps > 0.0 && eps < 1.0) => {
                "--eps must be above 0 and below 1, such as 0.2"
            }
            Self::Tau(tau) if !(tau > 0.0 && tau.is_finite()) => "--tau must be above 0",
            Self::Draws(0) => "--draws must be at least 1",
            Self::Edges(0) => "--keep must be at least 1 edge",
            Self::Share(share) if !(share > 0.0 && share <= 1.0) => {
                "--keep must be above 0% and at most 100%"
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(problem.into()))
    }

    /// The distinct edges asked for, if that is how the size was given.
    pub(crate) fn edges_wanted(self, edges: u64) -> Option<u64> {
        match self {
            Self::Edges(wanted) => Some(wanted.min(edges)),
            Self::Share(share) => Some(((share * edges as f64).round() as u64).max(1)),
            _ => None,
        }
    }
}

/// How edges are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// The paper's: draws with replacement. A theorem covers it.
    Multinomial,
    /// A coin for each edge. A theorem covers it.
    Independent,
    /// Keeps each weighted degree close to its own. No theorem covers it.
    Balanced,
}

named!(Scheme, "--scheme", Multinomial => "multinomial", Independent => "independent", Balanced => "balanced");

impl Scheme {
    /// The score that suits the scheme: one with a theorem if the scheme has a theorem.
    pub(crate) fn default_score(self) -> Score {
        if self == Self::Balanced { Score::Blend } else { Score::Cn }
    }
}

/// What to sample.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub size: Size,
    pub scheme: Scheme,
    pub score: Score,
    pub cap: Option<u32>,
    pub seed: u64,
    /// Whether a balanced sample is refined afterwards. `sample` leaves that to its caller.
    pub refine: bool,
}

impl Options {
    /// The paper's method at this size.
    pub fn new(size: Size) -> Self {
        Self {
            size,
            scheme: Scheme::Multinomial,
            score: Score::Cn,
            cap: None,
            seed: 0,
            refine: false,
        }
    }
}

/// What was sampled.
#[derive(Clone, Copy, Debug)]
pub struct Sampled {
    pub edges_kept: u64,
    /// Only the multinomial scheme makes draws.
    pub draws: Option<u64>,
    pub guarantee: Option<Guarantee>,
    /// Whether the size asked could not keep every component whole, so that more was kept.
    pub too_small: bool,
}

/// Samples the store into `keeper`.
pub fn sample<K: Keeper>(
    context: &Context,
    store: &Store,
    options: &Options,
    keeper: &mut K,
) -> Result<Sampled> {
    options.size.check()?;
    let scorer = Scorer::new(context, store, options)?;
    let (theory, graph, seed) = (Theory::new(&scorer), store.graph(), options.seed);
    let asked_draws = match options.size {
        Size::Draws(draws) => Some(draws as f64),
        Size::Tau(tau) => Some((tau * graph.nodes as f64).round().max(1.0)),
        _ => None,
    };
    let wanted = options.size.edges_wanted(graph.edges);
    // A size in distinct edges is tuned to the graph or the seed, and promises nothing.
    let guarantee = |rate: f64, needed: &dyn Fn(f64) -> f64| match options.size {
        Size::Eps(eps) => theory.guarantee(eps),
        _ => asked_draws.and_then(|_| theory.guarantee(eps_at(rate, needed))),
    };
    match options.scheme {
        Scheme::Multinomial => {
            let masses = scorer.masses(context)?;
            let total: f64 = masses.iter().sum();
            let draws = match (options.size, wanted) {
                (Size::Eps(eps), _) => (theory.multinomial_rate(eps) * total).ceil(),
                (_, Some(wanted)) => draws_to_keep(context, &scorer, total, wanted)?,
                _ => asked_draws.unwrap_or_default(),
            };
            if draws > MOST_TRIALS as f64 {
                return Err(Error::Invalid(format!(
                    "that takes {draws:.1e} draws, and the limit is {:.1e}; ask for a larger error or fewer draws",
                    MOST_TRIALS as f64
                )));
            }
            let edges_kept =
                multinomial::sample(context, &scorer, &masses, draws as u64, seed, keeper)?;
            let guarantee = guarantee(draws / total, &|eps| theory.multinomial_rate(eps));
            Ok(Sampled { edges_kept, draws: Some(draws as u64), guarantee, too_small: false })
        }
        Scheme::Independent => {
            let rate = match (options.size, wanted) {
                (Size::Eps(eps), _) => theory.independent_rate(eps.max(1e-7)),
                (_, Some(wanted)) if wanted == graph.edges => f64::INFINITY,
                (_, Some(wanted)) => independent::rate_to_keep(context, &scorer, wanted, seed)?,
                _ => asked_draws.unwrap_or_default() / scorer.masses(context)?.iter().sum::<f64>(),
            };
            let edges_kept = independent::sample(context, &scorer, rate, seed, keeper)?;
            Ok(Sampled {
                edges_kept,
                draws: None,
                guarantee: guarantee(rate, &|eps| theory.independent_rate(eps)),
                too_small: false,
            })
        }
        Scheme::Balanced => {
            // A size that is no number of edges stands for what `independent` would keep.
            let rate = match (options.size, asked_draws) {
                (Size::Eps(eps), _) => theory.independent_rate(eps.max(1e-7)),
                (_, Some(draws)) => draws / scorer.masses(context)?.iter().sum::<f64>(),
                _ => 0.0,
            };
            let balancer = Balancer::new(context, scorer)?;
            let wanted = wanted.unwrap_or_else(|| balancer.edges_at(rate));
            let Balanced { edges, forest_edges } = balancer.draw(wanted, seed, &[])?;
            drop(balancer);
            let edges_kept = keep_all(context, &edges, keeper)?;
            Ok(Sampled {
                edges_kept,
                draws: None,
                guarantee: None,
                too_small: wanted < forest_edges,
            })
        }
    }
}

/// The draws that are expected to hit `wanted` distinct edges.
fn draws_to_keep(context: &Context, scorer: &Scorer, total: f64, wanted: u64) -> Result<f64> {
    let scores = Histogram::of(context, scorer, |_, _| ())?;
    let distinct = |draws: f64| scores.sum(|score| -libm::expm1(-draws * score / total));
    Ok(solve(distinct, wanted as f64 - 0.5, 1.0, MOST_TRIALS as f64).ceil())
}

fn too_heavy() -> Error {
    Error::Invalid("a sampled weight is too large for a float; scale the weights down".into())
}
