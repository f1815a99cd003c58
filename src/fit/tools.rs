//! The sampler and the verifier that a search works with.

use super::commentary::Commentary;
use crate::base::error::Result;
use crate::graph::Adjacency;
use crate::graph::edge_spill::EdgeSpill;
use crate::linalg::eigen::Eigensolver;
use crate::runtime::context::Context;
use crate::select::{Population, Request, Sampled, Sampler, Size};
use crate::verify::Verifier;

#[derive(Clone, Copy)]
pub(super) struct Tools<'a> {
    pub population: &'a Population<'a>,
    pub sampler: &'a dyn Sampler,
    pub verifier: &'a Verifier<'a>,
    pub commentary: &'a Commentary,
}

impl<'a> Tools<'a> {
    pub fn context(self) -> &'a Context {
        self.population.context
    }

    /// The edges that samples are drawn from.
    pub fn graph(self) -> &'a dyn Adjacency {
        self.population.scorer.graph
    }

    /// Readies the measurement of a sample.
    pub fn measure<'s>(self, sample: &'s EdgeSpill) -> Result<Eigensolver<'s>>
    where
        'a: 's,
    {
        self.verifier.start_among(sample, Some(self.graph()))
    }

    /// A sample of about so many `edges`.
    pub fn draw(
        self,
        edges: u64,
        seed: u64,
        pinned: &[(u32, u32)],
    ) -> Result<(EdgeSpill, Sampled)> {
        self.sampler
            .draw_to_spill(self.context(), Request { size: Size::Edges(edges), seed, pinned })
    }
}
