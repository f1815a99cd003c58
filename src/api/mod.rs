//! The public API. The command and the Python module use nothing else.
#![deny(missing_docs)]

mod account;
mod build;
mod columns;
mod count;
mod curvature;
mod export;
mod figures;
mod generate;
mod graph;
mod input;
mod model;
mod pins;
mod process;
#[cfg(test)]
mod publishing_tests;
mod reading;
mod report;
mod resources;
mod sample;
mod sample_options;
mod sparsifier;
mod stats;
mod store;
mod summary;
mod transfer;
mod verify;

pub use crate::backbone::Backbone;
pub use crate::base::error::{Error, Result};
pub use crate::base::label::Label;
pub use crate::base::message::{Message, Setting, SettingValue};
pub use crate::generate::Norm;
pub use crate::input::{Cell, Duplicates, EdgeList};
pub use crate::output::{Destination, Format as OutputFormat};
pub use crate::runtime::progress::{Progress, Unit};
pub use crate::score::Score;
pub use crate::select::{Scheme, Size};
pub use crate::store::{Kind as GraphKind, Similarity};
pub use crate::verify::Preconditioner;
pub use columns::Columns;
pub use count::CountOptions;
pub use curvature::Curvature;
pub use figures::{BuildFigures, CountFigures, Figures, SampleFigures, VerifyFigures};
pub use graph::{Goal, Graph};
pub use input::Input;
pub use model::{GirgParameters, Model};
pub use process::Process;
pub use reading::BuildOptions;
pub use report::ReportOptions;
pub use resources::{Resources, parse_size};
pub use sample_options::SampleOptions;
pub use sparsifier::Sparsifier;
pub use store::Store;
pub use summary::Summary;
pub use verify::VerifyOptions;
