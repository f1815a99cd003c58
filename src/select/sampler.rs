//! What every scheme provides.

use super::population::Population;
use super::sink::EdgeSink;
use super::size::Size;
use super::theory::Guarantee;
use crate::base::error::Result;
use crate::graph::edge_spill::EdgeSpill;
use crate::runtime::context::Context;
use crate::score::Score;

/// A scheme, before it has seen a graph.
pub struct SchemeKind {
    /// It has a theorem if the scheme has one.
    pub default_score: Score,
    pub balances_degrees: bool,
    pub prepare: for<'a> fn(&'a Population<'a>) -> Result<Box<dyn Sampler + 'a>>,
}

/// Draws any number of samples from one graph.
pub trait Sampler {
    fn draw(&self, request: Request, sink: EdgeSink) -> Result<Sampled>;

    /// Draws into a scratch file.
    fn draw_to_spill(&self, context: &Context, request: Request) -> Result<(EdgeSpill, Sampled)> {
        let mut edges = EdgeSpill::new(context)?;
        let sampled = self.draw(request, EdgeSink::Spill(&mut edges))?;
        Ok((edges, sampled))
    }
}

/// One sample to draw.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub size: Size,
    pub seed: u64,
    /// More edges that must be kept, as sorted `(row, target)` pairs.
    pub pinned: &'a [(u32, u32)],
}

/// What was sampled.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sampled {
    pub edges_kept: u64,
    /// Only the multinomial scheme makes draws.
    pub draws: Option<u64>,
    pub guarantee: Option<Guarantee>,
    /// The size below which the scheme will not go, since it keeps every component whole and every pin.
    pub min_edges: u64,
    /// Whether the size asked for was below that.
    pub too_small: bool,
}
