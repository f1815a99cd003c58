//! The extreme generalised eigenvalues of two Laplacians, which are the extremes of the Rayleigh
//! quotient xᵀ L_H x / xᵀ L_G x. Both graphs stream, and one vector has to stay in RAM.
//!
//! `search` finds vectors whose quotients lie far out, and `certify` shows that no vector lies much
//! further. `docs/verify.md` explains the method.

mod certify;
mod diagonal;
mod eigensolver;
mod measurement;
mod pencil;
mod precision;
mod probes;
mod rayleigh;
mod ritz;
mod search;
mod solver;
mod survey;
#[cfg(test)]
mod tests;

pub use certify::Obstacle;
pub use eigensolver::{DEFAULT_MAX_STEPS, EigenOptions, Eigensolver};
pub use measurement::{Measurement, error_of};
pub use pencil::{Pencil, RandomVectors};
pub use probes::{Probe, leverages, probes};
pub use rayleigh::HighEnergyEdges;
pub use survey::Connectivity;
