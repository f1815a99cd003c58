//! Linear algebra on Laplacians that need not fit in RAM. It sees graphs only through the traits of
//! [`crate::graph`], and knows no store, file format or option.
//!
//! | Part | Holds |
//! |---|---|
//! | `vector` | Several vectors side by side, cut into strips that may be on disk |
//! | `operator` | The trait for a Laplacian, and the tiled form that streams its edges |
//! | `basis` | A hierarchical basis, for weights of any range |
//! | `precondition` | An aggregation multilevel preconditioner |
//! | `prepared` | All of the above that depends on one graph alone |
//! | `eigen` | The extreme generalised eigenvalues of two Laplacians, with a certificate |

mod basis;
pub mod eigen;
mod null_space;
pub mod operator;
mod precondition;
pub mod prepared;
pub mod product;
pub mod vector;
