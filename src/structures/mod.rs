//! How the stages hold a sample, whole lists of neighbours, components and the unit of weight.

pub mod components;
pub mod edge_spill;
pub mod neighbourhoods;
pub mod record_file;
pub mod weight_range;
