//! Measures how close a sparsifier H is to the stored graph G: the extremes of
//! xᵀ L_H x / xᵀ L_G x. Both graphs stream, and one vector has to stay in RAM.
//!
//! `search` finds vectors that attain a quotient, and `certify` shows that no vector is much
//! worse. `frames` lets both see cuts of any weight. `docs/verify.md` explains the method.

mod attain;
mod certify;
mod cholesky;
mod clustering;
mod contraction;
mod diagonal;
mod frames;
mod groups;
mod hierarchy;
mod load;
mod measurement;
mod pencil;
mod plane;
mod product;
mod ranks;
mod reference;
mod search;
mod solver;
mod spectrum;
mod survey;

pub use attain::Strain;
pub use certify::Obstacle;
pub use load::{Loaded, bytes_to_load, load};
pub use measurement::{Measurement, error_of};
pub use spectrum::Spectrum;
pub use survey::Connectivity;

use crate::base::error::Result;
use crate::base::names::named;
use crate::laplacian::Tiles;
use crate::runtime::context::Context;
use crate::store::Store;
use crate::structures::edge_spill::EdgeSpill;
use pencil::Pencil;
pub(crate) use {product::Product, reference::Reference};

const VECTORS: &str = "the vectors of the measurement";

/// The passes over the edges that a measurement may take, unless told otherwise.
pub const DEFAULT_MAX_STEPS: u32 = 2000;

/// What speeds the solvers up. The choice decides whether they converge, not what they may claim.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preconditioner {
    /// `Multilevel` if the budget allows, else `Diagonal`.
    #[default]
    Auto,
    /// Clusters of nodes at every scale, which thin cuts and long paths need.
    Multilevel,
    /// The degrees alone.
    Diagonal,
}

named!(Preconditioner, "--preconditioner", Auto => "auto", Multilevel => "multilevel", Diagonal => "diagonal");

/// How to measure.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub max_steps: u32,
    /// If set, each search also lists the edges with at least this share of its vector's energy.
    pub strain_threshold: Option<f64>,
    /// Whether it starts in single precision where the weights allow that.
    pub tries_single: bool,
}

/// Measures any number of sparsifiers against one graph.
pub struct Gauge<'a> {
    reference: Reference<'a>,
    tiles: Tiles,
    pub options: Options,
}

impl<'a> Gauge<'a> {
    /// Less than any measurement needs, and what is enough for one, in bytes.
    pub fn bytes(store: &Store, context: &Context) -> [u64; 2] {
        [reference::certain_bytes(store, context), reference::ample_bytes(store, context)]
    }

    /// Builds the preconditioner, or refuses a budget that could not hold a measurement.
    pub fn new(store: &'a Store, context: &'a Context, choice: Preconditioner) -> Result<Self> {
        Self::leaving(store, context, choice, |_| 0)
    }

    /// As [`Self::new`], but leaves as many bytes as `room` says for other work on the graph.
    pub(crate) fn leaving(
        store: &'a Store,
        context: &'a Context,
        choice: Preconditioner,
        room: impl FnOnce(&Reference) -> u64,
    ) -> Result<Self> {
        let reference = Reference::new(store, context, choice)?;
        let _room = context.budget.reserve(room(&reference), VECTORS)?;
        context.budget.require(reference.least_bytes(), VECTORS)?;
        let options =
            Options { max_steps: DEFAULT_MAX_STEPS, strain_threshold: None, tries_single: true };
        Ok(Self { tiles: reference.graph_tiles()?, reference, options })
    }

    pub(crate) fn reference(&self) -> &Reference<'a> {
        &self.reference
    }

    /// L_G, ready to multiply by.
    pub(crate) fn graph(&self) -> &Tiles {
        &self.tiles
    }

    /// The preconditioner in use.
    pub fn preconditioner(&self) -> Preconditioner {
        self.reference.preconditioner
    }

    /// Compares degrees and components, and readies the solvers.
    pub fn start<'s>(&'s self, edges: &'s EdgeSpill) -> Result<Spectrum<'s>> {
        let reference = &self.reference;
        let connectivity = Connectivity::of(reference, edges)?;
        let sparsifier = reference.sparsifier_tiles(edges)?;
        let pencil = Pencil { reference, graph: &self.tiles, sparsifier, edges };
        Spectrum::new(pencil, connectivity, self.options)
    }
}
