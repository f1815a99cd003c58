//! Chooses the columns of the ends and of the weight, by one rule for text tables and Parquet.
//! Columns count from 0.

mod case;
mod choice;
mod elimination;
mod ends;
pub mod names;
mod shapes;
mod table;
mod values;

pub use choice::{Chosen, choose_ends, find_column};
pub use names::Pair;
pub use shapes::labels_a_matrix;
pub use table::Table;
pub use values::{ENOUGH_ROWS, Kind, Values};
