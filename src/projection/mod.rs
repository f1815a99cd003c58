//! The graph that joins the members of each group, read from the memberships without writing its pairs.
//!
//! | Part | Gives | In time |
//! |---|---|---|
//! | `star` | The graph between groups and their members, whose Schur complement the projection is | Σ \|g\| |
//! | `lookup` | The weights of given pairs | The groups of their ends |
//! | `rows`, `degrees` | Every edge; every degree | Σ \|g\|² |
//!
//! The last three work on an `index` of the memberships, which is in RAM a range of nodes at a time.

mod degrees;
mod index;
mod lists;
mod lookup;
mod rows;
mod star;
mod weighing;

pub use degrees::{count_degrees, degree_bounds};
pub use index::{ByGroup, ByNode, NodeOrder};
pub use lists::Lists;
pub use lookup::set_weights;
pub use star::Star;
pub use weighing::Projection;
