//! Chooses the columns of the ends and of the weight, by one rule for every kind of table.
//! Columns count from 0.

mod case;
mod choice;
mod elimination;
mod ends;
pub mod names;
mod node_sets;
mod shapes;
mod table;
mod values;
mod weight;

pub use choice::choose;
pub use names::Pair;
pub use node_sets::two_sets;
pub use shapes::labels_a_matrix;
pub use table::{Table, sample_rows};
pub use values::{ENOUGH_ROWS, Kind, Values};
