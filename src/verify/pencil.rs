//! The pair (L_H, L_G) as a solver on one thread sees it: products and a preconditioner.

use super::cache::Cache;
use super::hierarchy::Hierarchy;
use super::laplacian::{Pair, Real, add_rows, add_spill};
use super::survey::Survey;
use crate::budget::Buffer;
use crate::context::Context;
use crate::edge_spill::EdgeSpill;
use crate::error::Result;
use crate::store::{Columns, EdgeReader, Store};

pub(super) const VECTORS: &str = "the vectors of the measurement";

/// An end of the spectrum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Low,
    High,
}

impl Side {
    /// The direction away from the middle.
    pub fn sign(self) -> f64 {
        match self {
            Self::Low => -1.0,
            Self::High => 1.0,
        }
    }

    /// Whichever of two quotients lies further out. A NaN loses.
    pub fn outer(self, one: f64, other: f64) -> f64 {
        match self {
            Self::Low => one.min(other),
            Self::High => one.max(other),
        }
    }
}

/// What both sides share.
pub(super) struct Problem<'a> {
    pub store: &'a Store,
    pub sparsifier: &'a EdgeSpill,
    pub context: &'a Context,
    pub hierarchy: Option<&'a Hierarchy>,
    pub survey: Survey,
    pub cache: Cache<'a>,
    pub strain_threshold: Option<f64>,
}

/// Works with A = ±(μ L_G − L_H), which is semidefinite just if no eigenvalue lies beyond μ.
pub(super) struct Pencil<'a> {
    pub problem: &'a Problem<'a>,
    pub side: Side,
    /// How many more times it may stream the graphs.
    pub steps_left: u32,
    pub reader: EdgeReader<'a>,
    coarse: Buffer<f64>,
}

impl<'a> Pencil<'a> {
    pub fn new(problem: &'a Problem, side: Side, steps_left: u32) -> Result<Self> {
        let Problem { store, context, hierarchy, .. } = problem;
        let coarse =
            context.budget.buffer(hierarchy.map_or(0, Hierarchy::workspace_len), VECTORS)?;
        Ok(Self {
            problem,
            side,
            steps_left,
            reader: store.reader(context, Columns::Weights)?,
            coarse,
        })
    }

    /// Zeros, one for each node.
    pub fn vector<T: bytemuck::Pod>(&self) -> Result<Buffer<T>> {
        self.problem.context.budget.buffer(self.problem.survey.degrees.len(), VECTORS)
    }

    /// Adds L_G x to the products, returns xᵀ L_G x, and counts a step.
    pub fn add_graph<R: Real>(&mut self, pairs: &mut [Pair<R>]) -> Result<f64> {
        self.steps_left = self.steps_left.saturating_sub(1);
        self.problem.context.progress.advance(1);
        let mut energy = 0.0;
        for index in 0..self.problem.store.spans().len() {
            let rows = match self.problem.cache.get(index) {
                Some(rows) => rows,
                None => self.reader.read(index)?.into(),
            };
            energy += add_rows(rows, pairs);
        }
        Ok(energy)
    }

    /// Adds `factor` L_H x to the products, and returns xᵀ L_H x.
    pub fn add_sparsifier<R: Real>(&self, factor: f64, pairs: &mut [Pair<R>]) -> Result<f64> {
        add_spill(self.problem.sparsifier, factor, pairs)
    }

    /// The diagonal D of A at μ = `shift`, kept clear of zero except where a node has no edge.
    pub fn diagonal<R: Real>(&self, shift: f64) -> impl Iterator<Item = f64> + use<'a, R> {
        let (sign, Survey { degrees, unit, .. }) = (self.side.sign(), &self.problem.survey);
        degrees.iter().map(move |&[in_graph, in_sparsifier]| {
            let (in_graph, in_sparsifier) = (f64::from(in_graph), f64::from(in_sparsifier));
            unit * (sign * (shift * in_graph - in_sparsifier)).max(R::RESOLUTION * in_graph)
        })
    }

    /// Sets each product to M⁻¹ r, where M⁻¹ is D⁻¹ plus the hierarchy's correction, so M ≤ D.
    /// Returns rᵀ M⁻¹ r.
    pub fn precondition<R: Real>(
        &mut self,
        shift: f64,
        residual: impl Iterator<Item = f64> + Clone,
        pairs: &mut [Pair<R>],
    ) -> f64 {
        let Problem { hierarchy, survey, .. } = self.problem;
        let diagonal = self.diagonal::<R>(shift);
        let (clusters, coarse) =
            (hierarchy.map_or(&[][..], |found| &found.clusters), &mut *self.coarse);
        if let Some(hierarchy) = hierarchy {
            coarse.fill(0.0);
            for (&cluster, value) in clusters.iter().zip(residual.clone()) {
                coarse[cluster as usize] += value;
            }
            hierarchy.solve(coarse);
        }
        // On a smooth vector the noise of H averages out, and A acts as a multiple of L_G.
        let coarse_scale = 1.0 / (shift - survey.mean_ratio).abs().max(R::RESOLUTION);
        let mut norm = 0.0;
        for (node, ((pair, value), diagonal)) in
            pairs.iter_mut().zip(residual).zip(diagonal).enumerate()
        {
            let smooth = clusters.get(node).map_or(0.0, |&cluster| coarse[cluster as usize]);
            let solved =
                if diagonal > 0.0 { value / diagonal + coarse_scale * smooth } else { 0.0 };
            pair[1] = R::of(solved);
            norm += value * solved;
        }
        norm
    }
}
