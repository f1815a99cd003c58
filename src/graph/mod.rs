//! Graphs and samples as algorithms see them: sources of edges, components, and a unit of weight.

mod block;
pub mod components;
mod edge;
pub mod edge_column;
pub mod edge_spill;
#[cfg(test)]
mod in_memory;
pub mod record_file;
mod row_scan;
pub mod sorted;
mod source;
pub mod weight_range;
mod weighted_degrees;

pub use block::{Columns, EdgeBlock};
pub use edge::Edge;
#[cfg(test)]
pub use in_memory::InMemory;
pub use row_scan::{Part, RowScan};
pub use source::{
    Adjacency, EdgeSource, ListReader, RowReader, degrees_of, map_blocks, scan, scan_mean_degree,
};
pub use weighted_degrees::weighted_degrees;
