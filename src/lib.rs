//! Shrinks huge graphs while keeping their Laplacian spectrum, out of core.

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

mod mapping;

mod neighbourhoods;

mod output;

mod packed;

mod parallel;

mod random;

mod report;

mod sample;

mod sort;

mod stats;

mod store;

mod units;

mod verify;

pub use error::{Error, Result};

/// What the command line, tests, benchmarks and fuzz targets reach. Not API: it changes freely.
#[doc(hidden)]
pub mod internal {
    macro_rules! expose {
        ($($module:ident),* $(,)?) => { $(pub mod $module { pub use crate::$module::*; })* };
    }
    expose!(budget, context, durable, label, mapping, packed, parallel, random, store, units);

    expose!(build, count, curvature, sample, sort);

    expose!(input);

    expose!(generate, output, report, stats);

    expose!(edge_spill, fit, verify);
}
