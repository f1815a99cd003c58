//! NumPy's files: `.npy` holds one array, and `.npz` is a zip archive of those.

mod array;
mod edges;
mod header;
mod sparse;

pub use header::MAGIC;

use crate::base::error::Result;
use crate::base::label::Label;
use crate::input::archive::zip::Zip;
use crate::input::fault::{fault, shown};
use crate::input::names::check_node_count;
use crate::input::options::{Format, Weights};
use crate::input::origin::Origin;
use crate::input::parts::Shape;
use crate::input::reading::Reading;
use crate::input::source::Source;
use crate::input::tally::Tally;
use array::{Array, Members};
use edges::Orientation;

/// What PyTorch Geometric, OGB and people call the edges, and which way round each has them.
const EDGE_ARRAYS: [(&str, Orientation); 2] =
    [("edge_index", Orientation::EdgeInEachColumn), ("edges", Orientation::EdgeInEachRow)];
const WEIGHT_ARRAYS: [&str; 4] = ["edge_weight", "edge_weights", "weights", "weight"];
const NODE_COUNTS: [&str; 2] = ["num_nodes", "num_nodes_list"];
/// The citation and co-purchase graphs of the GNN benchmarks put this before a matrix's arrays.
const MATRIX_PREFIXES: [&str; 3] = ["", "adj_", "adj_matrix."];

pub fn read_array(source: Source, origin: &Origin, reading: &mut Reading) -> Result<Tally> {
    let array = Array::open(origin.seekable(source, reading.context)?)?;
    edges::read(&array, None, None, origin, reading)
}

pub fn read_archive(zip: &mut Zip, origin: &Origin, reading: &mut Reading) -> Result<Tally> {
    let mut members = Members { zip, context: reading.context };
    let is_matrix =
        |prefix: &&str| ["data", "shape"].iter().all(|it| members.has(&format!("{prefix}{it}")));
    if let Some(prefix) = MATRIX_PREFIXES.into_iter().find(is_matrix) {
        reading.admit(Shape::of_file(Format::Npz, origin))?;
        return sparse::read(&mut members, prefix, reading);
    }
    let names: Vec<_> = members.names().map(String::from).collect();
    let named = EDGE_ARRAYS.into_iter().find(|(name, _)| members.has(name));
    let (name, orientation) = match (named, &names[..]) {
        (Some((name, orientation)), _) => (name, Some(orientation)),
        (None, [only]) => (only.as_str(), None),
        _ => {
            let names: Vec<_> = names.iter().take(8).map(shown).collect();
            return Err(fault(format!(
                "the archive is no SciPy matrix, and has no array called edge_index or edges (it \
                 has {}); name the one to read with ⟨member=NAME.npy⟩",
                names.join(", ")
            )));
        }
    };
    reading.detected.push(format!("array {}", shown(name)));
    let wanted = &reading.options.weights;
    let mut known = WEIGHT_ARRAYS.into_iter().filter(|it| *it != name && wanted.are_read());
    let weights = match wanted {
        Weights::Column(_) => wanted.name().filter(|it| members.has(it)),
        _ => known.find(|it| members.has(it)),
    };
    let count = NODE_COUNTS.into_iter().find(|it| members.has(it) && !reading.options.bipartite);
    let is_unread = |other: &&String| ![Some(name), weights, count].contains(&Some(other));
    let unread: Vec<_> = names.iter().filter(is_unread).take(8).map(shown).collect();
    if !unread.is_empty() {
        reading.notice(format!("other arrays are ignored ({})", unread.join(", ")));
    }
    if let Some(count) = count {
        declare_nodes(&members.array(count)?, reading)?;
    }
    let weights = weights.map(|name| members.array(name)).transpose()?;
    edges::read(&members.array(name)?, orientation, weights.as_ref(), origin, reading)
}

/// `counts` has the number of nodes of each graph in the archive.
fn declare_nodes(counts: &Array, reading: &mut Reading) -> Result<()> {
    if counts.field(0).len > 1 {
        return Err(fault(
            "the archive holds several graphs, each with nodes of its own; save one to a file",
        ));
    }
    let [count] = counts.small_integers()?;
    check_node_count(count, &reading.context.budget)?;
    let mut builder = reading.builder();
    builder.matrix_nodes([count; 2], |_, index| Label::Integer(index))?;
    builder.finish().map(drop)
}
