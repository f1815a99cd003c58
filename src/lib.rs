//! Shrinks huge graphs while keeping their Laplacian spectrum, out of core.
//!
//! A [`Graph`] is sorted into a compressed store on disk, and each edge's common neighbours t are
//! counted there. [`Graph::sparsify`] then keeps a weighted sample of the edges, favouring those
//! with a small t, as in Can M. Le's *Edge sampling using network local information*. Only a few
//! bytes for each node have to fit in memory.
//!
//! ```
//! use cn_ooc::{Goal, Graph, Resources};
//!
//! // Two cliques of 200 nodes, joined by one edge.
//! let clique = |first: u64| (first..first + 200).flat_map(move |u| (first..u).map(move |v| (u, v)));
//! let edges = clique(0).chain(clique(200)).chain([(0, 200)]);
//!
//! let mut resources = Resources::default();
//! resources.memory = 64 << 20;
//! let graph = Graph::from_edges(edges, &resources)?;
//! let sparsifier = graph.sparsify(Goal::MeasuredError(0.5), 0)?;
//!
//! let kept: Vec<(u64, u64, f64)> = sparsifier.edges().collect::<Result<_, _>>()?;
//! assert!(sparsifier.measured_error().is_some_and(|error| error <= 0.5));
//! assert!((kept.len() as u64) < graph.edges() / 4);
//! assert!(kept.iter().any(|&(u, v, _)| (u.min(v), u.max(v)) == (0, 200)));
//! # Ok::<(), cn_ooc::Error>(())
//! ```

mod api;
mod budget;
mod build;
mod components;
mod context;
mod count;
mod curvature;
mod durable;
mod edge_spill;
mod error;
mod fit;
mod generate;
mod input;
mod label;
mod laplacian;
mod mapping;
mod neighbourhoods;
mod output;
mod packed;
mod parallel;
#[cfg(test)]
mod publishing_tests;
mod random;
mod refine;
mod report;
mod sample;
mod sort;
mod stats;
mod store;
mod units;
mod verify;
mod weight_range;

pub use api::{Goal, Graph, Resources, Sparsifier};
pub use error::{Error, Result};

/// What the command line, tests, benchmarks and fuzz targets reach. Not API: it changes freely.
#[doc(hidden)]
pub mod internal {
    macro_rules! expose {
        ($($module:ident),* $(,)?) => { $(pub mod $module { pub use crate::$module::*; })* };
    }
    expose!(budget, build, context, count, curvature, durable, edge_spill, fit, generate, input);
    expose!(
        label, mapping, output, packed, parallel, random, report, sample, sort, stats, store,
        units, verify
    );
}
