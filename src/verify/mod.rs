//! Measures how close a sparsifier H is to the stored graph G: the extremes of
//! xᵀ L_H x / xᵀ L_G x. Both graphs stream, and only node vectors stay in RAM.
//!
//! `search` finds vectors that attain a quotient, and `certify` shows that no vector is much
//! worse. `docs/verify.md` explains the method.

mod cache;
mod certify;
mod cholesky;
mod hierarchy;
mod laplacian;
mod load;
mod pencil;
mod search;
mod spectrum;
mod strain;
mod survey;

pub use load::{Loaded, Repeats, load};
pub use spectrum::{Measurement, Spectrum, TOLERANCE};
pub use strain::Strain;
pub use survey::{Connectivity, WorstDegree};

use crate::context::Context;
use crate::edge_spill::EdgeSpill;
use crate::error::{Error, Result};
use crate::store::Store;
use cache::Cache;
use hierarchy::Hierarchy;
use pencil::{Problem, VECTORS};
use survey::Survey;

/// The steps that each end of the spectrum may take, unless told otherwise.
pub const DEFAULT_MAX_STEPS: u32 = 2000;

/// What speeds the solvers up. The choice decides whether they converge, not what they may claim.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Preconditioner {
    /// `Multilevel` if the budget allows, else `Diagonal`.
    #[default]
    Auto,
    Multilevel,
    Diagonal,
}

impl Preconditioner {
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Multilevel => "multilevel",
            Self::Diagonal => "diagonal",
        }
    }
}

/// Measures any number of sparsifiers against one graph.
pub struct Gauge<'a> {
    store: &'a Store,
    context: &'a Context,
    hierarchy: Option<Hierarchy>,
    /// The steps that each end of the spectrum may take.
    pub max_steps: u32,
    /// If set, each search also lists the edges with at least this share of its vector's energy.
    pub strain_threshold: Option<f64>,
}

impl<'a> Gauge<'a> {
    /// Refuses a budget that could not hold a measurement even with the diagonal preconditioner.
    pub fn require_memory(store: &Store, context: &Context) -> Result<()> {
        context.budget.require(spectrum::least_bytes(store, None), VECTORS)
    }

    /// Builds the preconditioner, or refuses a budget that could not hold a measurement.
    pub fn new(store: &'a Store, context: &'a Context, choice: Preconditioner) -> Result<Self> {
        Self::require_memory(store, context)?;
        let multilevel = || {
            let hierarchy = Hierarchy::new(store, context)?;
            context.budget.require(spectrum::least_bytes(store, Some(&hierarchy)), VECTORS)?;
            Ok(Some(hierarchy))
        };
        let hierarchy = match choice {
            Preconditioner::Diagonal => None,
            Preconditioner::Multilevel => multilevel()?,
            Preconditioner::Auto => match multilevel() {
                Err(Error::Memory { .. }) => None,
                built => built?,
            },
        };
        Ok(Self { store, context, hierarchy, max_steps: DEFAULT_MAX_STEPS, strain_threshold: None })
    }

    /// The preconditioner in use.
    pub fn preconditioner(&self) -> Preconditioner {
        match self.hierarchy {
            Some(_) => Preconditioner::Multilevel,
            None => Preconditioner::Diagonal,
        }
    }

    /// Compares degrees and components, and readies the solvers.
    pub fn start<'s>(&'s self, sparsifier: &'s EdgeSpill) -> Result<Spectrum<'s>> {
        let Self { store, context, hierarchy, max_steps, strain_threshold } = self;
        let survey = Survey::take(store, sparsifier, context)?;
        let (hierarchy, strain_threshold) = (hierarchy.as_ref(), *strain_threshold);
        let spare =
            context.budget.available().saturating_sub(spectrum::most_bytes(store, hierarchy));
        let cache = Cache::fill(store, context, spare / 4 * 3)?;
        let problem =
            Problem { store, sparsifier, context, hierarchy, survey, cache, strain_threshold };
        Ok(Spectrum::new(problem, *max_steps))
    }
}

/// Runs two jobs, side by side if there is `room` and a second thread.
fn both<A: Send, B: Send>(
    context: &Context,
    room: bool,
    one: impl FnOnce() -> A + Send,
    other: impl FnOnce() -> B + Send,
) -> (A, B) {
    match room && context.threads() > 1 {
        true => context.pool().join(one, other),
        false => (one(), other()),
    }
}
