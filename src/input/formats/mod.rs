//! One reader for each format other than the edge list.

pub mod adjacency;
pub mod dimacs;
pub mod gml;
pub mod graphml;
pub mod hyperedges;
pub mod matrix_market;
pub mod metis;
pub mod numpy;
pub mod pajek;
pub mod parquet;

use super::fault::fault;
use super::names::check_node_count;
use super::reading::Reading;
use crate::base::error::Result;
use crate::base::units::grouped;

/// Refuses a file that holds more or fewer `things` than its header says.
fn check_count(found: u64, declared: u64, things: &str) -> Result<()> {
    if found == declared {
        return Ok(());
    }
    let advice =
        if found < declared { "it may be cut short, so fetch it again" } else { "mend its header" };
    let (found, declared) = (grouped(found), grouped(declared));
    Err(fault(format!("the file declares {declared} {things} and holds {found}; {advice}")))
}

/// Refuses a matrix whose shape does not suit the graph, or whose nodes could not be built.
fn check_shape([rows, columns]: [u64; 2], reading: &Reading) -> Result<()> {
    if reading.options.bipartite {
        return check_node_count(rows.saturating_add(columns), &reading.context.budget);
    }
    if rows != columns {
        let (rows, columns) = (grouped(rows), grouped(columns));
        return Err(fault(format!(
            "the matrix is {rows} by {columns}, not square, so it is no adjacency matrix; give \
             ⟨bipartite=true⟩ if its rows and columns are two sets of nodes"
        )));
    }
    check_node_count(rows, &reading.context.budget)
}

/// For a file whose nodes have names that could not serve as labels.
const NUMBERS_FOR_NAMES: &str = "some nodes have no name of their own, so all are labelled by id";
