//! The precisions in which the solvers work.

use crate::linalg::vector::{Lanes, Real};

/// A number for each lane, in double precision.
pub(super) type Figures<const N: usize> = Lanes<f64, N>;

/// A precision in which to measure.
pub(super) trait Precision: Real {
    /// Differences in the error below this are lost in rounding.
    const RESOLUTION: f64;
}

impl Precision for f64 {
    const RESOLUTION: f64 = 1e-7;
}

impl Precision for f32 {
    const RESOLUTION: f64 = 2e-4;
}
